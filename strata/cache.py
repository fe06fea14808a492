"""The cache folder: where it is, its entries, and the bound on its size.

An entry is named after all that it was made from, and appears whole or not at all, so runs that
share the folder never wait. What cannot be read or written is done without.
"""

import fcntl
import hashlib
import json
import mmap
import os
import re
import resource
import shutil
import struct
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple
from weakref import WeakSet

from strata import tasks
from strata.errors import Code
from strata.io.atomic import atomic_write, is_partial

DEFAULT_SIZE = "4G"
ENTRIES, BUILT = "entries", "strata"
_MAGIC = b"strata\0\1"  # Its last byte is the version of this frame.
_FRAME = struct.Struct("<8sQQQ")  # Then the sizes of head and body, and the head's CRC.
_DIGEST = re.compile("[0-9a-f]{64}")
_SMALLEST_MAPPED = 1 << 16
_MOST_ENTRIES = 20_000
_DISK_BLOCK = 4096
_SETTLE_SECONDS = 2  # The coarsest timestamps of a file system.
_TOUCH_SECONDS, _IN_USE_SECONDS = 60, 86_400
_mappings: WeakSet[mmap.mmap] = WeakSet()


def default_cache_dir() -> Path:
    if own := os.environ.get("VARMATCH_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "varmatch")


def parse_size(text: str) -> int | None:
    """The bytes of "500M" or "16G". A bare number is gigabytes."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)I?B?", text.strip().upper())
    return found and int(float(found[1]) * (1 << 10 * (1 + "KMGT".index(found[2] or "G"))))


def key_of(*parts: object) -> str:
    return hashlib.sha256(ascii((sys.byteorder, *parts)).encode()).hexdigest()


class Entry(NamedTuple):
    head: bytes
    """Checked against its checksum."""
    body: memoryview
    """Mapped if it is large. Its reader must check the parts that it reads."""


class _Item(NamedTuple):
    """An entry, or a reference's built strata."""

    used: float
    size: int
    path: Path


class Cache:
    """One run's use of the folder, from any of its threads."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self._limit, self._folder = _size_limit(), Path()
        try:
            self._folder = Path(folder or default_cache_dir())
        except RuntimeError:  # The user has no home.
            self._limit = 0
        self._lock = threading.Lock()
        self._used: set[Path] = set()
        self._items: list[_Item] | None = None
        self._total = self._count = 0

    def load(self, key: str) -> Entry | None:
        path = self._folder / ENTRIES / key
        with suppress(OSError, ValueError, struct.error):
            if self._limit:
                with open(path, "rb") as file:
                    entry = self._read(file, key)
                self.note_use(path)
                return entry
        return None

    def store(self, key: str, head: bytes, body: Sequence[memoryview] = ()) -> bool:
        """False if there is no room, or no way to write."""
        path, body_size = self._folder / ENTRIES / key, sum(map(len, body))
        with suppress(OSError):
            if self._limit and self.make_room(_FRAME.size + len(head) + body_size):
                self._used.add(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic_write(path) as file:
                    _claim(file)
                    file.write(_FRAME.pack(_MAGIC, len(head), body_size, _crc(key, head)))
                    file.writelines([head, *body])
                return True
        return False

    def recall(self, key: str) -> Any:
        """What was remembered, or None."""
        entry = self.load(key)
        return entry and json.loads(entry.head)

    def remember(self, key: str, value: object) -> None:
        self.store(key, json.dumps(value).encode())

    def checksum(self, path: str | os.PathLike[str]) -> str | None:
        """The SHA-256 of a regular file. None for any other, and if the cache is turned off."""
        return self.digest(path, "SHA-256", partial(_sha256, path))

    def digest(
        self, path: str | os.PathLike[str], kind: str, work: Callable[[], str]
    ) -> str | None:
        """What `work` makes of a regular file. It runs only if the file may have changed.

        No program can set a file's ctime. But an edit within the same tick of the clock would leave
        it as it is, so nothing is remembered of a file that was just written.
        """
        if not self._limit or os.fspath(path) == "-" or not os.path.isfile(path):
            return None
        with suppress(OSError):
            now, status = time.time(), _fresh_status(path)
            key, stamp = key_of(kind, os.path.realpath(path), status.st_dev), _stamp(status)
            if (known := self.recall(key)) and known["stamp"] == stamp:
                return str(known["digest"])
            digest, age = work(), min(now - status.st_ctime, abs(now - status.st_mtime))
            if age > _SETTLE_SECONDS and _stamp(_fresh_status(path)) == stamp:
                self.remember(key, {"stamp": stamp, "digest": digest})
            return digest
        return None

    def note_use(self, path: Path) -> None:
        """Of an entry or a folder of built strata, whose mtime is the time of its last use."""
        self._used.add(path)
        with suppress(OSError):
            if abs(time.time() - path.stat().st_mtime) > _TOUCH_SECONDS:
                os.utime(path)

    def make_room(self, size: int) -> bool:
        """Remove what was used longest ago, but nothing that this run uses.

        So a manifest that is larger than the bound keeps the part that fits, run after run.
        """
        size = _on_disk(size)
        if size > self._limit or not self._limit:
            return False
        with self._lock:
            if self._items is None:
                self._items = sorted(_items(self._folder), reverse=True)
                self._total, self._count = sum(own.size for own in self._items), len(self._items)
            while self._total + size > self._limit or self._count >= _MOST_ENTRIES:
                if not self._items:
                    return False
                item = self._items.pop()
                if item.path not in self._used and _remove(item):
                    self._total, self._count = self._total - item.size, self._count - 1
            self._total, self._count = self._total + size, self._count + 1
        return True

    def trim(self) -> None:
        """Once a run has stored all it will: others may have been given the same room."""
        if self._items is not None:
            self._items = None
            self.make_room(0)

    def _read(self, file: IO[bytes], key: str) -> Entry:
        magic, head_size, body_size, crc = _FRAME.unpack(file.read(_FRAME.size))
        start = _FRAME.size + head_size
        if magic != _MAGIC or start + body_size != os.fstat(file.fileno()).st_size:
            raise ValueError("not a whole entry")
        if _crc(key, head := file.read(head_size)) != crc:
            raise ValueError("a damaged head")
        if body_size >= _SMALLEST_MAPPED and _may_map():
            with suppress(OSError):
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                _mappings.add(mapped)
                return Entry(head, memoryview(mapped)[start:])
        return Entry(head, memoryview(file.read()))


def _size_limit() -> int:
    text = os.environ.get("VARMATCH_CACHE_SIZE") or DEFAULT_SIZE
    if (size := parse_size(text)) is None:
        remedy = "Set it to a size such as 16G or 500M, or to 0 for no cache"
        raise Code.BAD_OPTION.error(f"VARMATCH_CACHE_SIZE is {text!r}", remedy)
    return size


def _may_map() -> bool:
    """Each mapping holds a file open, and a process may do many runs."""
    most_open = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return most_open == resource.RLIM_INFINITY or len(_mappings) < most_open // 4


def _crc(key: str, head: bytes) -> int:
    return zlib.crc32(head, zlib.crc32(key.encode()))


def _sha256(path: str | os.PathLike[str]) -> str:
    checksum = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:
        while data := file.read(1 << 20):
            tasks.check()
            checksum.update(data)
    return checksum.hexdigest()


def _fresh_status(path: str | os.PathLike[str]) -> os.stat_result:
    """Only opening a file makes NFS ask the server, and shows that we may read it."""
    with open(path, "rb", buffering=0) as file:
        return os.fstat(file.fileno())


def _stamp(status: os.stat_result) -> list[int]:
    return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _on_disk(size: int) -> int:
    return -(-size // _DISK_BLOCK) * _DISK_BLOCK


def _claim(file: IO[bytes]) -> bool:
    """A writer locks its partial file, so one that can be locked was left by a kill."""
    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _items(folder: Path) -> Iterator[_Item]:
    """Only what has a name of ours, as the folder may be any. What a kill left is removed."""
    for path in _listed(folder / ENTRIES):
        with suppress(OSError):
            status = path.stat()
            if _DIGEST.fullmatch(path.name):
                yield _Item(status.st_mtime, _on_disk(status.st_size), path)
            elif is_partial(path):
                with open(path, "r+b") as file:
                    if _claim(file) or time.time() - status.st_mtime > _IN_USE_SECONDS:
                        path.unlink()
    for reference in _listed(folder / BUILT):
        for path in _listed(reference) if _DIGEST.fullmatch(reference.name) else ():
            with suppress(OSError):
                size = sum(_on_disk(file.stat().st_size) for file in path.rglob("*"))
                yield _Item(path.stat().st_mtime, size, path)


def _remove(item: _Item) -> bool:
    """A mapped entry outlives its name. Built strata are opened later, so they get a day."""
    with suppress(OSError):
        if not item.path.is_dir():
            item.path.unlink(missing_ok=True)
            return True
        if time.time() - item.path.stat().st_mtime > _IN_USE_SECONDS:
            shutil.rmtree(item.path)
            return True
    return False
