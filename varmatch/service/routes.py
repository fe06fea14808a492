"""The routes of the API."""

import tempfile
import threading
from itertools import islice
from pathlib import Path
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import HTMLResponse

from strata.errors import InputError
from varmatch.gating.comparable import check_comparable
from varmatch.history import Run, blobs, queries
from varmatch.history.intake import audit, read_entry
from varmatch.history.runs import OWN, Description, count_runs, read_run, read_runs, read_whole_run
from varmatch.history.schema import COUNTS, KEYS
from varmatch.history.store import add_entry
from varmatch.reporting.page import report
from varmatch.results.files import DATA, EXTENDED_CSV, with_suffix
from varmatch.results.tables import KEY_TITLES, write_text
from varmatch.results.text import as_csv
from varmatch.service import replies
from varmatch.service.guard import PAGE_POLICY
from varmatch.service.parameters import (
    DifferenceQuery,
    ErrorQuery,
    LatestQuery,
    Mark,
    OpenStore,
    RowQuery,
    RunId,
    RunPage,
    TrendQuery,
    Upload,
)
from varmatch.service.replies import CHANGES, CURVES, ERRORS, METRICS, TREND, as_text
from varmatch.service.uploads import Unpacker
from varmatch.version import __version__

reads, writes = APIRouter(tags=["runs"]), APIRouter(tags=["runs"])
metrics, monitoring = APIRouter(tags=["metrics"]), APIRouter(tags=["monitoring"])

_SHOWN = [suffix for suffix in DATA if not suffix.startswith((".vcf", ".confident"))]
# The sandbox gives the page an origin of its own, so its script has no share in the reader's token.
_POLICY = f"{PAGE_POLICY}; sandbox allow-scripts allow-downloads"
_rendering = threading.Lock()  # One at a time bounds the memory; under the GIL it costs no speed.


@reads.get("/runs")
def list_runs(store: OpenStore, query: Annotated[RunPage, Query()]) -> replies.RunList:
    """Newest first."""
    conditions = query.selection().conditions()
    with store.database.reading() as connection:
        items = read_runs(connection, *conditions, limit=query.limit, offset=query.offset)
        return replies.RunList(total=count_runs(connection, *conditions), items=items)


@reads.get("/runs/{run_id}")
def get_run(store: OpenStore, run_id: RunId) -> Run:
    return store.run(run_id)


@writes.post(
    "/runs", status_code=201, responses={200: {"model": Run, "description": "Already stored"}}
)
def upload_run(
    store: OpenStore,
    form: Annotated[Upload, Form(media_type="multipart/form-data")],
    request: Request,
    response: Response,
) -> Run:
    """The run is checked whole before any of it is stored."""
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        files = Unpacker(Path(folder), request.app.state.policy.max_upload)
        files.unpack((file.filename or "", file.file) for file in form.files)
        described = form.described() | {"name": form.name or files.name}
        description = Description(**described, time=form.time, labels=form.labels())
        entry = read_entry(files.prefix, description)
        if entry.run["source"] == OWN:
            audit(entry)
            _render_report("", entry.prefix)  # What cannot be shown later is refused now.
        run_id, is_new = add_entry(store.database, entry, form.accepted)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"runs/{run_id}"
    return store.run(run_id)


@writes.patch("/runs/{run_id}")
def mark_run(store: OpenStore, run_id: RunId, mark: Mark) -> Run:
    """Set or clear the mark that lets a run be a gate's baseline."""
    store.set_accepted(run_id, mark.accepted)
    return store.run(run_id)


@writes.delete("/runs/{run_id}", status_code=204, response_class=Response)
def delete_run(store: OpenStore, run_id: RunId) -> None:
    store.remove(run_id)


