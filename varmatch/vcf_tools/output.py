"""The outputs of the commands that read one VCF: files, pipes or standard output ("-")."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import IO

from strata.errors import Code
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
            raise Code.CANNOT_WRITE.error(
                "the output is a folder", "Give the name of a file", output
            )
        if _identity(output, 1) in taken:
            cause = "the output would replace an input"
            raise Code.CONFLICT.error(cause, "Choose another name", output)
        if os.path.realpath(output) in seen:
            raise Code.CONFLICT.error("two outputs have this name", "Give each its own", output)
        seen.add(os.path.realpath(output))


def _identity(path: PathLike, standard_stream: int) -> tuple[int, int] | None:
    """What a regular file's names have in common."""
    place = standard_stream if os.fspath(path) == "-" else path
    with suppress(OSError, ValueError):
        if os.path.isfile(place):
            return os.stat(place).st_dev, os.stat(place).st_ino
    return None


def write_rows(file: IO[bytes], rows: Iterable[Sequence[object]]) -> None:
    file.write(as_csv(rows).encode())
    file.flush()
