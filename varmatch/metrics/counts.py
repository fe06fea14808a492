"""Counts by outcome and stratum, and the stratified rows made from them."""

from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.outcomes import BREAKDOWNS, CLASSES, FILTERS, has, measures, of_class
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import masks_struct
from varmatch.native import native

Part = list[tuple[Array, Array]]
"""Of each side: its distinct outcomes, and their counts."""


class Counts:
    """For each outcome seen, how many records have it in each mask column."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._outcomes, self._counts = np.empty(0, np.uint64), np.empty((0, columns), np.int64)

    def measure(self, assessment: Assessment) -> Part:
        part: Part = []
        for side in assessment.sides:
            rows, outcomes = number_keys(side.outcomes)
            counts = np.zeros((len(outcomes), self._columns), np.int64)
            masks = masks_struct(side.masks)
            native.call("vm_count_columns", rows, masks, len(side), self._columns, counts)
            part.append((outcomes, counts))
        return part

    def add(self, part: Part) -> None:
        for outcomes, counts in part:
            known = len(self._outcomes)
            rows, self._outcomes = number_keys(np.concatenate((self._outcomes, outcomes)))
            if new := len(self._outcomes) - known:
                self._counts = np.pad(self._counts, ((0, new), (0, 0)))
            self._counts[rows[known:]] += counts

    def rows(self, subsets: Mapping[str, int]) -> Iterator[Table]:
        """The labels and counts of every subset, for each Type, Subtype and Filter in turn."""
        outcomes, matrix = self._outcomes, self._counts[:, list(subsets.values())]
        for variant_type, subtype in CLASSES:
            chosen = of_class(outcomes, variant_type, subtype)
            own, counts = outcomes[chosen], matrix[chosen]
            for filter_name in FILTERS:
                table = labels(len(subsets), Type=variant_type, Subtype=subtype, Filter=filter_name)
                table["Subset"] = np.array(list(subsets), object)
                for name, counted in measures(own, filter_name).items():
                    table[name] = counts[counted].sum(axis=0)
                    for breakdown, trait in BREAKDOWNS.items():
                        if variant_type == "SNP" or breakdown not in ("ti", "tv"):
                            subset = counts[counted & has(own, trait)]
                            table[f"{name}.{breakdown}"] = subset.sum(axis=0)
                yield table


def labels(rows: int, **values: str) -> Table:
    return {name: np.full(rows, value, object) for name, value in values.items()}


class Coverage:
    """Which contigs have reported records, and how many records are reported or not."""

    def __init__(self) -> None:
        self.contigs: list[str] = []
        self.reported = np.zeros(2, np.int64)
        self.unreported = np.zeros(2, np.int64)

    def measure(self, assessment: Assessment) -> tuple[list[str], list[int], list[int]]:
        names = assessment.batch.names
        used = np.zeros(len(names), bool)
        for side in assessment.sides:
            bounds = side.contig_bounds(len(names))
            filled = bounds[:-1] < bounds[1:]
            used[filled] |= np.logical_or.reduceat(side.reported, bounds[:-1][filled])
        reported = [int(np.count_nonzero(side.reported)) for side in assessment.sides]
        return list(compress(names, used.tolist())), reported, list(map(len, assessment.sides))

    def add(self, part: tuple[list[str], list[int], list[int]]) -> None:
        contigs, reported, totals = part
        self.contigs += contigs
        self.reported += reported
        self.unreported += np.subtract(totals, reported)
