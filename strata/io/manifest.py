"""Stratification manifests, as GIAB and hap.py have them: a name and a path on each line."""

import os
from collections.abc import Mapping
from pathlib import Path

from strata.errors import InputError
from strata.io.atomic import atomic_write
from strata.io.textfile import TextFile

_FORM = "Each line of a manifest holds a name, a tab and the path of a BED file"


def read_manifest(path: str | os.PathLike[str]) -> dict[str, Path]:
    """The files of a manifest by name. Relative paths start from the manifest's folder."""
    folders = _folders(Path(path))
    files: dict[str, Path] = {}
    with TextFile(path) as manifest:
        for number, line in manifest.lines():
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            fields = _fields(line.strip())
            if len(fields) < 2 or "\0" in line:
                raise InputError("expected a name and a path", _FORM, manifest.name, number)
            name, written = fields[:2]
            if name in files:
                cause = f"the name {name!r} is used twice"
                raise InputError(cause, "Give each stratum its own name", manifest.name, number)
            candidates = [folder / written for folder in folders]
            found = next(filter(os.path.exists, candidates), None)
            if found is None:
                cause = f"the file of {name!r}, {candidates[0]}, does not exist"
                remedy = f"{_FORM}, relative to the manifest"
                raise InputError(cause, remedy, manifest.name, number)
            files[name] = found
        if not files:
            raise InputError("the manifest lists no strata", _FORM, manifest.name)
    return files


def _fields(line: str) -> list[str]:
    """Parted by tabs or else by the first spaces, without the quotes that a spreadsheet adds."""
    fields = map(str.strip, line.split("\t") if "\t" in line else line.split(maxsplit=1))
    return [
        field[1:-1].replace('""', '"') if field[0] == field[-1] == '"' else field
        for field in fields
        if field.strip('"')
    ]


def _folders(manifest: Path) -> list[Path]:
    """Where relative paths start: beside the manifest, then beside what it is a link to."""
    if not manifest.is_file():  # A pipe has no folder of its own.
        return [Path()]
    return [manifest.parent, manifest.resolve().parent]


def write_manifest(
    path: str | os.PathLike[str], files: Mapping[str, str | os.PathLike[str]]
) -> None:
    """Write a manifest from which read_manifest finds the same files, even if the folder moves."""
    folder = Path(path).parent.resolve()
    lines = []
    for name, file in files.items():
        relative = os.path.relpath(Path(file).parent.resolve() / Path(file).name, folder)
        if not name or name.startswith("#") or set(name + relative) & set("\t\r\n"):
            remedy = "Use a name and a path without tabs, line ends or a leading #"
            raise InputError(f"the stratum {name!r} cannot be listed", remedy, path)
        lines.append(f"{name}\t{relative}\n")
    with atomic_write(path) as manifest:
        manifest.write("".join(lines).encode())
