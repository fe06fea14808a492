"""Which threshold?"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from varmatch.reporting.runs import TYPES, WHOLE, Run, Score, harmonic_mean
from varmatch.results.tables import Columns

_MOST_POINTS, _MOST_STRATA = 400, 5


class Point(NamedTuple):
    threshold: float
    recall: float
    precision: float
    f1: float


class Curve(NamedTuple):
    """Of all calls, whatever their filters."""

    type: str
    subset: str
    points: list[Point]
    best: Point
    area: float | None
    passing: Score

    def figure(self) -> dict[str, Any]:
        return {
            "subset": self.subset,
            "points": [_rounded(point) for point in self.points],
            "best": _rounded(self.best),
            "passing": [self.passing.recall, self.passing.precision],
        }


def curves(run: Run) -> list[Curve]:
    found: dict[tuple[str, str], list[Point]] = {}
    for table in _tables(run):
        for key, point in _points(table):
            found.setdefault(key, []).append(point)
    # hap.py gives its own TS_contained a curve that nobody asked for.
    strata = sorted({subset for _, subset in found} - {WHOLE, "TS_contained"})[:_MOST_STRATA]
    keys = [(name, subset) for name in TYPES for subset in (WHOLE, *strata)]
    return [_curve(run, *key, sorted(found[key])) for key in keys if key in found]


def _tables(run: Run) -> list[Columns]:
    """The smallest files that hold the points."""
    if weighted := run.columns(".roc.weighted.csv.gz"):
        return [weighted]
    by_type = [run.columns(f".roc.Locations.{name}.csv.gz") for name in TYPES]
    return [table for table in by_type if table] or [run.columns(".roc.all.csv.gz")]


def _points(table: Columns) -> Iterator[tuple[tuple[str, str], Point]]:
    size = len(table.get("Type", ()))
    labels = ("Type", "Subset", "QQ", "Subtype", "Genotype", "Filter")
    counts = ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TP", "QUERY.FP")
    rows = zip(*(table.get(name, [WHOLE] * size) for name in labels + counts), strict=True)
    for name, subset, threshold, *split, truth, found, right, wrong in rows:
        if split == [WHOLE, WHOLE, "ALL"] and threshold != WHOLE and truth > 0 < right + wrong:
            recall, precision = found / truth, right / (right + wrong)
            f1 = harmonic_mean(recall, precision) or 0
            if math.isfinite(float(threshold) + f1):
                yield (name, subset), Point(float(threshold), recall, precision, f1)


def _curve(run: Run, variant_type: str, subset: str, points: list[Point]) -> Curve:
    best, area = max(points, key=lambda point: point.f1), None
    for own in run.facts.get("curves", ()):  # These were worked out from every threshold.
        if (own["type"], own["subset"], own["filter"]) == (variant_type, subset, "ALL"):
            exact = Point(*(float(own[f"best_{key}"]) for key in Point._fields))
            best, area = exact if math.isfinite(sum(exact)) else best, float(own["area"])
    step = -(-len(points) // _MOST_POINTS)
    kept = sorted({*points[::step], points[-1], best})
    return Curve(variant_type, subset, kept, best, area, run.score(variant_type, subset))


def _rounded(point: Point) -> list[float]:
    return [point.threshold, *(round(rate, 6) for rate in point[1:])]
