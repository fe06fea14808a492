"""Recall, precision, F1 and their intervals, for columns of counts and for single counts.

Callers differ only in what a rate of nothing is: NaN or None, unless they say otherwise.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array

Table = dict[str, Array]
"""Columns of equal length, in order."""
Interval = tuple[float, float]

DEFAULT_ALPHA = 0.05


def ratio(top: Array, bottom: Array | int, when_empty: float | Array = np.nan) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(bottom > 0, top / bottom, when_empty)


def recall(truth_tp: Array, truth_total: Array | int, when_empty: float = np.nan) -> Array:
    return ratio(truth_tp, truth_total, when_empty)


def precision(query_tp: Array, fp: Array, when_empty: float | Array = np.nan) -> Array:
    return ratio(query_tp, query_tp + fp, when_empty)


def f1_score(recall: Array, precision: Array, when_zero: float = np.nan) -> Array:
    """NaN where either rate is; `when_zero` where both are 0."""
    total = recall + precision
    return np.where(total == 0, when_zero, ratio(2 * recall * precision, total))


def quality_value(errors: Array, bases: Array) -> Array:
    """Phred-scaled errors per base: infinite without errors, and NaN without bases."""
    with np.errstate(divide="ignore"):
        scaled: Array = -10 * np.log10(ratio(errors, bases)) + 0.0
    return scaled


class Rates(NamedTuple):
    recall: float | None
    precision: float | None
    f1: float | None


def rates_of(
    truth_tp: float, fn: float, query_tp: float, fp: float, without_calls: float | None = None
) -> Rates:
    """Of single counts. `without_calls` is the precision if no call was assessed."""
    found = truth_tp / (truth_tp + fn) if truth_tp + fn else None
    right = query_tp / (query_tp + fp) if query_tp + fp else without_calls
    return Rates(found, right, None if found is None or right is None else _f1(found, right))


def _f1(recall: float, precision: float) -> float:
    return 2 * recall * precision / (recall + precision or 1)


def f1_interval(recall: Interval | None, precision: Interval | None) -> Interval | None:
    """F1 at both rates' lower bounds and at their upper ones, which errs on the wide side."""
    if not recall or not precision:
        return None
    return _f1(recall[0], precision[0]), _f1(recall[1], precision[1])


def rates(counts: Mapping[str, Array]) -> Table:
    """hap.py's columns. A rate of nothing is 0, but there is no precision if every call is UNK."""
    found = recall(counts["TRUTH.TP"], counts["TRUTH.TOTAL"], 0)
    unassessed = np.where(counts["QUERY.TOTAL"], np.nan, 0)
    right = precision(counts["QUERY.TP"], counts["QUERY.FP"], unassessed)
    return {
        "METRIC.Recall": found,
        "METRIC.Precision": right,
        "METRIC.Frac_NA": ratio(counts["QUERY.UNK"], counts["QUERY.TOTAL"], 0),
        "METRIC.F1_Score": f1_score(found, right),
    }


def intervals(counts: Mapping[str, Array], alpha: float) -> Table:
    fractions = {
        "METRIC.Recall": (counts["TRUTH.TP"], counts["TRUTH.TOTAL"]),
        "METRIC.Precision": (counts["QUERY.TP"], counts["QUERY.TP"] + counts["QUERY.FP"]),
        "METRIC.Frac_NA": (counts["QUERY.UNK"], counts["QUERY.TOTAL"]),
    }
    columns = {}
    for name, (hits, total) in fractions.items():
        columns[f"{name}.Lower"], columns[f"{name}.Upper"] = jeffreys(hits, total, alpha)
    return columns


def jeffreys(hits: Array, total: Array, alpha: float = DEFAULT_ALPHA) -> tuple[Array, Array]:
    """The modified Jeffreys interval, which reaches 0 or 1 when a count is at or next to it."""
    from scipy.special import betaincinv

    tail, misses = alpha / 2, total - hits
    edge = tail ** (1 / np.maximum(total, 1))
    lower = np.where(hits <= 1, 0, betaincinv(hits + 0.5, misses + 0.5, tail))
    upper = np.where(misses <= 1, 1, betaincinv(hits + 0.5, misses + 0.5, 1 - tail))
    return (
        np.where((misses == 0) & (total > 0), edge, lower),
        np.where((hits == 0) & (total > 0), 1 - edge, upper),
    )
