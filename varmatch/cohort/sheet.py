"""A sheet's columns and rows, checked as a whole before anything runs."""

import difflib
import logging
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from strata.errors import Code, InputError
from strata.io.fasta import is_reference_folder
from strata.io.manifest import read_manifest
from strata.io.tables import SPACES, TableReader, split, stray_cell, title_key
from strata.io.textfile import TextFile
from varmatch.cohort.folder import folded, is_output, name_fault
from varmatch.options import COMPARE_OPTIONS
from varmatch.results.text import from_cell

REQUIRED_COLUMNS = ("name", "truth", "query", "reference")
FILES = ("truth", "query", "reference", "confident", "targets", "stratification")
SAMPLES = ("truth_sample", "query_sample")
DESCRIPTIONS = ("sample", "pipeline", "version", "group")
LABEL = "label:"
_COLUMNS = ("name", *FILES, *SAMPLES, *DESCRIPTIONS, "labels")
_ALIASES = {
    "confident_bed": "confident",
    "confident_regions": "confident",
    "label": "labels",
    "query_vcf": "query",
    "ref": "reference",
    "strata": "stratification",
    "truth_vcf": "truth",
}
_INPUT_FILE = re.compile(
    r"\.(bed|interval_list|gff3?|gtf|tsv|fa|fasta|fna)(\.\w+)?$", re.IGNORECASE
)
_FORM = f"A sheet is a CSV or TSV file whose header has {', '.join(REQUIRED_COLUMNS)}"
_log = logging.getLogger("varmatch")
_CONTROL = re.compile("[\0-\x1f\x7f]")


class Fault(NamedTuple):
    line: int
    cause: str


class _SheetText(NamedTuple):
    header_line: int
    columns: list[str]
    unknown: list[str]
    """The columns that were taken for labels."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its filled cells by column."""
    faults: list[Fault]


def _read_text(path: str | os.PathLike[str]) -> _SheetText:
    if os.fspath(path).lower().endswith((".xlsx", ".xls", ".ods", ".numbers")):
        cause = "a spreadsheet's own format cannot be read"
        raise Code.WRONG_FORMAT.error(cause, "Save it as CSV", path)
    errors: list[InputError] = []
    with TextFile(path) as file:
        sheet = _Sheet(file)
        if sheet.header is None:
            raise Code.MALFORMED.error("there is no header", _FORM, file.name)
        start, columns = sheet.header.line, list(map(_column, sheet.header.titles))
        lines = list(sheet.rows(errors))
    faults = [Fault(error.line or start, error.cause) for error in errors]
    rows = {}
    for number, cells in lines:
        rows[number] = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
        if stray := rows[number].pop("", None) or next(filter(None, cells[len(columns) :]), None):
            faults.append(Fault(number, stray_cell(stray, sheet.header).cause))
    faults += (Fault(start, cause) for cause in _header_faults(columns, list(rows.values())))
    labels = {column: LABEL + column for column in columns if _is_unknown(column)}
    for row in rows.values():
        row |= {label: row.pop(column) for column, label in labels.items() if column in row}
    return _SheetText(start, columns, list(labels), list(rows.items()), faults)


class _Sheet(TableReader[list[str]]):
    """It must have a header, and keeps every column."""

    def places(self, titles: list[str], separator: str, is_commented: bool) -> list[int | None]:
        """A title or a comment that mentions columns is not the header."""
        columns = list(map(_column, titles))
        if len(set(columns) & set(REQUIRED_COLUMNS)) < 2:
            return []
        if is_commented and columns[0] not in ("", *_COLUMNS):
            return []
        if separator == SPACES and ("name" not in columns or any(map(_is_unknown, columns))):
            return []
        return list(range(len(titles)))

    def cells(self, line: str) -> list[str]:
        if self.header and self.header.separator == SPACES:
            return self.cells_under_header(line, self.header)
        return split(line, self.header.separator, strict=True) if self.header else []

    def parse(self, cells: list[str]) -> list[str]:
        if self.header is None:
            raise Code.MALFORMED.error("there is no header", _FORM)
        return cells


def _column(title: str) -> str:
    title = title.strip().lstrip("# ")
    if label := re.fullmatch(r"label\s*[:.]\s*(.+)", title, re.IGNORECASE):
        return LABEL + label[1]
    return _ALIASES.get(title_key(title), title_key(title))


