"""`varmatch mendelian`: the genotypes that a child cannot have from its parents."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields

import numpy as np

from strata.textfile import decode
from varmatch.arrays import Array
from varmatch.comparison.settings import PathLike, Progress, Running
from varmatch.comparison.workers import Workers
from varmatch.inputs.bcf import open_vcf
from varmatch.inputs.header import FIXED_COLUMNS, Header, read_header
from varmatch.inputs.regions import masks_struct
from varmatch.native import native
from varmatch.tools.chromosomes import Chromosome, Chromosomes
from varmatch.tools.genotypes import GenotypeReader, Genotypes, Strata, stratum_sources
from varmatch.tools.inheritance import Member, Outcome, judge
from varmatch.tools.output import check_outputs, open_output, write_rows
from varmatch.tools.pedigree import FEMALE, MALE, Person, read_pedigree
from varmatch.tools.rows import Block, Chunk

_ERROR_TITLES = ["chrom", "pos", "ref", "alt", "child", "error"]
_ERROR_TITLES += ["child_gt", "father_gt", "mother_gt"]


@dataclass(frozen=True, slots=True)
class ChildErrors:
    """One child in one stratum, over the records at which it or a parent calls an ALT."""

    child: str
    father: str | None
    mother: str | None
    sex: str
    stratum: str
    consistent: int
    incomplete: int
    not_inherited: int
    de_novo: int
    ploidy: int

    @property
    def errors(self) -> int:
        return self.not_inherited + self.de_novo + self.ploidy

    @property
    def error_rate(self) -> float | None:
        judged = self.consistent + self.errors
        return self.errors / judged if judged else None


def mendelian(
    vcf: PathLike,
    pedigree: PathLike,
    *,
    par: object = None,
    stratification: PathLike | None = None,
    strata: Mapping[str, object] | None = None,
    pass_only: bool = False,
    skip_bad_genotypes: bool = False,
    skip_unusable: bool = False,
    output: PathLike | None = None,
    errors: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[ChildErrors]:
    """Count the Mendelian errors of each child in a PED file, overall and in each stratum.

    `par` gives the pseudo-autosomal regions: GRCh37, GRCh38, CHM13, none or a BED file. `output`
    and `errors` name CSV files for the counts and for a list of the errors; "-" is standard output.
    """
    sources = stratum_sources(stratification, strata or {})
    check_outputs([output, errors], [vcf, pedigree, par, stratification, *sources.values()])
    with ExitStack() as stack:
        table, listing = (
            None if path is None else stack.enter_context(open_output(path))
            for path in (output, errors)
        )
        text, _ = stack.enter_context(open_vcf(vcf))
        workers = stack.enter_context(Workers(Running(threads=threads, progress=progress)))
        header = read_header(text)
        children, regions = read_pedigree(pedigree, header.samples), Strata(sources, workers)
        trios = _Trios(children, header, Chromosomes(par, header, text.name), regions)
        reader = GenotypeReader(
            file=text,
            header=header,
            samples=trios.samples,
            strata=regions,
            pass_only=pass_only,
            skip_bad_genotypes=skip_bad_genotypes,
            skip_unusable=skip_unusable,
            at_most_diploid=True,
        )
        if listing:
            write_rows(listing, [_ERROR_TITLES])
        for chunk, genotypes in reader.read(workers, "Give a VCF with GT for the family"):
            outcomes = trios.add(chunk, genotypes)
            if listing:
                write_rows(listing, trios.list_errors(chunk.block, outcomes))
                listing.flush()
        results = trios.results()
        if table:
            titles = [*(field.name for field in fields(ChildErrors)), "errors", "error_rate"]
            write_rows(table, [titles, *([getattr(own, t) for t in titles] for own in results)])
            table.flush()
    return results


class _Trios:
    """Every child with its parents, and their counts so far."""

    def __init__(
        self, children: list[Person], header: Header, chromosomes: Chromosomes, strata: Strata
    ) -> None:
        self._children, self._chromosomes, self._subsets = children, chromosomes, strata.subsets
        places: dict[str | None, int] = {name: n for n, name in enumerate(header.samples)}
        self._places = np.array([[places.get(name, -1) for name in own[:3]] for own in children]).T
        """Of the children, the fathers and the mothers among the file's samples; -1 if absent."""
        self.samples: list[int] = sorted(set(self._places.ravel().tolist()) - {-1})
        self._columns = np.searchsorted(self.samples, self._places)
        self._sexes = np.array([[own.sex == sex for own in children] for sex in (MALE, FEMALE)])
        self._counts = strata.new_counts(len(children), len(Outcome))
        self._counts = self._counts.reshape(len(children), len(Outcome), -1)

    def add(self, chunk: Chunk, genotypes: Genotypes) -> Array:
        """Count a chunk, and return the Outcome of each row and child."""
        # One more call, which is missing, is that of every absent parent.
        low, high = (np.append(own, np.int16(-1)) for own in genotypes.calls["alleles"].T)
        is_haploid = np.append(genotypes.calls["ploidy"] == 1, False)
        absent = self._places < 0
        cells = [
            np.where(missing, len(genotypes.calls), genotypes.cells[:, columns])
            for missing, columns in zip(absent, self._columns, strict=True)
        ]
        kinds = self._chromosomes.of(chunk.contigs, chunk.block.rows)
        outcomes = np.empty(cells[0].shape, np.uint8)
        for kind in Chromosome:
            rows = kinds == kind
            child, father, mother = (
                Member(low[own], high[own], is_haploid[own], missing)
                for own, missing in zip((each[rows] for each in cells), absent, strict=True)
            )
            outcomes[rows] = judge(kind, child, father, mother, self._sexes)
        masks = np.pad(genotypes.masks, ((0, 1), (0, 0)))
        masks[high <= 0] = 0
        self._count(outcomes, cells, masks)
        return outcomes

    def _count(self, outcomes: Array, cells: list[Array], masks: Array) -> None:
        """A record is in the strata of the ALTs that any of the three calls."""
        rows, children = np.nonzero(outcomes)
        child, father, mother = (masks[own[rows, children]] for own in cells)
        slots = (children * len(Outcome) + outcomes[rows, children]).astype(np.int32)
        joint, columns = masks_struct(child | father | mother), self._counts.shape[2]
        native.call("vm_count_columns", slots, joint, len(slots), columns, self._counts)

    def list_errors(self, block: Block, outcomes: Array) -> Iterator[Sequence[object]]:
        is_error = outcomes >= Outcome.NOT_INHERITED
        for row in np.flatnonzero(is_error.any(axis=1)).tolist():
            columns = block.columns(row)
            site = decode(columns[0]), int(columns[1]), decode(columns[3]), decode(columns[4])
            for child in np.flatnonzero(is_error[row]).tolist():
                error = Outcome(outcomes[row, child]).name.lower()
                calls = (_gt(columns, place) for place in self._places[:, child].tolist())
                yield *site, self._children[child].name, error, *calls

    def results(self) -> list[ChildErrors]:
        return [
            ChildErrors(*child, stratum, *self._counts[number, 1:, column].tolist())
            for number, child in enumerate(self._children)
            for stratum, column in self._subsets.items()
        ]


def _gt(columns: list[bytes], sample: int) -> str:
    if sample < 0:
        return ""
    keys, values = (columns[FIXED_COLUMNS + place].split(b":") for place in (-1, sample))
    return decode(dict(zip(keys, values, strict=False)).get(b"GT", b"."))
