"""Lays out a trend for templates/service/chart.html, which draws it as SVG with no script."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

WIDTH, HEIGHT = 520, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 515, 12, 192
_INSET = 10
_MOST_WITH_INTERVALS = 3
"""Series. The intervals of more would merge into a block."""
_MOST_MARKS = 150
_FARTHEST_LIMIT = 4
"""In heights of the data. A limit beyond that would flatten them, and is drawn at the edge."""

Point = dict[str, Any]


class Line(NamedTuple):
    name: str
    colour: int | None
    """None for one of the grey crowd."""
    path: str
    band: str
    """Its intervals as a polygon, where they are too close for bars."""
    marks: list[Point]
    """A point has gained x and y; and y_lower and y_upper if it has a bar."""


class Rule(NamedTuple):
    value: float
    x1: float
    x2: float
    y: float
    is_off_scale: bool


@dataclass(frozen=True)
class Chart:
    title: str
    lines: list[Line] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    levels: list[tuple[float, str]] = field(default_factory=list)
    """The height and the label of each grid line."""
    times: list[tuple[float, datetime]] = field(default_factory=list)


def has_intervals(series: int) -> bool:
    return series <= _MOST_WITH_INTERVALS


class _Scale:
    def __init__(self, points: Sequence[Point], with_intervals: bool) -> None:
        ends = ("lower", "upper") if with_intervals else ("value",)
        values = [point[end] for point in points for end in ends]
        # Where no interval is drawn, the scale still leaves room for one, so noise looks small.
        widths = [0] if with_intervals else [own["upper"] - own["lower"] for own in points]
        margin = statistics.median(widths) / 2
        low, high = max(min(values) - margin, 0), min(max(values) + margin, 1)
        reach = _FARTHEST_LIMIT * max(high - low, 0.005)
        limits = {point["limit"] for point in points} - {None}
        values = [low, high, *(own for own in limits if low - reach <= own <= high + reach)]
        span = max(max(values) - min(values), 1e-4)
        unit = 10 ** math.floor(math.log10(span / 4))
        self.step = next(unit * times for times in (1, 2, 5, 10) if span / (unit * times) <= 5)
        self.last = max(math.ceil(max(values) / self.step - 1e-9), 1)
        self.first = min(math.floor(min(values) / self.step + 1e-9), self.last - 1)
        self.low, self.high = self.first * self.step, self.last * self.step
        self.start, self.end = points[0]["time"], points[-1]["time"]

    def x(self, time: datetime) -> float:
        share = (time - self.start) / (self.end - self.start) if self.end > self.start else 0.5
        return round(float(_LEFT + _INSET + share * (_RIGHT - _LEFT - 2 * _INSET)), 1)

    def y(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        return round(float(_BOTTOM - share * (_BOTTOM - _TOP)), 1)

    def levels(self) -> list[tuple[float, str]]:
        digits = max(0, -math.floor(math.log10(self.step) + 1e-9) - 2)
        values = (number * self.step for number in range(self.first, self.last + 1))
        return [(self.y(value), f"{value:.{digits}%}") for value in values]


def plot(title: str, trend: Sequence[Point], colours: Mapping[str, int | None]) -> Chart:
    """`colours` has every series, with None for those that are not to stand out."""
    points = [point for point in trend if point["value"] is not None]
    if not points:
        return Chart(title)
    with_intervals = has_intervals(len(colours))
    scale = _Scale(points, with_intervals)
    series: defaultdict[str, list[Point]] = defaultdict(list)
    for point in points:
        series[point["series"]].append(
            point | {"x": scale.x(point["time"]), "y": scale.y(point["value"])}
        )
    lines = [
        _line(name, own, colours[name], scale, with_intervals, len(points) <= _MOST_MARKS)
        for name, own in series.items()
    ]
    times = [(scale.x(time), time) for time in dict.fromkeys((scale.start, scale.end))]
    return Chart(title, lines, _rules(points, scale), scale.levels(), times)


def _line(
    name: str,
    points: list[Point],
    colour: int | None,
    scale: _Scale,
    with_intervals: bool,
    is_sparse: bool,
) -> Line:
    band, marks = "", points
    if not is_sparse:  # Where a stretch of failures began, and the newest.
        stretches = groupby(points[:-1], lambda point: point["verdict"] == "failed")
        marks = [*(next(own) for failed, own in stretches if failed), points[-1]]
    if with_intervals and is_sparse:
        marks = [
            own | {f"y_{end}": scale.y(own[end]) for end in ("lower", "upper")} for own in marks
        ]
    elif with_intervals:
        edges = ((points, "lower"), (points[::-1], "upper"))
        band = " ".join(f"{own['x']},{scale.y(own[end])}" for side, end in edges for own in side)
    return Line(name, colour, " ".join(f"{own['x']},{own['y']}" for own in points), band, marks)


def _rules(points: Sequence[Point], scale: _Scale) -> list[Rule]:
    """A line for each limit, over the time in which a run was held to it."""
    times = defaultdict(list)
    for point in points:
        if point["limit"] is not None:
            times[point["limit"]].append(point["time"])
    return [
        Rule(
            value,
            scale.x(own[0]) - _INSET,
            scale.x(own[-1]) + _INSET,
            scale.y(value),
            value < scale.low - 1e-9,
        )
        for value, own in sorted(times.items())
    ]


def sparkline(values: Sequence[int], width: int, height: int) -> str:
    """The points of a polyline."""
    low, span, steps = min(values), max(values) - min(values) or 1, max(len(values) - 1, 1)
    return " ".join(
        f"{2 + (width - 4) * at / steps:.1f},{height - 2 - (height - 4) * (value - low) / span:.1f}"
        for at, value in enumerate(values)
    )
