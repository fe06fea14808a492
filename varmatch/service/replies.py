"""The shapes of replies, for OpenAPI, and tables as JSON, CSV or Prometheus's text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse, PlainTextResponse
from pydantic import BaseModel, Field, create_model
from pydantic_core import to_json

from strata.errors import Code
from varmatch.history import Run
from varmatch.history.queries import COMPARED, IN_TREND
from varmatch.history.rows import ErrorRecord
from varmatch.history.schema import BOUNDS, COUNTS, KEYS, RATES
from varmatch.results.text import as_csv

_CODES = {400: Code.MALFORMED, 401: "unauthorized", 403: "read_only", 404: Code.NOT_FOUND}
_CODES |= {405: Code.UNSUPPORTED, 413: Code.TOO_LARGE}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_KEYS: dict[str, Any] = dict.fromkeys(KEYS, str)
_VALUES: dict[str, Any] = {
    **dict.fromkeys(COUNTS, int | None),
    **dict.fromkeys(RATES + BOUNDS, float | None),
}
_CHANGES: dict[str, Any] = {
    name + end: _VALUES[name] for name in COMPARED for end in ("", "_baseline", "_change")
}
_POINT: dict[str, Any] = {name: Run.__annotations__[name] for name in IN_TREND}
_POINT |= dict.fromkeys(("value", "lower", "upper"), float | None)


class Problem(BaseModel):
    detail: str
    code: str = Field(description="What kind of error it is. Unlike the detail, it never changes.")


class Health(BaseModel):
    status: str
    version: str


class RunList(BaseModel):
    total: int = Field(description="Of all pages.")
    items: list[Run]


class TableReply:
    """One kind of tabular reply. Rows come from the store as they are sent, and are not checked."""

    def __init__(self, name: str, row: Any, **head: Any) -> None:
        self._titles = list(row.model_fields)
        model = create_model(name, **head, items=list[row])
        self.responses = as_text("text/csv")
        self.responses[200]["model"] = model

    def reply(self, format: str, rows: Sequence[dict[str, Any]], **head: Any) -> Response:
        """In CSV, the flags that JSON has beside the rows go into headers."""
        if format == "json":
            return Response(to_json(head | {"items": rows}), media_type="application/json")
        cells = ([_cell(row[title]) for title in self._titles] for row in rows)
        flags = {name: value for name, value in head.items() if isinstance(value, bool)}
        headers = {f"Varmatch-{name.title()}": _cell(value) for name, value in flags.items()}
        return Response(as_csv([self._titles, *cells]), headers=headers, media_type="text/csv")


def problem(
    status: int, detail: str, code: str = "", headers: Mapping[str, str] | None = None
) -> JSONResponse:
    """The one form of a failure. One that HTTP itself raises gets its code from its status."""
    code = code or _CODES.get(status, Code.BAD_INPUT)
    return JSONResponse(
        {"detail": detail.encode(errors="replace").decode(), "code": code}, status, headers
    )


def as_text(media_type: str) -> dict[int | str, Any]:
    """Describes a reply that is not JSON. PlainTextResponse would claim the errors too."""
    return {200: {"content": {media_type: {"schema": {"type": "string"}}}}}


def _cell(value: Any) -> Any:
    if isinstance(value, datetime | bool):
        return to_json(value).decode().strip('"')
    return ",".join(value) if isinstance(value, list) else value


def as_gauges(total: int, runs: list[Run], rows: list[tuple[Run, dict[str, Any]]]) -> Response:
    """Some runs and their rows of metrics, for Prometheus."""
    lines = [*_gauge("runs", "Stored runs.", [("", total)]), *_run_gauges(runs)]
    labelled = [
        (_labels(run, type=row["type"], filter=row["filter"], stratum=row["stratum"]), row)
        for run, row in rows
    ]
    for name in (*RATES, *BOUNDS, *COUNTS):
        # Prometheus keeps the ending _total for counters.
        metric = name.replace("_total", "_variants")
        meaning = f"{COUNTS.get(name, name)} in the latest run."
        lines += _gauge(metric, meaning, [(labels, row[name]) for labels, row in labelled])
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


METRICS = TableReply("Metrics", create_model("MetricRow", **_KEYS, **_VALUES))
CURVES = TableReply("Curves", create_model("CurvePoint", **_KEYS, threshold=float, **_VALUES))
TREND = TableReply("Trend", create_model("TrendPoint", run=int, **_POINT))
ERRORS = TableReply("Errors", create_model("Error", **ErrorRecord.__annotations__), more=bool)
CHANGES = TableReply(
    "Changes",
    create_model("Change", **_KEYS, **_CHANGES),
    comparable=bool | None,
    reason=str | None,
)
