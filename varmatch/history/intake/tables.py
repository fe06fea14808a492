"""The counts in a table of hap.py's layout, checked against each other."""

import csv
import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.history.description import check_text
from varmatch.history.schema import COUNTS, KEYS
from varmatch.metrics.outcomes import CLASSES
from varmatch.results.text import from_cell

Key = tuple[str, ...]
Row = dict[str, Any]

TITLES = dict(zip(KEYS, ("Type", "Subtype", "Filter", "Subset"), strict=True))
_FILTERS = ("ALL", "PASS")
_OPTIONAL = ("fp_gt", "fp_al")
_ABSENT = ("", ".", "NA")
_REMEDY = "Give the table as varmatch or hap.py wrote it"
_log = logging.getLogger("varmatch")


def key_of(row: Row) -> Key:
    return tuple(row[name] for name in KEYS)


def read_totals(path: Path) -> dict[Key, Row]:
    """The rows of an extended.csv."""
    totals: dict[Key, Row] = {}
    others = 0
    for line, threshold, row in _rows(path):
        if not _is_known(row):
            others += 1
        elif threshold is None and totals.setdefault(key_of(row), row) is not row:
            raise InputError(f"a second row for {' '.join(key_of(row))}", _REMEDY, path, line)
    if not any(row["subtype"] == row["stratum"] == "*" for row in totals.values()):
        raise InputError("there is no row for the whole run", _REMEDY, path)
    if others:
        _log.warning("%s: left out %d rows of unknown Type, Subtype or Filter.", path, others)
    return totals


def read_curves(path: Path, totals: dict[Key, Row]) -> dict[Key, list[list[Any]]]:
    """The points of a roc.all.csv.gz, each a threshold and the counts, in rising order."""
    curves = defaultdict(list)
    for line, threshold, row in _rows(path):
        if not _is_known(row):  # Such as the row of one of the query's filters.
            continue
        total = totals.get(key_of(row))
        if total is None or not (row == total if threshold is None else _is_part(row, total)):
            raise InputError("this row does not belong with the extended.csv", _REMEDY, path, line)
        if threshold is not None and math.isfinite(threshold):
            curves[key_of(row)].append([threshold, *(row[name] for name in COUNTS)])
    return {key: sorted(points, key=lambda point: point[0]) for key, points in curves.items()}


def _is_known(row: Row) -> bool:
    return (row["type"], row["subtype"]) in CLASSES and row["filter"] in _FILTERS


def _is_part(point: Row, total: Row) -> bool:
    kept = ("truth_tp", "query_tp", "query_fp", "query_unk")
    is_within = all(point[name] <= total[name] for name in kept)
    return is_within and point["truth_total"] == total["truth_total"]


def _rows(path: Path) -> Iterator[tuple[int, float | None, Row]]:
    for line, cells in _cells(path):
        if cells.get("Genotype", "*") != "*":
            continue
        row: Row = {name: from_cell(cells[title]) for name, title in TITLES.items()}
        try:
            check_text(row["stratum"], "the stratum's name")
            row |= _counts(cells) if _is_known(row) else {}
            threshold = None if cells.get("QQ", "*") == "*" else _number(cells, "QQ")
        except InputError as error:
            raise InputError(error.cause, _REMEDY, path, line) from error
        yield line, threshold, row


def _cells(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    with TextFile(path) as file:
        lines = csv.reader(f"{line}\n" for _, line in file.lines() if line.strip(", \t"))
        try:
            titles = [title.strip() for title in next(lines, [])]
            _check_titles(titles, path)
            for cells in lines:
                if len(cells) != len(titles):
                    cause = f"the row has {len(cells)} cells, and the header {len(titles)}"
                    raise InputError(cause, _REMEDY, path, file.lines_read)
                yield file.lines_read, dict(zip(titles, map(str.strip, cells), strict=True))
        except csv.Error as error:
            raise InputError(f"this is not CSV: {error}", _REMEDY, path, file.lines_read) from error


def _check_titles(titles: list[str], path: Path) -> None:
    for name, title in (TITLES | COUNTS).items():
        if titles.count(title) > 1:
            raise InputError(f"there are two columns {title}", _REMEDY, path, 1)
        if title not in titles and name not in _OPTIONAL:
            remedy = "Give an extended.csv, with commas between its cells and its titles first"
            raise InputError(f"there is no column {title}", remedy, path, 1)


def _counts(cells: dict[str, str]) -> Row:
    row: Row = {}
    for name, title in COUNTS.items():
        if cells.get(title, "") in _ABSENT:
            # hap.py leaves a side without records blank; the sums below catch any other blank.
            row[name] = None if name in _OPTIONAL else 0
            continue
        value = _number(cells, title)
        if not (value.is_integer() and 0 <= value < 2**40):
            raise InputError(f"{title} is {cells[title][:40]!r}, which is not a count")
        row[name] = int(value)
    if row["truth_total"] != row["truth_tp"] + row["truth_fn"]:
        raise InputError("TRUTH.TOTAL is not the sum of TP and FN")
    if row["query_total"] != row["query_tp"] + row["query_fp"] + row["query_unk"]:
        raise InputError("QUERY.TOTAL is not the sum of TP, FP and UNK")
    return row


def _number(cells: dict[str, str], title: str) -> float:
    try:
        return float(cells[title])
    except ValueError:
        raise InputError(f"{title} is {cells[title][:40]!r}, which is not a number") from None
