"""Strata that follow from a number of each record, and not from its place."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from varmatch.arrays import Array
from varmatch.options import LENGTH, VAF, Binning
from varmatch.vcf.calls import Calls
from varmatch.vcf.values import read_values

if TYPE_CHECKING:
    from varmatch.metrics.assessment import Assessment


@dataclass(frozen=True)
class Bins:
    """Every record is in exactly one bin of each binning."""

    binnings: Sequence[Binning] = ()
    kept: Sequence[str] = ()
    """The fields whose values the records carry, in order."""

    @property
    def names(self) -> list[str]:
        return [name for binning in self.binnings for name in binning.names]

    def values(self, side: int, calls: Calls, shapes: Array) -> Mapping[str, Array]:
        """By field, with NaN for a record that has none."""
        changes = np.abs(shapes["length_change"].astype(float))
        lengths = np.where(changes > 0, changes, shapes["end"] - shapes["start"])
        kept = read_values(calls, side, len(self.kept)).T
        return {LENGTH: lengths, **dict(zip(self.kept, kept, strict=True))}

    def numbers(self, side: int, calls: Calls, shapes: Array) -> Iterator[Array]:
        """For each binning, where each record's bin is in `names`."""
        values, first = self.values(side, calls, shapes) if self.binnings else {}, 0
        for binning in self.binnings:
            own, count = values[binning.field], len(binning.names)
            inside = np.searchsorted(binning.edges, own, "right")
            yield first + np.where(np.isnan(own), count - 1, inside)
            first += count


def fields_to_keep(binnings: Sequence[Binning]) -> list[str]:
    return [binning.field for binning in binnings if binning.field != LENGTH]


class BinningInfo(TypedDict):
    """Its Subsets rise, and end with that of the records without a value."""

    field: str
    edges: list[float]
    subsets: list[str]
    truth: int
    """How many of its records have a value."""
    query: int
    greatest: float | None


class ValueCounts:
    """How many of each side's reported records have each field."""

    def __init__(self, bins: Bins) -> None:
        self._bins = bins
        self._counts = np.zeros((len(bins.binnings), 2), np.int64)
        self._greatest = np.full(len(bins.binnings), -np.inf)

    def measure(self, assessment: "Assessment") -> tuple[Array, Array]:
        counts, greatest = np.zeros_like(self._counts), np.full_like(self._greatest, -np.inf)
        for side in assessment.sides if self._bins.binnings else ():
            values = self._bins.values(side.number, side.calls, side.shapes)
            for number, binning in enumerate(self._bins.binnings):
                own = values[binning.field][side.reported]
                counts[number, side.number] = np.count_nonzero(~np.isnan(own))
                greatest[number] = np.fmax.reduce(own, initial=greatest[number])
        return counts, greatest

    def add(self, part: tuple[Array, Array]) -> None:
        self._counts += part[0]
        self._greatest = np.maximum(self._greatest, part[1])

    def summary(self) -> list[BinningInfo]:
        rows = zip(self._bins.binnings, self._counts.tolist(), self._greatest.tolist(), strict=True)
        return [
            BinningInfo(
                field=binning.field,
                edges=list(binning.edges),
                subsets=binning.names,
                truth=truth,
                query=query,
                greatest=greatest if truth + query else None,
            )
            for binning, (truth, query), greatest in rows
        ]


def one_sided(binnings: Iterable[BinningInfo]) -> set[str]:
    """The Subsets of fields that one side lacks, in which no F1 is known."""
    return {
        name for own in binnings if not (own["truth"] and own["query"]) for name in own["subsets"]
    }


def doubts(binning: BinningInfo) -> Iterator[str]:
    """Warnings, for a run that has records on both sides."""
    field, missing = binning["field"], binning["subsets"][-1]
    for side, count, rate in (
        ("truth", binning["truth"], "recall"),
        ("query", binning["query"], "precision"),
    ):
        if not count:
            hint = f" Give --{side}-vaf a field that it has." if field == VAF else ""
            yield (
                f"No {side} record has {field}, so {rate} by {field} is not known. They all count"
                f" in {missing}.{hint}"
            )
    if field == VAF and (binning["greatest"] or 0) > 1:
        yield (
            f"An allele fraction is {binning['greatest']:g}, but the bins are for fractions from 0"
            " to 1. Check that the field is not a percentage or a count."
        )
