"""Tables in hap.py's layout: their columns, writing them as CSV and JSON, and reading them back."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import numpy as np

from strata.errors import Code, InputError
from strata.io.textfile import TextFile
from varmatch.arrays import Array, number_keys
from varmatch.metrics.bins import BinningInfo
from varmatch.metrics.counts import labels
from varmatch.metrics.outcomes import BREAKDOWNS
from varmatch.metrics.rates import Table, intervals, rates, ratio
from varmatch.options import PathLike
from varmatch.results.files import EXTENDED_CSV, ROC_CSV, SUMMARY_CSV, with_suffix
from varmatch.results.text import as_csv, from_cell
from varmatch.version import __version__

PRODUCER = "varmatch.comparison"
LABELS = ("Type", "Subtype", "Subset", "Filter", "Genotype", "QQ.Field", "QQ")
COUNTS = (
    *(f"TRUTH.{name}" for name in ("TOTAL", "TP", "FN")),
    *(f"QUERY.{name}" for name in ("TOTAL", "TP", "FP", "UNK")),
)
ALL_COUNTS = (*COUNTS, "FP.gt", "FP.al")
COUNT_LIMIT = 2**40
RATES = tuple(f"METRIC.{name}" for name in ("Recall", "Precision", "Frac_NA", "F1_Score"))
SUMMARY = (
    "Type",
    "Filter",
    *(name for name in COUNTS if name != "QUERY.TP"),
    "FP.gt",
    "FP.al",
    *RATES,
    *(f"{side}.TOTAL.{kind}_ratio" for kind in ("TiTv", "het_hom") for side in ("TRUTH", "QUERY")),
)


class Subset(NamedTuple):
    size: int
    confident_size: float
    """NaN in a run without confident regions."""
    level: int = 0


def concatenate(tables: Iterable[Table]) -> Table:
    """Rows of tables with different columns; what one lacks is NaN."""
    parts = list(tables)
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full(len(part["Type"]), np.nan) for part in parts]
        )
        for name in names
    }


def select(table: Table, rows: Array) -> Table:
    return {name: column[rows] for name, column in table.items()}


def threshold_text(score: float) -> str:
    """Six decimals, unless that would name another threshold."""
    if score != score:
        return "*"
    text = f"{score:.6f}"
    return text if float(text) == score and len(text) < 25 else repr(score)


def lay_out(counts: Table, subsets: Mapping[str, Subset], field: str, alpha: float) -> Table:
    """Every column of extended.csv, from labels and counts. A total's QQ is NaN or absent."""
    rows = len(counts["Type"])
    nothing = np.full(rows, np.nan)
    table = {name: counts[name] for name in LABELS[:4]}
    table |= labels(rows, **{"Genotype": "*", "QQ.Field": field})
    table["QQ"] = np.array(list(map(threshold_text, counts.get("QQ", nothing).tolist())), object)
    table |= rates(counts) | {"FP.gt": counts["FP.gt"], "FP.al": counts["FP.al"]}
    sizes = np.array([subsets[name] for name in counts["Subset"]], float).reshape(rows, 3).T
    table |= zip(("Subset.Size", "Subset.IS_CONF.Size", "Subset.Level"), sizes, strict=True)
    for name in COUNTS:
        parts = {part: counts.get(f"{name}.{part}", nothing).astype(float) for part in BREAKDOWNS}
        table[name] = counts[name]
        table |= {f"{name}.{part}": column for part, column in parts.items()}
        table[f"{name}.TiTv_ratio"] = ratio(parts["ti"], parts["tv"])
        table[f"{name}.het_hom_ratio"] = ratio(parts["het"], parts["homalt"])
    if alpha:
        table |= intervals(counts, alpha)
    keys = list(zip(*(table[name].tolist() for name in LABELS), strict=True))
    return select(table, np.array(sorted(range(rows), key=keys.__getitem__), np.int64))


