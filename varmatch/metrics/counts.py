"""Counts by outcome and stratum, and the stratified rows made from them."""

from collections.abc import Iterator, Mapping

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.outcomes import BREAKDOWNS, CLASSES, FILTERS, has, measures, of_class
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import masks_struct
from varmatch.native import native

Part = list[tuple[int, Array]]


class Counts:
    """For each outcome seen, how many records have it in each mask column."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._rows: dict[int, Array] = {}

    def measure(self, assessment: Assessment) -> Part:
        part: Part = []
        for side in assessment.sides:
            rows, outcomes = number_keys(side.outcomes)
            counts = np.zeros((len(outcomes), self._columns), np.int64)
            masks = masks_struct(side.masks)
            native.call("vm_count_columns", rows, masks, len(side), self._columns, counts)
            part += zip(outcomes.tolist(), counts, strict=True)
        return part

    def add(self, part: Part) -> None:
        for outcome, counts in part:
            self._rows[outcome] = self._rows.get(outcome, 0) + counts

    def rows(self, subsets: Mapping[str, int]) -> Iterator[Table]:
        """The labels and counts of every subset, for each Type, Subtype and Filter in turn."""
        outcomes = np.array(list(self._rows), np.uint64)
        matrix = np.array(list(self._rows.values()), np.int64).reshape(-1, self._columns)
        matrix = matrix[:, list(subsets.values())]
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
        own = [side.calls.records["contig"][side.reported] for side in assessment.sides]
        used = np.flatnonzero(np.bincount(np.concatenate(own))).tolist()
        totals = [len(side) for side in assessment.sides]
        return [names[contig] for contig in used], list(map(len, own)), totals

    def add(self, part: tuple[list[str], list[int], list[int]]) -> None:
        contigs, reported, totals = part
        self.contigs += contigs
        self.reported += reported
        self.unreported += np.subtract(totals, reported)
