"""The API's routes for runs themselves: finding, adding, changing and fetching them."""

import tempfile
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Form, Query, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from pydantic_core import to_json

from strata.errors import Code
from varmatch.history import Run, blobs, queries
from varmatch.history.catalog import chosen, count_runs, read_run, read_runs, read_whole_run
from varmatch.history.intake import audit, read_entry
from varmatch.history.interface import future_warning
from varmatch.history.runs import FIELDS, OWN, Description, NotStoredError
from varmatch.history.store import add_entry
from varmatch.history.verdicts import Verdict
from varmatch.service import replies, reports
from varmatch.service.guard import may_write
from varmatch.service.parameters import (
    Edit,
    ListQuery,
    MarkQuery,
    OpenStore,
    RunId,
    RunPage,
    RunQuery,
    Tabular,
    Upload,
)
from varmatch.service.replies import FILES, LABELS, NAMES, RUNS, Uploaded, as_text
from varmatch.service.uploads import Unpacker, read_flanks

reads, writes = APIRouter(tags=["runs"]), APIRouter(tags=["runs"])
lists = APIRouter(tags=["lists"])
_BYTES = "application/octet-stream"


@reads.get("/access")
def get_access(request: Request) -> replies.Access:
    """What a client may do, to know before it sends a genome."""
    policy = request.app.state.policy
    allowed = may_write(policy, request.headers)
    return replies.Access(may_write=allowed, max_upload=policy.max_upload)


@reads.get("/runs", responses=RUNS.responses)
def list_runs(store: OpenStore, query: Annotated[RunPage, Query()]) -> Response:
    """Newest first."""
    conditions = list(chosen(query.selection()))
    with store.database.reading() as connection:
        runs = read_runs(connection, *conditions, limit=query.limit, offset=query.offset)
        total = count_runs(connection, *conditions)
    return RUNS.reply(query, list(map(vars, runs)), total=total)


@reads.get("/runs/latest")
def get_latest_run(store: OpenStore, query: Annotated[RunQuery, Query()]) -> Run:
    """The newest of the chosen runs."""
    if found := store.runs(limit=1, **vars(query.selection())):
        return found[0]
    raise NotStoredError("there is no such run", "List the runs to see what there is")


@reads.get("/runs/{run_id}")
def get_run(store: OpenStore, run_id: RunId) -> Run:
    return store.run(run_id)


@writes.post(
    "/runs", status_code=201, responses={200: {"model": Uploaded, "description": "Already stored"}}
)
def upload_run(
    store: OpenStore,
    form: Annotated[Upload, Form(media_type="multipart/form-data")],
    request: Request,
    response: Response,
) -> Uploaded:
    """The run is checked whole before any of it is stored."""
    flanks = read_flanks(form.flanks.file) if form.flanks else {}
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        files = Unpacker(Path(folder), request.app.state.policy.max_upload)
        files.unpack((file.filename or "", file.file) for file in form.files)
        described = {name: getattr(form, name) or None for name in FIELDS}
        described["name"] = form.name or files.name
        description = Description(**described, time=form.time, labels=form.labels())
        entry = read_entry(files.prefix, description)
        if entry.run["source"] == OWN:
            audit(entry)
            reports.render("", entry.prefix)  # What cannot be shown later is refused now.
        run, is_new = add_entry(store.database, entry, form.accepted, flanks)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"runs/{run.id}"
    return Uploaded(**vars(run), warnings=list(filter(None, [future_warning(run)])))


@writes.patch("/runs/{run_id}")
def mark_run(store: OpenStore, run_id: RunId, edit: Edit) -> Run:
    """Edit the labels and the description, or the mark that lets a run be a gate's baseline."""
    if not edit.model_fields_set:
        raise Code.EMPTY.error("the request changes nothing", "Give accepted, labels or a field")
    if described := edit.model_dump(exclude={"accepted"}, exclude_unset=True):
        store.edit(run_id, **described)
    if edit.accepted is not None:
        store.set_accepted(run_id, edit.accepted)
    return store.run(run_id)


