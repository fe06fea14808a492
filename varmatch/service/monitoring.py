"""What a monitor asks for: health, and the latest metrics in Prometheus's text format."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse

from varmatch.history import Run, queries
from varmatch.history.runs import count_runs, read_run
from varmatch.history.schema import BOUNDS, COUNTS, RATES
from varmatch.service.parameters import LatestQuery, OpenStore
from varmatch.service.replies import Health, as_text
from varmatch.version import __version__

router = APIRouter(tags=["monitoring"])
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


@router.get("/health")
def get_health(store: OpenStore) -> Health:
    """Succeeds if the store answers."""
    store.runs(limit=1)
    return Health(status="ok", version=__version__)


@router.get("/prometheus", response_class=Response, responses=as_text("text/plain"))
def get_prometheus(store: OpenStore, query: Annotated[LatestQuery, Query()]) -> PlainTextResponse:
    """The newest run of each sample and pipeline, among those chosen."""
    selection = query.selection()
    with store.database.reading() as connection:
        total = count_runs(connection, *selection.conditions())
        runs = [read_run(connection, own) for own in queries.latest_run_ids(connection, selection)]
        rows = [
            (_labels(run, type=row["type"], filter=row["filter"], stratum=row["stratum"]), row)
            for run in runs
            for row in queries.run_metrics(connection, run.id, {"subtype": "*"})
            if not query.stratum or row["stratum"] in query.stratum
        ]
    lines = [*_gauge("runs", "Stored runs.", [("", total)]), *_run_gauges(runs)]
    for name in (*RATES, *BOUNDS, *COUNTS):
        # Prometheus keeps the ending _total for counters.
        metric = name.replace("_total", "_variants")
        meaning = f"{COUNTS.get(name, name)} in the latest run."
        lines += _gauge(metric, meaning, [(labels, row[name]) for labels, row in rows])
    return PlainTextResponse("".join(lines), media_type="text/plain; version=0.0.4")


def _run_gauges(runs: list[Run]) -> Iterator[str]:
    """What changes with every run is kept off the other series, which would break each night."""
    names = [_labels(run, id=str(run.id), name=run.name, version=run.version) for run in runs]
    yield from _gauge("run_info", "Names the latest run.", [(labels, 1) for labels in names])
    times = [(_labels(run), run.time.timestamp()) for run in runs]
    yield from _gauge("run_timestamp_seconds", "The latest run's time.", times)
    marks = [(_labels(run), int(run.accepted)) for run in runs]
    yield from _gauge("run_accepted", "1 if the latest run is accepted.", marks)


def _labels(run: Run, **others: str | None) -> str:
    pairs = {"sample": run.sample, "pipeline": run.pipeline, **others}
    quoted = (f'{name}="{(value or "").translate(_ESCAPES)}"' for name, value in pairs.items())
    return "{" + ",".join(quoted) + "}"


def _gauge(name: str, meaning: str, samples: Iterable[tuple[str, float | None]]) -> Iterator[str]:
    yield f"# HELP varmatch_{name} {meaning}\n# TYPE varmatch_{name} gauge\n"
    for labels, value in samples:
        if value is not None:
            yield f"varmatch_{name}{labels} {value}\n"
