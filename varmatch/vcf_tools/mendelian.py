"""`varmatch mendelian`: the genotypes that a child cannot have from its parents."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from strata.io.textfile import decode
from varmatch.arrays import Array
from varmatch.metrics.regions import masks_struct
from varmatch.native import native
from varmatch.options import PathLike, Progress, Running
from varmatch.vcf.columns import FORMAT, gt_of
from varmatch.vcf.header import FIXED_COLUMNS, Header
from varmatch.vcf.scanner import Block, ScannedBlock
from varmatch.vcf_tools.chromosomes import Chromosome, Chromosomes
from varmatch.vcf_tools.genotypes import (
    GenotypeReader,
    GenotypeRules,
    Genotypes,
    StratumMasks,
    write_rows,
)
from varmatch.vcf_tools.pedigree import FEMALE, MALE, Person, read_pedigree


class Inheritance(IntEnum):
    """The errors come last, the least telling first."""

    NOT_VARIANT = 0
    CONSISTENT = 1
    INCOMPLETE = 2
    NOT_INHERITED = 3
    DE_NOVO = 4
    PLOIDY = 5


class Member(NamedTuple):
    """Alleles in rising order, so that a missing one (-1) is first. A haploid has its own twice."""

    low: Array
    high: Array
    is_haploid: Array
    is_absent: Array
    """Not in the VCF at all, and so read as missing."""

    def may_have(self, allele: Array) -> Array:
        may: Array = (allele == self.low) | (allele == self.high) | (self.low < 0) | (allele < 0)
        return may

    @property
    def has_gap(self) -> Array:
        gap: Array = (self.low < 0) & ~self.is_absent
        return gap


def judge(
    chromosome: Chromosome, child: Member, father: Member, mother: Member, sexes: Array
) -> Array:
    """An Inheritance for each genotype. `sexes` marks the sons, then the daughters."""
    if chromosome == Chromosome.AUTOSOME:
        return _from_both(child, father, mother)
    if chromosome == Chromosome.MT:
        return _from_one(child, mother)
    if chromosome == Chromosome.X:
        son, daughter = _one_copy(child, mother), _from_both(child, father, mother)
    else:
        son = _one_copy(child, father)
        daughter = np.where(child.high > 0, Inheritance.PLOIDY, Inheritance.NOT_VARIANT)
    # A child of unknown sex is in error only if it would be as either.
    is_error = np.maximum(son, daughter) >= Inheritance.NOT_INHERITED
    either = np.where(is_error, np.minimum(son, daughter), np.maximum(son, daughter))
    return np.where(sexes[0], son, np.where(sexes[1], daughter, either))


def _from_both(child: Member, father: Member, mother: Member) -> Array:
    paternal = father.may_have(child.low), father.may_have(child.high)
    maternal = mother.may_have(child.low), mother.may_have(child.high)
    known = (paternal[0] | maternal[0]) & (paternal[1] | maternal[1])
    one_each = (paternal[0] & maternal[1]) | (paternal[1] & maternal[0])
    outcomes = _without_errors(child, father, mother)
    outcomes[~one_each & ~child.is_haploid] = Inheritance.NOT_INHERITED
    outcomes[~known] = Inheritance.DE_NOVO
    return outcomes


def _from_one(child: Member, parent: Member) -> Array:
    outcomes = _without_errors(child, parent)
    outcomes[(outcomes == Inheritance.CONSISTENT) & parent.is_absent] = Inheritance.INCOMPLETE
    outcomes[~(parent.may_have(child.low) & parent.may_have(child.high))] = Inheritance.DE_NOVO
    return outcomes


def _one_copy(child: Member, parent: Member) -> Array:
    outcomes = _from_one(child, parent)
    outcomes[(child.low >= 0) & (child.low != child.high)] = Inheritance.PLOIDY
    return outcomes


def _without_errors(*members: Member) -> Array:
    is_variant = np.logical_or.reduce([member.high > 0 for member in members])
    has_gap = np.logical_or.reduce([member.has_gap for member in members])
    outcomes: Array = is_variant * np.uint8(Inheritance.CONSISTENT)
    outcomes[is_variant & has_gap] = Inheritance.INCOMPLETE
    return outcomes


_WITHOUT_GT = "Give a VCF with GT for the family"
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
    with ExitStack() as stack:
        running, inputs = Running(threads=threads, progress=progress), (vcf, pedigree, par)
        reader = GenotypeReader(stack, inputs, (output, errors), (stratification, strata), running)
        header, (table, listing) = reader.header, reader.outputs
        children = read_pedigree(pedigree, header.samples)
        trios = _Trios(children, header, Chromosomes(par, header, reader.file.name), reader.strata)
        rules = GenotypeRules(pass_only, skip_bad_genotypes, skip_unusable, at_most_diploid=True)
        if listing:
            write_rows(listing, [_ERROR_TITLES])
        for chunk, genotypes in reader.read(trios.samples, rules, _WITHOUT_GT):
            outcomes = trios.add(chunk, genotypes)
            if listing:
                write_rows(listing, trios.list_errors(chunk.block, outcomes))
        results = trios.results()
        if table:
            titles = [*(field.name for field in fields(ChildErrors)), "errors", "error_rate"]
            write_rows(table, [titles, *([getattr(own, t) for t in titles] for own in results)])
    return results


class _Trios:
    """Every child with its parents, and their counts so far."""

    def __init__(
        self, children: list[Person], header: Header, chromosomes: Chromosomes, strata: StratumMasks
    ) -> None:
        self._children, self._chromosomes, self._subsets = children, chromosomes, strata.subsets
        places: dict[str | None, int] = {name: n for n, name in enumerate(header.samples)}
        self._places = np.array([[places.get(name, -1) for name in own[:3]] for own in children]).T
        """Of the children, the fathers and the mothers among the file's samples; -1 if absent."""
        self.samples: list[int] = sorted(set(self._places.ravel().tolist()) - {-1})
        self._columns = np.searchsorted(self.samples, self._places)
        self._sexes = np.array([[own.sex == sex for own in children] for sex in (MALE, FEMALE)])
        self._counts = strata.new_counts(len(children), len(Inheritance))
        self._counts = self._counts.reshape(len(children), len(Inheritance), -1)

    def add(self, chunk: ScannedBlock, genotypes: Genotypes) -> Array:
        """Count a chunk, and return the Inheritance of each row and child."""
        # One more call, which is missing, is that of every absent parent.
        low, high = (np.append(own, np.int16(-1)) for own in genotypes.calls["alleles"].T)
        is_haploid = np.append(genotypes.calls["ploidy"] == 1, False)
        absent = self._places < 0
        call_of = [
            np.where(missing, len(genotypes.calls), genotypes.call_of[:, columns])
            for missing, columns in zip(absent, self._columns, strict=True)
        ]
        kinds = self._chromosomes.of(chunk.contigs, chunk.block.rows)
        outcomes = np.empty(call_of[0].shape, np.uint8)
        for kind in Chromosome:
            rows = kinds == kind
            child, father, mother = (
                Member(low[own], high[own], is_haploid[own], missing)
                for own, missing in zip((each[rows] for each in call_of), absent, strict=True)
            )
            outcomes[rows] = judge(kind, child, father, mother, self._sexes)
        masks = np.pad(genotypes.masks, ((0, 1), (0, 0)))
        masks[high <= 0] = 0
        self._count(outcomes, call_of, masks)
        return outcomes

    def _count(self, outcomes: Array, call_of: list[Array], masks: Array) -> None:
        """A record is in the strata of the ALTs that any of the three calls."""
        rows, children = np.nonzero(outcomes)
        child, father, mother = (masks[own[rows, children]] for own in call_of)
        slots = (children * len(Inheritance) + outcomes[rows, children]).astype(np.int32)
        joint, columns = masks_struct(child | father | mother), self._counts.shape[2]
        native.call("vm_count_columns", slots, joint, len(slots), columns, self._counts)

    def list_errors(self, block: Block, outcomes: Array) -> Iterator[Sequence[object]]:
        is_error = outcomes >= Inheritance.NOT_INHERITED
        for row in np.flatnonzero(is_error.any(axis=1)).tolist():
            columns = block.columns(row)
            site = decode(columns[0]), int(columns[1]), decode(columns[3]), decode(columns[4])
            for child in np.flatnonzero(is_error[row]).tolist():
                error = Inheritance(outcomes[row, child]).name.lower()
                calls = (_gt(columns, place) for place in self._places[:, child].tolist())
                yield *site, self._children[child].name, error, *calls

    def results(self) -> list[ChildErrors]:
        return [
            ChildErrors(*child, stratum, *self._counts[number, 1:, column].tolist())
            for number, child in enumerate(self._children)
            for stratum, column in self._subsets.items()
        ]


def _gt(columns: list[bytes], sample: int) -> str:
    return decode(gt_of(columns[FORMAT], columns[FIXED_COLUMNS + sample])) if sample >= 0 else ""
