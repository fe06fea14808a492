"""One row's work, as a local process or a cluster's worker does it, and what became of it."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import varmatch
from strata.errors import Code, InputError
from strata.io import tables
from varmatch.cohort.checkpoint import Checkpoint, Stamp, recipe, stamp, state
from varmatch.cohort.folder import REPORT, check_live, row_scratch
from varmatch.cohort.sheet import input_files
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import EXTENDED_CSV, with_suffix
from varmatch.results.staging import Staging
from varmatch.results.tables import SUMMARY, read_rows
from varmatch.version import __version__

MEASURES = (*SUMMARY[2:], "QUERY.TP")
_QUIET = logging.NullHandler()


@dataclass(frozen=True)
class Outcome:
    """What became of a row."""

    error: str | None = None
    was_skipped: bool = False
    totals: dict[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    """Its rows of the combined table, by Type and Filter. A failed row has none."""
    warnings: list[str] = field(default_factory=list)
    has_strata: bool = False
    has_report: bool = False

    @classmethod
    def of(cls, checkpoint: Checkpoint, *, was_skipped: bool) -> Self:
        whole = [row for row in checkpoint.counts if row["Subset"] == WHOLE_RUN]
        return cls(
            was_skipped=was_skipped,
            totals={(row["Type"], row["Filter"]): row for row in whole},
            warnings=checkpoint.warnings,
            has_strata=len(whole) < len(checkpoint.counts),
            has_report=REPORT in checkpoint.outputs,
        )


def explain(error: Exception) -> str:
    """One message for whatever stopped a row."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Run fewer rows at once."
    if isinstance(error, OSError):
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        return f"{place}{error.strerror or error}."
    return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class Task:
    prefix: Path
    arguments: dict[str, Any]
    workspace: Path
    threads: int
    command: Sequence[str]
    force: bool
    version: str


def run_row(task: Task) -> Outcome:
    """Safe to repeat, as a scheduler does when a worker dies."""
    logging.getLogger("varmatch").addHandler(_QUIET)  # The client gives warnings, with row names.
    if task.version != __version__:
        cause = f"a worker has varmatch {__version__}, not {task.version}"
        raise Code.UNSUPPORTED.error(cause, "Install the same release everywhere")
    check_live(task.workspace)
    files = input_files(task.arguments)
    inputs = {role: stamp(path) for role, path in files.items()}
    old = None if task.force else Checkpoint.read(task.prefix)
    if old and old.has_same_contents(task.prefix, recipe(task.arguments), files):
        checkpoint = replace(old, inputs=inputs, outputs=_stamps(task.prefix, old.outputs))
        checkpoint.write(task.prefix)
        return Outcome.of(checkpoint, was_skipped=True)
    checkpoint = _compare(task, files, inputs)
    checkpoint.write(task.prefix)
    return Outcome.of(checkpoint, was_skipped=False)


def _compare(task: Task, files: dict[str, str], inputs: dict[str, Stamp]) -> Checkpoint:
    name = task.prefix.name
    with row_scratch(task.workspace) as scratch, _table_warnings() as warnings:
        result = varmatch.compare(
            **task.arguments,
            output=scratch / name,
            threads=task.threads,
            command=task.command,
            progress=lambda *_: check_live(task.workspace),
        )
        for role, path in files.items():
            if state(path) != inputs[role]["state"]:
                cause = "the file changed during the run"
                raise Code.CONFLICT.error(cause, "Run the batch again", path)
        counts = _read_counts(result.path(EXTENDED_CSV))
        suffixes = [file.removeprefix(name) for file in sorted(os.listdir(scratch))]
        with Staging(task.prefix, files.values()) as staging:
            for suffix in suffixes:
                with_suffix(result.prefix, suffix).replace(with_suffix(staging.prefix, suffix))
    outputs = _stamps(task.prefix, suffixes)
    # A cluster's worker may run other rows meanwhile.
    warnings = [own for own in warnings if own.startswith(tuple(files.values()))]
    warnings = [*dict.fromkeys(warnings), *result.warnings]
    return Checkpoint(recipe(task.arguments), inputs, outputs, counts, warnings)


@contextmanager
def _table_warnings() -> Iterator[list[str]]:
    """Those about the form of a BED or a manifest, which are no part of a run's own."""
    warnings: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        warnings.append(record.getMessage())
        return True

    tables.log.addFilter(keep)
    try:
        yield warnings
    finally:
        tables.log.removeFilter(keep)


def _stamps(prefix: Path, suffixes: Iterable[str]) -> dict[str, Stamp]:
    return {suffix: stamp(with_suffix(prefix, suffix)) for suffix in suffixes}


def _read_counts(extended: Path) -> list[dict[str, str]]:
    """The values stay text, so the combined tables say exactly what the row's own table does."""
    rows = (row.cells for row in read_rows(extended) if row.key.subtype == "*")
    return [{key: row[key] for key in ("Type", "Subset", "Filter", *MEASURES)} for row in rows]
