"""True against called dosage: how many copies of each ALT the two sides have."""

import numpy as np

from varmatch.arrays import Array, empty
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import ALLELE_MATCH, TP, UNMATCHED
from varmatch.native import native

_GROUP_SALT = np.uint64(0x9E3779B97F4A7C15)


class Dosages:
    """Counts each assessed ALT of the truth, and each of the query that the truth lacks.

    Those of a TP have the right dosage. In a group with the wrong genotype, an ALT goes with the
    same one of the other side, and has a dosage of 0 there if there is none. If the sides write
    such a group so differently that they share no ALT, its truth is unresolved.
    """

    def __init__(self, ploidy: int) -> None:
        self._ploidy = ploidy
        self.counts = np.zeros((ploidy + 1, ploidy + 1), np.int64)
        """By true dosage, then by called dosage."""
        self.unresolved = 0

    def measure(self, assessment: Assessment) -> tuple[Array, int]:
        truth, query = (_Alts(side, self._ploidy) for side in assessment.sides)
        _, *shared = np.intersect1d(truth.keys, query.keys, return_indices=True)
        in_truth, in_query = truth.near_misses[shared[0]], query.near_misses[shared[1]]
        called = np.where(truth.decisions == TP, truth.dosages, 0)
        called[in_truth] = query.dosages[in_query]
        resolved = truth.groups[in_truth]
        assessed, unresolved = np.isin(truth.decisions, (TP, UNMATCHED)), truth.outside(resolved)
        spurious = (query.decisions == UNMATCHED) & ~query.outside(resolved)
        spurious[in_query] = False
        counts, counted = np.zeros_like(self.counts), assessed & ~unresolved
        np.add.at(counts, (truth.dosages[counted], called[counted]), 1)
        np.add.at(counts[0], query.dosages[spurious], 1)
        return counts, int((assessed & unresolved).sum())

    def add(self, part: tuple[Array, int]) -> None:
        self.counts += part[0]
        self.unresolved += part[1]


class _Alts:
    """A row for each called ALT of one side."""

    def __init__(self, side: Side, ploidy: int) -> None:
        calls = side.calls.struct()
        rows = empty("vm_called_alt", native.call("vm_list_alts", calls, ploidy, None))
        native.call("vm_list_alts", calls, ploidy, rows)
        self.dosages, self.decisions = rows["dosage"], side.decisions[rows["record"]]
        self.groups = side.verdicts["group"][rows["record"]]
        self._is_near_miss = side.verdicts["kind"][rows["record"]] == ALLELE_MATCH
        self.near_misses = np.flatnonzero(self._is_near_miss)
        """The rows of records with a right allele and the wrong genotype."""
        self.keys = (rows["key"] + self.groups.astype(np.uint64) * _GROUP_SALT)[self.near_misses]

    def outside(self, groups: Array) -> Array:
        """Whether each row is a near miss in none of these groups."""
        flags: Array = self._is_near_miss & ~np.isin(self.groups, groups)
        return flags