def _header_faults(columns: list[str], rows: list[dict[str, str]]) -> Iterator[str]:
    """Taking a misspelt `confident` for a label would quietly change the numbers."""
    for column in filter(None, dict.fromkeys(columns)):
        if columns.count(column) > 1:
            yield f"there are {columns.count(column)} columns {column!r}"
        if not _is_unknown(column):
            continue
        near = difflib.get_close_matches(column, (*FILES, *SAMPLES), 1, 0.8)
        if near or any(_INPUT_FILE.search(row.get(column, "")) for row in rows):
            meant = repr(near[0]) if near else f"one of {', '.join(FILES)}"
        elif column in COMPARE_OPTIONS:
            meant = "it as a flag for the whole batch"
        else:
            continue
        yield f"the column {column!r} is unknown; write {meant}, or {LABEL + column!r}"


def _is_unknown(column: str) -> bool:
    return column not in ("", *_COLUMNS) and not column.startswith(LABEL)


@dataclass(frozen=True)
class Row:
    name: str
    line: int
    arguments: dict[str, Any]
    """For `compare`, with absolute paths."""
    description: dict[str, str]
    """Those of sample, pipeline, version and group that it has."""
    labels: dict[str, str]
    fault: str | None = None
    """Why it cannot be run, if the batch goes on without it."""


def read_sheet(
    path: str | os.PathLike[str],
    folder: Path,
    defaults: Mapping[str, Any],
    check: Callable[[Row], object] = lambda row: None,
    keep_going: bool = False,
) -> list[Row]:
    """Raises one error that lists every fault. `check` may raise InputError to add one.

    `defaults` are the arguments of `compare` that hold wherever a row gives none. With
    `keep_going`, a file that cannot be read is a fault of its rows alone.
    """
    text, shared = _read_text(path), _with_absolute_paths(defaults)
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
    files = _Files(folder.resolve(), taken)
    if keep_going:
        rows = [
            replace(row, fault="; ".join(files.unreadable(row).values()) or None) for row in rows
        ]
    faults += files.faults(rows, keep_going)
    if is_output(path, folder.resolve(), taken):
        faults.append(Fault(text.header_line, "an output would replace the sheet; change -o"))
    if faults:
        raise Code.BAD_INPUT.error(_listed(faults), "Nothing was run", path)
    if not rows:
        raise Code.EMPTY.error("the sheet has no rows", "Add one for each comparison", path)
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
    # A comma separates two labels only where another KEY= follows it.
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


class _Files:
    """Checks the inputs. A file that many rows share is looked at, and reported, once."""

    def __init__(self, folder: Path, taken: Mapping[str, Row]) -> None:
        self._is_output = cache(lambda path: is_output(path, folder, taken))
        self._fault, self._manifest = cache(_file_fault), cache(self._read_manifest)
        self._bad_manifests: dict[str, str] = {}

    def _read_manifest(self, path: str) -> Mapping[str, Path]:
        try:
            return {} if self._fault(path) else read_manifest(path)
        except InputError as error:
            self._bad_manifests[path] = str(error).removesuffix(".")
            return {}

    def unreadable(self, row: Row) -> dict[str, str]:
        """What is wrong, by path."""
        causes: dict[str, str] = {}
        for role, path in input_files(row.arguments, self._manifest).items():
            if role == "reference" and is_reference_folder(path):
                continue
            if cause := self._fault(path):
                causes.setdefault(path, f"the {role} file {path} {cause}")
            elif path in self._bad_manifests:
                causes[path] = self._bad_manifests[path]
        return causes

    def faults(self, rows: list[Row], keep_going: bool) -> Iterator[Fault]:
        seen: set[str] = set()
        for row in rows:
            causes = {} if keep_going else self.unreadable(row)
            for role, path in input_files(row.arguments, self._manifest).items():
                if self._is_output(path):
                    cause = f"the {role} file {path} would be replaced by an output; change -o"
                    causes.setdefault(path, cause)
            yield from (Fault(row.line, own) for path, own in causes.items() if path not in seen)
            seen.update(causes)


def _file_fault(path: str) -> str | None:
    if not os.path.exists(path):
        return "does not exist"
    if not os.path.isfile(path):
        return "is a folder" if os.path.isdir(path) else "is a pipe or a device; save it to a file"
    return None if os.access(path, os.R_OK) else "cannot be read"


def _listed(faults: list[Fault]) -> str:
    ordered = sorted(faults, key=lambda fault: fault.line)
    head = f"the sheet has {len(faults):,} fault{'s' * (len(faults) > 1)}"
    return "\n".join([head, *(f"  line {line}: {cause}" for line, cause in ordered)])
