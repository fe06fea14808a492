"""Regions from whatever a user has: BED, interval list, GFF, table, BedTool or locations."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from strata.contigs import MAX_LENGTH
from strata.errors import InputError
from strata.io.textfile import TextFile, decode
from strata.native import native
from strata.regions import RegionSet

Column = NDArray[np.int32]

_BED, _PICARD, _GFF = (native.constant(f"ST_FORMAT_{name}") for name in ("BED", "PICARD", "GFF"))
_SEQUENCE = native.constant("ST_BED_SEQUENCE")
_FORMS = {
    _BED: "A BED row holds a contig, a 0-based start and an end, as whole numbers",
    _PICARD: "A row of an interval list holds a contig, a 1-based start and an end",
    _GFF: "A GFF row holds a 1-based start and an end in columns 4 and 5",
}
_FAULTS = {
    native.constant("ST_BED_MALFORMED"): "is not an interval",
    native.constant("ST_BED_NEGATIVE"): "has a position before the start of the contig",
    native.constant("ST_BED_REVERSED"): "ends before it starts",
    native.constant("ST_BED_TOO_LARGE"): f"has a position above the limit of {MAX_LENGTH}",
}
_OTHER_KINDS = {
    "a FASTA file": re.compile(rb">"),
    "a VCF file": re.compile(rb"##fileformat=VCF|#CHROM\s+POS\s+ID\s+REF|BCF\x02"),
    "a FASTA index": re.compile(rb"\S+\t\d+\t\d{1,3}\t(60\t6[12]|70\t7[12]|80\t8[12])$"),
    "binary data": re.compile(rb"[^\0]*\0"),
}
_COMMENT = re.compile(rb"\s*($|#|(track|browser)(?!\S)(?!\s+\d+\s+\d))|@[A-Z]{2}\s")
_COLUMN_NAMES = re.compile(rb"\s*\S+\s+\S*(start|begin|from|pos)\S*\s+\S*(end|stop|to)", re.I)
_BED_ROW = re.compile(rb"\s*\S+\s+-?\d+\s+-?\d+(\s|$)")
_GFF_ROW = re.compile(rb"(([^\t]*\t){3}|(\S+ +){3})\d+\s+\d+\s+\S+\s+[-+.?]\s+[012.](\s|$)")
_PICARD_ROW = re.compile(rb"\S+\s+\d+\s+\d+\s+[-+](\s|$)")


@dataclass
class Names:
    """A column of text: distinct values, and for each row the index of its value or -1."""

    values: list[str]
    ids: Column


@dataclass
class Rows:
    """Intervals as they were given, 0-based and half-open."""

    contigs: Names
    starts: NDArray[Any]
    ends: NDArray[Any]
    labels: Names | None


@dataclass
class _Chunk:
    rows: Rows
    lines: int
    stop: int
    last_line: str


def read_rows(file: TextFile, labels: bool) -> Rows:
    """Read a file to its end, telling its format from its first lines."""
    form = _read_format(file)
    labels = labels and form == _BED
    line = file.lines_read
    parts = []
    for chunk in file.map_chunks(partial(_parse, form=form, labels=labels)):
        line += chunk.lines
        if chunk.stop in _FAULTS:
            cause = f"{chunk.last_line!r} {_FAULTS[chunk.stop]}"
            raise InputError(cause, _FORMS[form], file.name, line)
        parts.append(chunk.rows)
        if chunk.stop == _SEQUENCE:
            break
    for _ in file.blocks():  # The checksums cover a GFF's sequence too.
        pass
    return Rows(
        _join_names([part.contigs for part in parts]),
        _join([part.starts for part in parts]),
        _join([part.ends for part in parts]),
        _join_names([part.labels for part in parts if part.labels]) if labels else None,
    )


def _read_format(file: TextFile) -> int:
    """Consume the header."""
    first_row = b""

    def is_header(line: bytes) -> bool:
        nonlocal first_row
        for kind, pattern in _OTHER_KINDS.items():
            if pattern.match(line):
                remedy = "Give a BED file, a Picard interval list or a GFF/GTF file here"
                raise InputError(f"this is {kind}", remedy, file.name, file.lines_read + 1)
        if line.startswith(b"##FASTA") or not (_COMMENT.match(line) or _names_columns(line)):
            first_row = line
        return not first_row

    header = file.read_header(is_header)
    if any(line.startswith((b"@HD", b"@SQ")) for line in header):
        return _PICARD
    if ".interval_list" in file.name[-20:] and _PICARD_ROW.match(first_row):
        return _PICARD
    if any(line.startswith(b"##gff-version") for line in header):
        return _GFF
    return _GFF if _GFF_ROW.match(first_row) and not _BED_ROW.match(first_row) else _BED


def _names_columns(line: bytes) -> bool:
    return bool(_COLUMN_NAMES.match(line[:1000])) and not _GFF_ROW.match(line)


class _NameColumn:
    """Room for C to number the names of one column."""

    def __init__(self, size: int, capacity: int) -> None:
        self._text, self._ids = np.empty(size, np.uint8), np.empty(capacity, np.int32)
        self.struct = native.struct("st_bed_names", text=self._text, ids=self._ids)

    def finish(self, count: int) -> Names:
        names = self._text[: self.struct.size].tobytes().split(b"\n")[:-1]
        # Hundreds of strata may each name the same 100,000 contigs.
        return Names(list(map(sys.intern, map(decode, names))), self._ids[:count].copy())


def _parse(text: memoryview, form: int, labels: bool) -> _Chunk:
    capacity = len(text) // 6 + 1
    starts, ends = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    out = native.struct("st_bed_rows", starts=starts, ends=ends)
    contigs = _NameColumn(len(text), capacity)
    fourth = _NameColumn(len(text), capacity) if labels else None
    stop = native.call(
        "st_bed_parse", text, len(text), form, out, contigs.struct, fourth and fourth.struct
    )
    rows = Rows(
        contigs.finish(out.count),
        starts[: out.count].copy(),
        ends[: out.count].copy(),
        fourth.finish(out.count) if fourth else None,
    )
    last_line = bytes(text[out.line_start : out.line_start + 80]).partition(b"\n")[0]
    return _Chunk(rows, out.lines, stop, decode(last_line.rstrip()))


def _join(parts: list[Column]) -> Column:
    return np.concatenate(parts) if parts else np.empty(0, np.int32)


def _join_names(parts: list[Names]) -> Names:
    if len(parts) == 1 and len(set(parts[0].values)) == len(parts[0].values):
        return parts[0]
    index: dict[str, int] = {}
    columns = []
    for part in parts:
        ids = [index.setdefault(value, len(index)) for value in part.values]
        columns.append(np.array([*ids, -1], np.int32).take(part.ids))
    return Names(list(index), _join(columns))


if TYPE_CHECKING:
    import pandas as pd

MAX_LABELS = 100_000

_COLUMNS = (
    ("chrom", "chr", "chromosome", "contig", "seqname", "seqnames"),
    ("start", "chromstart"),
    ("end", "chromend", "stop"),
)
_NUMBER = r"\d{1,3}(?:,\d{3})+(?=[-,\s]|$)|\d+"
_LOCATION = re.compile(
    rf"(?P<name>[^,\s]+):(?P<start>{_NUMBER})(?P<dash>-(?P<end>{_NUMBER})?)?(?=[,\s]|$)|[^,\s]+"
)


@dataclass(frozen=True)
class RegionFile:
    """The regions of one source, and their subsets by the label in the fourth column."""

    regions: RegionSet
    labelled: dict[str, RegionSet]
    name: str
    sha256: str | None


def read_regions(source: object, *, labels: bool = False) -> RegionFile:
    """Read a path, a RegionSet, a pandas DataFrame or a pybedtools BedTool."""
    if isinstance(source, RegionSet):
        return RegionFile(source, {}, "a RegionSet", None)
    if isinstance(source, str | os.PathLike):
        with TextFile(source) as file:
            return _merged(read_rows(file, labels), file.name, file.sha256)
    if _is_a(source, "pandas", "DataFrame"):
        return _merged(_frame_rows(source, labels, "a DataFrame"), "a DataFrame", None)
    if _is_a(source, "pybedtools", "BedTool"):
        return _read_bedtool(source, labels)
    raise TypeError(
        f"regions must be a path, RegionSet, DataFrame or BedTool, not {type(source).__name__}"
    )


def parse_locations(text: str, known: Collection[str] = ()) -> RegionSet:
    """Locations such as "chr1,chr2:1,000-2,000", 1-based and inclusive.

    "chr1:5" is one base, "chr1:5-" runs to the end. A name with colons is either in `known`, or
    in braces as in "{HLA-A*01:01}:5-9".
    """
    remedy = "Write locations as chr1 or chr1:1000-2000, counting from 1, with commas between"
    intervals = []
    for found in _LOCATION.finditer(text):
        if found[0] in known and found["name"] in known:
            spellings = f"{{{found[0]}}} or {{{found['name']}}}{found[0][len(found['name']) :]}"
            raise InputError(f"the location {found[0]!r} is ambiguous", f"Write {spellings}")
        if found[0] in known or ":" not in found[0] or found[0][0] + found[0][-1] == "{}":
            intervals.append((without_braces(found[0], known), 0, MAX_LENGTH))
            continue
        if not found["name"]:
            raise InputError(f"{found[0]!r} is not a location", remedy)
        start = int(found["start"].replace(",", ""))
        open_end = MAX_LENGTH if found["dash"] else start
        end = int(found["end"].replace(",", "")) if found["end"] else open_end
        if not 1 <= start <= min(end, MAX_LENGTH):
            raise InputError(f"the location {found[0]!r} holds no position", remedy)
        intervals.append((without_braces(found["name"], known), start - 1, min(end, MAX_LENGTH)))
    if not intervals:
        raise InputError("no location is given", remedy)
    return RegionSet.from_intervals(intervals)


def without_braces(name: str, known: Collection[str] = ()) -> str:
    """The contig that a location names."""
    return name[1:-1] if name[0] + name[-1] == "{}" and name not in known else name


def _is_a(value: object, package: str, name: str) -> bool:
    """An isinstance that needs no import."""
    return any(
        kind.__name__ == name and kind.__module__.partition(".")[0] == package
        for kind in type(value).__mro__
    )


def _merged(rows: Rows, name: str, sha256: str | None) -> RegionFile:
    regions = RegionSet.from_arrays(rows.contigs.values, rows.contigs.ids, rows.starts, rows.ends)
    labelled = _by_label(rows, rows.labels, name) if rows.labels else {}
    return RegionFile(regions, labelled, name, sha256)


def _by_label(rows: Rows, labels: Names, name: str) -> dict[str, RegionSet]:
    if not labels.values:
        return {}
    if len(labels.values) > MAX_LABELS:
        cause = f"column 4 holds {len(labels.values):,} labels, above the limit of {MAX_LABELS:,}"
        remedy = "Put = before the stratum's name to ignore them, or keep three columns"
        raise InputError(cause, remedy, name)
    order = np.argsort(labels.ids, kind="stable")
    bounds = np.searchsorted(labels.ids[order], np.arange(len(labels.values) + 1))
    subsets = {}
    for index, label in enumerate(labels.values):
        chosen = order[bounds[index] : bounds[index + 1]]
        used, ids = np.unique(rows.contigs.ids[chosen], return_inverse=True)
        contigs = [rows.contigs.values[contig] for contig in used.tolist()]
        subsets[label] = RegionSet.from_arrays(contigs, ids, rows.starts[chosen], rows.ends[chosen])
    return subsets


def _read_bedtool(tool: Any, labels: bool) -> RegionFile:
    if isinstance(tool.fn, str | os.PathLike):
        return read_regions(tool.fn, labels=labels)
    import pandas as pd

    records = [
        (row.chrom, row.start, row.end, row.name if row.file_type == "bed" else "") for row in tool
    ]
    frame = pd.DataFrame(records, columns=["chrom", "start", "end", "name"])
    return _merged(_frame_rows(frame, labels, "a BedTool"), "a BedTool", None)


def _frame_rows(frame: Any, labels: bool, name: str) -> Rows:
    import pandas as pd

    contigs, first, last, *others = _frame_columns(frame, name)
    starts, ends = (
        pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        for column in (first, last)
    )
    names = _factorize(contigs)
    is_whole = (starts == np.floor(starts)) & (ends == np.floor(ends))
    is_valid = is_whole & (names.ids >= 0) & (starts >= 0) & (starts <= ends) & (ends <= MAX_LENGTH)
    if not is_valid.all():
        cause = f"row {frame.index[np.argmin(is_valid)]} is not an interval"
        remedy = f"Rows need a contig and whole numbers with 0 <= start <= end <= {MAX_LENGTH}"
        raise InputError(cause, remedy, name)
    return Rows(names, starts, ends, _factorize(others[0]) if labels and others else None)


def _frame_columns(frame: pd.DataFrame, name: str) -> list[pd.Series[Any]]:
    """Contig, start, end and any label: by their titles, or else by position."""
    titles = [str(title).lower().lstrip("#") for title in frame.columns]
    if len(titles) < 3:
        raise InputError("there are fewer than three columns", "Give chrom, start and end", name)
    found = [[titles.index(title) for title in known if title in titles] for known in _COLUMNS]
    chosen = [matches[0] for matches in found] if all(found) else [0, 1, 2]
    if "name" in titles and titles.index("name") not in chosen:
        chosen.append(titles.index("name"))
    elif len(titles) > 3 and chosen == [0, 1, 2]:
        chosen.append(3)
    return [frame.iloc[:, index] for index in chosen]


def _factorize(column: pd.Series[Any]) -> Names:
    codes, values = column.factorize()
    index: dict[str, int] = {}
    texts = (str(value).strip() for value in values)
    ids = [-1 if text in ("", ".") else index.setdefault(text, len(index)) for text in texts]
    lookup: NDArray[np.int32] = np.array([*ids, -1], np.int32)
    return Names(list(index), lookup[codes])