def without_unknown_rates(table: Table, binnings: Iterable[BinningInfo]) -> Table:
    """Among bins, a rate of nothing is left empty, and so is that of a side without the field."""
    blanked = dict(table)
    for binning in binnings:
        is_bin = np.isin(table["Subset"], binning["subsets"])
        no_recall = (table["TRUTH.TOTAL"] == 0) | (not binning["truth"])
        no_precision = (table["QUERY.TP"] + table["QUERY.FP"] == 0) | (not binning["query"])
        unknown = {
            "Recall": no_recall,
            "Precision": no_precision,
            "F1_Score": no_recall | no_precision,
        }
        for title in table:
            if title.startswith("METRIC.") and (rate := title.split(".")[1]) in unknown:
                blanked[title] = np.where(is_bin & unknown[rate], np.nan, blanked[title])
    return blanked


_FIXED_POINT = (".ti", ".tv", ".het", ".homalt")


class _Column(NamedTuple):
    """Each cell as the CSV has it, and as the JSON has it."""

    kind: str
    csv: Array
    json: Array
    quote: str = ""
    """What each of the JSON's cells still needs around it."""


def producer() -> dict[str, Any]:
    """The keys by which readers of hap.py's JSON files tell what wrote them."""
    required = {
        "id": "haplotypes",
        "version": __version__,
        "module": "varmatch",
        "description": "Haplotype comparison of a query with a truth call set",
    }
    return {"name": PRODUCER, "version": __version__, "metadata": {"required": required}}


def write_tables(prefix: Path, table: Table, filters: Sequence[str] = ("ALL", "PASS")) -> None:
    """From a table with every total and threshold row."""
    columns = {name: _format(name, values, table) for name, values in table.items()}
    is_total = table["QQ"] == "*"
    whole = (table["Subtype"] == "*") & (table["Subset"] == "*")
    main = is_total & np.isin(table["Filter"], ("ALL", "PASS"))
    files = [
        ("summary.metrics", SUMMARY_CSV, main & whole, SUMMARY),
        ("all.metrics", EXTENDED_CSV, main, tuple(table)),
        ("roc.all", ROC_CSV, is_total | ~is_total, tuple(table)),
    ]
    for variant_type in ("INDEL", "SNP"):
        for filter_name in filters:
            name = f"roc.Locations.{variant_type}.{filter_name}".removesuffix(".ALL")
            rows = (table["Type"] == variant_type) & (table["Filter"] == filter_name)
            files.append((name, f".{name}.csv.gz", rows & whole & ~is_total, tuple(table)))
    tables, full_lines = [], np.array(_csv_lines(columns, slice(None)), object)
    for name, suffix, rows, titles in files:
        chosen = {title: columns[title] for title in titles}
        lines = _csv_lines(chosen, rows) if titles is SUMMARY else full_lines[rows].tolist()
        write_text(prefix, suffix, "\n".join([",".join(titles), *lines, ""]))
        tables.append(_json_table(name, chosen, rows))
    # No time or command line, so that equal runs give equal bytes; runinfo has those.
    head = producer() | {"timestamp": "", "runInfo": [], "sampleInfo": [], "parameters": []}
    write_text(prefix, ".metrics.json.gz", _with_list(head, "metrics", tables))


def _csv_lines(columns: dict[str, _Column], rows: Array | slice) -> list[str]:
    cells = zip(*(column.csv[rows].tolist() for column in columns.values()), strict=True)
    return list(map(",".join, cells))


def write_text(prefix: Path, suffix: str, text: str) -> None:
    data = text.encode()
    packed = deflate.gzip_compress(data, 1) if suffix.endswith(".gz") else data
    with_suffix(prefix, suffix).write_bytes(packed)


def _with_list(head: dict[str, Any], key: str, items: Iterable[str]) -> str:
    """A JSON object whose last member is a list of items that are JSON already."""
    return f'{json.dumps(head)[:-1]}, "{key}": [{",".join(items)}]}}'


