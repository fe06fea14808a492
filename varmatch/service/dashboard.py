"""The front page: the runs, and trends in one stratum, drawn as SVG so that it needs no script."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from varmatch.history import Run, queries
from varmatch.history.catalog import chosen, count_runs, read_runs
from varmatch.reporting.templates import render
from varmatch.service.guard import PAGE_POLICY
from varmatch.service.parameters import DashboardQuery, OpenStore

router = APIRouter()
_PAGE_RUNS = 50
_TREND_RUNS = 200
_TYPES, _RATES = ("SNP", "INDEL"), ("recall", "precision")
_WIDTH, _HEIGHT = 520, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 505, 12, 192
_INSET = 10
_TICKS = 4

_Point = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    title: str
    series: dict[int, list[_Point]]
    """By place in the legend. A point has gained x, y, y_lower and y_upper."""
    levels: list[tuple[float, float]]
    """The height and the value of each grid line."""
    times: list[tuple[float, datetime]]


@router.get("/")
def get_dashboard(
    store: OpenStore, query: Annotated[DashboardQuery, Query()], request: Request
) -> HTMLResponse:
    selection = query.selection()
    conditions, offset = list(chosen(selection)), (query.page - 1) * _PAGE_RUNS
    with store.database.reading() as connection:
        total = count_runs(connection, *conditions)
        runs = read_runs(connection, *conditions, limit=_PAGE_RUNS, offset=offset)
        trends = {
            f"{kind} {rate}": queries.trend(
                connection, selection, {**query.choice(), "type": [kind]}, [rate], _TREND_RUNS
            )
            for kind in _TYPES
            for rate in _RATES
        }
        rows = [(run, _rates(connection, run, query)) for run in runs]
        strata = queries.strata_of(connection, *conditions)
        samples, pipelines = (queries.values_of(connection, own) for own in ("sample", "pipeline"))
    legend = sorted({_series_name(point) for trend in trends.values() for point in trend})
    turns = {"Newer": query.page > 1, "Older": offset + _PAGE_RUNS < total}
    page = render(
        "service/dashboard.html",
        query=query,
        total=total,
        rows=rows,
        strata=sorted({"*", *query.stratum, *strata}),
        samples=samples,
        pipelines=pipelines,
        legend=legend,
        charts=[_plot(title, trend, legend) for title, trend in trends.items()],
        size=(_WIDTH, _HEIGHT),
        trend_runs=_TREND_RUNS,
        turns={
            name: request.url.include_query_params(page=query.page + step).query
            for (name, exists), step in zip(turns.items(), (-1, 1), strict=True)
            if exists
        },
    )
    return HTMLResponse(page, headers={"Content-Security-Policy": PAGE_POLICY})


def _rates(connection: sa.Connection, run: Run, query: DashboardQuery) -> list[Any]:
    """In the order of the charts."""
    rows = {row["type"]: row for row in queries.run_metrics(connection, run.id, query.choice())}
    return [rows.get(kind, {}).get(rate) for kind in _TYPES for rate in _RATES]


def _series_name(point: _Point) -> str:
    """Only runs of one sample and pipeline are joined by a line."""
    return " · ".join(filter(None, (point["sample"], point["pipeline"]))) or "unnamed"


def _plot(title: str, trend: Sequence[_Point], legend: list[str]) -> Chart:
    points = [point for point in trend if point["value"] is not None]
    if not points:
        return Chart(title, {}, [], [])
    low: float = min(point["lower"] for point in points)
    high: float = max(point["upper"] for point in points)
    first, last = points[0]["time"], points[-1]["time"]

    def across(time: datetime) -> float:
        share = (time - first) / (last - first) if last > first else 0.5
        return round(_LEFT + _INSET + share * (_RIGHT - _LEFT - 2 * _INSET), 1)

    def height(value: float) -> float:
        return round(_BOTTOM - (value - low) / (high - low or 1) * (_BOTTOM - _TOP), 1)

    series: dict[int, list[_Point]] = {}
    for point in points:
        place = {"x": across(point["time"]), "y": height(point["value"])}
        place |= {f"y_{end}": height(point[end]) for end in ("lower", "upper")}
        series.setdefault(legend.index(_series_name(point)), []).append(point | place)
    values = [low + (high - low) * step / _TICKS for step in range(_TICKS + 1)]
    times = [(across(time), time) for time in dict.fromkeys((first, last))]
    return Chart(title, series, [(height(value), value) for value in values], times)
