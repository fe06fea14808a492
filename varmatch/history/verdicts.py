"""A run's verdict: the gate's JSON, checked, without what the runs themselves can tell again."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError
from pydantic_core import PydanticSerializationError

from strata.errors import Code
from varmatch.history import blobs
from varmatch.history.catalog import change_run
from varmatch.history.runs import check_text
from varmatch.history.schema import LARGEST_ID, limits, runs, verdicts

_RunId = Annotated[int, Field(ge=1, le=LARGEST_ID)]
_LEFT_OUT = {"strata", "changes"}


class _Open(BaseModel):
    """What the store and its pages read. Other members are kept as they come."""

    model_config = ConfigDict(extra="allow")


class Baseline(_Open):
    id: _RunId | None = None


class CitedVariant(_Open):
    change: str
    chrom: str
    pos: int
    ref: str
    alt: str
    gt: str
    first_bad_run: _RunId | None = None
    first_bad_version: str | None = None


class _Place(_Open):
    rule: str
    measure: str
    stratum: str
    type: str
    filter: str


class Finding(_Place):
    message: str
    variants: list[CitedVariant] = []
    variant_count: int = 0


class Limit(_Place):
    limit: FiniteFloat


class Verdict(_Open):
    verdict: Literal["passed", "failed", "accepted"]
    baseline: Baseline | None = None
    headline: str = ""
    warnings: list[str] = []
    failures: list[Finding] = []
    too_few: list[Finding] = []
    improvements: list[Finding] = []
    limits: list[Limit] = []

    def merged(self, member: str) -> list[Finding]:
        """The findings of one list, with ALL and PASS as one where they say the same."""
        found: dict[tuple[str, ...], Finding] = {}
        for own in getattr(self, member):
            twin = found.get(key := (own.rule, own.stratum, own.type, own.message))
            both = twin and twin.model_copy(update={"filter": f"{twin.filter}, {own.filter}"})
            found[key] = both or own
        return list(found.values())


def write_verdict(connection: sa.Connection, run_id: int, document: Mapping[str, Any]) -> None:
    kept = {key: value for key, value in document.items() if key not in _LEFT_OUT}
    try:
        verdict, packed = Verdict.model_validate(kept), blobs.pack(kept)
    except (ValidationError, PydanticSerializationError) as error:
        cause = f"the verdict is malformed: {' '.join(str(error).splitlines()[:3])}"
        raise Code.MALFORMED.error(cause, "Give the JSON of `varmatch nightly`") from error
    baseline = verdict.baseline and verdict.baseline.id
    change_run(connection, run_id, runs.update().values(verdict=verdict.verdict, baseline=baseline))
    for table in (verdicts, limits):
        connection.execute(table.delete().filter_by(run_id=run_id))
    connection.execute(verdicts.insert(), {"run_id": run_id, "document": packed})
    if rows := _strictest(verdict.limits):
        connection.execute(limits.insert().values(run_id=run_id), rows)


def _strictest(given: list[Limit]) -> list[dict[str, Any]]:
    """Several rules may limit one measure of one row."""
    names, rows = ("stratum", "type", "filter", "measure"), {}
    for own in sorted(given, key=lambda own: own.limit * (1 if own.measure[:3] == "min" else -1)):
        row = {name: getattr(own, name) for name in names}
        for name, text in row.items():
            check_text(text, f"a limit's {name}")
        rows[tuple(row.values())] = row | {"value": own.limit}
    return list(rows.values())


def read_verdict(connection: sa.Connection, run_id: int) -> dict[str, Any] | None:
    packed = connection.scalar(sa.select(verdicts.c.document).filter_by(run_id=run_id))
    return None if packed is None else dict(blobs.unpack(packed))
