"""Stored runs, and ways to choose among them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from strata.errors import Code, InputError
from varmatch.history.description import FIELDS, Description, in_utc
from varmatch.history.schema import LARGEST_ID, labels, runs

OWN, IMPORTED = "varmatch", "hap.py"
NEWEST_FIRST = runs.c.time.desc(), runs.c.id.desc()


class NotStoredError(InputError):
    """The store has no such run, or the run has no such part."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments, code=Code.NOT_FOUND)


@dataclass(frozen=True)
class Run:
    """A stored run. Its source is "varmatch", or "hap.py" if only its table was imported."""

    id: int
    name: str
    sample: str | None
    pipeline: str | None
    version: str | None
    time: datetime
    accepted: bool
    source: str
    labels: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class RunSelection:
    """The runs that meet every condition given."""

    name: str | None = None
    sample: str | None = None
    pipeline: str | None = None
    version: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    """One called name, sample, pipeline or version also matches that field."""
    accepted: bool | None = None
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self) -> list[sa.ColumnElement[bool]]:
        equal = {name: getattr(self, name) for name in FIELDS}
        Description(**equal, labels=self.labels)  # What cannot be stored cannot be sought.
        equal["accepted"] = self.accepted
        found = [runs.c[name] == value for name, value in equal.items() if value is not None]
        found += [_has_label(key, value) for key, value in self.labels.items()]
        if self.since:
            found.append(runs.c.time >= in_utc(self.since))
        if self.until:
            found.append(runs.c.time < in_utc(self.until))
        return found


def _has_label(key: str, value: str) -> sa.ColumnElement[bool]:
    own = labels.c.run_id == runs.c.id, labels.c.key == key, labels.c.value == value
    labelled = sa.exists().where(*own)
    return labelled | (runs.c[key] == value) if key in FIELDS else labelled


def has_id(run_id: int) -> sa.ColumnElement[bool]:
    return runs.c.id == run_id if 0 < run_id <= LARGEST_ID else sa.false()


def no_such_run(run_id: int) -> NotStoredError:
    return NotStoredError(f"there is no run {run_id}", "List the runs to see their numbers")


def read_runs(
    connection: sa.Connection, *conditions: Any, limit: int | None = None, offset: int = 0
) -> list[Run]:
    """Newest first."""
    page = sa.select(runs.c.id).where(*conditions).order_by(*NEWEST_FIRST)
    page = page.limit(limit).offset(offset)
    columns = [runs.c[each.name] for each in fields(Run) if each.name != "labels"]
    rows = connection.execute(page.with_only_columns(*columns)).mappings()
    found = {row["id"]: Run(**row, labels={}) for row in rows}
    for run_id, key, value in sorted(
        connection.execute(labels.select().where(labels.c.run_id.in_(page)))
    ):
        found[run_id].labels[key] = value
    return list(found.values())


def count_runs(connection: sa.Connection, *conditions: Any) -> int:
    counted = sa.select(sa.func.count()).select_from(runs).where(*conditions)
    return connection.execute(counted).scalar_one()


def read_run(connection: sa.Connection, run_id: int) -> Run:
    if not (found := read_runs(connection, has_id(run_id))):
        raise no_such_run(run_id)
    return found[0]


def read_whole_run(connection: sa.Connection, run_id: int) -> Run:
    """A run that has its files."""
    run = read_run(connection, run_id)
    if run.source != OWN:
        cause = f"run {run_id} was imported from a table, so it has metrics and nothing else"
        raise NotStoredError(cause, "Compare its calls with varmatch, and add that run")
    return run
