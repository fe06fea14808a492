"""A row of the tables is a stratum, a type and a filter: both runs' counts, and what changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.gating.changes import KINDS, Changes
from varmatch.metrics.outcomes import FILTERS, TYPES
from varmatch.metrics.rates import rates_of
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import EXTENDED_CSV
from varmatch.results.result import Result
from varmatch.results.tables import read_rows

KINDS_BEHIND = {"recall": ("lost", "gained"), "precision": ("new_fp", "gone_fp")}
"""The changes for the worse and for the better."""
MOST_LISTED = 100


class StratumKey(NamedTuple):
    stratum: str
    type: str
    filter: str


class RowCounts(NamedTuple):
    truth_tp: int
    fn: int
    query_tp: int
    fp: int

    def value(self, metric: str) -> Any:
        """recall, precision, f1, fn or fp. No call is perfect where there is nothing to find."""
        rates = rates_of(*self, without_calls=float(not self.fn))
        return getattr(rates if metric in rates._fields else self, metric)

    def moved(self, lost: int, added: int) -> "RowCounts":
        """After so many truth variants are lost, and so many false positives added."""
        moved = self.truth_tp - lost, self.fn + lost, self.query_tp - lost, self.fp + added
        return RowCounts(*(max(count, 0) for count in moved))

    def shown(self, rate: str) -> float | None:
        """A rate as reports give it: without calls there is no precision to show."""
        has_none = rate == "precision" and not self.query_tp + self.fp
        return None if has_none else self.value(rate)


class Shift(NamedTuple):
    """The changes behind recall or precision, as records and as independent loci."""

    worse: int
    better: int
    worse_loci: int
    better_loci: int


@dataclass(frozen=True)
class RowPair:
    key: StratumKey
    run: RowCounts
    baseline: RowCounts | None
    """None for a stratum that only the run has, which so has no shifts either."""
    shifts: dict[str, Shift]
    listed: Array
    """The numbers of the first changes of each kind."""
    same_rules: bool
    """Whether one revision of the matching rules made both runs' tables."""

    def drop(self, metric: str) -> float | None:
        """The fall of a rate in the tables, as far as real changes account for it."""
        old, new = self.baseline, self.run.value(metric)
        if old is None or new is None:
            return None
        lost, added = (self.shifts[name].worse - self.shifts[name].better for name in KINDS_BEHIND)
        if not self.same_rules:  # What the rules gained must not make up for a loss.
            return float(self.run.moved(-lost, -added).value(metric) - new)
        before, explained = old.value(metric), old.moved(lost, added).value(metric)
        return float(min(before - new, max(before - explained, 0)))

    def rate_texts(self, rate: str) -> list[str]:
        """The baseline's, if it has this row, and the run's."""
        values = (counts.shown(rate) for counts in (self.baseline, self.run) if counts)
        return ["n/a" if value is None else f"{value:.6f}" for value in values]

    def total(self, metric: str) -> int:
        """The truth variants behind recall, or the calls of the run that has more."""
        old, new = self.baseline or self.run, self.run
        calls = max(old.query_tp + old.fp, new.query_tp + new.fp)
        return new.truth_tp + new.fn if metric == "recall" else calls

    def share(self, metric: str) -> float:
        """The net loss as a share of the truth, or the net new FPs as a share of the calls."""
        shift = self.shifts[metric]
        return (shift.worse - shift.better) / max(self.total(metric), 1)

    @property
    def net_loss(self) -> float:
        """The larger of the two shares."""
        return max(map(self.share, self.shifts), default=0)

    @property
    def net_gain(self) -> float:
        return -min(map(self.share, self.shifts), default=0)

    @property
    def is_moved_by_rewriting(self) -> bool:
        """Whether the tables differ by other numbers than the changes come to."""
        old, new = self.baseline or self.run, self.run
        nets = [shift.worse - shift.better for shift in self.shifts.values()]
        return bool(nets) and nets != [new.fn - old.fn, new.fp - old.fp]


def read_counts(run: Result) -> dict[StratumKey, RowCounts]:
    counts = itemgetter("TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP")
    return {
        StratumKey(key.stratum, key.type, key.filter): RowCounts(*counts(row.counts()))
        for row in read_rows(run.path(EXTENDED_CSV))
        if (key := row.key).subtype == "*"
    }


def pair_rows(
    run: dict[StratumKey, RowCounts],
    baseline: dict[StratumKey, RowCounts],
    changes: Changes,
    same_rules: bool,
) -> Iterator[RowPair]:
    """The run's rows, those of the whole run first."""
    for stratum in dict.fromkeys([WHOLE_RUN, *sorted(key.stratum for key in run)]):
        keys = [StratumKey(stratum, *pair) for pair in product(TYPES, FILTERS)]
        if keys[0] not in baseline:
            yield from (RowPair(key, run[key], None, {}, np.arange(0), same_rules) for key in keys)
            continue
        numbers = changes.within(stratum)
        inside = changes.rows[numbers]
        loci = np.unique(inside["locus"], return_inverse=True)[1]
        for key in keys:
            is_own = inside["type"] == TYPES.index(key.type)
            is_own &= inside["filters"][:, FILTERS.index(key.filter)]
            shifts, listed = _shifts(inside["kind"][is_own], loci[is_own], numbers[is_own])
            yield RowPair(key, run[key], baseline[key], shifts, listed, same_rules)


def _shifts(kinds: Array, loci: Array, numbers: Array) -> tuple[dict[str, Shift], Array]:
    """From the kind, locus and number of each of a row's changes; and the numbers to list."""
    shifts, size = {}, loci.max(initial=0) + 1
    listed: list[Array] = []
    for metric, names in KINDS_BEHIND.items():
        sides = [kinds == KINDS.index(name) for name in names]
        worse, better = (np.bincount(loci[own], minlength=size) for own in sides)
        # A locus with as many gains as losses takes no side.
        counts = map(np.count_nonzero, (*sides, worse > better, worse < better))
        shifts[metric] = Shift(*map(int, counts))
        listed += (numbers[own][:MOST_LISTED] for own in sides)
    return shifts, np.sort(np.concatenate(listed))
