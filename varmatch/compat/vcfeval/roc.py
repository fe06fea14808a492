"""The weighted ROC files and summary.txt: their counts, and their text."""

import logging
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.statuses import COMMON_ALLELE, MATCHED, OUTSIDE, Statuses
from varmatch.compat.vcfeval.subsets import Selection, subset_members
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.rates import f1_score, precision, recall
from varmatch.text import text_table
from varmatch.version import __version__

_COUNTS = ("true_positives_baseline", "false_positives", "true_positives_call")
_RATES = ("false_negatives", "precision", "sensitivity", "f_measure")
_SUMMARY = "Threshold True-pos-baseline True-pos-call False-pos False-neg"
_SUMMARY += " Precision Sensitivity F-measure"
_NO_SCORE = "None"


@dataclass
class RocCounts:
    """Of one selection: its baseline records, and its calls by score."""

    baseline: int = 0
    baseline_found: int = 0
    parts: list[tuple[Array, Array]] = field(default_factory=list)

    def add(self, other: "RocCounts") -> None:
        self.baseline += other.baseline
        self.baseline_found += other.baseline_found
        self.parts += other.parts

    def by_score(self) -> tuple[Array, Array]:
        """Each score or NaN, and a row of its weighted TPs, its FPs and its TPs."""
        nothing = np.empty(0), np.empty((0, 3))
        return _sum_by(*map(np.concatenate, zip(nothing, *self.parts, strict=True)))


def count(
    selections: Sequence[Selection], assessment: Assessment, statuses: Sequence[Statuses]
) -> list[RocCounts]:
    sides = [
        (side, subset_members(side), own.rows)
        for side, own in zip(assessment.sides, statuses, strict=True)
    ]
    counts = []
    for each in selections:
        baseline, calls = (
            rows[each.holds(members, assessment.batch, side) & (rows["status"] != OUTSIDE)]
            for side, members, rows in sides
        )
        counts.append(_count(each, baseline, calls))
    return counts


def _count(selection: Selection, baseline: Array, calls: Array) -> RocCounts:
    right = (MATCHED, COMMON_ALLELE) if selection.by_allele else (MATCHED,)
    is_right = np.isin(calls["status"], right)
    counts = np.stack((calls["weight"] * is_right, ~is_right, is_right), axis=1)
    scores = np.where(np.isfinite(calls["score"]), calls["score"], np.nan)
    found = int(np.isin(baseline["status"], right).sum())
    return RocCounts(len(baseline), found, [_sum_by(scores, counts)])


def _sum_by(scores: Array, counts: Array) -> tuple[Array, Array]:
    numbers, distinct = number_keys(scores)
    return distinct, np.stack([np.bincount(numbers, own, len(distinct)) for own in counts.T], 1)


class _Roc(NamedTuple):
    """Running totals from the best score on. Calls without a score come last."""

    thresholds: list[str]
    counts: Array
    """A row of _COUNTS for each threshold."""
    baseline: int

    @property
    def totals(self) -> Array:
        return self.counts[-1:] if self.thresholds else np.zeros((1, len(_COUNTS)))

    def rates(self, counts: Array) -> Array:
        """A row of _RATES for each row of counts."""
        found, wrong, right = counts.T
        sensitivity, precise = recall(found, self.baseline), precision(right, wrong)
        missed = np.maximum(self.baseline - found, 0)
        return np.stack((missed, precise, sensitivity, f1_score(sensitivity, precise, 0)), 1)


def _curve_of(counted: RocCounts, flags: Vcfeval) -> _Roc:
    scores, counts = counted.by_score()
    order = np.argsort(scores if flags.sort_order == "ascending" else -scores)
    names = [_NO_SCORE if own != own else _fixed(own, 3) for own in scores[order].tolist()]
    last = {name: index for index, name in enumerate(names)}
    return _Roc(list(last), np.cumsum(counts[order], axis=0)[list(last.values())], counted.baseline)


