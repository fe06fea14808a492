"""The front page: trends in one stratum, and the runs."""

from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from varmatch.history import Run, queries
from varmatch.history.runs import count_runs, read_runs
from varmatch.reporting.templates import render
from varmatch.service import charts
from varmatch.service.guard import PAGE_POLICY
from varmatch.service.parameters import Dashboard, OpenStore

router = APIRouter()
_PAGE_RUNS = 50
_TREND_RUNS = 200
_TYPES, _RATES = ("SNP", "INDEL"), ("recall", "precision")


@router.get("/")
def get_dashboard(
    store: OpenStore, query: Annotated[Dashboard, Query()], request: Request
) -> HTMLResponse:
    selection = query.selection()
    conditions, offset = selection.conditions(), (query.page - 1) * _PAGE_RUNS
    with store.database.reading() as connection:
        total = count_runs(connection, *conditions)
        runs = read_runs(connection, *conditions, limit=_PAGE_RUNS, offset=offset)
        trends = {
            f"{kind} {rate}": queries.trend(
                connection, selection, query.choice() | {"type": kind}, rate, _TREND_RUNS
            )
            for kind in _TYPES
            for rate in _RATES
        }
        rows = [(run, _rates(connection, run, query)) for run in runs]
        strata = queries.strata_of(connection, [run.id for run in runs])
        samples, pipelines = (queries.values_of(connection, own) for own in ("sample", "pipeline"))
    legend = sorted({charts.series_name(point) for trend in trends.values() for point in trend})
    turns = {"Newer": query.page > 1, "Older": offset + _PAGE_RUNS < total}
    page = render(
        "service/dashboard.html",
        query=query,
        total=total,
        rows=rows,
        strata=sorted({"*", query.stratum, *strata}),
        samples=samples,
        pipelines=pipelines,
        legend=legend,
        charts=[charts.plot(title, trend, legend) for title, trend in trends.items()],
        size=(charts.WIDTH, charts.HEIGHT),
        trend_runs=_TREND_RUNS,
        turns={
            name: request.url.include_query_params(page=query.page + step).query
            for (name, exists), step in zip(turns.items(), (-1, 1), strict=True)
            if exists
        },
    )
    return HTMLResponse(page, headers={"Content-Security-Policy": PAGE_POLICY})


def _rates(connection: sa.Connection, run: Run, query: Dashboard) -> list[Any]:
    """In the order of the charts."""
    rows = {row["type"]: row for row in queries.run_metrics(connection, run.id, query.choice())}
    return [rows.get(kind, {}).get(rate) for kind in _TYPES for rate in _RATES]
