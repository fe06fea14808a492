"""`varmatch stats`: what each sample of a VCF calls."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields

from strata.errors import Code
from varmatch.arrays import Array
from varmatch.metrics.regions import masks_struct
from varmatch.native import enum_names, native
from varmatch.options import PathLike, Progress, Running
from varmatch.vcf.header import EVERY_ALT, Header, choose_sample
from varmatch.vcf.scanner import TYPES
from varmatch.vcf_tools.genotypes import GenotypeReader, GenotypeRules, write_rows

_LONGEST = native.constant("VM_LONGEST_INDEL")
_COUNTS = [*TYPES, *enum_names("vm_stat", "VM_STAT_")[:-1]]
_LENGTHS = range(-_LONGEST, _LONGEST + 1)


@dataclass(frozen=True, slots=True)
class SampleStats:
    """One sample in one stratum, "*" being the whole file.

    Each record counts once among the fields from `snp` to `filtered`.
    """

    sample: str
    stratum: str
    snp: int
    mnp: int
    insertion: int
    deletion: int
    complex: int
    mixed: int
    symbolic: int
    no_sequence: int
    reference: int
    missing: int
    filtered: int
    het: int
    hetalt: int
    homalt: int
    haploid: int
    snp_het: int
    snp_homalt: int
    transitions: int
    transversions: int
    indel_lengths: dict[int, int]
    """Called ALTs by their change of length; -50 and 50 include the longer ones."""

    @property
    def ti_tv(self) -> float | None:
        return self.transitions / self.transversions if self.transversions else None

    @property
    def het_hom(self) -> float | None:
        return (self.het + self.hetalt) / self.homalt if self.homalt else None


def stats(
    vcf: PathLike,
    *,
    samples: Sequence[str] = (),
    stratification: PathLike | None = None,
    strata: Mapping[str, object] | None = None,
    pass_only: bool = False,
    skip_bad_genotypes: bool = False,
    skip_unusable: bool = False,
    output: PathLike | None = None,
    indel_lengths: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[SampleStats]:
    """Count the calls of the named samples, or of all, in the whole file and in each stratum.

    `output` and `indel_lengths` name CSV files to write; "-" is standard output.
    """
    with ExitStack() as stack:
        running, outputs = Running(threads=threads, progress=progress), (output, indel_lengths)
        reader = GenotypeReader(stack, (vcf,), outputs, (stratification, strata), running)
        wanted = [samples] if isinstance(samples, str) else samples
        rules = GenotypeRules(pass_only, skip_bad_genotypes, skip_unusable)
        results = _count(reader, _choose(reader.header, wanted, reader.file.name), rules)
        for file, table in zip(reader.outputs, (_count_table, _length_table), strict=True):
            if file:
                write_rows(file, table(results))
    return results


def _choose(header: Header, wanted: Sequence[str], name: str) -> list[int] | None:
    if not wanted:
        if twice := [sample for sample, n in Counter(header.samples).items() if n > 1]:
            remedy = "Rename one, with `bcftools reheader`"
            raise Code.BAD_SAMPLE.error(f"there is more than one sample {twice[0]!r}", remedy, name)
        return list(range(len(header.samples))) or None
    places = [choose_sample(header, sample, name, "--sample") for sample in dict.fromkeys(wanted)]
    if None in places and len(places) > 1:
        cause = f"{EVERY_ALT} cannot be counted beside samples"
        raise Code.BAD_OPTION.error(cause, "Run once for each")
    return [place for place in places if place is not None] or None


def _count(
    reader: GenotypeReader, samples: list[int] | None, rules: GenotypeRules
) -> list[SampleStats]:
    names = [reader.header.samples[place] for place in samples or ()] or [EVERY_ALT]
    counts = reader.strata.new_counts(len(names), len(_COUNTS) + len(_LENGTHS))
    without_gt = f"Count every ALT instead, with --sample {EVERY_ALT}"
    for _, own in reader.read(samples, rules, without_gt):
        masks = masks_struct(own.masks)
        native.call("vm_count_stats", own.struct, *own.call_of.shape, masks, counts)
    return [
        _result(name, stratum, counts[column, place])
        for place, name in enumerate(names)
        for stratum, column in reader.strata.subsets.items()
    ]


def _result(sample: str, stratum: str, counts: Array) -> SampleStats:
    values = counts.tolist()
    lengths = zip(_LENGTHS, values[len(_COUNTS) :], strict=True)
    return SampleStats(
        sample,
        stratum,
        **dict(zip(_COUNTS, values, strict=False)),
        indel_lengths={length: count for length, count in lengths if count},
    )


def _count_table(results: list[SampleStats]) -> Iterator[Sequence[object]]:
    titles = [*(field.name for field in fields(SampleStats)[:-1]), "ti_tv", "het_hom"]
    yield titles
    for result in results:
        yield [getattr(result, title) for title in titles]


def _length_table(results: list[SampleStats]) -> Iterator[Sequence[object]]:
    yield "sample", "stratum", "length", "count"
    for result in results:
        for length, count in result.indel_lengths.items():
            yield result.sample, result.stratum, length, count