@writes.delete("/runs/{run_id}", status_code=204, response_class=Response)
def delete_run(store: OpenStore, run_id: RunId) -> None:
    store.remove(run_id)


@reads.get("/runs/{run_id}/verdict", responses={200: {"model": Verdict}})
def get_verdict(store: OpenStore, run_id: RunId) -> Response:
    """The gate's JSON, without its strata and changes."""
    if (document := store.verdict(run_id)) is None:
        raise NotStoredError(f"run {run_id} has no verdict", "`varmatch nightly` stores one")
    return Response(to_json(document), media_type="application/json")


@writes.put("/runs/{run_id}/verdict")
def put_verdict(
    store: OpenStore,
    run_id: RunId,
    document: Annotated[dict[str, Any], Body()],
    query: Annotated[MarkQuery, Query()],
) -> Run:
    """Keep the gate's JSON with the run, and set its mark in the same step."""
    store.set_verdict(run_id, document, query.accepted)
    return store.run(run_id)


@reads.get("/runs/{run_id}/files", responses=FILES.responses)
def list_files(store: OpenStore, run_id: RunId, query: Annotated[Tabular, Query()]) -> Response:
    with store.database.reading() as connection:
        digests = blobs.digests(connection, read_whole_run(connection, run_id).id)
    return FILES.reply(query, [{"suffix": own, "sha256": digests[own]} for own in digests])


@reads.get("/runs/{run_id}/files/{suffix}", response_class=Response, responses=as_text(_BYTES))
def get_file(store: OpenStore, run_id: RunId, suffix: str) -> Response:
    """One of the run's files, such as vcf.gz. The list of files has its checksum."""
    suffix = f".{suffix.removeprefix('.')}"
    with store.database.reading() as connection:
        if suffix not in blobs.digests(connection, read_run(connection, run_id).id):
            raise NotStoredError(f"run {run_id} has no such file", "See the list of its files")

    def chunks() -> Iterator[bytes]:
        """A transaction for each, as a slow reader must not keep SQLite from its writers."""
        for number in count():
            with store.database.reading() as connection:
                data = blobs.read_chunk(connection, run_id, suffix, number)
            if data is None:
                return
            yield data

    saved_as = {"Content-Disposition": f'attachment; filename="run-{run_id}{suffix}"'}
    return StreamingResponse(chunks(), headers=saved_as, media_type=_BYTES)


@reads.get("/runs/{run_id}/report", response_class=Response, responses=as_text("text/html"))
def get_report(store: OpenStore, run_id: RunId) -> HTMLResponse:
    return reports.serve(store, run_id)


@lists.get("/strata", responses=NAMES.responses)
def list_strata(store: OpenStore, query: Annotated[ListQuery, Query()]) -> Response:
    """Those of the chosen runs, and how many runs have each. * is the whole run."""
    with store.database.reading() as connection:
        counts = queries.strata_of(connection, *chosen(query.selection()))
    return NAMES.reply(query, [{"name": name, "runs": counts[name]} for name in counts])


def _list_of(field: str) -> Callable[..., Response]:
    def list_values(store: OpenStore, query: Annotated[ListQuery, Query()]) -> Response:
        """Those of the chosen runs, and how many runs have each."""
        with store.database.reading() as connection:
            counts = queries.values_of(connection, field, *chosen(query.selection()))
        return NAMES.reply(query, [{"name": name, "runs": counts[name]} for name in counts])

    return list_values


for _field in ("sample", "pipeline", "version"):
    lists.get(f"/{_field}s", name=f"list_{_field}s", responses=NAMES.responses)(_list_of(_field))


@lists.get("/labels", responses=LABELS.responses)
def list_labels(store: OpenStore, query: Annotated[ListQuery, Query()]) -> Response:
    """Each key and value of the chosen runs, and how many runs have it."""
    with store.database.reading() as connection:
        found = queries.labels_of(connection, *chosen(query.selection()))
    return LABELS.reply(query, [{"key": key, "value": own, "runs": n} for key, own, n in found])
