"""The rows of a sheet, checked as a whole before anything runs."""

import logging
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from strata.errors import InputError
from strata.io.manifest import read_manifest
from varmatch.cohort.columns import (
    DESCRIPTIONS,
    FILES,
    LABEL,
    REQUIRED_COLUMNS,
    SAMPLES,
    Fault,
    read_columns,
)
from varmatch.cohort.names import folded, is_output, name_fault
from varmatch.results.text import from_cell

_log = logging.getLogger("varmatch")
_CONTROL = re.compile("[\0-\x1f\x7f]")


@dataclass(frozen=True)
class Row:
    name: str
    line: int
    arguments: dict[str, Any]
    """For `compare`, with absolute paths."""
    description: dict[str, str]
    """Those of sample, pipeline, version and group that it has."""
    labels: dict[str, str]


def read_sheet(
    path: str | os.PathLike[str],
    folder: Path,
    defaults: Mapping[str, Any],
    check: Callable[[Row], object] = lambda row: None,
) -> list[Row]:
    """Raises one error that lists every fault. `check` may raise InputError to add one.

    `defaults` are the arguments of `compare` that hold wherever a row gives none.
    """
    text, shared = read_columns(path), _with_absolute_paths(defaults)
    faults = list(text.faults)
    missing = [name for name in REQUIRED_COLUMNS if name not in text.columns and name not in shared]
    faults += (Fault(text.header_line, f"there is no column {name!r}") for name in missing)
    home = Path(path).absolute().parent if os.path.isfile(path) else Path.cwd()
    rows = []
    for line, values in text.rows:
        causes = [
            f"the {name} is empty"
            for name in REQUIRED_COLUMNS
            if name not in values and name not in shared and name not in missing
        ]
        rows.append(_row(line, values, home, shared, causes))
        try:
            check(rows[-1])
        except InputError as error:
            causes.append(error.cause)
        faults += (Fault(line, cause) for cause in causes)
    taken = {folded(row.name): row for row in reversed(rows) if row.name}
    faults += _name_faults(rows, taken)
    faults += _file_faults(rows, folder.resolve(), taken)
    if is_output(path, folder.resolve(), taken):
        faults.append(Fault(text.header_line, "an output would replace the sheet; change -o"))
    if faults:
        raise InputError(_listed(faults), "Nothing was run", path)
    if not rows:
        raise InputError("the sheet has no rows", "Add one for each comparison", path)
    if text.unknown:
        _log.warning("%s: these columns are only labels: %s.", path, str(text.unknown)[1:-1])
    return rows


def input_files(
    arguments: Mapping[str, Any], manifest: Callable[[str], Mapping[str, Path]] = read_manifest
) -> dict[str, str]:
    """Every file that a comparison reads, by the part that it plays."""
    files = {role: arguments[role] for role in FILES if role in arguments}
    listed = manifest(files["stratification"]) if "stratification" in files else {}
    files |= {f"listed stratum {name}": os.fspath(bed) for name, bed in listed.items()}
    return files | {f"stratum {name}": bed for name, bed in arguments.get("strata", {}).items()}


def _with_absolute_paths(defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Workers have working folders of their own."""
    given = {name: value for name, value in defaults.items() if value is not None}
    given |= {role: str(Path(given[role]).absolute()) for role in FILES if role in given}
    strata = {name: str(Path(bed).absolute()) for name, bed in given.get("strata", {}).items()}
    return given | {"strata": strata}


def _row(
    line: int, values: dict[str, str], home: Path, shared: dict[str, Any], causes: list[str]
) -> Row:
    for column in [column for column, value in values.items() if _CONTROL.search(value)]:
        causes.append(f"the {column} {values.pop(column)!r} holds a control character")
    paths = {role: str(home / os.path.expanduser(values[role])) for role in FILES if role in values}
    samples = {column: values[column] for column in SAMPLES if column in values}
    description = {name: from_cell(values[name]) for name in DESCRIPTIONS if name in values}
    name = unicodedata.normalize("NFC", values.get("name", ""))
    return Row(name, line, shared | paths | samples, description, _labels(values, causes))


def _labels(values: dict[str, str], causes: list[str]) -> dict[str, str]:
    labels = {
        column.removeprefix(LABEL): from_cell(value)
        for column, value in values.items()
        if column.startswith(LABEL)
    }
    # A comma parts two labels only where another KEY= follows it.
    for pair in filter(str.strip, re.split(r";|,(?=[^,;=]+=)", values.get("labels", ""))):
        key, equals, value = map(str.strip, pair.partition("="))
        if not key or not equals:
            causes.append(f"the label {pair.strip()!r} is not KEY=VALUE")
        elif labels.setdefault(key, value) != value:
            causes.append(f"the label {key!r} has two values")
    return labels


def _name_faults(rows: list[Row], taken: Mapping[str, Row]) -> Iterator[Fault]:
    for row in rows:
        first = taken.get(folded(row.name), row)
        if first is not row:
            yield Fault(row.line, f"the name {row.name!r} repeats line {first.line}'s")
        elif row.name and (cause := name_fault(row.name, taken)):
            yield Fault(row.line, cause)


def _file_faults(rows: list[Row], folder: Path, taken: Mapping[str, Row]) -> Iterator[Fault]:
    """A file that many rows share is checked, and reported, once."""
    seen: set[str] = set()
    causes: list[str] = []

    @cache
    def manifest(path: str) -> Mapping[str, Path]:
        try:
            return read_manifest(path) if os.path.isfile(path) else {}
        except InputError as error:
            causes.append(str(error).removesuffix("."))
            return {}

    for row in rows:
        for role, path in input_files(row.arguments, manifest).items():
            if path not in seen and (cause := _file_fault(path, folder, taken)):
                causes.append(f"the {role} file {path} {cause}")
            seen.add(path)
        yield from (Fault(row.line, cause) for cause in causes)
        causes.clear()


def _file_fault(path: str, folder: Path, taken: Mapping[str, Row]) -> str | None:
    if not os.path.exists(path):
        return "does not exist"
    if not os.path.isfile(path):
        return "is a folder" if os.path.isdir(path) else "is a pipe or a device; save it to a file"
    if not os.access(path, os.R_OK):
        return "cannot be read"
    return "would be replaced by an output; change -o" if is_output(path, folder, taken) else None


def _listed(faults: list[Fault]) -> str:
    ordered = sorted(faults, key=lambda fault: fault.line)
    head = f"the sheet has {len(faults):,} fault{'s' * (len(faults) > 1)}"
    return "\n".join([head, *(f"  line {line}: {cause}" for line, cause in ordered)])
