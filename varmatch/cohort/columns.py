"""The columns of a sheet, and the text that each row has in them."""

import difflib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from strata.errors import Code, InputError
from strata.io.tables import SPACES, TableReader, split, stray_cell, title_key
from strata.io.textfile import TextFile
from varmatch.options import COMPARE_OPTIONS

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


class Fault(NamedTuple):
    line: int
    cause: str


class SheetText(NamedTuple):
    header_line: int
    columns: list[str]
    unknown: list[str]
    """The columns that were taken for labels."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its filled cells by column."""
    faults: list[Fault]


def read_columns(path: str | os.PathLike[str]) -> SheetText:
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
    return SheetText(start, columns, list(labels), list(rows.items()), faults)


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
