"""What `diagnose` adds to a run: PREFIX.causes.csv and PREFIX.causes.json.

The second binds the first to one run. docs/diagnose.md lists their columns and members.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from enum import StrEnum, auto
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from strata.errors import Code
from strata.io.atomic import atomic_write
from varmatch.results.files import CAUSES_CSV, CAUSES_JSON, RUNINFO, with_suffix
from varmatch.results.json_types import find_fault
from varmatch.results.tables import Columns, read_columns
from varmatch.results.text import as_csv

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1
_REMEDY = "Run `varmatch diagnose` again"
_TEXT = ("chrom", "ref", "alt", "side", "decision", "cause", "gt", "type", "kind")


class Cause(StrEnum):
    NO_COVERAGE = auto()
    AMBIGUOUS_MAPPING = auto()
    READS_SUPPORT_TRUTH = auto()
    READS_SUPPORT_QUERY = auto()
    UNCLEAR = auto()


class Summary(TypedDict):
    reads: str
    counts: dict[str, dict[str, dict[str, int]]]
    """Of the errors of the PASS rows: by stratum, type and cause."""
    true_positives: dict[str, int]
    """How many were `checked` against the reads, and how many of those `fit`."""
    warnings: list[str]


class Diagnosis:
    """The causes of a run's errors."""

    def __init__(self, table: Path, checksum: str, summary: Summary, _owner: object = None) -> None:
        self._table, self._checksum, self._owner = table, checksum, _owner
        self.summary = summary
        """The reads' path, and the counts by stratum, type and cause."""
        self.warnings: list[str] = summary["warnings"]
        """What to know before trusting the causes."""

    def __repr__(self) -> str:
        return f"<varmatch.Diagnosis at {self._table}>"

    @cached_property
    def causes(self) -> "pd.DataFrame":
        """The table: a row for each FN and FP, in the order of `Result.errors`."""
        import pandas as pd

        if (columns := read_causes(self)) is None:
            raise Code.CONFLICT.error("the file was changed or removed", _REMEDY, self._table)
        return pd.DataFrame(columns).astype({"in_pass": bool, "in_all": bool})


def read_causes(diagnosis: Diagnosis) -> Columns | None:
    """None unless the table is as it was written."""
    if _sha256(diagnosis._table) != diagnosis._checksum:
        return None
    return read_columns(diagnosis._table, lambda title: title in _TEXT or title[-1].isdigit())


def write_diagnosis(prefix: Path, rows: Iterable[Sequence[object]], summary: Summary) -> None:
    table = as_csv(rows).encode()
    run = _sha256(with_suffix(prefix, RUNINFO))
    head = {"version": VERSION, "run": run, "table": hashlib.sha256(table).hexdigest()}
    texts = {CAUSES_CSV: table, CAUSES_JSON: json.dumps(head | summary).encode() + b"\n"}
    for suffix, text in texts.items():
        with atomic_write(with_suffix(prefix, suffix)) as file:
            file.write(text)


def read_diagnosis(prefix: Path, owner: object = None) -> Diagnosis | None:
    """None if there is none of this very run: an earlier run's files may lie at its prefix."""
    path = with_suffix(prefix, CAUSES_JSON)
    try:
        stored: dict[str, Any] = json.loads(path.read_bytes())
        if stored["version"] != VERSION or stored["run"] != _sha256(with_suffix(prefix, RUNINFO)):
            return None
        summary: Any = {key: stored[key] for key in Summary.__annotations__}
        if fault := find_fault(summary, Summary):
            raise ValueError(fault)
        return Diagnosis(with_suffix(prefix, CAUSES_CSV), stored["table"], summary, owner)
    except FileNotFoundError:
        return None
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise Code.DAMAGED.error("the file is damaged", f"{_REMEDY}, or delete it", path) from error


def _sha256(path: Path) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return None
