"""Regions from whatever a user has: BED, interval list, GFF, table, BedTool or locations."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from strata.errors import Code
from strata.io.intervals import Names, Rows, read_rows
from strata.io.textfile import TextFile
from strata.regions import MAX_LENGTH, RegionSet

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
            return merge_rows(read_rows(file, labels), file.name, file.sha256)
    if _is_a(source, "pandas", "DataFrame"):
        return merge_rows(_frame_rows(source, labels, "a DataFrame"), "a DataFrame", None)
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
            cause = f"the location {found[0]!r} is ambiguous"
            raise Code.BAD_OPTION.error(cause, f"Write {spellings}")
        if found[0] in known or ":" not in found[0] or found[0][0] + found[0][-1] == "{}":
            intervals.append((without_braces(found[0], known), 0, MAX_LENGTH))
            continue
        if not found["name"]:
            raise Code.BAD_OPTION.error(f"{found[0]!r} is not a location", remedy)
        start = int(found["start"].replace(",", ""))
        open_end = MAX_LENGTH if found["dash"] else start
        end = int(found["end"].replace(",", "")) if found["end"] else open_end
        if not 1 <= start <= min(end, MAX_LENGTH):
            raise Code.BAD_OPTION.error(f"the location {found[0]!r} holds no position", remedy)
        intervals.append((without_braces(found["name"], known), start - 1, min(end, MAX_LENGTH)))
    if not intervals:
        raise Code.BAD_OPTION.error("no location is given", remedy)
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


def merge_rows(rows: Rows, name: str, sha256: str | None) -> RegionFile:
    regions = RegionSet.from_arrays(rows.contigs.values, rows.contigs.ids, rows.starts, rows.ends)
    labelled = _by_label(rows, rows.labels, name) if rows.labels else {}
    return RegionFile(regions, labelled, name, sha256)


def _by_label(rows: Rows, labels: Names, name: str) -> dict[str, RegionSet]:
    if not labels.values:
        return {}
    if len(labels.values) > MAX_LABELS:
        cause = f"column 4 holds {len(labels.values):,} labels, above the limit of {MAX_LABELS:,}"
        remedy = "Put = before the stratum's name to ignore them, or keep three columns"
        raise Code.TOO_LARGE.error(cause, remedy, name)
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
    return merge_rows(_frame_rows(frame, labels, "a BedTool"), "a BedTool", None)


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
        raise Code.MALFORMED.error(cause, remedy, name)
    return Rows(names, starts, ends, _factorize(others[0]) if labels and others else None)


def _frame_columns(frame: pd.DataFrame, name: str) -> list[pd.Series[Any]]:
    """Contig, start, end and any label: by their titles, or else by position."""
    titles = [str(title).lower().lstrip("#") for title in frame.columns]
    if len(titles) < 3:
        cause = "there are fewer than three columns"
        raise Code.WRONG_FORMAT.error(cause, "Give chrom, start and end", name)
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
