"""A history in a database."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from varmatch.history import blobs, index, lookup, queries, recurrence, schema, scores, verdicts
from varmatch.history.catalog import (
    change_run,
    chosen,
    edit_run,
    read_run,
    read_runs,
    read_whole_run,
)
from varmatch.history.database import Database, take_turn
from varmatch.history.intake import Entry, read_entry
from varmatch.history.interface import Choice, History
from varmatch.history.runs import Description, Run, RunSelection, layout_digest
from varmatch.history.schema import runs
from varmatch.history.spellings import Flanks, read_flanks
from varmatch.history.variants import ErrorTable, Recurrence, VariantVerdict
from varmatch.options import PathLike
from varmatch.results.result import RunSource


class Store(History):
    """Finished runs in SQLite or PostgreSQL. Threads and processes may use one store together.

    `url` is a SQLite file's path or a database URL; the default is $VARMATCH_STORE, or else a file
    in the user's data folder. With `create=False`, a SQLite file that is named must exist.
    """

    def __init__(self, url: str | os.PathLike[str] | None = None, *, create: bool = True) -> None:
        self.database = Database(url, create)
        self.name = self.database.name

    def close(self) -> None:
        self.database.close()

    def run(self, run_id: int) -> Run:
        with self.database.reading() as connection:
            return read_run(connection, run_id)

    def set_accepted(self, run_id: int, accepted: bool = True) -> None:
        with self.database.writing() as connection:
            change_run(connection, run_id, runs.update().values(accepted=accepted))

    def set_verdict(
        self, run_id: int, document: Mapping[str, Any], accepted: bool | None = None
    ) -> None:
        with self.database.writing() as connection:
            verdicts.write_verdict(connection, run_id, document)
            if accepted is not None:
                change_run(connection, run_id, runs.update().values(accepted=accepted))

    def verdict(self, run_id: int) -> dict[str, Any] | None:
        with self.database.reading() as connection:
            return verdicts.read_verdict(connection, read_run(connection, run_id).id)

    def remove(self, *run_ids: int) -> None:
        with self.database.writing() as connection:
            take_turn(connection)
            found = [read_run(connection, run_id).id for run_id in sorted(set(run_ids))]
            pages = index.pages_of(connection, found)
            for run_id in found:
                change_run(connection, run_id, runs.delete())
            index.drop_unmarked(connection, pages)

    def error_table(self, run_ids: Sequence[int], changing: bool = True) -> ErrorTable:
        with self.database.reading() as connection:
            return recurrence.error_table(connection, run_ids, changing)

    def _add(
        self,
        run: RunSource,
        description: Description,
        accepted: bool | None,
        fasta: PathLike | None,
    ) -> Run:
        entry = read_entry(run, description)
        false = [record for record in entry.error_records() if record.decision == "FP"]
        flanks = read_flanks(false, entry.info, fasta) if entry.info else {}
        return add_entry(self.database, entry, accepted, flanks)[0]

    def _runs(self, selection: RunSelection, limit: int | None) -> list[Run]:
        with self.database.reading() as connection:
            return read_runs(connection, *chosen(selection), limit=limit)

    def _metrics(self, run_id: int, choice: Choice) -> list[dict[str, Any]]:
        with self.database.reading() as connection:
            return queries.run_metrics(connection, read_run(connection, run_id).id, choice)

    def _scores(self, source: str, run_id: int, choice: Choice) -> list[dict[str, Any]]:
        with self.database.reading() as connection:
            return scores.run_scores(connection, source, read_run(connection, run_id).id, choice)

    def _edit(
        self, run_id: int, texts: Mapping[str, str | None], labels: Mapping[str, str | None]
    ) -> Run:
        with self.database.writing() as connection:
            take_turn(connection)
            edit_run(connection, run_id, texts, labels)
            return read_run(connection, run_id)

    def _export(self, run_id: int, prefix: Path) -> None:
        with self.database.reading() as connection:
            blobs.export_files(connection, read_whole_run(connection, run_id).id, prefix)

    def _recurring(
        self, selection: RunSelection, choice: Choice, paging: Mapping[str, Any]
    ) -> list[Recurrence]:
        with self.database.reading() as connection:
            return recurrence.recurring(connection, selection, choice, **paging)

    def _variant_history(
        self, variant: str, selection: RunSelection, filter_name: str, last: int
    ) -> list[VariantVerdict]:
        with self.database.reading() as connection:
            return lookup.variant_history(connection, variant, selection, filter_name, last)


def add_entry(
    database: Database, entry: Entry, accepted: bool | None, flanks: Flanks
) -> tuple[Run, bool]:
    """The stored run, and whether it is new."""
    errors = index.list_errors(entry.error_records(), entry.info, flanks) if entry.info else {}
    try:
        run, is_new = _find_or_insert(database, entry, accepted, errors)
    except sa.exc.IntegrityError:  # Another writer has just added the same run.
        run, is_new = _find_or_insert(database, entry, accepted, errors)
    if flanks and not is_new:  # It may have come without its reference before.
        with database.writing() as connection:
            take_turn(connection)
            if read_run(connection, run.id).benchmark:
                index.number_variants(connection, errors)
    return run, is_new


def _find_or_insert(
    database: Database, entry: Entry, accepted: bool | None, errors: dict[int, index.Error]
) -> tuple[Run, bool]:
    same = sa.select(runs.c.id).filter_by(fingerprint=entry.run["fingerprint"]).with_for_update()
    with database.writing() as connection:
        if is_new := (run_id := connection.scalar(same)) is None:
            run_id = _insert(connection, entry, accepted is None or accepted)
            index.add_errors(connection, run_id, errors)
        elif accepted is not None:
            change_run(connection, run_id, runs.update().values(accepted=accepted))
        return read_run(connection, run_id), is_new


def _insert(connection: sa.Connection, entry: Entry, accepted: bool) -> int:
    layout = layout_digest(row["stratum"] for row in entry.metrics)
    added = runs.insert().values(**entry.run, layout=layout, accepted=accepted).returning(runs.c.id)
    run_id: int = connection.execute(added).scalar_one()
    parts = {
        schema.labels: [{"key": key, "value": value} for key, value in entry.labels.items()],
        schema.metrics: entry.metrics,
        schema.sheets: list(entry.sheets()),
        schema.curves: entry.curves,
        schema.errors: entry.errors,
        schema.scores: entry.scores,
    }
    for table, rows in parts.items():
        if rows:
            connection.execute(table.insert(), [{**row, "run_id": run_id} for row in rows])
    for suffix, sha256 in entry.files.items():
        blobs.write_file(connection, run_id, entry.prefix, suffix, sha256)
    return run_id
