"""A cell is a type, a filter and a stratum: both runs' counts there, and what changed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.gating.changes import KINDS, TYPES, Changes
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.result import Result
from varmatch.results.tables import read_columns

KINDS_BEHIND = {"recall": ("lost", "gained"), "precision": ("new_fp", "gone_fp")}
"""The changes for the worse and for the better."""
MOST_LISTED = 100


class Key(NamedTuple):
    stratum: str
    type: str
    filter: str


class Counts(NamedTuple):
    truth_tp: int
    fn: int
    query_tp: int
    fp: int

    @property
    def recall(self) -> float | None:
        return self.truth_tp / (self.truth_tp + self.fn) if self.truth_tp + self.fn else None

    @property
    def precision(self) -> float:
        """Making no call is perfect where there is nothing to find, and 0 elsewhere."""
        if not self.query_tp + self.fp:
            return float(not self.fn)
        return self.query_tp / (self.query_tp + self.fp)

    @property
    def f1(self) -> float | None:
        recall, precision = self.recall, self.precision
        return recall and 2 * recall * precision / (recall + precision)

    def moved(self, lost: int, added: int) -> "Counts":
        """After so many truth variants are lost, and so many false positives added."""
        moved = self.truth_tp - lost, self.fn + lost, self.query_tp - lost, self.fp + added
        return Counts(*(max(count, 0) for count in moved))

    def shown(self, rate: str) -> float | None:
        """A rate as reports give it: without calls there is no precision to show."""
        has_none = rate == "precision" and not self.query_tp + self.fp
        return None if has_none else getattr(self, rate)


class Shift(NamedTuple):
    """The changes behind recall or precision, as records and as independent loci."""

    worse: int
    better: int
    worse_loci: int
    better_loci: int


@dataclass(frozen=True)
class Cell:
    key: Key
    run: Counts
    baseline: Counts | None
    """None for a stratum that only the run has, which so has no shifts either."""
    shifts: dict[str, Shift]
    listed: Array
    """Row numbers of the first changes of each kind that is for the worse."""
    same_rules: bool = True
    """Whether one revision of the matching rules made both runs' tables."""

    def value(self, metric: str) -> float | None:
        """The run's recall, precision, f1, fn or fp."""
        value: float | None = getattr(self.run, metric)
        return value

    def drop(self, metric: str) -> float | None:
        """The fall of a rate in the tables, as far as real changes account for it."""
        old, new = self.baseline, self.value(metric)
        if old is None or new is None:
            return None
        lost, added = (self.shifts[name].worse - self.shifts[name].better for name in KINDS_BEHIND)
        if not self.same_rules:  # What the rules gained must not make up for a loss.
            return float(getattr(self.run.moved(-lost, -added), metric) - new)
        explained = getattr(old.moved(lost, added), metric)
        before: float = getattr(old, metric)
        return float(min(before - new, max(before - explained, 0)))

    def share(self, metric: str) -> float:
        """The net loss as a share of the truth, or the net new FPs as a share of the calls."""
        shift, old, new = self.shifts[metric], self.baseline or self.run, self.run
        calls = max(old.query_tp + old.fp, new.query_tp + new.fp)
        total = new.truth_tp + new.fn if metric == "recall" else calls
        return (shift.worse - shift.better) / max(total, 1)

    @property
    def net_loss(self) -> float:
        """The larger of the two shares."""
        return max(map(self.share, self.shifts), default=0)

    @property
    def is_moved_by_rewriting(self) -> bool:
        """Whether the tables differ by other numbers than the changes come to."""
        old, new = self.baseline or self.run, self.run
        nets = [shift.worse - shift.better for shift in self.shifts.values()]
        return bool(nets) and nets != [new.fn - old.fn, new.fp - old.fp]


def read_counts(run: Result) -> dict[Key, Counts]:
    table = read_columns(run.path(".extended.csv"))
    titles = ("Subtype", "Subset", "Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP")
    rows = zip(*(table[title] for title in titles), strict=True)
    return {Key(*row[1:4]): Counts(*map(int, row[4:])) for row in rows if row[0] == "*"}


def tally(
    run: dict[Key, Counts], baseline: dict[Key, Counts], changes: Changes, same_rules: bool
) -> list[Cell]:
    """The run's cells, those of the whole run first."""
    strata = dict.fromkeys([WHOLE_RUN, *sorted(key.stratum for key in run)])
    cells = (cell for stratum in strata for cell in _cells(stratum, run, baseline, changes))
    return [replace(cell, same_rules=same_rules) for cell in cells]


def _cells(
    stratum: str, run: dict[Key, Counts], baseline: dict[Key, Counts], changes: Changes
) -> Iterator[Cell]:
    keys = [Key(stratum, *pair) for pair in product(TYPES, FILTERS)]
    if keys[0] not in baseline:
        yield from (Cell(key, run[key], None, {}, np.zeros(0, np.int64)) for key in keys)
        return
    numbers = changes.within(stratum)
    rows = changes.rows[numbers]
    for key in keys:
        own = (rows["type"] == TYPES.index(key.type)) & rows["filters"][
            :, FILTERS.index(key.filter)
        ]
        shifts, listed = {}, []
        for metric, kinds in KINDS_BEHIND.items():
            worse, better = (own & (rows["kind"] == KINDS.index(kind)) for kind in kinds)
            shifts[metric] = _shift(rows["locus"][worse], rows["locus"][better])
            listed.append(numbers[worse][:MOST_LISTED])
        yield Cell(key, run[key], baseline[key], shifts, np.sort(np.concatenate(listed)))


def _shift(worse: Array, better: Array) -> Shift:
    """From the locus of each change. A locus with as many gains as losses takes no side."""
    loci = np.unique(np.concatenate([worse, better]), return_inverse=True)[1]
    nets = np.bincount(loci, np.repeat([1, -1], [len(worse), len(better)]))
    return Shift(len(worse), len(better), int((nets > 0).sum()), int((nets < 0).sum()))
