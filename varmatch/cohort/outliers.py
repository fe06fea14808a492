"""Which rows stand apart from their cohort. docs/cohorts.md gives the rule."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.cohort.sheet import Row
from varmatch.cohort.task import Outcome
from varmatch.metrics.outcomes import TYPES

FILTER = "PASS"
FEWEST_ROWS = 4
_SPREADS = 3.5
_MAD_TO_DEVIATION = 1.4826
_ODDS_RATIOS = (1.5, 20)
_CHANCE = 0.01
_HITS_AND_ERRORS = {"recall": ("TRUTH.TP", "TRUTH.FN"), "precision": ("QUERY.TP", "QUERY.FP")}


class Metric(NamedTuple):
    type: str
    rate: str

    def __str__(self) -> str:
        return f"{self.type} {self.rate}"

    def counts(self, outcome: Outcome) -> tuple[int, int]:
        """The errors, and the records that they are among."""
        totals = outcome.totals.get((self.type, FILTER), {})
        hits, errors = (int(totals.get(name, 0)) for name in _HITS_AND_ERRORS[self.rate])
        return errors, hits + errors

    def value(self, outcome: Outcome) -> float | None:
        """From the share of errors, as the medians and the plot's axes are."""
        errors, total = self.counts(outcome)
        return 1 - errors / total if total else None


METRICS = [Metric(kind, rate) for kind in TYPES for rate in _HITS_AND_ERRORS]


class OutlierMark(NamedTuple):
    side: str
    """Whether the rate is "low" or "high"."""
    median: float


Marks = dict[str, dict[Metric, OutlierMark]]
"""For each outlier's name, starting with the one that falls furthest below a median."""


def find_outliers(rows: Sequence[Row], outcomes: Mapping[str, Outcome]) -> Marks:
    groups = defaultdict(list)
    for row in rows:
        groups[row.description.get("group")].append(row.name)
    marks: Marks = defaultdict(dict)
    for members in groups.values():
        for metric in METRICS:
            names = [name for name in members if metric.value(outcomes[name]) is not None]
            if len(names) >= FEWEST_ROWS:
                errors, totals = np.array([metric.counts(outcomes[name]) for name in names]).T
                median = 1 - float(np.median(errors / totals))
                for name, side in zip(names, sides(errors, totals), strict=True):
                    if side:
                        marks[name][metric] = OutlierMark("low" if side < 0 else "high", median)

    def shortfall(name: str) -> float:
        own = marks[name].items()
        return max(mark.median - (metric.value(outcomes[name]) or 0) for metric, mark in own)

    return {name: marks[name] for name in sorted(marks, key=shortfall, reverse=True)}


def sides(errors: Array, totals: Array) -> Array:
    """For each row, -1 if its errors are unusually many, 1 if unusually few, and otherwise 0."""
    from scipy.special import bdtr, bdtrc, expit, ndtri

    count = len(errors)
    log_odds = np.log((errors + 0.5) / (totals - errors + 0.5))
    centre = np.median(log_odds)
    spread = _MAD_TO_DEVIATION * np.median(abs(log_odds - centre))
    # Many rows have long tails, and the spread of a few is uncertain.
    spreads = max(_SPREADS, -ndtri(_CHANCE / 2 / count)) * (1 + 2 / count)
    # Equal rows have no spread, and small counts have one so wide that it would hide any row.
    limit = np.clip(spreads * spread, *np.log(_ODDS_RATIOS))
    # With small counts the two medians differ; each test takes the one that is slower to mark.
    medians = expit(centre), np.median(errors / totals)
    too_many = bdtrc(errors - 1, totals, max(medians)) < _CHANCE / count
    too_few = bdtr(errors, totals, min(medians)) < _CHANCE / count
    is_low, is_high = too_many & (log_odds > centre + limit), too_few & (log_odds < centre - limit)
    return np.where(is_low, -1, is_high.astype(int))