@reads.get("/runs/{run_id}/report", response_class=Response, responses=as_text("text/html"))
def get_report(store: OpenStore, run_id: RunId) -> HTMLResponse:
    # Rendered for each request from what is stored. No page is ever stored.
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        prefix = Path(folder, "run")
        with store.database.reading() as connection:
            run = read_run(connection, run_id)
            if run.source == OWN:
                blobs.export_files(connection, run_id, prefix, _SHOWN)
            else:
                _write_table(connection, run_id, prefix)
        page = _render_report(run.name, prefix)
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})


def _render_report(name: str, prefix: Path) -> str:
    with _rendering:
        return report({name: with_suffix(prefix, EXTENDED_CSV)})


def _write_table(connection: sa.Connection, run_id: int, prefix: Path) -> None:
    rows = queries.run_metrics(connection, run_id, {})
    titles = dict(zip(KEYS, KEY_TITLES, strict=True)) | COUNTS
    known = [name for name in titles if all(row[name] is not None for row in rows)]
    table = [[row[name] for name in known] for row in (titles, *rows)]
    write_text(prefix, EXTENDED_CSV, as_csv(table))


@metrics.get("/runs/{run_id}/metrics", responses=METRICS.responses)
def get_metrics(store: OpenStore, run_id: RunId, query: Annotated[RowQuery, Query()]) -> Response:
    """Counts, rates and 95% Jeffreys intervals. A rate of nothing is null."""
    if query.format == "csv":
        return METRICS.reply("csv", store.metrics(run_id, **query.choice()))
    with store.database.reading() as connection:
        read_run(connection, run_id)
        rows = queries.run_metrics_json(connection, run_id, query.choice())
    return Response(b'{"items":%b}' % rows, media_type="application/json")


@metrics.get("/runs/{run_id}/curves", responses=CURVES.responses)
def get_curves(store: OpenStore, run_id: RunId, query: Annotated[RowQuery, Query()]) -> Response:
    """The metrics of the calls that score at least each threshold."""
    with store.database.reading() as connection:
        read_whole_run(connection, run_id)
        points = queries.run_curves(connection, run_id, query.choice())
    return CURVES.reply(query.format, points)


@metrics.get("/runs/{run_id}/errors", responses=ERRORS.responses)
def get_errors(store: OpenStore, run_id: RunId, query: Annotated[ErrorQuery, Query()]) -> Response:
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
    return ERRORS.reply(query.format, page[: query.limit], more=len(page) > query.limit)


@metrics.get("/runs/{run_id}/difference", responses=CHANGES.responses)
def get_difference(
    store: OpenStore, run_id: RunId, query: Annotated[DifferenceQuery, Query()]
) -> Response:
    """This run's metrics less the baseline's, and whether the two were measured alike."""
    with store.database.reading() as connection:
        pair = read_run(connection, run_id), read_run(connection, query.baseline)
        rows = queries.changes(connection, run_id, query.baseline, query.choice())
        infos = [queries.runinfo(connection, run.id) for run in pair if run.source == OWN]
    if len(infos) < 2:
        return CHANGES.reply(query.format, rows, comparable=None, reason="a run was imported")
    try:
        check_comparable(*infos)
    except InputError as error:
        return CHANGES.reply(query.format, rows, comparable=False, reason=error.cause)
    return CHANGES.reply(query.format, rows, comparable=True, reason=None)


@metrics.get("/trend", responses=TREND.responses)
def get_trend(store: OpenStore, query: Annotated[TrendQuery, Query()]) -> Response:
    """One metric of one row over the chosen runs, oldest first."""
    with store.database.reading() as connection:
        points = queries.trend(
            connection, query.selection(), query.choice(), query.metric, query.limit
        )
    return TREND.reply(query.format, points)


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
        total = count_runs(connection, *selection.conditions())
        runs = [read_run(connection, own) for own in queries.latest_run_ids(connection, selection)]
        rows = [
            (run, row)
            for run in runs
            for row in queries.run_metrics(connection, run.id, {"subtype": "*"})
            if not query.stratum or row["stratum"] in query.stratum
        ]
    return replies.as_gauges(total, runs, rows)
