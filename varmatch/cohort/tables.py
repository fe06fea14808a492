"""The combined tables. They hold nothing that depends on where or when the rows ran."""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from strata.errors import Code
from varmatch.cohort.checkpoint import Checkpoint
from varmatch.cohort.folder import STRATA_TABLE, TABLE
from varmatch.cohort.outliers import FILTER, Marks
from varmatch.cohort.sheet import DESCRIPTIONS, LABEL, Row
from varmatch.cohort.task import MEASURES, Outcome
from varmatch.results.files import with_suffix
from varmatch.results.text import as_csv, from_cell


@dataclass(frozen=True)
class Cohort:
    folder: Path
    rows: Sequence[Row]
    outcomes: Mapping[str, Outcome]
    outliers: Marks

    @cached_property
    def failures(self) -> dict[str, str]:
        return {row.name: error for row in self.rows if (error := self.outcomes[row.name].error)}


def write_tables(prefix: Path, cohort: Cohort) -> None:
    with_suffix(prefix, TABLE).write_bytes(as_csv(_totals(cohort)).encode(errors="replace"))
    if any(outcome.has_strata for outcome in cohort.outcomes.values()):
        with gzip.GzipFile(with_suffix(prefix, STRATA_TABLE), "wb", 1, mtime=0) as file:
            for part in _strata(cohort):
                file.write(as_csv(part).encode())


def _totals(cohort: Cohort) -> Iterator[list[str]]:
    described = [key for key in DESCRIPTIONS if any(key in row.description for row in cohort.rows)]
    keys = list(dict.fromkeys(key for row in cohort.rows for key in row.labels))
    columns = ("Type", "Filter", *MEASURES)
    yield ["name", "status", *columns, "outlier", "error", *described, *(LABEL + k for k in keys)]
    for row in cohort.rows:
        outcome, marks = cohort.outcomes[row.name], cohort.outliers.get(row.name, {})
        status = "failed" if outcome.error else "ok"
        tail = [outcome.error or "", *(row.description.get(key, "") for key in described)]
        tail += (row.labels.get(key, "") for key in keys)
        for key, totals in (outcome.totals or {("", ""): {}}).items():
            own = (f"{m.side} {of.rate}" for of, m in marks.items() if (of.type, FILTER) == key)
            values = (totals.get(column, "") for column in columns)
            yield [row.name, status, *values, "; ".join(own), *tail]


def _strata(cohort: Cohort) -> Iterator[list[list[str]]]:
    """A row at a time: all strata of all rows may not fit in memory."""
    columns = ("Type", "Subset", "Filter", *MEASURES)
    yield [["name", *columns]]
    for row in cohort.rows:
        if cohort.outcomes[row.name].totals:
            prefix = cohort.folder / row.name
            if (checkpoint := Checkpoint.read(prefix)) is None:
                raise Code.CONFLICT.error(
                    "the row's files have gone", "Run the batch again", prefix
                )
            yield [[row.name, *(from_cell(at[key]) for key in columns)] for at in checkpoint.counts]
