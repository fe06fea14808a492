"""Outputs: files and folders that appear whole or not at all, and never replace an input."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from strata.errors import Code, Place

_PARTIAL = ".partial"


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A regular file with a hidden name, which becomes `path` if the block ends without an error.

    A pipe or a device can neither be replaced nor take back what it was given, so it gets the
    file's contents at the end.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with _spooled(path) as spool:
            yield spool
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{os.urandom(8).hex()}{_PARTIAL}")
    try:
        with open(partial, "xb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, os.fspath(partial)):
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def open_output(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """`atomic_write` for a name that a user gave: "-" is standard output, and folders are made."""
    is_stdout = os.fspath(path) in ("-", "/dev/stdout")
    if not is_stdout:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    with _spooled(None) if is_stdout else atomic_write(path) as file:
        yield file


@contextmanager
def atomic_folder(path: str | os.PathLike[str], last: str = "") -> Iterator[Path]:
    """A hidden folder, which becomes `path` if the block ends without an error.

    `path` must be new or empty. An empty folder may be a mount point or someone's working folder,
    so it stays and the files move into it; the one named `last` ends that move.
    """
    target = Path(path).resolve()
    if target.exists() and (not target.is_dir() or os.listdir(target)):
        remedy = "Remove it, or choose another folder"
        raise Code.CONFLICT.error("this exists already", remedy, path)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(_PARTIAL, ".varmatch-", target.parent) as scratch:
        folder = Path(scratch, "new")
        folder.mkdir()
        yield folder
        if not target.exists():
            folder.rename(target)
            return
        for name in sorted(os.listdir(folder), key=last.__eq__):
            shutil.move(folder / name, target / name)


def is_partial(path: Path) -> bool:
    """Whether `atomic_write` is writing this file, or was when it was killed."""
    return path.match(f".*{_PARTIAL}")


def remove_partial_files(folder: Path) -> None:
    """What killed writers left under a folder. The caller knows that nobody is writing there."""
    for file in folder.rglob(f".*{_PARTIAL}"):
        file.unlink()


@contextmanager
def _spooled(path: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """None is standard output."""
    with tempfile.NamedTemporaryFile(prefix="varmatch-") as spool:
        yield spool
        spool.seek(0)
        if path is None:
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer, 1 << 20)
            sys.stdout.flush()
        else:
            with open(path, "wb") as stream:
                shutil.copyfileobj(spool, stream, 1 << 20)


def check_outputs(outputs: Iterable[Place], inputs: Iterable[object]) -> None:
    """Refuse, before any work, an output that would replace an input or another output."""
    sources = [path for path in inputs if isinstance(path, str | os.PathLike)]
    taken = {_identity(path, 0) for path in sources} - {None}
    seen = set()
    for output in outputs:
        if output is None:
            continue
        if not os.fspath(output) or os.path.isdir(output):
            cause = "the output is a folder"
            raise Code.CANNOT_WRITE.error(cause, "Give the name of a file", output)
        if _identity(output, 1) in taken:
            cause = "the output would replace an input"
            raise Code.CONFLICT.error(cause, "Choose another name", output)
        if os.path.realpath(output) in seen:
            raise Code.CONFLICT.error("two outputs have this name", "Give each its own", output)
        seen.add(os.path.realpath(output))


def _identity(path: str | os.PathLike[str], standard_stream: int) -> tuple[int, int] | None:
    """What a regular file's names have in common."""
    place = standard_stream if os.fspath(path) == "-" else path
    with suppress(OSError, ValueError):
        if os.path.isfile(place):
            return os.stat(place).st_dev, os.stat(place).st_ino
    return None
