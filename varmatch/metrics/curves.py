"""Counts at every score threshold. A point at t recounts the calls that score t or better."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array, empty
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.counts import labels
from varmatch.metrics.outcomes import (
    BREAKDOWNS,
    CLASSES,
    FILTERS,
    HETALT,
    UNMATCHED,
    as_matched,
    measures,
    of_class,
)
from varmatch.metrics.rates import Table, f1_score, precision, recall
from varmatch.metrics.regions import TARGETED, in_column
from varmatch.native import native

# Curves do not break counts down, so records that differ only in these bits count as one.
_KEPT_BITS = ~np.uint64(sum(BREAKDOWNS.values()) | HETALT)
_MOST_POINTS, _MOST_SUBTYPE_POINTS = 400, 60
_UNMERGED_ROWS = 100_000


class _Histogram(NamedTuple):
    """How many records, and how much weight, have each score and outcome."""

    scores: Array
    outcomes: Array
    counts: Array
    weights: Array


def _histogram(scores: Array, outcomes: Array, counts: Array | None, weights: Array) -> _Histogram:
    bars = empty("vm_bar", len(scores))
    bars = bars[
        : native.call("vm_make_histogram", scores, outcomes, counts, weights, len(bars), bars)
    ]
    return _Histogram(*(bars[name].copy() for name in ("score", "outcome", "count", "weight")))


def _regained(scores: Array, rivals: Array, outcomes: Array, weights: Array) -> _Histogram:
    """What makes outbid records TP at the thresholds above their rivals' scores.

    A curve sums from the best score down, so each turns TP at its score and back at its rival's.
    """
    rows = []
    for at, sign in ((scores, 1), (rivals, -1)):
        counts = np.where((rivals < scores) & np.isfinite(at), sign, 0)
        rows += [(at, as_matched(outcomes), counts), (at, outcomes, -counts)]
    at, turned, counts = map(np.concatenate, zip(*rows, strict=True))
    used = counts != 0
    return _Histogram(at[used], turned[used], counts[used], (np.tile(weights, 4) * counts)[used])


def _merged(histograms: Sequence[_Histogram]) -> _Histogram:
    nothing = _Histogram(np.empty(0), np.empty(0, np.uint64), np.empty(0), np.empty(0))
    return _histogram(*map(np.concatenate, zip(nothing, *histograms, strict=True)))


@dataclass(frozen=True)
class Curve:
    """Counts at every distinct score, from the lowest threshold up."""

    variant_type: str
    subtype: str
    subset: str
    filter_name: str
    counts: Table
    """QQ, the columns of `measures`, and WEIGHTED.TP."""

    def _rates(self) -> tuple[Array, Array]:
        counts = self.counts
        found = recall(counts["TRUTH.TP"], counts["TRUTH.TOTAL"], 0)
        return found, precision(counts["QUERY.TP"], counts["QUERY.FP"], 1)

    def _best(self) -> int:
        return int(np.argmax(f1_score(*self._rates(), 0)))

    def summary(self) -> dict[str, Any]:
        """The area under the precision-recall curve, in steps, and the point of the best F1."""
        found, right = self._rates()
        best = self._best()
        return {
            "type": self.variant_type,
            "subset": self.subset,
            "filter": self.filter_name,
            "area": float(np.sum((found - np.append(found[1:], 0)) * right)),
            "best_threshold": float(self.counts["QQ"][best]),
            "best_f1": float(f1_score(found, right, 0)[best]),
            "best_recall": float(found[best]),
            "best_precision": float(right[best]),
        }

    def rows(self, delta: float | None) -> Table:
        """Thresholds more than `delta` apart, or else a bounded number that keeps the shape."""
        kept = self._spread() if delta is None else _spaced(self.counts["QQ"], delta)
        names = labels(
            len(kept),
            Type=self.variant_type,
            Subtype=self.subtype,
            Subset=self.subset,
            Filter=self.filter_name,
        )
        return names | {name: column[kept] for name, column in self.counts.items()}

    def _spread(self) -> Array:
        """Half the points step evenly through all calls, half through the false ones."""
        count = len(self.counts["QQ"])
        most = _MOST_POINTS if self.subtype == "*" else _MOST_SUBTYPE_POINTS
        if count <= most:
            return np.arange(count)
        kept = [np.array([0, count - 1, self._best()])]
        for name in ("QUERY.TOTAL", "QUERY.FP"):
            lost = self.counts[name][0] - self.counts[name]
            kept.append(np.searchsorted(lost, np.linspace(0, lost[-1], most // 2)))
        return np.unique(np.concatenate(kept))


def _spaced(thresholds: Array, delta: float) -> Array:
    kept, index = [], 0
    while index < len(thresholds):
        kept.append(index)
        index = int(np.searchsorted(thresholds, thresholds[index] + delta, side="right"))
    return np.array(kept, np.int64)


class Curves:
    """Gathers the scores of the records in some subsets."""

    def __init__(self, subsets: Mapping[str, int]) -> None:
        self._subsets = subsets
        self._histograms: dict[str, list[_Histogram]] = {name: [] for name in subsets}

    def measure(self, assessment: Assessment) -> list[tuple[str, _Histogram]]:
        part = []
        for side, scores, weights in zip(
            assessment.sides, assessment.scores, assessment.curve_weights, strict=True
        ):
            outcomes = side.outcomes & _KEPT_BITS
            outbid = side.outbid[side.decisions[side.outbid] == UNMATCHED]
            for name, column in self._subsets.items():
                # An outcome already tells whether its record is targeted.
                inside = slice(None) if column == TARGETED else in_column(side.masks, column)
                part.append(
                    (name, _histogram(scores[inside], outcomes[inside], None, weights[inside]))
                )
                if len(own := outbid[in_column(side.masks[outbid], column)]):
                    rivals = side.verdicts["rival"][own]
                    part.append((name, _regained(scores[own], rivals, outcomes[own], weights[own])))
        return part

    def add(self, part: list[tuple[str, _Histogram]]) -> None:
        for name, histogram in part:
            own = self._histograms[name]
            own.append(histogram)
            # Batches share most of their scores, so merging as they come saves memory and time.
            if sum(len(each.scores) for each in own) > 2 * len(own[0].scores) + _UNMERGED_ROWS:
                own[:] = [_merged(own)]

    def curves(self) -> Iterator[Curve]:
        """Every curve that has a point, those of Type "*" included."""
        for subset, histograms in self._histograms.items():
            histogram = _merged(histograms)
            order = np.argsort(histogram.scores, kind="stable")
            for variant_type, subtype in [("*", "*"), *CLASSES]:
                chosen = order[of_class(histogram.outcomes, variant_type, subtype)[order]]
                own = _Histogram(*(column[chosen] for column in histogram))
                for filter_name in FILTERS:
                    counts = _cumulate(own, filter_name)
                    if len(counts["QQ"]):
                        yield Curve(variant_type, subtype, subset, filter_name, counts)


def _cumulate(histogram: _Histogram, filter_name: str) -> Table:
    """From a histogram in score order. Missing scores come last, and no threshold keeps them."""
    counted = measures(histogram.outcomes, filter_name)
    scored = ~np.isnan(histogram.scores)
    scores, rows = np.unique(histogram.scores[scored], return_inverse=True)
    changes = [
        np.bincount(rows, (histogram.counts * counted[name])[scored], len(scores)) != 0
        for name in ("QUERY.TOTAL", "TRUTH.TP", "QUERY.TP")
    ]
    thresholds = scores[np.any(changes, axis=0)]
    first_kept: Array = np.searchsorted(histogram.scores, thresholds)

    def kept(values: Array) -> Array:
        return np.cumsum(np.where(scored, values, 0)[::-1])[::-1][first_kept]

    table = {"QQ": thresholds}
    for name in ("TRUTH.TP", "QUERY.TOTAL", "QUERY.TP", "QUERY.FP", "QUERY.UNK", "FP.gt", "FP.al"):
        table[name] = kept(histogram.counts * counted[name]).astype(np.int64)
    table["TRUTH.TOTAL"] = np.full(
        len(thresholds), int(histogram.counts[counted["TRUTH.TOTAL"]].sum())
    )
    table["TRUTH.FN"] = table["TRUTH.TOTAL"] - table["TRUTH.TP"]
    table["WEIGHTED.TP"] = kept(histogram.weights * (counted["QUERY.TP"] | counted["TRUTH.TP"]))
    return table
