"""The shapes of replies, for OpenAPI, and tables as JSON or CSV."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, Protocol

from fastapi import Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, create_model
from pydantic_core import to_json

from strata.errors import Code
from varmatch.gating.changes import Variant
from varmatch.history import Run
from varmatch.history.queries import COMPARED, IN_TREND
from varmatch.history.rows import ErrorRecord
from varmatch.history.schema import BOUNDS, COUNTS, KEYS, RATES
from varmatch.history.scores import TABLES
from varmatch.history.variants import Recurrence, StoredVariant, VariantVerdict
from varmatch.results.text import as_csv, as_list_cell
from varmatch.service.differences import TESTED

_CODES = {400: Code.MALFORMED, 401: "unauthorized", 403: "read_only", 404: Code.NOT_FOUND}
_CODES |= {405: Code.UNSUPPORTED, 413: Code.TOO_LARGE}
_KEYS: dict[str, Any] = dict.fromkeys(KEYS, str)
_VALUES: dict[str, Any] = {
    **dict.fromkeys(COUNTS, int | None),
    **dict.fromkeys(RATES + BOUNDS, float | None),
}
_CHANGES: dict[str, Any] = {
    name + end: _VALUES[name] for name in COMPARED for end in ("", "_baseline", "_change")
}
_NUMBER: Any = float | None
_RUN: dict[str, Any] = {name: Run.__annotations__[name] for name in IN_TREND}
_NAMED: dict[str, Any] = {"series": str, "metric": str, "verdict": str | None}
_POINT = (
    _RUN | dict.fromkeys(("value", "lower", "upper"), _NUMBER) | _NAMED | _KEYS | {"limit": _NUMBER}
)


class Problem(BaseModel):
    detail: str
    code: str = Field(description="What kind of error it is. Unlike the detail, it never changes.")


class Health(BaseModel):
    status: str
    version: str


class Access(BaseModel):
    may_write: bool = Field(description="With the token of this request.")
    max_upload: int = Field(description="In bytes.")


@dataclass(frozen=True)
class Uploaded(Run):
    warnings: list[str] = field(default_factory=list)


class Format(Protocol):
    format: Literal["json", "csv"]
    escape: bool


class TableReply:
    """One kind of tabular reply. Rows come from the store as they are sent, and are not checked."""

    def __init__(self, name: str, row: Any, **head: Any) -> None:
        self._titles = list(getattr(row, "model_fields", None) or (own.name for own in fields(row)))
        model = create_model(name, **head, items=list[row])
        self.responses = as_text("text/csv")
        self.responses[200]["model"] = model

    def reply(self, query: Format, rows: Sequence[dict[str, Any]], **head: Any) -> Response:
        """In CSV, the flags that JSON has beside the rows go into headers."""
        if query.format == "json":
            return Response(to_json(head | {"items": rows}), media_type="application/json")
        cells = ([_cell(row[title]) for title in self._titles] for row in rows)
        flags = {name: value for name, value in head.items() if isinstance(value, bool)}
        headers = {f"Varmatch-{name.title()}": _cell(value) for name, value in flags.items()}
        text = as_csv([self._titles, *cells], query.escape)
        return Response(text, headers=headers, media_type="text/csv")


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
    if isinstance(value, dict):
        return as_list_cell(f"{key}={text}" for key, text in value.items())
    return as_list_cell(value) if isinstance(value, list | tuple) else value


RUNS = TableReply("RunList", Run, total=(int, Field(description="Of all pages.")))
NAMES = TableReply("Names", create_model("Name", name=str, runs=int))
LABELS = TableReply("Labels", create_model("Label", key=str, value=str, runs=int))
FILES = TableReply("Files", create_model("File", suffix=str, sha256=str))
RECURRING = TableReply("Recurring", Recurrence, more=bool)
VERDICTS = TableReply("VariantHistory", VariantVerdict)
MARKS = TableReply("ErrorTable", create_model("Marks", **StoredVariant.__annotations__, marks=str))
METRICS = TableReply("Metrics", create_model("MetricRow", **_KEYS, **_VALUES))
SCORES, SCORE_TRENDS = {}, {}
for _source, _table in TABLES.items():
    _keys: dict[str, Any] = dict.fromkeys(_table.keys, str)
    _name, _numbers = _source.title(), dict.fromkeys(_table.values, _NUMBER)
    SCORES[_source] = TableReply(_name, create_model(f"{_name}Row", **_keys, **_numbers))
    _point = create_model(f"{_name}Point", run=int, **_RUN, value=_NUMBER, **_NAMED, **_keys)
    SCORE_TRENDS[_source] = TableReply(f"{_name}Trend", _point)
CURVES = TableReply("Curves", create_model("CurvePoint", **_KEYS, threshold=float, **_VALUES))
TREND = TableReply("Trend", create_model("TrendPoint", run=int, **_POINT))
ERRORS = TableReply("Errors", create_model("Error", **ErrorRecord.__annotations__), more=bool)
_CHANGED: Any = create_model("ChangedVariant", **Variant.__annotations__)
CHANGED = TableReply("ChangedVariants", _CHANGED, total=int, passed=bool)
CHANGES = TableReply(
    "Changes",
    create_model("Change", **_KEYS, **_CHANGES, **TESTED),
    comparable=bool | None,
    reason=str | None,
    passed=bool | None,
    run=Run,
    baseline=Run,
    variant_count=int | None,
    variants=list[_CHANGED],
)
