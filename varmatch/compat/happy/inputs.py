"""Where hap.py reads its inputs otherwise than `compare` does."""

import os
from collections.abc import Iterable
from pathlib import Path

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.options import PathLike
from varmatch.vcf.bcf import read_samples
from varmatch.vcf.header import Header

_FORM = "Each line of a manifest holds a name, a tab and the path of a BED file"
_NOT_KEPT = {"BS", "Regions", "CALL_WEIGHT", "UNPROVEN", "END"}


def first_sample(path: PathLike) -> str | None:
    """None for a pipe, which can be read only once: it must then have a single sample."""
    return next(iter(read_samples(path)), None) if os.path.isfile(path) else None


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
        for section, key, _, kind, rest in header.fields:
            if section == "INFO" and kind:
                agrees = declared.get(key, (kind,))[0] == kind
                declared[key] = kind if agrees else "String", rest
    return [
        f"##INFO=<ID={key},Number={0 if kind == 'Flag' else '.'},Type={kind}{rest}"
        for key, (kind, rest) in declared.items()
        if key not in _NOT_KEPT
    ]
