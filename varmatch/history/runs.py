"""Stored runs: what users say about them, and ways to choose among them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from strata.errors import Code, InputError
from varmatch.history.schema import LARGEST_ID, labels, runs

FIELDS = ("name", "sample", "pipeline", "version")
LONGEST_TEXT = 500
OWN, IMPORTED = "varmatch", "hap.py"
NEWEST_FIRST = runs.c.time.desc(), runs.c.id.desc()
_MOST_LABELS = 100
_UNPRINTABLE = re.compile("[\0-\x1f\x7f\ud800-\udfff]")


@dataclass(frozen=True, kw_only=True)
class _Described:
    """Only text that every database can keep. What cannot be stored cannot be sought either."""

    name: str | None = None
    sample: str | None = None
    pipeline: str | None = None
    version: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in FIELDS:
            if (value := getattr(self, name)) is not None:
                check_text(value, f"the run's {name}")
        _check_labels(self.labels)


@dataclass(frozen=True, kw_only=True)
class Description(_Described):
    """None leaves a field to the run's own files."""

    time: datetime | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time is not None:
            in_utc(self.time)


def check_text(text: object, what: str) -> None:
    if not isinstance(text, str) or _UNPRINTABLE.search(text):
        raise Code.MALFORMED.error(f"{what} is not printable text", "Give one line of UTF-8 text")
    if len(text) > LONGEST_TEXT:
        raise Code.TOO_LARGE.error(f"{what} has more than {LONGEST_TEXT} characters", "Shorten it")


def _check_labels(labels: Mapping[str, str]) -> None:
    if len(labels) > _MOST_LABELS:
        raise Code.TOO_LARGE.error(f"there are more than {_MOST_LABELS} labels", "Give fewer")
    for key, value in labels.items():
        check_text(key, "a label's key")
        check_text(value, f"the label {key!r}")
        if not key or "=" in key:
            raise Code.BAD_OPTION.error(f"{key!r} cannot be a label's key", "Give a name without =")


def in_utc(time: datetime) -> datetime:
    """A time without a zone is UTC already."""
    if not 1970 <= time.year < 9999:
        cause = f"the time {time.isoformat()} is out of range"
        raise Code.BAD_OPTION.error(cause, "Give one from 1970 on")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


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
class RunSelection(_Described):
    """The runs that meet every condition given."""

    accepted: bool | None = None
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self) -> list[sa.ColumnElement[bool]]:
        equal = {name: getattr(self, name) for name in (*FIELDS, "accepted")}
        found = [runs.c[name] == value for name, value in equal.items() if value is not None]
        found += [_has_label(key, value) for key, value in self.labels.items()]
        if self.since:
            found.append(runs.c.time >= in_utc(self.since))
        if self.until:
            found.append(runs.c.time < in_utc(self.until))
        return found


def _has_label(key: str, value: str) -> sa.ColumnElement[bool]:
    """One called name, sample, pipeline or version also matches that field."""
    own = labels.c.run_id == runs.c.id, labels.c.key == key, labels.c.value == value
    labelled = sa.exists().where(*own)
    return labelled | (runs.c[key] == value) if key in FIELDS else labelled


def _has_id(run_id: int) -> sa.ColumnElement[bool]:
    return runs.c.id == run_id if 0 < run_id <= LARGEST_ID else sa.false()


def _no_such_run(run_id: int) -> NotStoredError:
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
    if not (found := read_runs(connection, _has_id(run_id))):
        raise _no_such_run(run_id)
    return found[0]


def read_whole_run(connection: sa.Connection, run_id: int) -> Run:
    """A run that has its files."""
    run = read_run(connection, run_id)
    if run.source != OWN:
        cause = f"run {run_id} was imported from a table, so it has metrics and nothing else"
        raise NotStoredError(cause, "Compare its calls with varmatch, and add that run")
    return run


def change_run(connection: sa.Connection, run_id: int, change: sa.Update | sa.Delete) -> None:
    if not connection.execute(change.where(_has_id(run_id))).rowcount:
        raise _no_such_run(run_id)