def _fixed(value: float, decimals: int) -> str:
    """Halves round away from zero, as they do in vcfeval."""
    return f"{value * (1 + 1e-13):.{decimals}f}" if value == value else "NaN"


def _rate_texts(rates: list[float], count_decimals: int) -> list[str]:
    return [_fixed(rates[0], count_decimals), *(_fixed(rate, 4) for rate in rates[1:])]


def roc_text(
    selection: Selection,
    counted: RocCounts,
    whole: RocCounts,
    flags: Vcfeval,
    command: Sequence[str],
) -> str:
    """The sides may class one change differently, so a subset's weights are scaled to its TPs.

    A curve that is not rescaled has no baseline of its own, and so no rates.
    """
    curve, is_rescaled = _curve_of(counted, flags), selection.is_rescaled
    if is_rescaled and (weight := curve.totals[0, 0]):
        curve.counts[:, 0] *= counted.baseline_found / weight
    has_baseline = is_rescaled or not selection.parts
    totalled = curve if has_baseline else _curve_of(whole, flags)
    has_rates = has_baseline and curve.baseline > 0
    section, _, key = flags.score_field.partition(".")
    head = [
        f"#Version varmatch {__version__}, ROC output 1.2",
        f"#CL {shlex.join(command)}",
        f"#selection: {selection.name}{' (baseline rescaled)' * is_rescaled}",
        f"#total baseline variants: {totalled.baseline}",
        f"#total call variants: {totalled.totals[0, 1:].sum():.0f}",
        f"#score field: {f'{key} ({section})' if key else section}",
    ]
    rows = [["#score", *_COUNTS, *_RATES * has_rates]]
    for name, counts in zip(curve.thresholds, curve.counts.tolist(), strict=True):
        rows.append([name, *(_fixed(value, 2) for value in counts)])
    if has_rates:
        for row, rates in zip(rows[1:], curve.rates(curve.counts).tolist(), strict=True):
            row += _rate_texts(rates, 2)
    lines = [*(" ".join(line.splitlines()) for line in head), *map("\t".join, rows)]
    return "\n".join(lines) + "\n"


def summary_text(counted: RocCounts, flags: Vcfeval) -> str:
    if not counted.baseline:
        return "0 total baseline variants, no summary statistics available\n"
    curve = _curve_of(counted, flags)
    rows = [_SUMMARY.split(), _summary_row(curve, _NO_SCORE, curve.totals)]
    if flags.curves and (best := _choose(curve, flags)) is not None:
        rows.insert(1, _summary_row(curve, curve.thresholds[best], curve.counts[best : best + 1]))
    elif flags.curves:
        logging.getLogger("varmatch").warning(
            "No threshold of %s meets the criterion, so the summary has only the totals."
            " See --vcf-score-field.",
            flags.score_field,
        )
    return "\n".join(text_table(rows, rule="-")) + "\n"


def _summary_row(curve: _Roc, threshold: str, counts: Array) -> list[str]:
    found, wrong, right = (_fixed(value, 0) for value in counts[0].tolist())
    return [threshold, found, right, wrong, *_rate_texts(curve.rates(counts)[0].tolist(), 0)]


def _choose(curve: _Roc, flags: Vcfeval) -> int | None:
    """The strictest threshold with the sensitivity, or the laxest that meets another criterion."""
    scored = len(curve.thresholds) - (_NO_SCORE in curve.thresholds)
    _, precise, sensitivity, f_measure = curve.rates(curve.counts[:scored]).T
    if flags.at_sensitivity is not None:
        good = np.flatnonzero(sensitivity >= flags.at_sensitivity)[:1]
    elif flags.at_precision is not None:
        good = np.flatnonzero(precise >= flags.at_precision)
    elif flags.at_score is not None:
        margins = np.array(curve.thresholds[:scored], float) - flags.at_score
        good = np.flatnonzero(margins <= 0 if flags.sort_order == "ascending" else margins >= 0)
    else:
        good = np.flatnonzero(f_measure == f_measure.max(initial=0))
    return int(good[-1]) if len(good) else None
