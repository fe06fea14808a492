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
# How often a segment is of each kind, has a variant, and misleads the caller.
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
class DemoFiles:
    truth: Path
    query: Path
    reference: Path
    confident: Path
    stratification: Path


@dataclass(frozen=True)
class _Segment:
    kind: str
    contig: str
    start: int
    bases: str
    unit: str = ""
    """What repeats, after one base that anchors the segment."""

    @property
    def interval(self) -> tuple[str, int, int]:
        return self.contig, self.start, self.start + len(self.bases)


@dataclass(frozen=True)
class _Planted:
    offset: int
    ref: str
    alt: str
    genotype: str
    quality: float = 50


def simulate(folder: Path, seed: int = 1, contigs: int = 3, length: int = 1_000_000) -> DemoFiles:
    """Write the example's files into a folder."""
    random = Random(seed)
    genome = {f"chr{n + 1}": list(_segments(random, f"chr{n + 1}", length)) for n in range(contigs)}
    segments = [segment for own in genome.values() for segment in own]
    folder.mkdir(parents=True, exist_ok=True)
    names = "truth.vcf", "query.vcf", "reference.fa", "confident.bed", "strata.tsv"
    example = DemoFiles(*(folder / name for name in names))
    sequences = {name: "".join(segment.bases for segment in own) for name, own in genome.items()}
    example.reference.write_text("".join(map(_fasta, sequences.items())))
    contig_lines = (f"##contig=<ID={name},length={len(own)}>\n" for name, own in sequences.items())
    header = _HEADER.format(contigs="".join(contig_lines))
    truth, query = [header], [header]
    for segment in segments:
        variants = _invent(random, segment) if random.random() < _KINDS[segment.kind][1] else []
        truth += (_record(segment, call) for call in variants)
        query += (_record(segment, call) for call in _attempt(random, segment, variants))
    example.truth.write_text("".join(truth))
    example.query.write_text("".join(query))
    _write_regions(random, example, segments)
    return example


def _fasta(contig: tuple[str, str]) -> str:
    name, bases = contig
    return f">{name}\n" + "".join(bases[at : at + 80] + "\n" for at in range(0, len(bases), 80))


def _write_regions(random: Random, example: DemoFiles, segments: list[_Segment]) -> None:
    confident = (segment.interval for segment in segments if random.random() < 0.96)
    RegionSet.from_intervals(confident).write_bed(example.confident)
    beds = {kind: example.stratification.with_name(f"{kind}.bed") for kind in _KINDS}
    for kind, path in beds.items():
        own = (segment.interval for segment in segments if segment.kind == kind)
        RegionSet.from_intervals(own).write_bed(path)
    write_manifest(example.stratification, beds)


def _segments(random: Random, contig: str, length: int) -> Iterator[_Segment]:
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
        yield _Segment(kind, contig, start, bases, unit)
        start += len(bases)


def _snp(random: Random, bases: str, offset: int, genotype: str) -> _Planted:
    ref = bases[offset]
    is_transition = random.random() < 0.52
    alt = _TRANSITIONS[ref] if is_transition else random.choice(_BASES.replace(ref, ""))
    return _Planted(offset, ref, alt, genotype)


def _invent(random: Random, segment: _Segment) -> list[_Planted]:
    genotype, bases = random.choice(["0|1", "1|0", "1|1"]), segment.bases
    if segment.unit:
        alleles = [bases[0], bases[0] + segment.unit * random.randint(1, 5)]
        random.shuffle(alleles)
        return [_Planted(0, alleles[0], alleles[1], genotype)]
    offset, chance = random.randrange(10, len(bases) - 40), random.random()
    if chance < 0.05:
        deleted = bases[offset : offset + random.randint(2, 25)]
        return [_Planted(offset, deleted, deleted[0], genotype)]
    count = 2 if chance < 0.1 else 1
    return [_snp(random, bases, offset + step, genotype) for step in range(count)]


def _attempt(random: Random, segment: _Segment, variants: list[_Planted]) -> list[_Planted]:
    """The caller misses, invents or misjudges a few variants, and writes the rest its own way."""
    if random.random() >= _KINDS[segment.kind][2]:
        quality = max(1, random.gauss(42, 12))
        return [replace(call, quality=quality) for call in _rewritten(segment, variants)]
    mistake = random.choice(["miss", "invent", "genotype"])
    if mistake == "genotype":
        calls = [replace(v, genotype="0|1" if v.genotype == "1|1" else "1|1") for v in variants]
    else:
        calls = _invent(random, segment) if mistake == "invent" else []
    return [replace(call, quality=max(1, random.gauss(15, 9))) for call in calls]


def _rewritten(segment: _Segment, variants: list[_Planted]) -> list[_Planted]:
    """Neighbouring SNPs become one record, and an indel moves one repeat unit to the right."""
    if len(variants) == 2:
        first, second = variants
        return [replace(first, ref=first.ref + second.ref, alt=first.alt + second.alt)]
    if not segment.unit:
        return variants
    anchor, offset = segment.unit[-1], len(segment.unit)
    return [_Planted(offset, anchor + v.ref[1:], anchor + v.alt[1:], v.genotype) for v in variants]


def _record(segment: _Segment, call: _Planted) -> str:
    place = f"{segment.contig}\t{segment.start + call.offset + 1}\t.\t{call.ref}\t{call.alt}"
    judged = f"{call.quality:.1f}\t{'PASS' if call.quality >= 8 else 'LowQual'}"
    return f"{place}\t{judged}\t.\tGT\t{call.genotype}\n"
