"""The hard matching problems that are made rather than read: for tests and a benchmark."""

import gzip
from random import Random

from tests.support.cases import Case, bases
from tests.support.edits import Record


def files(folder, truth="truth.vcf.gz", query="query.vcf.gz", reference="ref.fa.gz"):
    return folder / truth, folder / query, folder / reference


def vcfeval_case(data, name):
    names = (f"{name}_in_{part}" for part in ("baseline.vcf", "calls.vcf", "template.fa"))
    return files(data / "vcfeval-cases", *names)


def poly_a(seed, indels=0):
    """100 heterozygous SNPs a side in 500 As, of which 90 are shared, and indels that are not."""
    random = Random(seed)
    reference = bases(random, 20, "CGT") + "A" * 500 + bases(random, 20, "CGT")
    places = random.sample(range(21, 516), 110 + 2 * indels)
    snps = [Record(pos, "A", random.choice("CGT"), "0/1") for pos in places[:110]]
    changes = [("A", "AA"), ("A", "AAA"), ("AA", "A"), ("AAA", "A")]
    others = [Record(pos, *random.choice(changes), "0/1") for pos in places[110:]]
    return Case(reference, snps[:100] + others[:indels], snps[10:] + others[indels:])


def tangle(seed, count):
    """Unrelated heterozygous indels in one repeat. No budget proves a large one."""
    random = Random(seed)
    reference = "G" + "A" * (6 * count) + "G"

    def side():
        for pos in sorted(random.sample(range(2, 6 * count - 12), count)):
            long = "A" * random.randint(2, 12)
            ref, alt = random.choice([("A", long), (long, "A"), ("A", "C")])
            yield Record(pos, ref, alt, "0/1")

    return Case(reference, list(side()), list(side()))


def damage(source, target, seed, share=0.01):
    """Copy a VCF with a share of its records deleted or changed. Returns those, as they were."""
    random, damaged = Random(seed), set()
    with gzip.open(source, "rt") as lines, open(target, "w") as out:
        for line in lines:
            if line.startswith("#") or random.random() >= share:
                out.write(line)
                continue
            fields = line.rstrip("\n").split("\t")
            damaged.add(Record(int(fields[1]), fields[3], fields[4], fields[9]))
            kind = random.choice(["delete", "genotype", "allele"])
            if kind == "genotype":
                fields[9] = "0/1" if fields[9] == "1/1" else "1/1"
            elif kind == "allele":
                fields[4] += random.choice("ACGT")
            if kind != "delete":
                out.write("\t".join(fields) + "\n")
    return damaged


def pile(count):
    """Different insertions at one position, of which half are in both files."""
    random, inserted = Random(count), {}
    while len(inserted) < count * 3 // 2:
        inserted[bases(random, random.randint(8, 14))] = None
    records = [Record(10, "G", f"G{text}", "0/1") for text in inserted]
    return Case("GATTACACAG" * 3, records[:count], records[-count:])
