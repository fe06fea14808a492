"""The pages. Each is whole without a script, and links by relative addresses, as behind a proxy."""

from collections.abc import Mapping, Sequence
from itertools import groupby, islice
from typing import Annotated, Any
from urllib.parse import urlencode

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from varmatch.history import NotStoredError, Run, queries, scores, verdicts
from varmatch.history.catalog import chosen, count_runs, neighbours, read_run, read_runs
from varmatch.history.interface import Choice, future_warning
from varmatch.history.schema import runs as runs_table
from varmatch.history.variants import VariantVerdict
from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting.templates import render
from varmatch.service import charts, overview
from varmatch.service.differences import difference
from varmatch.service.guard import PAGE_POLICY
from varmatch.service.page_parameters import (
    ComparePage,
    ErrorsPage,
    FrontPage,
    OneRunPage,
    RunsForm,
    VariantPage,
)
from varmatch.service.parameters import OpenStore, RunId

router = APIRouter()
_PAGE_RUNS, _PAGE_ERRORS, _MOST_CHANGES = 50, 100, 200
_TREND_RUNS = 1000
_RATES = ("recall", "precision")
_COLOURS, _STANDING_OUT = 6, 4
_MOST_EXPLAINED = 4
"""Failing series whose failures the front page spells out."""
_WORST_FIRST = ("failed", "too_few", "improved", "passed")


