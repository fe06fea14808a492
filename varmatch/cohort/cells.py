"""Finds the header and the cells of a sheet, however it was saved."""

import csv
import difflib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.options import COMPARE_OPTIONS

REQUIRED = ("name", "truth", "query", "reference")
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
_DELIMITERS = "\t,;|"
_HEADER_WITHIN = 100
_FORM = f"A sheet is a CSV or TSV file whose header has {', '.join(REQUIRED)}"


class Fault(NamedTuple):
    line: int
    cause: str


class Cells(NamedTuple):
    header_line: int
    columns: list[str]
    unknown: list[str]
    """The columns that were taken for labels."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its filled cells by column."""
    faults: list[Fault]


def read_cells(path: str | os.PathLike[str]) -> Cells:
    if os.fspath(path).lower().endswith((".xlsx", ".xls", ".ods", ".numbers")):
        raise InputError("a spreadsheet's own format cannot be read", "Save it as CSV", path)
    with TextFile(path) as file:
        lines = file.lines()
        start, delimiter, titles = _find_header(lines, file.name)
        columns = list(map(_column, titles))
        rows: dict[int, dict[str, str]] = {}
        faults: list[Fault] = []
        for number, values in _records(lines, delimiter, faults):
            if not any(values) or values[0].startswith("#") or values == titles:
                continue
            row = {column: value for column, value in zip(columns, values, strict=False) if value}
            if stray := row.pop("", None) or next(filter(None, values[len(columns) :]), None):
                cause = f"the cell {stray!r} has no column; quote a cell that holds {delimiter!r}"
                faults.append(Fault(number, cause))
            rows[number] = row
    faults += (Fault(start, cause) for cause in _header_faults(columns, list(rows.values())))
    labels = {column: LABEL + column for column in columns if _is_unknown(column)}
    for row in rows.values():
        row |= {label: row.pop(column) for column, label in labels.items() if column in row}
    return Cells(start, columns, list(labels), list(rows.items()), faults)


def _find_header(lines: Iterator[tuple[int, str]], name: str) -> tuple[int, str, list[str]]:
    """Titles and comments may come before it."""
    for number, line in lines:
        for delimiter in _DELIMITERS:
            try:
                titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            if len(set(map(_column, titles)) & set(REQUIRED)) >= 2 and not _is_prose(titles):
                return number, delimiter, [title.strip() for title in titles]
        if number >= _HEADER_WITHIN:
            break
    raise InputError("there is no header", _FORM, name)


def _is_prose(titles: list[str]) -> bool:
    """A comment that lists the columns is not the header, though a header may start with #."""
    return titles[0].lstrip().startswith("#") and _column(titles[0]) not in ("", *_COLUMNS)


def _records(
    lines: Iterator[tuple[int, str]], delimiter: str, faults: list[Fault]
) -> Iterator[tuple[int, list[str]]]:
    """No cell may hold a line end, so a stray quote spoils only its own line."""
    for number, line in lines:
        if line.lstrip().startswith("#"):
            continue
        try:
            (values,) = csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            faults.append(Fault(number, f"the line is not CSV ({error})"))
            continue
        if any("\n" in value for value in values):
            faults.append(Fault(number, "a quote is not closed on its line"))
        else:
            yield number, [value.strip() for value in values]


def _column(title: str) -> str:
    title = title.strip().lstrip("# ")
    if label := re.fullmatch(r"label\s*[:.]\s*(.+)", title, re.IGNORECASE):
        return LABEL + label[1]
    word = re.sub(r"[\s_-]+", "_", title.lower())
    return _ALIASES.get(word, word)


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
