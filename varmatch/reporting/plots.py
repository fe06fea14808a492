"""The numbers behind the plots: errors by kind, indel length and place, and the curves."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.rates import f1_score, precision, recall
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting.runs import ReportedRun, Score
from varmatch.results.details import LONGEST_INDEL
from varmatch.results.files import ROC_CSV
from varmatch.results.tables import Columns

_MOST_POINTS, _MOST_STRATA = 400, 5
_SIZES = {"1_5": "1 to 5", "6_15": "6 to 15", "16_PLUS": "16 or more"}
_FN_KINDS = {
    "unpaired": "Missed",
    "wrong_genotype": "Wrong genotype",
    "wrong_allele": "Wrong allele",
    "filtered": "Filtered out",
}
_SHAPES = {"D": "Deletions", "I": "Insertions", "C": "Complex indels"}


class ErrorKind(NamedTuple):
    side: str
    name: str
    errors: int | None


def error_kinds(run: ReportedRun, variant_type: str) -> list[ErrorKind]:
    """They add up to FN and to FP. Those that a run's files do not tell are None."""
    score = run.score(variant_type)
    own = run.details["truth_errors"][variant_type] if run.details else {}
    calls = {
        "Spurious": score.fp - score.fp_gt - score.fp_al,
        "Wrong genotype": score.fp_gt,
        "Wrong allele": score.fp_al,
    }
    return [
        *(ErrorKind("FN", name, int(own[key]) if own else None) for key, name in _FN_KINDS.items()),
        *(
            ErrorKind("FP", name, count if run.divides_fp else None)
            for name, count in calls.items()
        ),
    ]


def size_classes(run: ReportedRun) -> Iterator[tuple[str, Score]]:
    for shape, noun in _SHAPES.items():
        for size, words in _SIZES.items():
            score = run.score("INDEL", subtype=shape + size)
            if score.truth or score.calls:
                yield f"{noun} of {words}", score


def length_figures(runs: Sequence[ReportedRun]) -> Iterator[dict[str, Any]]:
    for rate, keys in {"Recall": ("truth_tp", "fn"), "Precision": ("query_tp", "fp")}.items():
        series = []
        for number, run in enumerate(runs):
            stored = run.details.get("indel_lengths", {})
            right, wrong = (list(map(int, stored.get(key, ()))) for key in keys)
            if any(right + wrong):
                series.append({"run": number, "right": right, "wrong": wrong})
        if series:
            yield {"rate": rate, "longest": LONGEST_INDEL, "series": series}


def position_figure(run: ReportedRun) -> dict[str, Any] | None:
    if not run.details or not run.overall().errors:
        return None
    own = run.details["positions"]
    contigs = [
        {"name": str(each["name"]), "start": int(each["start"])}
        | {key: list(map(int, each[key])) for key in ("fn", "fp")}
        for each in own["contigs"]
    ]
    drawn = sum(sum(each[key]) for each in own["contigs"] for key in ("fn", "fp"))
    elsewhere = run.overall().errors - drawn
    return {"width": int(own["width"]), "contigs": contigs, "elsewhere": elsewhere}


class Point(NamedTuple):
    threshold: float
    recall: float
    precision: float
    f1: float


class PlottedCurve(NamedTuple):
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
            "points": _rounded(self.points),
            "best": _rounded([self.best])[0],
            "passing": [self.passing.recall, self.passing.precision],
        }


def curves(run: ReportedRun) -> list[PlottedCurve]:
    found: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for table in _tables(run):
        for key, counts in _thresholds(table):
            found.setdefault(key, []).append(counts)
    # hap.py gives its own TS_contained a curve that nobody asked for.
    strata = sorted({subset for _, subset in found} - {WHOLE_RUN, "TS_contained"})[:_MOST_STRATA]
    keys = [(name, subset) for name in TYPES for subset in (WHOLE_RUN, *strata)]
    points = {key: _points(found[key]) for key in keys if key in found}
    return [_curve(run, *key, own) for key, own in points.items() if len(own)]


def _tables(run: ReportedRun) -> list[Columns]:
    """The smallest files that hold the points."""
    if weighted := run.columns(".roc.weighted.csv.gz"):
        return [weighted]
    by_type = [run.columns(f".roc.Locations.{name}.csv.gz") for name in TYPES]
    return [table for table in by_type if table] or [run.columns(ROC_CSV)]


def _thresholds(table: Columns) -> Iterator[tuple[tuple[str, str], tuple[float, ...]]]:
    """Each one of the curves over all calls, with its counts."""
    size = len(table.get("Type", ()))
    labels = ("Type", "Subset", "QQ", "Subtype", "Genotype", "Filter")
    counts = ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TP", "QUERY.FP")
    rows = zip(*(table.get(name, ["*"] * size) for name in labels + counts), strict=True)
    for row in rows:
        if row[3:6] == ("*", "*", "ALL") and row[2] != "*":
            yield row[:2], (float(row[2]), *row[6:])


def _points(thresholds: list[tuple[float, ...]]) -> Array:
    """A row for each, as a Point has it, by rising threshold."""
    threshold, truth, found, right, wrong = np.array(sorted(thresholds), float).T
    rates = recall(found, truth), precision(right, wrong)
    points: Array = np.column_stack([threshold, *rates, f1_score(*rates, 0)])
    return points.compress(np.isfinite(points).all(axis=1), axis=0)


def _curve(run: ReportedRun, variant_type: str, subset: str, points: Array) -> PlottedCurve:
    best, area = Point(*points[points[:, -1].argmax()].tolist()), None
    for own in run.runinfo["curves"] if run.runinfo else ():  # Worked out from every threshold.
        if (own["type"], own["subset"], own["filter"]) == (variant_type, subset, "ALL"):
            rates = own["best_recall"], own["best_precision"], own["best_f1"]
            exact = Point(*map(float, (own["best_threshold"], *rates)))
            best, area = exact if math.isfinite(sum(exact)) else best, float(own["area"])
    step = -(-len(points) // _MOST_POINTS)
    kept = sorted({*map(Point._make, [*points[::step].tolist(), points[-1].tolist()]), best})
    return PlottedCurve(variant_type, subset, kept, best, area, run.score(variant_type, subset))


def _rounded(points: list[Point]) -> Any:
    table = np.array(points)
    table[:, 1:] = table[:, 1:].round(6)
    return table.tolist()
