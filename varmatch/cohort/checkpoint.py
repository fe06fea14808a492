"""NAME.batch.json: what a row was made from and what it made, so that a rerun can skip it."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from strata.io.atomic import atomic_write
from varmatch.cohort.folder import CHECKPOINT
from varmatch.cohort.sheet import FILES
from varmatch.results.files import with_suffix
from varmatch.results.runinfo import MATCHING_REVISION
from varmatch.version import __version__

_FORMAT = 1

Stamp = dict[str, Any]
"""A file's `state`, which is cheap to compare, and its `sha256`."""


def state(path: str | os.PathLike[str]) -> list[int]:
    """The change time gives away an edit that kept the size and set the other time back."""
    found = map(os.stat, _files(os.fspath(path)))
    rows = [(own.st_size, own.st_mtime_ns, own.st_ctime_ns, own.st_ino) for own in found]
    return list(map(sum, zip(*rows, strict=True)))


def _files(path: str) -> list[str]:
    """An SDF is one input of several files."""
    if not os.path.isdir(path):
        return [path]
    return sorted(entry.path for entry in os.scandir(path) if entry.is_file()) or [path]


def stamp(path: str | os.PathLike[str]) -> Stamp:
    now = state(path)
    return {"state": now, "sha256": _digest(os.fspath(path), *now)}


@lru_cache(4096)
def _digest(path: str, *_state: int) -> str:
    """Cached, so that a worker reads the files that rows share only once."""
    checksum = hashlib.sha256()
    for name in _files(path):
        with open(name, "rb") as file:
            hashlib.file_digest(file, lambda: checksum)
    return checksum.hexdigest()


def recipe(arguments: Mapping[str, Any]) -> str:
    """All that decides a row's result, other than the contents of its files."""
    options = {name: value for name, value in arguments.items() if name not in FILES}
    options["strata"] = list(options.get("strata", ()))
    options["matching_revision"] = MATCHING_REVISION
    return json.dumps({"varmatch": __version__, **options}, sort_keys=True)


@dataclass(frozen=True)
class Checkpoint:
    recipe: str
    inputs: dict[str, Stamp]
    """By the part that each plays, so a cohort may move."""
    outputs: dict[str, Stamp]
    """By suffix."""
    counts: list[dict[str, str]]
    """The row's share of the combined tables."""
    warnings: list[str]

    @classmethod
    def read(cls, prefix: Path) -> Self | None:
        try:
            fields = json.loads(with_suffix(prefix, CHECKPOINT).read_bytes())
            return cls(**fields) if fields.pop("format") == _FORMAT else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def write(self, prefix: Path) -> None:
        with atomic_write(with_suffix(prefix, CHECKPOINT)) as file:
            file.write(json.dumps({"format": _FORMAT, **asdict(self)}).encode() + b"\n")

    def is_untouched(
        self, prefix: Path, wanted: str, inputs: Mapping[str, str], look: Callable[[str], object]
    ) -> bool:
        """Whether the row is current, judged without opening a file. `look` gives a `state`."""

        def is_same(path: str, known: Stamp) -> bool:
            return bool(look(path) == known["state"])

        return self._holds(prefix, wanted, inputs, is_same)

    def has_same_contents(self, prefix: Path, wanted: str, inputs: Mapping[str, str]) -> bool:
        """Whether it is current all the same, as after a copy or a touch."""

        def is_same(path: str, known: Stamp) -> bool:
            same_size = state(path)[0] == known["state"][0]
            return bool(same_size and stamp(path)["sha256"] == known["sha256"])

        return self._holds(prefix, wanted, inputs, is_same)

    def _holds(
        self,
        prefix: Path,
        wanted: str,
        inputs: Mapping[str, str],
        is_same: Callable[[str, Stamp], bool],
    ) -> bool:
        if self.recipe != wanted or list(self.inputs) != list(inputs):
            return False
        files = [(path, self.inputs[role]) for role, path in inputs.items()]
        files += ((f"{prefix}{suffix}", known) for suffix, known in self.outputs.items())
        try:
            return all(is_same(path, known) for path, known in files)
        except OSError:
            return False
