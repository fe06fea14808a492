"""Opens a file, a pipe or standard input, and reads its raw bytes."""

import os
import select
import stat
import threading
from contextlib import suppress
from typing import BinaryIO

from strata import tasks
from strata.errors import Code, InputError

_POLL_MILLISECONDS = 100
_claimed: set[tuple[int, ...]] = set()
_claiming = threading.Lock()


def unreadable(name: str, error: OSError) -> InputError:
    return Code.BAD_INPUT.error(
        f"cannot be read ({error.strerror or error})", "Check the path", name
    )


def open_source(path: str, name: str) -> BinaryIO:
    """Unbuffered. "-" is standard input."""
    try:
        if path == "-" or _is_piped_input(path):
            _claim_standard_input(name)
            return open(0, "rb", buffering=0, closefd=False)
        return open(path, "rb", buffering=0)
    except FileNotFoundError as error:
        raise Code.NOT_FOUND.error("no such file", "Check the path", name) from error
    except IsADirectoryError as error:
        raise Code.WRONG_FORMAT.error(
            "this is a folder", "Give the path of a file", name
        ) from error
    except OSError as error:
        raise unreadable(name, error) from error
    except InputError:
        raise
    except ValueError as error:
        raise Code.BAD_OPTION.error(f"{path!r} is not a usable path", "Check the path") from error


def _is_piped_input(path: str) -> bool:
    """Whether this is standard input under a name such as /dev/stdin."""
    with suppress(OSError):
        own = os.fstat(0)
        is_stream = stat.S_ISFIFO(own.st_mode) or stat.S_ISSOCK(own.st_mode)
        return is_stream and os.path.samestat(own, os.stat(path))
    return False


def _claim_standard_input(name: str) -> None:
    """A second reader would get nothing, or part of the data, and could not tell."""
    own = os.fstat(0)
    identity = own.st_dev, own.st_ino, own.st_ctime_ns if stat.S_ISREG(own.st_mode) else 0
    with _claiming:
        if identity in _claimed:
            remedy = "Give files, or pipes such as <(command), for all inputs but one"
            raise Code.CONFLICT.error(
                "it is given for two inputs, but can be read only once", remedy, name
            )
        _claimed.add(identity)


def read_fully(file: BinaryIO, size: int) -> bytes:
    """Fewer than `size` bytes only at the end, even from a slow or non-blocking pipe."""
    waiting = select.poll()
    waiting.register(file, select.POLLIN)
    parts = []
    while size:
        tasks.check()
        if not waiting.poll(_POLL_MILLISECONDS) or (part := file.read(size)) is None:
            continue
        if not part:
            break
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