def page(request: Request, name: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    root = "../" * (request.scope["path"].count("/") - 1) or "./"

    def link(path: str = "", **query: Any) -> str:
        given = {name: value for name, value in query.items() if value not in (None, "")}
        return f"{root}{path}?{urlencode(given, doseq=True)}".rstrip("?")

    def here(**changed: Any) -> str:
        """This page with other values of some parameters."""
        kept = {name: request.query_params.getlist(name) for name in request.query_params}
        return link(request.scope["path"][1:], **kept | {"page": None} | changed)

    text = render(f"service/{name}.html", link=link, here=here, **context)
    return HTMLResponse(
        text.encode(errors="replace"), status, {"Content-Security-Policy": PAGE_POLICY}
    )


def _choices(connection: sa.Connection, query: RunsForm) -> dict[str, list[str]]:
    """What the form's lists offer."""
    strata = queries.strata_of(connection, *chosen(query.selection()))
    fields = {own: list(queries.values_of(connection, own)) for own in ("sample", "pipeline")}
    return fields | {"stratum": list(dict.fromkeys([WHOLE_RUN, *strata]))}


@router.get("/")
def get_dashboard(
    store: OpenStore, query: Annotated[FrontPage, Query()], request: Request
) -> HTMLResponse:
    selection, offset = query.selection(), (query.page - 1) * _PAGE_RUNS
    conditions = list(chosen(selection))
    with store.database.reading() as connection:
        queries.check_strata(connection, query.stratum, selection)
        total = count_runs(connection, *conditions)
        newest = read_runs(connection, *conditions, limit=_TREND_RUNS)
        runs = read_runs(connection, *conditions, limit=_PAGE_RUNS, offset=offset)
        series = overview.by_series(newest)
        moves = overview.moves(connection, series, query.filter[0])
        points = queries.trend(
            connection, selection, {**query.choice(), "type": TYPES}, _RATES, _TREND_RUNS
        )
        failing = [own for own in series if own.failing][:_MOST_EXPLAINED]
        broken = [(own, _verdict(connection, own.failing[0], 4)) for own in failing]
        rates = _rates(connection, [*runs, *(own.newest for own in series)], query)
        choices = _choices(connection, query)
    colours, names = _colours(series, moves), {run.id: run.series for run in newest}
    trends: dict[str, list[charts.Point]] = {
        f"{kind} {rate}": [] for kind in TYPES for rate in _RATES
    }
    for point in points:
        if point["run"] in names:
            point["series"] = names[point["run"]]
            trends[f"{point['type']} {point['metric']}"].append(point)
    return page(
        request,
        "dashboard",
        query=query,
        choices=choices,
        total=total,
        shown=len(newest),
        warning=newest and future_warning(newest[0]),
        series=series,
        broken=broken,
        moves=moves,
        colours=colours,
        has_intervals=charts.has_intervals(len(colours)),
        charts=[charts.plot(title, trend, colours) for title, trend in trends.items()],
        sparkline=charts.sparkline,
        size=(charts.WIDTH, charts.HEIGHT),
        runs=runs,
        rates=rates,
        has_more=offset + _PAGE_RUNS < total,
    )


def _rates(connection: sa.Connection, runs: list[Run], query: FrontPage) -> dict[int, list[Any]]:
    """By run, in the order of the charts."""
    ids, columns = [run.id for run in runs], ("run_id", "type", *_RATES)
    found = {
        row[:2]: row[2:] for row in queries.whole_types(connection, ids, query.choice(), columns)
    }
    return {
        own: [rate for kind in TYPES for rate in found.get((own, kind), (None, None))]
        for own in ids
    }


def _colours(series: list[overview.Series], moves: list[overview.Move]) -> dict[str, int | None]:
    """Of many series, those stand out that fail or moved most."""
    names = [own.newest.series for own in series]
    notable = [own for own in series if own.failing] + [move.series for move in moves]
    first = list(dict.fromkeys(own.newest.series for own in notable))[:_STANDING_OUT]
    coloured = {name: at for at, name in enumerate(names if len(names) <= _COLOURS else first)}
    return {name: coloured.get(name) for name in names}


def _verdict(
    connection: sa.Connection, run: Run, most: int | None = None
) -> verdicts.Verdict | None:
    """With at most so many findings of each kind."""
    if (document := verdicts.read_verdict(connection, run.id)) is None:
        return None
    cut = {name: own[:most] for name, own in document.items() if isinstance(own, list)}
    return verdicts.Verdict.model_validate(document | cut | {"limits": []})


@router.get("/runs/{run_id}")
def get_run_page(
    store: OpenStore, run_id: RunId, query: Annotated[OneRunPage, Query()], request: Request
) -> HTMLResponse:
    offset = (query.page - 1) * _PAGE_ERRORS
    with store.database.reading() as connection:
        run = read_run(connection, run_id)
        rows = queries.run_metrics(connection, run_id, {"subtype": ["*"]})
        wanted = queries.run_errors(connection, run_id, [], query.choice())
        errors = list(islice(wanted, offset, offset + _PAGE_ERRORS + 1))
        baselines = read_runs(connection, runs_table.c.id == run.baseline)
        whole: Choice = {"stratum": [WHOLE_RUN], "size": ["*"], "filter": query.filter}
        scored = {
            source: [row for _, row in scores.stored_rows(connection, source, [run_id], whole)]
            for source in scores.TABLES
        }
        verdict, around = _verdict(connection, run), neighbours(connection, run)
    return page(
        request,
        "run",
        query=query,
        choices={"stratum": list(dict.fromkeys([WHOLE_RUN, *(row["stratum"] for row in rows)]))},
        run=run,
        warning=future_warning(run),
        baseline=next(iter(baselines), None),
        around=around,
        verdict=verdict,
        scored=scored,
        totals=[row for row in rows if row["stratum"] == WHOLE_RUN],
        strata=[
            row for row in rows if row["stratum"] != WHOLE_RUN and row["filter"] in query.filter
        ],
        errors=errors[:_PAGE_ERRORS],
        has_more=len(errors) > _PAGE_ERRORS,
    )


@router.get("/compare")
def get_compare_page(
    store: OpenStore, query: Annotated[ComparePage, Query()], request: Request
) -> HTMLResponse:
    """By default the newest run, against its baseline or else the run before it."""
    with store.database.reading() as connection:
        run = read_run(connection, query.run) if query.run else _newest(connection)
        stored = read_runs(connection, runs_table.c.id == run.baseline)
        usual = next(iter(stored), None) or neighbours(connection, run)[0] or run
        found = difference(connection, run.id, query.baseline or usual.id)
        pair = [run.id, found.baseline.id]
        queries.check_strata(connection, query.stratum, pair)
        strata = queries.strata_of(connection, runs_table.c.id.in_(pair))
        rows = queries.changes(
            connection, run.id, found.baseline.id, {"subtype": ["*"], "filter": query.filter}
        )
    rows = found.with_tests(rows)
    variants = list(found.chosen(query.choice()))
    return page(
        request,
        "compare",
        query=query,
        choices={"stratum": list(dict.fromkeys([WHOLE_RUN, *strata]))},
        difference=found,
        statuses=[check.status for check in found.checks.values()],
        totals=[row for row in rows if row["stratum"] == WHOLE_RUN],
        strata=sorted(filter(_has_moved, rows), key=_severity),
        variants=variants[:_MOST_CHANGES],
        variant_count=len(variants),
    )


def _newest(connection: sa.Connection) -> Run:
    if found := read_runs(connection, limit=1):
        return found[0]
    raise NotStoredError("there are no runs to compare", "Add some with `varmatch nightly`")


def _has_moved(row: Mapping[str, Any]) -> bool:
    counts = ("lost", "gained", "new_fp", "gone_fp", "truth_fn_change", "query_fp_change")
    return row["stratum"] != WHOLE_RUN and any(row[name] for name in counts)


def _severity(row: Mapping[str, Any]) -> tuple[int, float]:
    worst = min(_WORST_FIRST.index(row[f"{rate}_test"] or "passed") for rate in _RATES)
    return worst, min(row[f"{rate}_change"] or 0 for rate in _RATES)


@router.get("/errors")
def get_errors_page(
    store: OpenStore, query: Annotated[ErrorsPage, Query()], request: Request
) -> HTMLResponse:
    asked = query.model_dump(include={"stratum", "type", "decision", "last"})
    asked |= {"filter": query.filter[0], "flaky": query.show == "flaky"}
    asked |= {"limit": _PAGE_ERRORS + 1, "offset": (query.page - 1) * _PAGE_ERRORS}
    found = store.recurring(**asked, **vars(query.selection()))
    with store.database.reading() as connection:
        choices = _choices(connection, query)
    shown = {"errors": found[:_PAGE_ERRORS], "has_more": len(found) > _PAGE_ERRORS}
    return page(request, "errors", query=query, choices=choices, **shown)


@router.get("/variant")
def get_variant_page(
    store: OpenStore, query: Annotated[VariantPage, Query()], request: Request
) -> HTMLResponse:
    asked = {"filter": query.filter[0], "last": _TREND_RUNS, **vars(query.selection())}
    rows = store.variant_history(query.variant, **asked) if query.variant else []
    with store.database.reading() as connection:
        choices = _choices(connection, query)
    same = groupby(rows, lambda row: (row.decision, row.chrom, row.pos, row.ref, row.alt, row.gt))
    variants = [_stretches(list(own)) for _, own in same]
    return page(request, "variant", query=query, choices=choices, variants=variants)


def _stretches(rows: Sequence[VariantVerdict]) -> dict[str, list[list[VariantVerdict]]]:
    """By series, those with the error now first: its runs, cut wherever the verdict changes."""
    series = groupby(sorted(rows, key=lambda row: row.series), lambda row: row.series)
    cut = {
        name: [list(own) for _, own in groupby(runs, lambda row: row.verdict)]
        for name, runs in series
    }
    return dict(
        sorted(
            cut.items(), key=lambda own: (own[1][-1][0].verdict != rows[0].decision, -len(own[1]))
        )
    )
