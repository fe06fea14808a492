"""Stratification manifests, as GIAB and hap.py have them: a name and a path on each line."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from strata.errors import Code
from strata.io.atomic import atomic_write
from strata.io.tables import SPACES, TableColumn, TableReader, split, unquote
from strata.io.textfile import TextFile

_REGION_FILE = re.compile(r"\.(bed|interval_list|gff3?|gtf)\b", re.IGNORECASE)
_FORM = "Each line of a manifest holds a name, a tab and the path of a BED file"
_STRATUM = "(stratum|strata|stratification|subset|regions?)"


def read_manifest(
    path: str | os.PathLike[str], *, working_folder_first: bool = False
) -> dict[str, Path]:
    """The files of a manifest by name.

    Relative paths start from the manifest's folder. hap.py looks in the working folder first.
    """
    folders = [Path()] * working_folder_first + _folders(Path(path))
    files: dict[str, Path] = {}
    with TextFile(path) as manifest:
        for number, (name, file) in _Manifest(manifest, folders).rows():
            if name in files:
                cause, remedy = f"the name {name!r} is used twice", "Give each stratum its own name"
                raise Code.CONFLICT.error(cause, remedy, manifest.name, number)
            files[name] = file
    if not files:
        raise Code.EMPTY.error("the manifest lists no strata", _FORM, manifest.name)
    return files


class _Manifest(TableReader[tuple[str, Path]]):
    columns = (
        TableColumn("name", f"({_STRATUM}_?)?(name|label)|{_STRATUM}"),
        TableColumn("path", f"({_STRATUM}_?|relative_)?(bed_?)?(path|file(_?name|_?path)?|bed)"),
    )

    def __init__(self, file: TextFile, folders: list[Path]) -> None:
        self._folders = folders
        super().__init__(file)

    def parse(self, cells: list[str]) -> tuple[str, Path]:
        if len(cells) < 2 or not all(cells[:2]) or "\0" in "".join(cells):
            raise Code.MALFORMED.error("expected a name and a path", _FORM)
        name, written = cells[:2]
        if found := self._find(written):
            return name, found
        sought = self._folders[0] / written
        fault = "is a folder" if os.path.isdir(sought) else "does not exist"
        cause = f"the file of {name!r}, {sought}, {fault}"
        raise Code.NOT_FOUND.error(cause, f"{_FORM}, relative to the manifest")

    def split_row(self, line: str) -> list[str]:
        """Names and paths may hold any separator but a tab, so the way that finds a file wins."""
        line = line.strip()
        typed = line.split("\t") if "\t" in line else line.split(maxsplit=1)
        ways = [[unquote(cell) for cell in map(str.strip, typed) if cell.strip('"')]]
        if "\t" not in line and "\r" not in line:
            if len(words := split(line, SPACES)) == 2:
                ways.append(words)
            ways += (list(filter(None, split(line, separator))) for separator in ",;")
        ways = [cells for cells in ways if len(cells) > 1] or [[]]
        return next((cells for cells in ways if cells and self._find(cells[1])), ways[-1])

    def places(self, titles: list[str], separator: str, is_commented: bool) -> list[int | None]:
        is_row = not is_commented and any(map(self._find, list(filter(None, titles))[1:2]))
        return [] if is_row else super().places(titles, separator, is_commented)

    def resembles_row(self, line: str) -> bool:
        return bool(_REGION_FILE.search(line))

    def is_lone_title(self, line: str) -> bool:
        return False  # Any words could be a name without its path, or with a wrong one.

    def _find(self, written: str) -> Path | None:
        paths = (folder / written for folder in self._folders)
        return next((path for path in paths if os.path.exists(path) and not path.is_dir()), None)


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
            raise Code.BAD_OPTION.error(f"the stratum {name!r} cannot be listed", remedy, path)
        lines.append(f"{name}\t{relative}\n")
    with atomic_write(path) as manifest:
        manifest.write("".join(lines).encode())
