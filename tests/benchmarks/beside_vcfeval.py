"""Counts the records that varmatch and `rtg vcfeval --ref-overlap` match, cluster by cluster."""

import argparse
import re
import shutil
import subprocess
import sys
from bisect import bisect_right
from collections import Counter, defaultdict
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import pysam

from tests.support import cases, styles
from tests.support.cases import Case
from tests.support.edits import Record
from tests.support.inputs import vcf_text
from tests.support.oracle import best_scores
from tests.support.real_data import DATA
from tests.support.recount import write_bed
from tests.support.replay import read_fasta, read_verdicts
from tests.support.spellings import genotype, places
from tests.support.vcf_tools import records_of

VARMATCH = [sys.executable, "-m", "varmatch"]
GAP = 50
"""Records that lie further apart than this are in different clusters."""
NA12878 = "bcftools", "deepvariant", "deepvariant.g", "freebayes", "gatk3", "gatk4", "gatk4.g"
REAL = [
    *(("hg002", "truth", query) for query in ("ont", "assembly")),
    *(("na12878", "truth", query) for query in NA12878),
    *((folder, "truth", "query") for folder in ("mhc", "complex", "sv")),
    ("sv", "truth", "third"),
    ("polyploid", "p2.truth", "p2.query"),
]
SETTINGS = {
    "vcfeval": ([], None),
    "vcfeval --all-records": (["--all-records"], None),
    "vcfeval --squash-ploidy": (["--all-records", "--squash-ploidy"], None),
    "compare": (["--all-records"], "UGT"),
    "compare --mode UVT": (["--all-records", "--squash-ploidy"], "UVT"),
}
"""rtg's flags, and the mode of `compare`, or None to give `varmatch vcfeval` the same flags."""


class Inputs(NamedTuple):
    truth: Path
    query: Path
    reference: Path


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr}")


def generated(random):
    """A contig of 100 clusters of overlapping records. rtg is slow on many small contigs."""
    makers = [styles.untidy] * 4 + [styles.restyled, styles.reformed, cases.crowded, cases.spoiled]
    reference, sides = cases.bases(random, 2 * GAP), ([], [])
    for _ in range(100):
        case = random.choice(makers)(random)
        for side, records in zip(sides, case[1:], strict=True):
            side += [own._replace(pos=own.pos + len(reference)) for own in records]
        reference += case.reference + cases.bases(random, 2 * GAP)
    return Case(reference, *sides)


def prepared(folder, truth, query, reference):
    """Indexed copies, as rtg needs. All truth passes, so that `compare` keeps what rtg does."""
    folder.mkdir(parents=True, exist_ok=True)
    contigs = read_fasta(reference)
    fasta = folder / "reference.fa"
    fasta.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    paths = []
    for name, source in (("baseline", truth), ("calls", query)):
        rows = [
            [*row[:6], "PASS" if source == truth else row[6], ".", "GT", row[9].split(":")[0]]
            for row in records_of(source)
        ]
        path = folder / f"{name}.vcf"
        path.write_text(vcf_text(map("\t".join, rows)))
        paths.append(Path(pysam.tabix_index(str(path), preset="vcf", force=True)))
    return Inputs(*paths, fasta), contigs


def vcfeval(program, inputs, template, output, flags):
    """Each side's matched records."""
    shutil.rmtree(output, ignore_errors=True)
    files = "-b", inputs.truth, "-c", inputs.query, "-t", template, "-o", output
    run(*program, "vcfeval", *files, "--ref-overlap", "--no-roc", *flags)
    return [rows_of(output / f"{name}.vcf.gz") for name in ("tp-baseline", "tp")]


def rtg_vcfeval(rtg, inputs, contigs, folder, flags):
    """Also the contigs that it finished. It stops at one where it finds no path at all."""
    left, regions = dict(contigs), []
    while True:
        try:
            template = folder / "reference.sdf"
            return vcfeval([rtg], inputs, template, folder / "rtg", flags + regions), left
        except RuntimeError as error:
            if not (
                found := re.search(r"path finding on (\S+), the best path was null", str(error))
            ):
                raise
        print(f"  rtg {' '.join(flags)} fails on {found[1]}, which is left out")
        del left[found[1]]
        whole = [(name, 0, len(bases)) for name, bases in left.items()]
        regions = ["--bed-regions", write_bed(folder / "left.bed", whole)]


def rows_of(path):
    return [
        (row[0], Record(int(row[1]), row[3], row[4], row[9], filter=row[6]))
        for row in records_of(path)
    ]


def compare(inputs, prefix, mode):
    run(*VARMATCH, "compare", *inputs[:2], "-r", inputs.reference, "-o", prefix, "--mode", mode)
    tps = [own for own in read_verdicts(f"{prefix}.vcf.gz") if own.is_tp]
    return [[(own.contig, own.record) for own in tps if own.side == side] for side in (0, 1)]


class Clusters:
    def __init__(self, sides):
        self._starts, reach = defaultdict(list), {}
        for contig, record in sorted(row for side in sides for row in side):
            if contig not in reach or record.pos > reach[contig] + GAP:
                self._starts[contig].append(record.pos)
            reach[contig] = max(reach.get(contig, 0), record.pos + len(record.ref))

    def of(self, sides):
        """The truth's and the query's records in each cluster."""
        found = defaultdict(lambda: ([], []))
        for side, rows in enumerate(sides):
            for contig, record in rows:
                starts = self._starts[contig]
                found[contig, starts[bisect_right(starts, record.pos) - 1]][side].append(record)
        return found


