"""Pairs one batch of two runs, and picks out the records that tell them apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array
from varmatch.gating.equivalence import RunReference, components, fingerprints, number_alike
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import FILTERS, UNMATCHED, measures
from varmatch.metrics.regions import CONFIDENT, TARGETED

BASELINE, RUN = 0, 1
NEAR = 30
"""Bases within which records are taken to be parts of one event."""


class Picked(NamedTuple):
    """Records of one run that have no counterpart in the other."""

    side: Side
    chosen: Array
    """Whether each record is one, in a row for ALL and a row for PASS."""
    families: Array

    @property
    def numbers(self) -> Array:
        return np.flatnonzero(self.chosen.any(axis=0))


class Pairing:
    """Every list holds the baseline's value and then the run's.

    A *class* is a set of calls from both runs that spell the same thing, or else a lone call.
    A *family* is all that hangs together through classes, truth records and each run's groups.
    """

    def __init__(self, runs: list[Assessment], reference: RunReference, mode: str, threads: int):
        self._batch = runs[RUN].batch
        self._truths, self._queries = [run.truth for run in runs], [run.query for run in runs]
        self._partners = self._pair_truth()
        self._size = sum(map(len, self._queries))
        keys = (fingerprints(query.calls, self._batch) for query in self._queries)
        self._classes, left = number_alike(*keys)
        self._rewritten = [np.zeros(len(query), bool) for query in self._queries]
        self._match_leftovers(left, reference, mode, threads)
        self._families = self._find_families()

    def differences(self) -> dict[str, Picked]:
        lost, gained, new, gone = map(np.array, zip(*map(self._under, FILTERS), strict=True))
        truth, (old_calls, calls) = self._truths[RUN], self._queries
        truth_families = self._family(RUN, truth)
        return {
            "lost": Picked(truth, lost, truth_families),
            "gained": Picked(truth, gained, truth_families),
            "new_fp": Picked(calls, new, self._family(RUN, calls)),
            "gone_fp": Picked(old_calls, gone, self._family(BASELINE, old_calls)),
        }

    def _pair_truth(self) -> Array:
        """For each of the run's truth records, the baseline's. Ties in position may be swapped."""
        old, new = keys = [fingerprints(truth.calls, self._batch) for truth in self._truths]
        if np.array_equal(old, new):
            return np.arange(len(new))
        old_order, order = (
            np.lexsort((is_matched(truth), own))
            for truth, own in zip(self._truths, keys, strict=True)
        )
        if not np.array_equal(old[old_order], new[order]):
            cause = "the runs' annotated VCFs do not hold the same truth records"
            raise Code.DAMAGED.error(cause, "Run both comparisons again")
        partners: Array = old_order[np.argsort(order)]
        return partners

    def _count(self, which: int, rows: Array | slice = slice(None)) -> Array:
        """How many of one run's calls each class has. The matcher's classes come after the rest."""
        return np.bincount(self._classes[which][rows], minlength=2 * self._size)

    def _match_leftovers(
        self, left: list[Array], reference: RunReference, mode: str, threads: int
    ) -> None:
        old, new = left
        if not (self._in_doubt(BASELINE, old, new) or self._in_doubt(RUN, new, old)):
            return
        matcher = reference.matcher(self._batch, mode, threads)
        calls = [query.calls for query in self._queries]
        for which, groups in enumerate(matcher.equivalents(calls, left)):
            rows = np.flatnonzero(left[which])
            self._rewritten[which][rows[groups >= 0]] = True
            self._classes[which][rows[groups >= 0]] = self._size + groups[groups >= 0]

    def _in_doubt(self, which: int, own_left: Array, other_left: Array) -> bool:
        """Whether a leftover error of one run might be a rewriting of the other's leftovers.

        A repeat can shift it any distance, and it may have been joined to a true call beside it.
        """
        own, other = self._queries[which], self._queries[1 - which]
        false = own.calls.records["contig"][own_left & (own.decisions == UNMATCHED)]
        unmatched = other.calls.records["contig"][other_left & ~is_matched(other)]
        beside = are_near(
            extents(own, own_left & ~is_matched(own)),
            extents(other, other_left & is_matched(other)),
        )
        return bool(np.isin(false, unmatched).any() or beside.any())

    def _node(self, which: int, side: Side) -> Array:
        """The nodes of the graph are the classes, the baseline's groups, then the run's groups."""
        before = which * (len(self._truths[BASELINE]) + len(self._queries[BASELINE]))
        nodes: Array = side.verdicts["group"] + (2 * self._size + before)
        return nodes

    def _family(self, which: int, side: Side) -> Array:
        families: Array = self._families[self._node(which, side)]
        return families

    def _find_families(self) -> Array:
        old_truth, truth = (self._node(which, self._truths[which]) for which in (BASELINE, RUN))
        calls = [self._node(which, self._queries[which]) for which in (BASELINE, RUN)]
        tails = np.concatenate([old_truth[self._partners], *self._classes])
        heads = np.concatenate([truth, *calls])
        return components(tails, heads, 3 * self._size + 2 * len(truth))

    def _under(self, filter_name: str) -> tuple[Array, Array, Array, Array]:
        """Which records are lost, gained, new and gone, in an ALL or a PASS row."""
        kept = [counted(query, filter_name, "QUERY.TOTAL") for query in self._queries]
        balanced = self._balanced(kept)
        is_real = ~self._only_rewritten(kept, balanced)
        was_found, is_found = (counted(truth, filter_name, "TRUTH.TP") for truth in self._truths)
        differs = was_found[self._partners] != is_found
        differs &= is_real[self._family(RUN, self._truths[RUN])]
        gone, new = (
            counted(self._queries[which], filter_name, "QUERY.FP")
            & is_real[self._family(which, self._queries[which])]
            & ~self._has_false_counterpart(which, kept, balanced, filter_name)
            for which in (BASELINE, RUN)
        )
        return differs & ~is_found, differs & is_found, new, gone

    def _balanced(self, kept: list[Array]) -> Array:
        """The classes whose two halves still spell the same once filtered calls are gone."""
        old, new = (self._count(which, kept[which]) for which in (BASELINE, RUN))
        is_whole = (old == self._count(BASELINE)) & (new == self._count(RUN))
        is_whole[: self._size] = False
        balanced: Array = is_whole | (old == new)
        return balanced

    def _only_rewritten(self, kept: list[Array], balanced: Array) -> Array:
        """The families in which calls were rewritten, and nothing else happened."""
        rewritten, changed = np.zeros((2, len(self._families)), bool)
        for which, query in enumerate(self._queries):
            families = self._family(which, query)
            rewritten[families[self._rewritten[which] & kept[which]]] = True
            changed[families[~balanced[self._classes[which]] & kept[which]]] = True
        only: Array = rewritten & ~changed
        return only

    def _has_false_counterpart(
        self, which: int, kept: list[Array], balanced: Array, filter_name: str
    ) -> Array:
        other = 1 - which
        false = self._count(other, kept[other] & ~is_matched(self._queries[other], filter_name))
        found: Array = (balanced & (false > 0))[self._classes[which]]
        return found


def is_matched(side: Side, filter_name: str = "ALL") -> Array:
    """Which records would count as TP if all were confident."""
    inside = np.full((len(side), 1), 1 << CONFIDENT | 1 << TARGETED, np.uint64)
    return counted(replace(side, masks=inside), filter_name, ("TRUTH.TP", "QUERY.TP")[side.number])


def counted(side: Side, filter_name: str, heading: str) -> Array:
    """Which records the tables count under a heading, such as QUERY.FP."""
    return measures(side.outcomes, filter_name)[heading]


def extents(side: Side, rows: Array) -> tuple[Array, Array]:
    """Starts and ends on one axis, on which the contigs lie far apart."""
    origins = side.calls.records["contig"][rows].astype(np.int64) << 32
    return origins + side.shapes["start"][rows], origins + side.shapes["end"][rows]


def are_near(first: tuple[Array, Array], second: tuple[Array, Array], reach: int = NEAR) -> Array:
    """Which spans of the first set come within `reach` bases of one of the second."""
    begun = np.searchsorted(np.sort(second[0]), first[1] + reach)
    ended = np.searchsorted(np.sort(second[1]), first[0] - reach, side="right")
    return np.greater(begun, ended)
