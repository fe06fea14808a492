"""Region files in packed form: parsed once, and from then on mapped from the cache."""

import functools
import json
import os
import threading
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from strata.cache import Cache, Entry, key_of
from strata.errors import Code
from strata.io.bed import RegionFile, merge_rows, read_regions
from strata.io.intervals import is_named_interval_list, read_rows
from strata.io.textfile import TextFile
from strata.packed import BLOCK, PackedSet
from strata.tasks import Workers

VERSION = 1
"""Raise it when the layout changes, or when any file would be read otherwise."""


class PackedFile(NamedTuple):
    """A RegionFile, packed."""

    regions: PackedSet
    labelled: dict[str, PackedSet]
    name: str
    sha256: str | None

    @classmethod
    def pack(cls, file: RegionFile) -> Self:
        labelled = {label: PackedSet.pack(own) for label, own in file.labelled.items()}
        return cls(PackedSet.pack(file.regions), labelled, file.name, file.sha256)

    @property
    def sets(self) -> list[PackedSet]:
        return [self.regions, *self.labelled.values()]


def start_reading(
    sources: Mapping[str, object], workers: Workers, labelled: Collection[str] = ()
) -> Callable[[], dict[str, PackedFile]]:
    """Reads beside the caller, with labels if so named. Call the result for the files by name."""
    if not sources:
        return dict
    cache = Cache()
    tasks = {
        name: workers.start(partial(read_packed, source, cache, labels=name in labelled))
        for name, source in sources.items()
    }

    def finish() -> dict[str, PackedFile]:
        files = {name: done() for name, done in tasks.items()}
        cache.trim()
        return files

    return functools.cache(finish)


def read_packed(source: object, cache: Cache, *, labels: bool = False) -> PackedFile:
    """What `read_regions` would give, with the same warnings and errors."""
    if isinstance(source, str | os.PathLike) and (sha256 := cache.checksum(source)):
        file = _CachedFile(os.fspath(source), labels, cache)
        return file.load(sha256) or file.parse_for_cache()
    return PackedFile.pack(read_regions(source, labels=labels))


class _CachedFile:
    """An entry's head is a line of JSON, then each set's offsets and blocks. The body is data."""

    def __init__(self, path: str, labels: bool, cache: Cache) -> None:
        self._path, self._labels, self._cache = path, labels, cache
        self._lock = threading.Lock()
        self._fresh: PackedFile | None = None

    def load(self, sha256: str | None) -> PackedFile | None:
        if (entry := self._cache.load(self._key(sha256))) is None:
            return None
        labels, sets = _decode(entry)
        for number, own in enumerate(sets):
            own.cache, own.read_again = self._cache, partial(self._read_again, sha256, number)
        return PackedFile(sets[0], dict(zip(labels, sets[1:], strict=True)), self._path, sha256)

    def parse_for_cache(self) -> PackedFile:
        """The stored copy serves this run too, since mapped data need not stay in memory."""
        file, is_stored = self._parse()
        return (is_stored and self.load(file.sha256)) or file

    def _parse(self) -> tuple[PackedFile, bool]:
        """A file that draws a warning is not stored, and so draws it every time."""
        with TextFile(self._path) as text:
            rows = read_rows(text, self._labels)
            file = PackedFile.pack(merge_rows(rows, text.name, text.sha256))
        key = self._key(file.sha256)
        return file, not rows.has_warned and self._cache.store(key, *_encode(file))

    def _read_again(self, sha256: str | None, number: int) -> PackedSet:
        """This also replaces the damaged entry."""
        with self._lock:
            self._fresh = self._fresh or self._parse()[0]
        if self._fresh.sha256 != sha256:
            raise Code.CONFLICT.error("the file changed during the run", "Run again", self._path)
        return self._fresh.sets[number]

    def _key(self, sha256: str | None) -> str:
        return key_of("regions", VERSION, sha256, self._labels, is_named_interval_list(self._path))


def _encode(file: PackedFile) -> tuple[bytes, list[memoryview]]:
    facts = [[own.contigs, own.digest, own.size, len(own.data)] for own in file.sets]
    line = json.dumps([list(file.labelled), facts]).encode() + b"\n"
    arrays = (array.tobytes() for own in file.sets for array in (own.offsets, own.blocks))
    return b"".join([line, *arrays]), [own.data for own in file.sets]


def _decode(entry: Entry) -> tuple[list[str], list[PackedSet]]:
    at, body, sets = entry.head.index(b"\n") + 1, entry.body, []
    labels, facts = json.loads(entry.head[:at])
    for contigs, digest, size, data_size in facts:
        # The copies are aligned, as C needs them to be.
        offsets = np.frombuffer(entry.head, np.int64, len(contigs) + 1, at).copy()
        at += offsets.nbytes
        blocks = np.frombuffer(entry.head, np.uint8, offsets[-1] * BLOCK.itemsize, at).copy()
        at += blocks.nbytes
        sets.append(PackedSet(contigs, digest, size, offsets, blocks.view(BLOCK), body[:data_size]))
        body = body[data_size:]
    return labels, sets