def excerpt(reference, sides):
    """The records on a short reference that has a base to spare at each end."""
    records = [*sides[0], *sides[1]]
    start = max(min(own.pos for own in records) - 2, 0)
    end = max(own.pos + len(own.ref) for own in records)
    moved = ([own._replace(pos=own.pos - start) for own in side] for side in sides)
    return Case(reference[start:end], *moved)


def as_rtg_reads(case, squashed):
    """Haploid calls are homozygous. When squashed, there is a case for each choice of ALTs."""

    def readings(record):
        alleles = genotype(record)
        if squashed or len(alleles) == 1:
            alts = {record.alt.split(",")[own - 1] for own in alleles if places(record, own)}
            return [record._replace(alt=alt, gt="1/1") for alt in sorted(alts)]
        return [record]

    sides = product(*(product(*map(readings, side)) for side in case[1:]))
    return [Case(case.reference, *map(list, own)) for own in sides]


def matches_whole(case, mode):
    return best_scores(case, [mode])[mode][0] == len(case.truth + case.query)


def insert_at_one_point(records):
    points = [
        {edit.start for n in genotype(own) for edit in places(own, n) if edit.start == edit.end}
        for own in records
    ]
    return any(one & other for one, other in combinations(points, 2))


def kind_of(reference, theirs, flags):
    """Why the records that rtg matched are no match by varmatch's definitions."""
    case = excerpt(reference, theirs)
    mode = "UVT" if "--squash-ploidy" in flags else "UGT"
    readings = as_rtg_reads(case, mode == "UVT")
    if agreeing := [own for own in readings if styles.same_calls(own)]:
        is_a_match = any(matches_whole(own, mode) for own in agreeing)
        return "unexplained" if is_a_match else "edits that cancel"
    if any(map(insert_at_one_point, case[1:])):
        return "two insertions at one point"
    return "unexplained"


def beside(rtg, folder, files):
    """For each setting: its counts, and the clusters in which varmatch matches fewer."""
    inputs, contigs = prepared(folder, *files)
    sdf = folder / "reference.sdf"
    shutil.rmtree(sdf, ignore_errors=True)
    run(rtg, "format", "-o", sdf, inputs.reference)
    sides = [rows_of(path) for path in inputs[:2]]
    clusters, answers = Clusters(sides), {}
    everything = clusters.of(sides)
    for setting, (flags, mode) in SETTINGS.items():
        if (key := tuple(flags)) not in answers:
            answers[key] = rtg_vcfeval(rtg, inputs, contigs, folder, flags)
        matches, finished = answers[key]
        if mode:
            ours = clusters.of(compare(inputs, folder / "compare", mode))
        else:
            ours = clusters.of(vcfeval(VARMATCH, inputs, inputs.reference, folder / "ours", flags))
        both = {place: own for place, own in everything.items() if place[0] in finished}
        yield setting, *tally(contigs, both, clusters.of(matches), ours, flags)


def tally(contigs, clusters, theirs, ours, flags):
    counts, fewer = Counter(clusters=len(clusters)), []
    for place, records in clusters.items():
        rtg, mine = (sum(map(len, own[place])) for own in (theirs, ours))
        counts.update(rtg=rtg, varmatch=mine, more=int(mine > rtg), fewer=int(mine < rtg))
        if mine < rtg:
            kind = kind_of(contigs[place[0]], theirs[place], flags)
            fewer.append((kind, place, records, theirs[place], ours[place]))
    return counts, fewer


def call_sets(args):
    """A name, and the truth, the query and the reference."""
    if args.clusters:
        args.folder.mkdir(parents=True, exist_ok=True)
        contigs = cases.seeded(generated, range(args.clusters // 100))
        yield "generated", cases.write_cases(args.folder / "generated", contigs)
    for folder, truth, query in REAL if not args.generated_only else ():
        reference = DATA / ("hg002" if folder == "sv" else folder) / "ref.fa.gz"
        vcfs = (DATA / folder / f"{name}.vcf.gz" for name in (truth, query))
        yield f"{folder}/{query}", (*vcfs, reference)


def describe(kind, place, *selections):
    print(f"  {kind} at {place[0]}:{place[1]}")
    for title, sides in zip(("records", "rtg", "varmatch"), selections, strict=True):
        texts = ("; ".join(" ".join(map(str, own[:4])) for own in side) for side in sides)
        print(f"    {title:9}{'  against  '.join(texts)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rtg", default="rtg", help="the program, if it is not on PATH")
    parser.add_argument("--folder", type=Path, default=Path("build/beside-vcfeval"))
    parser.add_argument("--clusters", type=int, default=12_000, help="to generate")
    parser.add_argument("--generated-only", action="store_true")
    parser.add_argument("--examples", type=int, default=0, help="to print of each kind")
    args = parser.parse_args()
    if not shutil.which(args.rtg):
        sys.exit(f"{args.rtg} is not a program")
    names, kinds = ("clusters", "rtg", "varmatch", "more", "fewer"), Counter()
    print(f"{'':48}{''.join(f'{name:>10}' for name in names)}")
    for name, files in call_sets(args):
        for setting, counts, fewer in beside(args.rtg, args.folder / name, files):
            print(f"{name:23}{setting:25}{''.join(f'{counts[own]:10}' for own in names)}")
            for cluster in sorted(fewer, key=lambda own: sum(map(len, own[2]))):
                key = "generated" if name == "generated" else "real", setting, cluster[0]
                kinds[key] += 1
                if kinds[key] <= args.examples:
                    describe(*cluster)
    print("\nClusters in which varmatch matches fewer:")
    for (source, setting, kind), count in sorted(kinds.items()):
        print(f"{source:11}{setting:25}{count:6}  {kind}")
    if any(kind == "unexplained" for *_, kind in kinds):
        sys.exit("some are of no kind that docs/switching.md lists")


if __name__ == "__main__":
    main()
