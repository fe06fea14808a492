"""The latest runs in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fastapi import Response
from fastapi.responses import PlainTextResponse

from varmatch.history import Run
from varmatch.history.schema import BOUNDS, COUNTS, RATES
from varmatch.history.scores import TABLES

_Rows = list[tuple[Run, dict[str, Any]]]
_SCORED = {
    "sequence": ("recall", "precision", "f1", "qv", "error_edits"),
    "svs": ("recall", "precision", "f1", "truth_fn", "query_fp"),
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def as_gauges(
    total: int, runs: list[Run], rows: _Rows, scored: Mapping[str, _Rows], strata: Sequence[str]
) -> Response:
    """Some runs and their rows of metrics, for Prometheus."""
    lines = [*_gauge("runs", "Stored runs.", [("", total)]), *_run_gauges(runs)]
    found = {(run.id, row["stratum"]) for run, row in rows}
    missing = [
        (_labels(run, stratum=name), int((run.id, name) not in found))
        for run in runs
        for name in dict.fromkeys(strata)
    ]
    lines += _gauge("stratum_missing", "1 if the latest run lacks this stratum.", missing)
    labelled = [
        (_labels(run, type=row["type"], filter=row["filter"], stratum=row["stratum"]), row)
        for run, row in rows
    ]
    for name in (*RATES, *BOUNDS, *COUNTS):
        # Prometheus keeps the ending _total for counters.
        metric = name.replace("_total", "_variants")
        meaning = f"{COUNTS.get(name, name)} in the latest run."
        lines += _gauge(metric, meaning, [(labels, row[name]) for labels, row in labelled])
    for source, own in scored.items():
        lines += _score_gauges(source, own) if own else ()
    return PlainTextResponse("".join(lines), media_type="text/plain; version=0.0.4")


def _score_gauges(source: str, rows: _Rows) -> Iterator[str]:
    table = TABLES[source]
    labels = [
        _labels(run, **{key: row[key] for key in table.keys if key != "size"}) for run, row in rows
    ]
    for name in _SCORED[source]:
        meaning = f"{table.values[name]} of the latest run's {table.suffix[1:]}."
        values = (row[name] for _, row in rows)
        yield from _gauge(f"{source}_{name}", meaning, zip(labels, values, strict=True))


def _run_gauges(runs: list[Run]) -> Iterator[str]:
    """What changes with every run is kept off the other series, which would break each night."""
    names = [_labels(run, id=str(run.id), name=run.name, version=run.version) for run in runs]
    yield from _gauge("run_info", "Names the latest run.", [(labels, 1) for labels in names])
    times = [(_labels(run), run.time.timestamp()) for run in runs]
    yield from _gauge("run_timestamp_seconds", "The latest run's time.", times)
    marks = [(_labels(run), int(run.accepted)) for run in runs]
    yield from _gauge("run_accepted", "1 if the latest run is accepted.", marks)
    failed = [(_labels(run), int(run.verdict == "failed")) for run in runs if run.verdict]
    yield from _gauge("run_failed", "1 if the latest run failed its gate.", failed)


def _labels(run: Run, **others: str | None) -> str:
    pairs = {"sample": run.sample, "pipeline": run.pipeline, **others}
    quoted = (f'{name}="{(value or "").translate(_ESCAPES)}"' for name, value in pairs.items())
    return "{" + ",".join(quoted) + "}"


def _gauge(name: str, meaning: str, samples: Iterable[tuple[str, float | None]]) -> Iterator[str]:
    yield f"# HELP varmatch_{name} {meaning}\n# TYPE varmatch_{name} gauge\n"
    for labels, value in samples:
        if value is not None:
            yield f"varmatch_{name}{labels} {value}\n"
