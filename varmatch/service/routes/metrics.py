"""The numbers: of one run, of two, and over many."""

from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from strata.errors import InputError
from varmatch.gating.comparable import check_comparable
from varmatch.history import difference, queries
from varmatch.history.runs import OWN, read_run, read_whole_run
from varmatch.service import replies
from varmatch.service.parameters import Difference, Errors, OpenStore, Rows, RunId, Trend

router = APIRouter(tags=["metrics"])
_METRICS = replies.Table("Metrics", replies.MetricRow)
_CURVES = replies.Table("Curves", replies.CurvePoint)
_TREND = replies.Table("Trend", replies.TrendPoint)
_ERRORS = replies.Table("Errors", replies.Error, more=bool)
_CHANGES = replies.Table("Changes", replies.Change, comparable=bool | None, reason=str | None)


@router.get("/runs/{run_id}/metrics", responses=_METRICS.responses)
def get_metrics(store: OpenStore, run_id: RunId, query: Annotated[Rows, Query()]) -> Response:
    """Counts, rates and 95% Jeffreys intervals. A rate of nothing is null."""
    if query.format == "csv":
        return _METRICS.reply("csv", store.metrics(run_id, **query.choice()))
    with store.database.reading() as connection:
        read_run(connection, run_id)
        rows = queries.run_metrics_json(connection, run_id, query.choice())
    return Response(b'{"items":%b}' % rows, media_type="application/json")


@router.get("/runs/{run_id}/curves", responses=_CURVES.responses)
def get_curves(store: OpenStore, run_id: RunId, query: Annotated[Rows, Query()]) -> Response:
    """The metrics of the calls that score at least each threshold."""
    with store.database.reading() as connection:
        read_whole_run(connection, run_id)
        points = queries.run_curves(connection, run_id, query.choice())
    return _CURVES.reply(query.format, points)


@router.get("/runs/{run_id}/errors", responses=_ERRORS.responses)
def get_errors(store: OpenStore, run_id: RunId, query: Annotated[Errors, Query()]) -> Response:
    """False negatives and false positives, in the reference's order."""
    with store.database.reading() as connection:
        read_whole_run(connection, run_id)
        wanted = (
            record._asdict()
            for record in queries.run_errors(connection, run_id, query.region, query.stratum)
            if query.filter in record.filters
            and query.type in (None, record.type)
            and query.decision in (None, record.decision)
        )
        page = list(islice(wanted, query.offset, query.offset + query.limit + 1))
    return _ERRORS.reply(query.format, page[: query.limit], more=len(page) > query.limit)


@router.get("/runs/{run_id}/difference", responses=_CHANGES.responses)
def get_difference(
    store: OpenStore, run_id: RunId, query: Annotated[Difference, Query()]
) -> Response:
    """This run's metrics less the baseline's, and whether the two were measured alike."""
    with store.database.reading() as connection:
        pair = read_run(connection, run_id), read_run(connection, query.baseline)
        rows = difference.changes(connection, *pair, query.choice())
        facts: list[Any] = [
            queries.runinfo(connection, run.id) for run in pair if run.source == OWN
        ]
    if len(facts) < 2:
        return _CHANGES.reply(query.format, rows, comparable=None, reason="a run was imported")
    try:
        check_comparable(*facts)
    except InputError as error:
        return _CHANGES.reply(query.format, rows, comparable=False, reason=error.cause)
    return _CHANGES.reply(query.format, rows, comparable=True, reason=None)


@router.get("/trend", responses=_TREND.responses)
def get_trend(store: OpenStore, query: Annotated[Trend, Query()]) -> Response:
    """One metric of one row over the chosen runs, oldest first."""
    with store.database.reading() as connection:
        points = queries.trend(
            connection, query.selection(), query.choice(), query.metric, query.limit
        )
    return _TREND.reply(query.format, points)
