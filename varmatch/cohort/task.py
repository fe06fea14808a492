"""One row's work, as a local process or a cluster's worker does it."""

import csv
import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import varmatch
from strata.errors import InputError
from varmatch.cohort.outcome import Outcome
from varmatch.cohort.receipt import Receipt, Stamp, recipe, stamp, state
from varmatch.cohort.sheet import input_files
from varmatch.cohort.tables import MEASURES
from varmatch.cohort.workspace import check_live, row_scratch
from varmatch.results.staging import Staging, with_suffix
from varmatch.version import __version__

_QUIET = logging.NullHandler()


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
        raise InputError(cause, "Install the same release everywhere")
    check_live(task.workspace)
    files = input_files(task.arguments)
    inputs = {role: stamp(path) for role, path in files.items()}
    old = None if task.force else Receipt.read(task.prefix)
    if old and old.has_same_contents(task.prefix, recipe(task.arguments), files):
        receipt = replace(old, inputs=inputs, outputs=_stamps(task.prefix, old.outputs))
        receipt.write(task.prefix)
        return Outcome.of(receipt, was_skipped=True)
    receipt = _compare(task, files, inputs)
    receipt.write(task.prefix)
    return Outcome.of(receipt, was_skipped=False)


def _compare(task: Task, files: dict[str, str], inputs: dict[str, Stamp]) -> Receipt:
    name = task.prefix.name
    with row_scratch(task.workspace) as scratch:
        result = varmatch.compare(
            **task.arguments,
            output=scratch / name,
            threads=task.threads,
            command=task.command,
            progress=lambda *_: check_live(task.workspace),
        )
        for role, path in files.items():
            if state(path) != inputs[role]["state"]:
                raise InputError("the file changed during the run", "Run the batch again", path)
        counts = _read_counts(result.path(".extended.csv"))
        suffixes = [file.removeprefix(name) for file in sorted(os.listdir(scratch))]
        with Staging(task.prefix, files.values()) as staging:
            for suffix in suffixes:
                with_suffix(result.prefix, suffix).replace(with_suffix(staging.prefix, suffix))
    outputs = _stamps(task.prefix, suffixes)
    return Receipt(recipe(task.arguments), inputs, outputs, counts, result.warnings)


def _stamps(prefix: Path, suffixes: Iterable[str]) -> dict[str, Stamp]:
    return {suffix: stamp(with_suffix(prefix, suffix)) for suffix in suffixes}


def _read_counts(extended: Path) -> list[dict[str, str]]:
    """The cells stay text, so the combined tables say exactly what the row's own table does."""
    with open(extended, newline="", encoding="utf-8") as file:
        rows = (row for row in csv.DictReader(file) if row["Subtype"] == "*")
        return [{key: row[key] for key in ("Type", "Subset", "Filter", *MEASURES)} for row in rows]
