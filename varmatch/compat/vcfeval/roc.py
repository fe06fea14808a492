"""The text of the weighted ROC files and of summary.txt."""

import logging
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.tallies import Selection, Tally
from varmatch.metrics.rates import f1_score, ratio
from varmatch.version import __version__

_COUNTS = ("true_positives_baseline", "false_positives", "true_positives_call")
_RATES = ("false_negatives", "precision", "sensitivity", "f_measure")
_SUMMARY = "Threshold True-pos-baseline True-pos-call False-pos False-neg"
_SUMMARY += " Precision Sensitivity F-measure"
_NO_SCORE = "None"


class Curve(NamedTuple):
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
        precision = ratio(right, right + wrong)
        sensitivity = found / self.baseline
        f_measure = np.where(precision + sensitivity == 0, 0, f1_score(sensitivity, precision))
        return np.stack(
            (np.maximum(self.baseline - found, 0), precision, sensitivity, f_measure), 1
        )


def curve_of(tally: Tally, flags: Vcfeval) -> Curve:
    scores, counts = tally.by_score()
    order = np.argsort(scores if flags.sort_order == "ascending" else -scores)
    names = [_NO_SCORE if own != own else _fixed(own, 3) for own in scores[order].tolist()]
    last = {name: index for index, name in enumerate(names)}
    return Curve(list(last), np.cumsum(counts[order], axis=0)[list(last.values())], tally.baseline)


def _fixed(value: float, decimals: int) -> str:
    """Halves round away from zero, as they do in vcfeval."""
    return f"{value * (1 + 1e-13):.{decimals}f}" if value == value else "NaN"


def _rate_cells(rates: list[float], count_decimals: int) -> list[str]:
    return [_fixed(rates[0], count_decimals), *(_fixed(rate, 4) for rate in rates[1:])]


def roc_text(
    selection: Selection, tally: Tally, whole: Tally, flags: Vcfeval, command: Sequence[str]
) -> str:
    """The sides may class one change differently, so a subset's weights are scaled to its TPs.

    A curve of regions has no baseline of its own, and so no rates.
    """
    curve, is_subset = curve_of(tally, flags), not selection.region and selection.name != "ALL"
    if is_subset and (weight := curve.totals[0, 0]):
        curve.counts[:, 0] *= tally.baseline_found / weight
    counted = curve_of(whole, flags) if selection.region else curve
    has_rates = not selection.region and curve.baseline > 0
    section, _, key = flags.score_field.partition(".")
    head = [
        f"#Version varmatch {__version__}, ROC output 1.2",
        f"#CL {shlex.join(command)}",
        f"#selection: {selection.name}{' (baseline rescaled)' * is_subset}",
        f"#total baseline variants: {counted.baseline}",
        f"#total call variants: {counted.totals[0, 1:].sum():.0f}",
        f"#score field: {f'{key} ({section})' if key else section}",
    ]
    rows = [["#score", *_COUNTS, *_RATES * has_rates]]
    for name, counts in zip(curve.thresholds, curve.counts.tolist(), strict=True):
        rows.append([name, *(_fixed(count, 2) for count in counts)])
    if has_rates:
        for row, rates in zip(rows[1:], curve.rates(curve.counts).tolist(), strict=True):
            row += _rate_cells(rates, 2)
    lines = [*(" ".join(line.splitlines()) for line in head), *map("\t".join, rows)]
    return "\n".join(lines) + "\n"


def summary_text(tally: Tally, flags: Vcfeval) -> str:
    if not tally.baseline:
        return "0 total baseline variants, no summary statistics available\n"
    curve = curve_of(tally, flags)
    rows = [_SUMMARY.split(), _summary_row(curve, _NO_SCORE, curve.totals)]
    if flags.curves and (best := _choose(curve, flags)) is not None:
        rows.insert(1, _summary_row(curve, curve.thresholds[best], curve.counts[best : best + 1]))
    elif flags.curves:
        logging.getLogger("varmatch").warning(
            "No threshold of %s meets the criterion, so the summary has only the totals."
            " See --vcf-score-field.",
            flags.score_field,
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join([lines[0], "-" * len(lines[0]), *lines[1:]]) + "\n"


def _summary_row(curve: Curve, threshold: str, counts: Array) -> list[str]:
    found, wrong, right = (_fixed(count, 0) for count in counts[0].tolist())
    return [threshold, found, right, wrong, *_rate_cells(curve.rates(counts)[0].tolist(), 0)]


def _choose(curve: Curve, flags: Vcfeval) -> int | None:
    """The strictest threshold with the sensitivity, or the laxest with the precision or best F."""
    scored = len(curve.thresholds) - (_NO_SCORE in curve.thresholds)
    _, precision, sensitivity, f_measure = curve.rates(curve.counts[:scored]).T
    if flags.at_sensitivity is not None:
        good = np.flatnonzero(sensitivity >= flags.at_sensitivity)[:1]
    elif flags.at_precision is not None:
        good = np.flatnonzero(precision >= flags.at_precision)
    else:
        good = np.flatnonzero(f_measure == f_measure.max(initial=0))
    return int(good[-1]) if len(good) else None