def _json_table(name: str, columns: dict[str, _Column], rows: Array) -> str:
    numbers = map(str, range(int(rows.sum())))
    data = [_with_list({"id": "types", "label": "types", "type": "string"}, "values", numbers)]
    for title, column in columns.items():
        head = {"id": title, "label": title, "type": column.kind}
        cells, quote = column.json[rows].tolist(), column.quote
        joined = [quote + f"{quote},{quote}".join(cells) + quote] if cells else []
        data.append(_with_list(head, "values", joined))
    return _with_list({"id": name, "label": name, "type": "Table", "properties": []}, "data", data)


def _each(values: Array, convert: Callable[[Any], str]) -> Array:
    """Converts each distinct value once: most cells repeat another."""
    if values.dtype == object:
        texts = {value: convert(value) for value in set(values.tolist())}
        return np.array([texts[value] for value in values.tolist()], object)
    numbers, distinct = number_keys(values)
    return np.array(list(map(convert, distinct.tolist())), object)[numbers]


def _format(name: str, values: Array, table: Table) -> _Column:
    if values.dtype == object:
        cells = values if name == "QQ" else _each(values, lambda text: as_csv([[text]])[:-1])
        return _Column("string", cells, _each(values, json.dumps))
    if values.dtype.kind == "i":
        cells = _each(values, str)
        return _Column("int64", cells, cells)
    if name.startswith("Subset.") or name.endswith(_FIXED_POINT):
        absent = "" if name.startswith("Subset.") else "."
        cells = _each(values, lambda value: f"{value:.6f}" if value == value else absent)
        if name == "Subset.Size":
            cells = np.where(table["Subset"] == "*", _each(values, "{:.0f}".format), cells)
        return _Column("string", cells, cells, '"')
    rounded = np.round(values, 6) if name in RATES else values
    cells = _each(rounded, lambda value: repr(value) if value == value else "")
    return _Column("double", cells, np.where(np.isnan(values), "null", cells))


Columns = dict[str, list[Any]]
_TEXT = {*LABELS, "Mode", "Contig", "Method", "Size", "Side", "ALL.Match", "PASS.Match"}
_ABSENT = {"", ".", "NA"}
REMEDY = "Give the table as varmatch or hap.py wrote it"


class RowKey(NamedTuple):
    type: str
    subtype: str
    filter: str
    stratum: str


KEY_TITLES = ("Type", "Subtype", "Filter", "Subset")


class TableRow(NamedTuple):
    """A row of a table of counts. A label whose column is left out, as in summary.csv, is *."""

    path: PathLike
    line: int
    cells: dict[str, str]
    """By title, as written."""

    @property
    def key(self) -> RowKey:
        return RowKey(*(from_cell(self.cells.get(title, "*")) for title in KEY_TITLES))

    @property
    def is_of_one_genotype(self) -> bool:
        """hap.py can split its rows into het and homalt as well."""
        return self.cells.get("Genotype", "*") != "*"

    @property
    def threshold(self) -> float | None:
        """None in a row of totals."""
        return None if self.cells.get("QQ", "*") == "*" else self.number("QQ")

    def counts(self) -> dict[str, int]:
        """By title, and checked to add up. FP.gt and FP.al are left out if they are not given."""
        given = (title for title in ALL_COUNTS if self.cells.get(title, "") not in _ABSENT)
        # hap.py leaves a side without records blank.
        counts = dict.fromkeys(COUNTS, 0) | {title: self._count(title) for title in given}
        truth = counts["TRUTH.TP"] + counts["TRUTH.FN"]
        query_tp = counts["QUERY.TOTAL"] - counts["QUERY.FP"] - counts["QUERY.UNK"]
        for title, implied in (("TRUTH.TOTAL", truth), ("QUERY.TP", max(query_tp, 0))):
            if title not in self.cells:
                counts[title] = implied
                self._check_not_blank(title.partition(".")[0], counts)
        if counts["TRUTH.TOTAL"] != truth:
            raise self.error("TRUTH.TOTAL is not the sum of TP and FN")
        if counts["QUERY.TP"] != query_tp:
            raise self.error("QUERY.TOTAL is not the sum of TP, FP and UNK")
        return counts

    def number(self, title: str) -> float:
        try:
            return float(self.cells[title])
        except ValueError:
            cause = f"{title} is {self.cells[title][:40]!r}, which is not a number"
            raise self.error(cause, Code.MALFORMED) from None

    def error(self, cause: str, code: Code = Code.DAMAGED) -> InputError:
        return code.error(cause, REMEDY, self.path, self.line)

    def _check_not_blank(self, side: str, counts: dict[str, int]) -> None:
        """For a side that lacks a column, so that no sum would catch a blank."""
        for title in COUNTS if counts[f"{side}.TOTAL"] else ():
            if title.startswith(side) and self.cells.get(title) in _ABSENT:
                raise self.error(f"a count is missing: {title}")

    def _count(self, title: str) -> int:
        value = self.number(title)
        if not (value.is_integer() and 0 <= value < COUNT_LIMIT):
            cause = f"{title} is {self.cells[title][:40]!r}, which is not a count"
            raise self.error(cause, Code.MALFORMED)
        return int(value)


