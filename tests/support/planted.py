"""Errors of known cause, planted in a truth set and in the real reads that it describes."""

import gzip
import random
from collections import Counter
from typing import NamedTuple

import pysam

import varmatch
from strata.io.fasta import Reference

EXPECTED = {
    "calls removed": "reads_support_truth",
    "calls invented": "reads_support_truth",
    "wrong zygosity": "reads_support_truth",
    "truth records removed": "reads_support_query",
    "reads removed": "no_coverage",
    "mapping qualities zeroed": "ambiguous_mapping",
}
SETS = {
    "illumina": ("na12878", "reads.bam", "20", 10_000_000, 10_100_000),
    "nanopore": ("hg002", "ont.reads.bam", "chr20", 5_030_000, 5_080_000),
}


class Variant(NamedTuple):
    pos: int
    ref: str
    alt: str
    gt: str

    @property
    def type(self):
        return "SNP" if {len(own) for own in self.alt.split(",")} == {len(self.ref)} else "INDEL"


class Sample:
    def __init__(self, data, name):
        folder, reads, self.contig, self.start, self.end = SETS[name]
        self.reads, self.reference = data / folder / reads, data / folder / "ref.fa.gz"
        with Reference(self.reference) as fasta:
            self.bases = fasta.fetch(0, 0, self.end + 100).tobytes().decode()
        with gzip.open(data / folder / "truth.vcf.gz", "rt") as file:
            rows = (line.split() for line in file if line[0] != "#")
            self.truth = [
                Variant(int(row[1]), *row[3:5], "/".join(sorted(row[9][:3:2])))
                for row in rows
                if self.start < int(row[1]) <= self.end
            ]

    def invent(self, rng, count):
        """At random places clear of the truth: SNPs, and as many indels of up to 10 bases.

        Half of the indels lengthen or shorten a run of four or more, as callers' false ones do.
        """
        taken, found = {own.pos // 25 for own in self.truth}, []
        while len(found) < count:
            pos, turn = rng.randrange(self.start + 100, self.end - 100), len(found) % 4
            ref, after = self.bases[pos - 1], self.bases[pos : pos + 10]
            is_run = ref != after[0] and len(set(after[:4])) == 1
            if taken & {pos // 25 - 1, pos // 25, pos // 25 + 1} or (turn == 3 and not is_run):
                continue
            size = 1 if turn == 3 else rng.choice([1, 1, 1, 2, 2, 3, 4, 6, 10])
            extra = after[0] if turn == 3 else "".join(rng.choices("ACGT", k=size))
            alleles = rng.choice([(ref, ref + extra), (ref + after[:size], ref)])
            if turn % 2 == 0:
                alleles = ref, rng.choice("ACGT".replace(ref, ""))
            found.append(Variant(pos, *alleles, rng.choice(["0/1", "0/1", "1/1"])))
            taken.add(pos // 25)
        return found

    def compare(self, folder, truth, query, **options):
        paths = [folder / "truth.vcf", folder / "query.vcf"]
        for path, variants in zip(paths, (truth, query), strict=True):
            lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT S"]
            lines += (
                f"{self.contig} {p} . {r} {a} 50 . . GT {g}" for p, r, a, g in sorted(variants)
            )
            path.write_text("".join(f"{line}\n" for line in lines).replace(" ", "\t"))
        return varmatch.compare(*paths, self.reference, output=folder / "run", threads=1, **options)

    def write_reads(self, path, removed=(), zeroed=()):
        """A copy with its index. Only the reads over these variants are changed."""

        def touches(read, variants):
            start, end = read.reference_start, read.reference_end or 0
            return any(start < own.pos + len(own.ref) - 1 and own.pos <= end for own in variants)

        with (
            pysam.AlignmentFile(self.reads) as source,
            pysam.AlignmentFile(path, "wb0", template=source) as out,
        ):
            for read in source:
                if zeroed and touches(read, zeroed):
                    read.mapping_quality = 0
                if not (removed and touches(read, removed)):
                    out.write(read)
        pysam.index(str(path))
        return path

    def plant(self, kind, chosen, folder, whole_reads):
        """Returns the diagnosis's rows for one kind of error at the chosen variants."""
        rest, reads = [own for own in self.truth if own not in chosen], whole_reads
        truth, query = self.truth, rest
        if kind == "calls invented":
            query = self.truth + chosen
        elif kind == "wrong zygosity":
            query = rest + [own._replace(gt="0/1" if own.gt == "1/1" else "1/1") for own in chosen]
        elif kind == "truth records removed":
            truth, query = rest, self.truth
        elif kind == "reads removed":
            reads = self.write_reads(folder / "changed.bam", removed=chosen)
        elif kind == "mapping qualities zeroed":
            reads = self.write_reads(folder / "changed.bam", zeroed=chosen)
        run = self.compare(folder, truth, query)
        return varmatch.diagnose(run, reads, self.reference, threads=1).causes


def score(sample, folder, seed, rounds=1, kinds=EXPECTED, invented=400):
    """Counts of (kind, type, whether the cause is right) by planted variant, and the wrong rows.

    The truth is dealt into `rounds` hands, so that each record is planted once of each kind.
    """
    rng, counts, wrong = random.Random(seed), Counter(), []
    whole_reads = sample.write_reads(folder / "reads.bam")
    for kind in kinds:
        pool = sample.invent(rng, invented) if kind == "calls invented" else list(sample.truth)
        rng.shuffle(pool)
        for chosen in (pool[hand::rounds] for hand in range(rounds)):
            rows = sample.plant(kind, chosen, folder, whole_reads)
            missed = rows[rows.cause != EXPECTED[kind]]
            planted, missed_at = set(rows.pos), set(missed.pos)
            counts.update(
                (kind, v.type, v.pos not in missed_at) for v in chosen if v.pos in planted
            )
            wrong.append(missed.assign(planted=kind))
    return counts, wrong
