"""Scratch space on disk, so that memory follows the largest contig and not the genome."""

import os
import tempfile
import threading

from varmatch.arrays import Array


class Spill:
    """A nameless temporary file that threads append arrays to and read them back from."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - lives until close()
        self._lock = threading.Lock()
        self._size = 0

    def close(self) -> None:
        self._file.close()

    def append(self, *arrays: Array) -> int:
        """Store the arrays one after another, and return where the first starts."""
        with self._lock:
            start = self._size
            self._size += sum(array.nbytes for array in arrays)
        offset = start
        for array in arrays:
            rest = array.view("u1").data
            while rest:
                written = self._write(rest, offset)
                rest, offset = rest[written:], offset + written
        return start

    def _write(self, data: memoryview, offset: int) -> int:
        try:
            return os.pwrite(self._file.fileno(), data, offset)
        except OSError as error:
            hint = f"{error.strerror} (set TMPDIR to use another temporary folder)"
            raise OSError(error.errno, hint, tempfile.gettempdir()) from error

    def read_into(self, offset: int, *arrays: Array) -> None:
        for array in arrays:
            rest = array.view("u1").data
            while rest:
                count = os.preadv(self._file.fileno(), [rest], offset)
                if not count:
                    raise OSError("a temporary file lost its end")
                rest, offset = rest[count:], offset + count
