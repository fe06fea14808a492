"""The public face of the history."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from varmatch.history import blobs, schema
from varmatch.history.database import Database
from varmatch.history.intake import Entry, content_digest, read_entry
from varmatch.history.queries import run_metrics
from varmatch.history.runs import (
    OWN,
    Description,
    NotStoredError,
    Run,
    RunSelection,
    change_run,
    check_text,
    read_run,
    read_runs,
    read_whole_run,
)
from varmatch.history.schema import runs
from varmatch.results.result import Result, RunSource
from varmatch.results.staging import Staging
from varmatch.results.text import as_file_name


class Store:
    """Finished runs in SQLite or PostgreSQL. Threads and processes may use one store together.

    `url` is a SQLite file's path or a database URL; the default is $VARMATCH_STORE, or else a file
    in the user's data folder. With `create=False`, a SQLite file that is named must exist.
    """

    def __init__(self, url: str | os.PathLike[str] | None = None, *, create: bool = True) -> None:
        self.database = Database(url, create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<varmatch.Store at {self.database.name}>"

    def close(self) -> None:
        self.database.close()

    def add(
        self,
        run: RunSource,
        *,
        name: str | None = None,
        sample: str | None = None,
        pipeline: str | None = None,
        version: str | None = None,
        time: datetime | None = None,
        labels: Mapping[str, str] = {},
        accepted: bool | None = None,
    ) -> int:
        """Store a Result, the run at a prefix, or hap.py's extended.csv, and return its number.

        The same run with the same description is stored once. Unless `accepted` says otherwise, a
        new run is accepted and one that is already there keeps its mark.
        """
        description = Description(
            name=name, sample=sample, pipeline=pipeline, version=version, time=time, labels=labels
        )
        return add_entry(self.database, read_entry(run, description), accepted)[0]

    def run(self, run_id: int) -> Run:
        with self.database.reading() as connection:
            return read_run(connection, run_id)

    def runs(self, *, limit: int | None = None, **conditions: Any) -> list[Run]:
        """Newest first; by name, sample, pipeline, version, labels, accepted, since and until."""
        with self.database.reading() as connection:
            return read_runs(connection, *RunSelection(**conditions).conditions(), limit=limit)

    def metrics(
        self,
        run_id: int,
        *,
        type: str | None = None,
        subtype: str | None = None,
        filter: str | None = None,
        stratum: str | None = None,
    ) -> list[dict[str, Any]]:
        """The run's rows of counts, rates and 95% intervals: all, or those named."""
        check_text(stratum or "", "the stratum's name")
        choice = {"type": type, "subtype": subtype, "filter": filter, "stratum": stratum}
        with self.database.reading() as connection:
            return run_metrics(connection, read_run(connection, run_id).id, choice)

    def last_accepted(
        self, labels: Mapping[str, str] = {}, *, other_than: RunSource | None = None
    ) -> int:
        """The newest accepted run that has these labels and can be exported.

        `other_than` is the run to be judged, which must not become its own baseline.
        """
        conditions = RunSelection(labels=labels, accepted=True).conditions()
        conditions.append(runs.c.source == OWN)
        if other_than is not None:
            conditions.append(runs.c.content != content_digest(other_than))
        with self.database.reading() as connection:
            if found := read_runs(connection, *conditions, limit=1):
                return found[0].id
        wanted = "".join(f" {key}={value}" for key, value in labels.items())
        cause = f"there is no {'other ' * (other_than is not None)}accepted run of varmatch"
        remedy = "Add one with `varmatch runs add`, or mark one with `varmatch runs accept`"
        raise NotStoredError(cause + (wanted and f" with{wanted}"), remedy, self.database.name)

    def set_accepted(self, run_id: int, accepted: bool = True) -> None:
        with self.database.writing() as connection:
            change_run(connection, run_id, runs.update().values(accepted=accepted))

    def remove(self, *run_ids: int) -> None:
        """All of these runs, or none if one is not there."""
        with self.database.writing() as connection:
            for run_id in sorted(set(run_ids)):
                change_run(connection, run_id, runs.delete())

    def export(self, run_id: int, folder: str | os.PathLike[str]) -> Result:
        """Write the run's files into a folder, with the run's name as their prefix."""
        with self.database.reading() as connection:
            prefix = Path(folder, as_file_name(read_whole_run(connection, run_id).name))
            with Staging(prefix) as staging:
                blobs.export_files(connection, run_id, staging.prefix)
        return Result(prefix)


def add_entry(database: Database, entry: Entry, accepted: bool | None) -> tuple[int, bool]:
    """The run's number, and whether it is new."""
    try:
        return _find_or_insert(database, entry, accepted)
    except sa.exc.IntegrityError:  # Another writer has just added the same run.
        return _find_or_insert(database, entry, accepted)


def _find_or_insert(database: Database, entry: Entry, accepted: bool | None) -> tuple[int, bool]:
    same = sa.select(runs.c.id).filter_by(fingerprint=entry.run["fingerprint"]).with_for_update()
    with database.writing() as connection:
        if (run_id := connection.scalar(same)) is None:
            return _insert(connection, entry, accepted is None or accepted), True
        if accepted is not None:
            change_run(connection, run_id, runs.update().values(accepted=accepted))
        return run_id, False


def _insert(connection: sa.Connection, entry: Entry, accepted: bool) -> int:
    added = runs.insert().values(**entry.run, accepted=accepted).returning(runs.c.id)
    run_id: int = connection.execute(added).scalar_one()
    parts = {
        schema.labels: [{"key": key, "value": value} for key, value in entry.labels.items()],
        schema.metrics: entry.metrics,
        schema.sheets: list(entry.sheets()),
        schema.curves: entry.curves,
        schema.errors: entry.errors,
    }
    for table, rows in parts.items():
        if rows:
            connection.execute(table.insert(), [{**row, "run_id": run_id} for row in rows])
    for suffix, sha256 in entry.files.items():
        blobs.write_file(connection, run_id, entry.prefix, suffix, sha256)
    return run_id
