"""Where hap.py reads its inputs otherwise than `compare` does."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.options import PathLike
from varmatch.vcf.header import Header, read_header

_INFO = re.compile(r"##INFO=<ID=([^,>]+),.*?Type=(\w+)(.*)")
_FORM = "Each line of a manifest holds a name, a tab and the path of a BED file"
_NOT_KEPT = {"BS", "Regions", "CALL_WEIGHT", "UNPROVEN", "END"}


def first_sample(path: PathLike) -> str | None:
    """None for a pipe, which can be read only once: it must then have a single sample."""
    if not os.path.isfile(path):
        return None
    with TextFile(path) as file:
        if file.peek(4) != b"BCF\2":
            return next(iter(read_header(file).samples), None)
        length = int.from_bytes(file.peek(9)[5:], "little")
        titles = file.peek(9 + length).rstrip(b"\0\n").rpartition(b"\n")[2].split(b"\t")
    return titles[9].decode(errors="replace") if len(titles) > 9 else None


def read_strata(manifest: PathLike) -> dict[str, PathLike]:
    """hap.py looks for each file in the working folder, and only then beside the manifest."""
    strata: dict[str, PathLike] = {}
    folders = Path(), Path(manifest).parent, Path(manifest).resolve().parent
    with TextFile(manifest) as file:
        for number, line in file.lines():
            cells = [cell.strip().strip('"') for cell in line.strip().split("\t")]
            if not cells[0] or cells[0].startswith("#"):
                continue
            if len(cells) < 2 or cells[0] in strata:
                raise InputError("expected a new name and a path", _FORM, file.name, number)
            found = list(filter(os.path.exists, (folder / cells[1] for folder in folders)))
            if not found:
                raise InputError(f"there is no file {cells[1]}", _FORM, file.name, number)
            strata[cells[0]] = found[0]
    if not strata:
        raise InputError("the manifest lists no strata", _FORM, file.name)
    return strata


def info_lines(headers: Iterable[Header]) -> list[str]:
    """The inputs' INFO keys. A line may have other ALTs than its source, so counts are open."""
    declared: dict[str, tuple[str, str]] = {}
    for header in headers:
        for found in filter(None, map(_INFO.match, header.lines)):
            key, kind, rest = found.groups()
            agrees = declared.get(key, (kind,))[0] == kind
            declared[key] = kind if agrees else "String", rest
    return [
        f"##INFO=<ID={key},Number={0 if kind == 'Flag' else '.'},Type={kind}{rest}"
        for key, (kind, rest) in declared.items()
        if key not in _NOT_KEPT
    ]
