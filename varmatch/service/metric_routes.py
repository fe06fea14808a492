"""The API's routes for numbers: of one run, of many, and for monitoring."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from varmatch.history import Store, queries, scores
from varmatch.history.catalog import chosen, count_runs, read_run, read_runs, read_whole_run
from varmatch.history.schema import BOUNDS, COUNTS, KEYS, RATES, runs
from varmatch.service import replies
from varmatch.service.gauges import as_gauges
from varmatch.service.parameters import (
    ErrorQuery,
    LatestQuery,
    OpenStore,
    RowQuery,
    RunId,
    SequenceQuery,
    SequenceTrendQuery,
    SvQuery,
    SvTrendQuery,
    TrendQuery,
)
from varmatch.service.replies import CURVES, ERRORS, METRICS, SCORE_TRENDS, SCORES, TREND, as_text
from varmatch.version import __version__

metrics, monitoring = APIRouter(tags=["metrics"]), APIRouter(tags=["monitoring"])


@metrics.get("/runs/{run_id}/metrics", responses=METRICS.responses)
def get_metrics(store: OpenStore, run_id: RunId, query: Annotated[RowQuery, Query()]) -> Response:
    """Counts, rates and 95% Jeffreys intervals. A rate of nothing is null."""
    with store.database.reading() as connection:
        queries.check_strata(connection, query.stratum, [read_run(connection, run_id).id])
        if query.format == "csv":
            return METRICS.reply(query, queries.run_metrics(connection, run_id, query.choice()))
        rows = queries.run_metrics_json(connection, run_id, query.choice())
    return Response(b'{"items":%b}' % rows, media_type="application/json")


@metrics.get("/runs/{run_id}/curves", responses=CURVES.responses)
def get_curves(store: OpenStore, run_id: RunId, query: Annotated[RowQuery, Query()]) -> Response:
    """The metrics of the calls that score at least each threshold."""
    with store.database.reading() as connection:
        queries.check_strata(connection, query.stratum, [read_whole_run(connection, run_id).id])
        points = queries.run_curves(connection, run_id, query.choice())
    return CURVES.reply(query, points)


@metrics.get("/runs/{run_id}/errors", responses=ERRORS.responses)
def get_errors(store: OpenStore, run_id: RunId, query: Annotated[ErrorQuery, Query()]) -> Response:
    """False negatives and false positives, in the reference's order."""
    with store.database.reading() as connection:
        read_whole_run(connection, run_id)
        wanted = queries.run_errors(connection, run_id, query.region, query.choice())
        page = [
            own._asdict() for own in islice(wanted, query.offset, query.offset + query.limit + 1)
        ]
    return ERRORS.reply(query, page[: query.limit], more=len(page) > query.limit)


@metrics.get("/trend", responses=TREND.responses)
def get_trend(store: OpenStore, query: Annotated[TrendQuery, Query()]) -> Response:
    """Metrics over the chosen runs, oldest first. Each point names its series."""
    selection = query.selection()
    with store.database.reading() as connection:
        queries.check_strata(connection, query.stratum, selection)
        points = queries.trend(connection, selection, query.choice(), query.metric, query.limit)
    return TREND.reply(query, points)


@metrics.get("/runs/{run_id}/sequence", responses=SCORES["sequence"].responses)
def get_sequence(
    store: OpenStore, run_id: RunId, query: Annotated[SequenceQuery, Query()]
) -> Response:
    """The rows of sequence.csv. Without errors, the QV is null."""
    rows = store.sequence(run_id, filter=query.filter, stratum=query.stratum)
    return SCORES["sequence"].reply(query, rows)


@metrics.get("/runs/{run_id}/svs", responses=SCORES["svs"].responses)
def get_svs(store: OpenStore, run_id: RunId, query: Annotated[SvQuery, Query()]) -> Response:
    """The rows of sv.csv."""
    rows = store.svs(run_id, **query.model_dump(include={*scores.TABLES["svs"].keys}))
    return SCORES["svs"].reply(query, rows)


@metrics.get("/trend/sequence", responses=SCORE_TRENDS["sequence"].responses)
def get_sequence_trend(store: OpenStore, query: Annotated[SequenceTrendQuery, Query()]) -> Response:
    """Base-level scores over the chosen runs that have them, oldest first."""
    return _score_trend(store, "sequence", query)


@metrics.get("/trend/svs", responses=SCORE_TRENDS["svs"].responses)
def get_sv_trend(store: OpenStore, query: Annotated[SvTrendQuery, Query()]) -> Response:
    """Metrics of structural variants over the chosen runs that have them, oldest first."""
    return _score_trend(store, "svs", query)


def _score_trend(store: Store, source: str, query: SequenceTrendQuery) -> Response:
    selection, asked = query.selection(), (query.choice(), query.metric, query.limit)
    with store.database.reading() as connection:
        queries.check_strata(connection, query.stratum, selection)
        points = scores.trend(connection, source, selection, *asked)
    return SCORE_TRENDS[source].reply(query, points)


@monitoring.get("/health")
def get_health(store: OpenStore) -> replies.Health:
    """Succeeds if the store answers."""
    store.runs(limit=1)
    return replies.Health(status="ok", version=__version__)


@monitoring.get("/prometheus", response_class=Response, responses=as_text("text/plain"))
def get_prometheus(store: OpenStore, query: Annotated[LatestQuery, Query()]) -> Response:
    """The newest run of each sample and pipeline, among those chosen."""
    selection = query.selection()
    with store.database.reading() as connection:
        total = count_runs(connection, *chosen(selection))
        newest = runs.c.id.in_(queries.latest_run_ids(connection, selection))
        latest = sorted(read_runs(connection, newest), key=lambda run: run.id)
        by_id, sizes = {run.id: run for run in latest}, {**query.choice(), "size": ["*"]}
        names = ("run_id", *KEYS, *RATES, *BOUNDS, *COUNTS)
        found = sorted(queries.whole_types(connection, list(by_id), query.choice(), names))
        rows = [(by_id[row.run_id], dict(zip(names, row, strict=True))) for row in found]
        if latest and not rows:  # Failing for one name of several would silence the others' alerts.
            known = queries.strata_of(connection, newest)
            queries.refuse_unknown(query.stratum, known, "no latest run has")
        scored = {
            source: [
                (by_id[own], row)
                for own, row in scores.stored_rows(connection, source, list(by_id), sizes)
            ]
            for source in scores.TABLES
        }
    return as_gauges(total, latest, rows, scored, query.stratum)
