"""A batch from end to end: check the sheet, run what is not current, and combine the results."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from strata.errors import InputError
from strata.io.manifest import read_manifest
from strata.tasks import (
    ProcessDiedError,
    Processes,
    available_cpus,
    available_memory,
    open_executor,
)
from varmatch.cohort.checkpoint import Checkpoint, recipe, state
from varmatch.cohort.folder import COHORT, COHORT_SUFFIXES, open_workspace
from varmatch.cohort.outliers import find_outliers
from varmatch.cohort.report import Cohort, write_report, write_tables
from varmatch.cohort.sheet import Row, input_files, read_sheet
from varmatch.cohort.storing import check_row, mark_row, store_row
from varmatch.cohort.task import Outcome, Task, explain, run_row
from varmatch.options import PathLike, Running
from varmatch.results.files import with_suffix
from varmatch.results.staging import Staging
from varmatch.version import __version__

if TYPE_CHECKING:
    from varmatch.history import History

_log = logging.getLogger("varmatch")
_ROW_BYTES = 1 << 30  # A human genome, with room to spare.


@dataclass(frozen=True, kw_only=True)
class Batching(Running):
    """How the rows are run. `threads` are shared among the rows of a local batch."""

    scheduler: str | None = None
    jobs: int | None = None
    force: bool = False
    keep_going: bool = False
    store: History | None = None


def run_batch(
    sheet: PathLike, output: PathLike, defaults: Mapping[str, Any], how: Batching
) -> Cohort:
    """`defaults` are arguments of `compare`. A row's failure is part of the result."""
    folder = Path(output).absolute()
    check = check_row if how.store else lambda row: None
    rows = read_sheet(sheet, folder, defaults, check, how.keep_going)
    with open_workspace(folder) as workspace:
        outcomes, stored = _finish(rows, workspace, how)
        cohort = Cohort(folder, rows, outcomes, find_outliers(rows, outcomes))
        with Staging(folder / COHORT) as staging:
            write_tables(staging.prefix, cohort)
            write_report(staging.prefix, cohort, os.path.basename(sheet))
            _withdraw_combined_files(folder)
        for row in rows:
            if how.store and row.name in stored:
                mark_row(how.store, row, stored[row.name], cohort.outliers.get(row.name, {}))
    return cohort


def _finish(
    rows: Sequence[Row], workspace: Path, how: Batching
) -> tuple[dict[str, Outcome], dict[str, int]]:
    """By name: what became of each row, and the numbers of those that are in the store."""
    folder, report = workspace.parent, how.progress or (lambda stage, done, total: None)
    known = {row.name: Outcome(f"{row.fault}.") for row in rows if row.fault}
    known |= {} if how.force else _untouched([row for row in rows if not row.fault], folder)
    settled = [(row, known[row.name]) for row in rows if row.name in known]
    outcomes, stored = {}, {}
    report(f"0 of {len(rows):,} rows", 0, len(rows))
    with closing(_run([row for row in rows if row.name not in known], workspace, how)) as finished:
        for row, outcome in chain(finished, settled):
            if how.store and not outcome.error:
                try:
                    stored[row.name] = store_row(how.store, row, folder / row.name)
                except (InputError, OSError) as error:
                    outcome = replace(outcome, error=f"compared, but not stored: {explain(error)}")
            outcomes[row.name] = outcome
            _note(row, outcome)
            report(f"{len(outcomes):,} of {len(rows):,} rows", len(outcomes), len(rows))
    return outcomes, stored


def share_out(rows: int, threads: int | None, jobs: int | None) -> tuple[int, int]:
    """How many rows this machine runs at once, and on how many threads each."""
    cpus = threads or max(available_cpus(), jobs or 1)
    at_once = max(min(rows, cpus, jobs or available_memory() // _ROW_BYTES), 1)
    return at_once, cpus // at_once


def _untouched(rows: Sequence[Row], folder: Path) -> Iterator[tuple[str, Outcome]]:
    manifest, look = cache(read_manifest), cache(state)
    for row in rows:
        prefix, files = folder / row.name, input_files(row.arguments, manifest)
        checkpoint = Checkpoint.read(prefix)
        if checkpoint and checkpoint.is_untouched(prefix, recipe(row.arguments), files, look):
            yield row.name, Outcome.of(checkpoint, was_skipped=True)


def _run(
    rows: Sequence[Row], workspace: Path, how: Batching
) -> Generator[tuple[Row, Outcome], None, None]:
    """In the order in which they end."""
    if not rows:
        return
    folder = workspace.parent
    pool, threads = _open_pool(rows, how)
    with pool as executor:
        _withdraw_combined_files(folder)
        shared = workspace, threads, how.command, how.force, __version__
        futures = {
            executor.submit(run_row, Task(folder / row.name, row.arguments, *shared)): row
            for row in rows
        }
        for future in as_completed(futures):
            yield futures[future], _outcome(future.result)


def _open_pool(rows: Sequence[Row], how: Batching) -> tuple[AbstractContextManager[Executor], int]:
    """With the threads for each row. A scheduler already gives a worker a row for each thread."""
    if how.scheduler is not None:
        return open_executor(how.scheduler), 1
    _build_reference_strata(rows, how.threads)
    jobs, threads = share_out(len(rows), how.threads, how.jobs)
    return Processes(jobs), threads


def _build_reference_strata(rows: Sequence[Row], threads: int | None) -> None:
    """On every thread, where otherwise one row would build them while the rest waited."""
    from strata.builders.build import cached_strata

    wanted = (row.arguments["reference"] for row in rows if row.arguments.get("reference_strata"))
    for reference in dict.fromkeys(wanted):
        with suppress(InputError):  # The rows that use this reference will say so.
            cached_strata(reference, threads=threads)


def _outcome(result: Callable[[], Outcome]) -> Outcome:
    try:
        return result()
    except ProcessDiedError as error:
        return Outcome(f"{error}. If memory ran out, give a lower --jobs.")
    except CancelledError:
        return Outcome("the scheduler cancelled the row, or was lost. Run the batch again.")
    except Exception as error:
        return Outcome(explain(error))


def _withdraw_combined_files(folder: Path) -> None:
    """Once rows change, an earlier batch's table must not pass for this one's."""
    for suffix in COHORT_SUFFIXES:
        with_suffix(folder / COHORT, suffix).unlink(missing_ok=True)


def _note(row: Row, outcome: Outcome) -> None:
    if outcome.error:
        _log.warning("%s failed: %s", row.name, outcome.error)
    elif not outcome.was_skipped:
        for warning in outcome.warnings:
            _log.warning("%s: %s", row.name, warning)