_FEWEST_TITLES = ("Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.TOTAL", "QUERY.FP", "QUERY.UNK")


def read_rows(
    path: PathLike, needed: Iterable[str] = _FEWEST_TITLES, *, trim: bool = False
) -> Iterator[TableRow]:
    """Of a table of counts, one at a time. `trim` removes the spaces around each cell."""
    lines = _read_lines(path)
    titles = [title.strip() for title in next(lines)[1]]
    for title in (*KEY_TITLES, *ALL_COUNTS):
        if titles.count(title) > 1:
            raise Code.MALFORMED.error(f"there are two columns {title}", REMEDY, path, 1)
    if missing := [title for title in needed if title not in titles]:
        remedy = "Give an extended.csv, with commas between its cells and its titles first"
        raise Code.WRONG_FORMAT.error(f"there is no column {missing[0]}", remedy, path, 1)
    for line, cells in lines:
        own = map(str.strip, cells) if trim else cells
        yield TableRow(path, line, dict(zip(titles, own, strict=True)))


def read_columns(path: PathLike, is_text: Callable[[str], bool] = _TEXT.__contains__) -> Columns:
    """Any of a run's tables. Labels stay text; whole numbers are int, and others float or NaN."""
    rows = (cells for _, cells in _read_lines(path))
    return {
        title: list(map(from_cell, cells)) if is_text(title) else _numbers(title, cells, path)
        for title, *cells in zip(*rows, strict=True)
    }


def _read_lines(path: PathLike) -> Iterator[tuple[int, list[str]]]:
    """The header and each row, with the number of its line."""
    with TextFile(path) as file:

        def damaged(why: str) -> InputError:
            cause = f"this is not a whole CSV table: {why}"
            return Code.DAMAGED.error(cause, REMEDY, path, file.lines_read or None)

        width = 0
        try:
            for cells in csv.reader(f"{line}\n" for _, line in file.lines() if line.strip(", \t")):
                width = width or len(cells)
                if len(cells) != width:
                    raise damaged(f"the row has {len(cells)} cells, and the header {width}")
                yield file.lines_read, cells
        except csv.Error as error:
            raise damaged(str(error)) from error
        if not width:
            raise damaged("it is empty")


def _numbers(title: str, cells: list[str], path: PathLike) -> list[Any]:
    try:
        if all(map(str.isdigit, cells)):
            return list(map(int, cells))
        return [math.nan if cell in _ABSENT else float(cell) for cell in cells]
    except ValueError as error:
        cause = f"column {title!r} holds something other than numbers"
        raise Code.MALFORMED.error(cause, "Give the table as it was written", path) from error
