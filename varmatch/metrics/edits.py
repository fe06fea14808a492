"""The sequence score: edits by stratum, and the rates that follow from them."""

from collections.abc import Mapping

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table, f1_score, precision, quality_value, recall
from varmatch.metrics.regions import CONFIDENT, TARGETED, Regions, in_column

KINDS = ("TRUTH.EDITS", "QUERY.EDITS", "ERROR.EDITS")
CONTIG, ANCHOR, UNPROVEN_END, FIRST_COUNT = range(4)
"""The rows of an array of edits, which has a column for each record that carries some. The counts
are the KINDS for each of the FILTERS, and contigs have the reference's numbers."""
ROWS = FIRST_COUNT + len(FILTERS) * len(KINDS)

Window = tuple[int, int]
"""Its contig and its end."""


def mark_edits(edits: Array, regions: Regions) -> Array:
    """Edits lie on one base, so that disjoint strata add up."""
    anchors = edits[ANCHOR]
    return regions.mark_extents(edits[CONTIG], anchors, anchors + 1, np.zeros(len(anchors), "u1"))


class EditCounts:
    """The assessed edits in each column of the masks, and the windows that are not proven."""

    def __init__(self) -> None:
        self._counts: dict[int, Array] = {}
        """For each word of the masks, a row for each bit."""
        self.unproven: dict[Window, int] = {}
        """Where each starts."""
        self.contigs: set[int] = set()

    @classmethod
    def of(cls, edits: Array, masks: Array) -> "EditCounts":
        counts = cls()
        counts.contigs = set(np.flatnonzero(np.bincount(edits[CONTIG])).tolist())
        is_assessed = in_column(masks, CONFIDENT) & in_column(masks, TARGETED)
        for word in range(masks.shape[1]):
            numbers, distinct = number_keys(masks[:, word] * is_assessed)
            sums = [np.bincount(numbers, row, len(distinct)) for row in edits[FIRST_COUNT:]]
            bits = distinct >> np.arange(64, dtype=np.uint64)[:, None] & np.uint64(1)
            counts._counts[word] = bits.astype(np.int64) @ np.array(sums, np.int64).T
        doubted = edits[:FIRST_COUNT, is_assessed & (edits[UNPROVEN_END] > 0)]
        for contig, anchor, end in doubted.T.tolist():
            counts._note_unproven((contig, end), anchor)
        return counts

    def add(self, other: "EditCounts") -> None:
        for word, counts in other._counts.items():
            self._counts[word] = self._counts.get(word, 0) + counts
        for window, start in other.unproven.items():
            self._note_unproven(window, start)
        self.contigs |= other.contigs

    def _note_unproven(self, window: Window, start: int) -> None:
        self.unproven[window] = min(start, self.unproven.get(window, window[1] - 1))

    def table(self, columns: Mapping[str, int], bases: Mapping[str, int]) -> Table:
        """A row for each Subset and Filter, given its column and its assessed haplotype bases."""
        nothing = np.zeros((64, ROWS - FIRST_COUNT), np.int64)
        rows = [self._counts.get(own // 64, nothing)[own % 64] for own in columns.values()]
        truth, query, errors = np.reshape(rows, (-1, len(KINDS))).T
        right = (truth + query - errors) / 2
        found, precise = recall(right, truth), precision(right, query - right)
        sizes = np.repeat([bases[name] for name in columns], len(FILTERS))
        return {
            "Subset": np.repeat(np.array(list(columns), object), len(FILTERS)),
            "Filter": np.tile(np.array(FILTERS, object), len(columns)),
            **dict(zip(KINDS, (truth, query, errors), strict=True)),
            "BASE.TP": right,
            "BASE.FN": truth - right,
            "BASE.FP": query - right,
            "METRIC.Recall": found,
            "METRIC.Precision": precise,
            "METRIC.F1_Score": f1_score(found, precise, 0),
            "METRIC.QV": quality_value(errors, sizes),
            "HAPLOTYPE.BASES": sizes,
        }
