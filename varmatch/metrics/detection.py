"""The limit of detection: the lowest allele fraction from which on recall is 95%.

Recall is only taken to rise with the fraction. A probit curve would also make it reach 100%, and so
give a limit for a caller that misses a tenth of the truth at any fraction.
"""

from collections import Counter
from typing import TypedDict

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.bins import Bins
from varmatch.metrics.outcomes import TYPES, measures, of_class
from varmatch.metrics.rates import DEFAULT_ALPHA
from varmatch.options import VAF

WANTED_RECALL = 0.95


class Limit(TypedDict):
    """Each fraction is one that the truth has. None lies above them all."""

    type: str
    records: int
    lowest: float
    limit: float | None
    lower: float | None
    upper: float | None


class DetectionInfo(TypedDict):
    limits: list[Limit]
    bases: int
    """Where a call could have been false."""


class Detection:
    """Counts the truth by type, allele fraction and whether a passing call found it."""

    def __init__(self, bins: Bins) -> None:
        self._bins = bins
        self._counts: Counter[tuple[str, float, bool]] = Counter()

    def measure(self, assessment: Assessment) -> Counter[tuple[str, float, bool]]:
        truth, part = assessment.truth, Counter[tuple[str, float, bool]]()
        fractions = self._bins.values(truth.number, truth.calls, truth.shapes)[VAF]
        counted = measures(truth.outcomes, "PASS")
        for variant_type in TYPES:
            known = of_class(truth.outcomes, variant_type) & (fractions >= 0) & (fractions <= 1)
            for is_found, name in ((True, "TRUTH.TP"), (False, "TRUTH.FN")):
                distinct, counts = np.unique(fractions[known & counted[name]], return_counts=True)
                for fraction, count in zip(distinct.tolist(), counts.tolist(), strict=True):
                    part[variant_type, float(f"{fraction:.2g}"), is_found] += count
        return part

    def add(self, part: Counter[tuple[str, float, bool]]) -> None:
        self._counts.update(part)

    def limits(self, alpha: float) -> list[Limit]:
        limits: list[Limit] = []
        for name in TYPES:
            if fractions := sorted({own for kind, own, _ in self._counts if kind == name}):
                found, missed = (
                    np.array([self._counts[name, fraction, is_found] for fraction in fractions])
                    for is_found in (True, False)
                )
                places = find_limit(found, missed, alpha or DEFAULT_ALPHA)
                limit, lower, upper = ([*fractions, None][place] for place in places)
                records = int(found.sum() + missed.sum())
                limits.append(
                    Limit(
                        type=name,
                        records=records,
                        lowest=fractions[0],
                        limit=limit,
                        lower=lower,
                        upper=upper,
                    )
                )
        return limits


def in_words(limit: Limit) -> str:
    """With its interval. Nothing is known below the truth's lowest fraction."""
    best, lower, upper = (
        None if own is None else f"{own:g}" + " or less" * (own == limit["lowest"])
        for own in (limit["limit"], limit["lower"], limit["upper"])
    )
    if lower is None:
        return f"recall does not reach {WANTED_RECALL:.0%} at any allele fraction of the truth"
    if best is None:
        return f"recall does not reach {WANTED_RECALL:.0%}, though it might from VAF {lower}"
    if upper is None:
        return (
            f"recall may be {WANTED_RECALL:.0%} from VAF {best}, but too few variants show it"
            f" (interval from {lower}, with no upper end)"
        )
    return f"recall is {WANTED_RECALL:.0%} or more from VAF {best} (interval {lower} to {upper})"


def find_limit(found: Array, missed: Array, alpha: float) -> tuple[int, int, int]:
    """From counts by rising fraction, the likeliest place of the limit and its interval's ends.

    The interval holds the places that a likelihood-ratio test does not reject.
    """
    from scipy.special import chdtri

    totals = found + missed
    surplus = np.append(np.cumsum((found - WANTED_RECALL * totals)[::-1])[::-1], 0)
    best = int(np.argmax(surplus.round(6)))
    likelihoods = np.array(
        [
            _log_likelihood(found[:place], missed[:place], 0, WANTED_RECALL)
            + _log_likelihood(found[place:], missed[place:], WANTED_RECALL, 1)
            for place in range(len(found) + 1)
        ]
    )
    plausible = np.flatnonzero(2 * (likelihoods[best] - likelihoods) <= chdtri(1, alpha))
    return best, int(plausible[0]), int(plausible[-1])


def _log_likelihood(found: Array, missed: Array, least: float, most: float) -> float:
    """Under the best recall that never falls and stays within the bounds."""
    from scipy.optimize import isotonic_regression
    from scipy.special import xlogy

    if not len(found):
        return 0.0
    totals = found + missed
    recall = isotonic_regression(found / totals, weights=totals).x.clip(least, most)
    return float(np.sum(xlogy(found, recall) + xlogy(missed, 1 - recall)))
