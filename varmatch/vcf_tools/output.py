"""Output that appears whole or not at all, in a file, a pipe or standard output ("-")."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from strata.errors import InputError
from strata.io.atomic import atomic_write
from varmatch.options import PathLike
from varmatch.results.text import as_csv


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object]) -> None:
    """Refuse, before any work, an output that would replace an input or another output."""
    sources = [path for path in inputs if isinstance(path, str | os.PathLike)]
    taken = {_identity(path, 0) for path in sources} - {None}
    seen = set()
    for output in outputs:
        if output is None:
            continue
        if not os.fspath(output) or os.path.isdir(output):
            raise InputError("the output is a folder", "Give the name of a file", output)
        if _identity(output, 1) in taken:
            raise InputError("the output would replace an input", "Choose another name", output)
        if os.path.realpath(output) in seen:
            raise InputError("two outputs have this name", "Give each its own", output)
        seen.add(os.path.realpath(output))


def _identity(path: PathLike, standard_stream: int) -> tuple[int, int] | None:
    """What a regular file's names have in common."""
    place = standard_stream if os.fspath(path) == "-" else path
    with suppress(OSError, ValueError):
        if os.path.isfile(place):
            return os.stat(place).st_dev, os.stat(place).st_ino
    return None


@contextmanager
def open_output(path: PathLike) -> Iterator[IO[bytes]]:
    """A regular file with a name, which can be read back and written again.

    A stream cannot take back what it was given, so it gets the file's contents at the end.
    """
    is_stdout = os.fspath(path) in ("-", "/dev/stdout")
    if not is_stdout and (os.path.isfile(path) or not os.path.exists(path)):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            yield file
        return
    with tempfile.NamedTemporaryFile(prefix="varmatch-") as spool:
        yield spool
        spool.seek(0)
        if is_stdout:
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer, 1 << 20)
            sys.stdout.flush()
        else:
            with open(path, "wb") as stream:
                shutil.copyfileobj(spool, stream, 1 << 20)


def write_rows(file: IO[bytes], rows: Iterable[Sequence[object]]) -> None:
    file.write(as_csv(rows).encode())
