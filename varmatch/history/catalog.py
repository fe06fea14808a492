"""The table of runs: choosing, reading and editing its rows."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import sqlalchemy as sa

from strata.errors import Code
from varmatch.history.runs import (
    FIELDS,
    OWN,
    Description,
    NotStoredError,
    Run,
    RunSelection,
    as_list,
    in_utc,
)
from varmatch.history.schema import LARGEST_ID, labels, runs

NEWEST_FIRST = runs.c.time.desc(), runs.c.id.desc()


def chosen(selection: RunSelection) -> Iterator[sa.ColumnElement[bool]]:
    for name, values in selection.texts().items():
        yield runs.c.content.not_in(values) if name == "other_than" else runs.c[name].in_(values)
    for key, wanted in selection.labels.items():
        yield _has_label(key, as_list(wanted))
    if selection.accepted is not None:
        yield runs.c.accepted == selection.accepted
    if selection.since:
        yield runs.c.time >= in_utc(selection.since)
    if selection.until:
        yield runs.c.time < in_utc(selection.until)


def _has_label(key: str, values: list[str]) -> sa.ColumnElement[bool]:
    """One called name, sample, pipeline or version also matches that field."""
    own = labels.c.run_id == runs.c.id, labels.c.key == key, labels.c.value.in_(values)
    labelled = sa.exists().where(*own)
    return labelled | runs.c[key].in_(values) if key in FIELDS else labelled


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


def neighbours(connection: sa.Connection, run: Run) -> tuple[Run | None, Run | None]:
    """The runs of its sample and pipeline just before it and just after."""
    own = sa.select(runs.c.id).filter_by(sample=run.sample, pipeline=run.pipeline)
    ids = [None, *connection.scalars(own.order_by(*NEWEST_FIRST)), None]
    after, _, before = ids[ids.index(run.id) - 1 :][:3]
    return tuple(own and read_run(connection, own) for own in (before, after))  # type: ignore[return-value]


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


def edit_run(
    connection: sa.Connection,
    run_id: int,
    texts: Mapping[str, str | None],
    changed: Mapping[str, str | None],
) -> None:
    """The run becomes what adding it with the new description would have made."""
    stored = connection.scalar(
        sa.select(runs.c.fingerprint).where(_has_id(run_id)).with_for_update()
    )
    run = read_run(connection, run_id)
    old = Description(**{name: getattr(run, name) for name in FIELDS}, labels=run.labels)
    if old.fingerprint(run.content) != stored:  # So its time was stated.
        old = replace(old, time=run.time)
    given: dict[str, Any] = {name: text or None for name, text in texts.items() if text is not None}
    kept = {key: value for key, value in {**run.labels, **changed}.items() if value is not None}
    new = replace(old, **given, labels=kept)
    if not new.name:
        raise Code.BAD_OPTION.error("a run cannot be without a name", "Give one")
    fingerprint = new.fingerprint(run.content)
    twins = sa.select(runs.c.id).where(runs.c.fingerprint == fingerprint, runs.c.id != run_id)
    if twin := connection.scalar(twins):
        cause = f"run {twin} is the same run, and already has this description"
        raise Code.CONFLICT.error(cause, "Remove one of the two")
    change_run(connection, run_id, runs.update().values(**given, fingerprint=fingerprint))
    connection.execute(labels.delete().filter_by(run_id=run_id))
    if kept:
        rows = [{"run_id": run_id, "key": key, "value": value} for key, value in kept.items()]
        connection.execute(labels.insert(), rows)
