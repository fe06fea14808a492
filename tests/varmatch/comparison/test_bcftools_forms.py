"""Each real call set against what `bcftools norm` makes of it."""

import gzip
import shutil
from bisect import bisect
from functools import cache, lru_cache

import pytest

import varmatch
from tests.support.cases import Case
from tests.support.edits import Record
from tests.support.inputs import totals
from tests.support.oracle import best_scores
from tests.support.replay import read_fasta
from tests.support.spellings import can_agree, genotype, places
from tests.support.vcf_tools import output_of

CALL_SETS = {
    "hg002": "assembly ont truth truth.phased",
    "na12878": "bcftools deepvariant deepvariant.g freebayes gatk3 gatk4 gatk4.g truth",
    "mhc": "query truth",
    "complex": "query truth",
    "sv": "query query.phased third truth",
    "somatic": "strelka.indels strelka.snvs truth.indels truth.snvs",
    "polyploid": "p2.query p2.truth p3.query p3.truth p4.query p4.truth p6.query p6.truth",
}
REFERENCES = {"sv": "hg002/ref.fa.gz", "somatic": "somatic/stub.fa.gz"}
NAMES = [f"{folder}/{name}" for folder, names in CALL_SETS.items() for name in names.split()]
contigs_of = lru_cache(maxsize=1)(read_fasta)


def options_of(name):
    """Genotype modes are for the diploid sets: more haplotypes are too many to try every way."""
    if name.startswith("somatic"):
        return [{"mode": "UVT", "truth_sample": "ALT", "query_sample": "ALT"}]
    is_diploid = not name.startswith("polyploid") or "p2" in name
    return [{"mode": mode} for mode in ["UGT"] * is_diploid + ["UVT"]]


def write_numbered(source, target):
    """Every record passes, and has an ID by which to know what bcftools made of it."""
    with gzip.open(source, "rt") as lines, open(target, "w") as out:
        for number, line in enumerate(lines):
            if not line.startswith("#"):
                contig, pos, _, ref, alt, qual, _, rest = line.split("\t", 7)
                line = "\t".join([contig, pos, str(number), ref, alt, qual, "PASS", rest])
            out.write(line)
    return target


def body(text):
    return text[text.index("\n", text.index("#CHROM")) + 1 :]


def stretches(bodies):
    """Both files' lines, each with its side, joined if they touch or if one became the other."""
    spans = {}
    for side, text in enumerate(bodies):
        for line in text.splitlines():
            contig, pos, name, ref, _ = line.split("\t", 4)
            start = int(pos) - 1
            _, first, last, earlier = spans.get(name, (contig, start, start, ()))
            end = max(last, start + len(ref))
            spans[name] = contig, min(first, start), end, (*earlier, (side, line))
    joined = []
    for contig, start, end, lines in sorted(spans.values()):
        if joined and joined[-1][0] == contig and start <= joined[-1][2]:
            _, start, reach, earlier = joined.pop()
            end, lines = max(end, reach), earlier + lines
        joined.append((contig, start, end, lines))
    return joined


def record_of(line, start):
    row = line.split("\t")
    return Record(int(row[1]) - start, row[3], row[4], row[9].split(":")[0])


def is_call(record):
    return any(places(record, allele) for allele in genotype(record))


def bcftools_changed(reference, sides):
    """Whether no reading of the one side spells what any reading of the other does."""
    ploidy = max(2, *(len(genotype(record)) for side in sides for record in side))
    return not can_agree(reference, sides, ploidy) or agree_only_by_cancelling(reference, sides)


def agree_only_by_cancelling(reference, sides):
    """Any two files agree if each one's indels undo each other, which is no match."""
    count = sum(map(len, sides))
    if count > 12 or any(len(genotype(record)) > 2 for side in sides for record in side):
        return False
    return best_scores(Case(reference, *sides), ["UGT"])["UGT"][0] < count


def differ_on_one_haplotype(reference, sides):
    """Allele modes put records of one ALT on one haplotype, where moving an indel can matter."""
    if any("," in record.alt for side in sides for record in side):
        return False
    return bcftools_changed(reference, [[own._replace(gt="1/1") for own in side] for side in sides])


def error_starts(run):
    """The contig and first base of each record that is not a TP, in order."""
    text = body(gzip.decompress(run.path(".vcf.gz").read_bytes()).decode())
    lines = (own for own in text.splitlines() if own.count(":TP:") + own.count("NOCALL") != 2)
    return sorted((row[0], int(row[1]) - 1) for row in map(str.split, lines))


def unexplained(run, joined, contigs):
    """The stretches that have an error though bcftools kept their haplotypes."""
    errors = error_starts(run)
    assert len(errors) >= max(totals(run)[2:])
    is_allele_mode = run.runinfo["options"]["modes"][0][1] == "V"
    for index in sorted({bisect(joined, own, key=lambda span: span[:2]) - 1 for own in errors}):
        contig, start, end, lines = joined[index]
        reference = contigs[contig][start:end]
        records = [(side, record_of(line, start)) for side, line in lines]
        calls = [(side, own) for side, own in records if is_call(own)]
        sides = [[record for own, record in calls if own == side] for side in (0, 1)]
        if is_allele_mode and differ_on_one_haplotype(reference, sides):
            continue
        if not bcftools_changed(reference, sides):
            yield contig, start, reference, *sides


@pytest.fixture(scope="module")
def references(data, tmp_path_factory):
    """Copies, since bcftools writes an index beside its reference."""
    folder = tmp_path_factory.mktemp("references")

    @cache
    def copy(name):
        source = data / REFERENCES.get(name, f"{name}/ref.fa.gz")
        return shutil.copyfile(source, folder / f"{name}.fa.gz")

    return copy


@pytest.mark.parametrize("name", NAMES)
def test_errors_only_where_bcftools_changes_the_haplotypes(
    data, program, references, tmp_path, name
):
    reference = references(name.split("/")[0])
    source = write_numbered(data / f"{name}.vcf.gz", tmp_path / "source.vcf")
    form, seen = tmp_path / "form.vcf", set()
    for flags in (["-f", reference], ["-m-"], ["-a"]):
        output_of(program("bcftools"), "norm", *flags, source, "-o", form)
        bodies = body(source.read_text()), body(form.read_text())
        if bodies in seen:
            continue  # These flags changed no more than others did.
        seen.add(bodies)
        joined = None
        for options in options_of(name):
            run = varmatch.compare(source, form, reference, ci_alpha=0, threads=1, **options)
            truth_tp, _, fp, fn = totals(run)
            assert truth_tp > 0
            if fp or fn:
                joined = joined or stretches(bodies)
                found = list(unexplained(run, joined, contigs_of(reference)))
                assert not found, f"{flags[0]} {options}: {len(found)}, such as {found[0]}"
