"""A seeded, made-up genome with a truth set and a caller's attempt at it, for the demo."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from strata.io.manifest import write_manifest
from strata.regions import RegionSet

_BASES = "ACGT"
_TRANSITIONS = dict(zip("ACGT", "GTAC", strict=True))
_UNIQUE = "unique"
# How often a stretch is of each kind, has a variant, and misleads the caller.
_KINDS = {
    _UNIQUE: (70, 0.75, 0.006),
    "homopolymers": (14, 0.55, 0.16),
    "tandem_repeats": (10, 0.6, 0.07),
    "duplications": (6, 0.9, 0.1),
}
_HEADER = """\
##fileformat=VCFv4.2
##FILTER=<ID=LowQual,Description="Low quality">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
{contigs}#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tDEMO
"""


@dataclass(frozen=True)
class Example:
    truth: Path
    query: Path
    reference: Path
    confident: Path
    stratification: Path


@dataclass(frozen=True)
class _Stretch:
    kind: str
    contig: str
    start: int
    bases: str
    unit: str = ""
    """What repeats, after one base that anchors the stretch."""

    @property
    def interval(self) -> tuple[str, int, int]:
        return self.contig, self.start, self.start + len(self.bases)


@dataclass(frozen=True)
class _Call:
    offset: int
    ref: str
    alt: str
    genotype: str
    quality: float = 50


def simulate(folder: Path, seed: int = 1, contigs: int = 3, length: int = 1_000_000) -> Example:
    """Write the example's files into a folder."""
    random = Random(seed)
    genome = {
        f"chr{n + 1}": list(_stretches(random, f"chr{n + 1}", length)) for n in range(contigs)
    }
    stretches = [stretch for own in genome.values() for stretch in own]
    folder.mkdir(parents=True, exist_ok=True)
    names = "truth.vcf", "query.vcf", "reference.fa", "confident.bed", "strata.tsv"
    example = Example(*(folder / name for name in names))
    sequences = {name: "".join(stretch.bases for stretch in own) for name, own in genome.items()}
    example.reference.write_text("".join(map(_fasta, sequences.items())))
    contig_lines = (f"##contig=<ID={name},length={len(own)}>\n" for name, own in sequences.items())
    header = _HEADER.format(contigs="".join(contig_lines))
    truth, query = [header], [header]
    for stretch in stretches:
        variants = _variants(random, stretch)
        truth += (_record(stretch, call) for call in variants)
        query += (_record(stretch, call) for call in _attempt(random, stretch, variants))
    example.truth.write_text("".join(truth))
    example.query.write_text("".join(query))
    _write_regions(random, example, stretches)
    return example


def _fasta(contig: tuple[str, str]) -> str:
    name, bases = contig
    return f">{name}\n" + "".join(bases[at : at + 80] + "\n" for at in range(0, len(bases), 80))


def _write_regions(random: Random, example: Example, stretches: list[_Stretch]) -> None:
    confident = (stretch.interval for stretch in stretches if random.random() < 0.96)
    RegionSet.from_intervals(confident).write_bed(example.confident)
    beds = {kind: example.stratification.with_name(f"{kind}.bed") for kind in _KINDS}
    for kind, path in beds.items():
        own = (stretch.interval for stretch in stretches if stretch.kind == kind)
        RegionSet.from_intervals(own).write_bed(path)
    write_manifest(example.stratification, beds)


def _stretches(random: Random, contig: str, length: int) -> Iterator[_Stretch]:
    start, weights = 0, [share for share, _, _ in _KINDS.values()]
    duplicated = "".join(random.choices(_BASES, k=600))
    while start < length:
        kind, unit = random.choices(list(_KINDS), weights)[0], ""
        if kind == "homopolymers":
            unit = random.choice(_BASES)
        elif kind == "tandem_repeats":
            unit = "".join(random.sample(_BASES, random.randint(2, 4)))
        if unit:
            bases = _TRANSITIONS[unit[-1]] + unit * random.randint(8, 20)
        elif kind == _UNIQUE:
            bases = "".join(random.choices(_BASES, k=random.randint(200, 1000)))
        else:
            bases = duplicated
        yield _Stretch(kind, contig, start, bases, unit)
        start += len(bases)


def _snp(random: Random, bases: str, offset: int, genotype: str) -> _Call:
    ref = bases[offset]
    is_transition = random.random() < 0.52
    alt = _TRANSITIONS[ref] if is_transition else random.choice(_BASES.replace(ref, ""))
    return _Call(offset, ref, alt, genotype)


def _invent(random: Random, stretch: _Stretch) -> list[_Call]:
    genotype, bases = random.choice(["0|1", "1|0", "1|1"]), stretch.bases
    if stretch.unit:
        alleles = [bases[0], bases[0] + stretch.unit * random.randint(1, 5)]
        random.shuffle(alleles)
        return [_Call(0, alleles[0], alleles[1], genotype)]
    offset, chance = random.randrange(10, len(bases) - 40), random.random()
    if chance < 0.05:
        return [
            _Call(offset, bases[offset : offset + random.randint(2, 25)], bases[offset], genotype)
        ]
    count = 2 if chance < 0.1 else 1
    return [_snp(random, bases, offset + step, genotype) for step in range(count)]


def _variants(random: Random, stretch: _Stretch) -> list[_Call]:
    return _invent(random, stretch) if random.random() < _KINDS[stretch.kind][1] else []


def _attempt(random: Random, stretch: _Stretch, variants: list[_Call]) -> list[_Call]:
    """The caller misses, invents or misjudges a few variants, and writes the rest its own way."""
    if random.random() >= _KINDS[stretch.kind][2]:
        quality = max(1, random.gauss(42, 12))
        return [replace(call, quality=quality) for call in _rewritten(stretch, variants)]
    mistake = random.choice(["miss", "invent", "genotype"])
    if mistake == "genotype":
        calls = [replace(v, genotype="0|1" if v.genotype == "1|1" else "1|1") for v in variants]
    else:
        calls = _invent(random, stretch) if mistake == "invent" else []
    return [replace(call, quality=max(1, random.gauss(15, 9))) for call in calls]


def _rewritten(stretch: _Stretch, variants: list[_Call]) -> list[_Call]:
    """Neighbouring SNPs become one record, and an indel moves one repeat unit to the right."""
    if len(variants) == 2:
        first, second = variants
        return [replace(first, ref=first.ref + second.ref, alt=first.alt + second.alt)]
    if not stretch.unit:
        return variants
    anchor, offset = stretch.unit[-1], len(stretch.unit)
    return [_Call(offset, anchor + v.ref[1:], anchor + v.alt[1:], v.genotype) for v in variants]


def _record(stretch: _Stretch, call: _Call) -> str:
    place = f"{stretch.contig}\t{stretch.start + call.offset + 1}\t.\t{call.ref}\t{call.alt}"
    judged = f"{call.quality:.1f}\t{'PASS' if call.quality >= 8 else 'LowQual'}"
    return f"{place}\t{judged}\t.\tGT\t{call.genotype}\n"
