"""Reading any part of a file's text, from any thread."""

import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import BinaryIO

from strata import tasks
from strata.io import bgzf
from strata.io.compression import inflate_blocks, is_compressed
from strata.io.textfile import TextFile

PIECE_SIZE = 1 << 20


class PlainText:
    """A file whose bytes are its text."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = os.fstat(file.fileno()).st_size
        self.descriptor: int | None = file.fileno()
        """If C can read the text from it."""

    def close(self) -> None:
        self._file.close()

    def read(self, start: int, end: int) -> bytes | memoryview:
        return os.pread(self._file.fileno(), end - start, start)

    def pieces(self, start: int, end: int) -> Iterator[bytes | memoryview]:
        """A range of the text, in pieces that stay in the processor's cache."""
        for at in range(start, end, PIECE_SIZE):
            tasks.check()
            yield self.read(at, min(at + PIECE_SIZE, end))


class BgzfText(PlainText):
    """A BGZF file, with the offsets of its blocks in the file and in the text."""

    def __init__(self, file: BinaryIO, offsets: list[int], text_offsets: list[int]) -> None:
        super().__init__(file)
        self._offsets, self._text_offsets = offsets, text_offsets
        self.size, self.descriptor = text_offsets[-1], None
        self._latest = (0, 0, memoryview(b""))  # Small contigs, read in order, share their blocks.

    def read(self, start: int, end: int) -> memoryview:
        first = bisect_right(self._text_offsets, start) - 1
        last = bisect_left(self._text_offsets, min(end, self.size))
        if last <= first:
            return memoryview(b"")
        latest = self._latest
        if not latest[0] <= first < last <= latest[1]:
            blocks = super().read(self._offsets[first], self._offsets[last])
            self._latest = latest = (first, last, inflate_blocks(blocks, self._file.name))
        origin = self._text_offsets[latest[0]]
        return latest[2][start - origin : end - origin]


def open_seekable(text: TextFile, path: str) -> PlainText:
    """Use the file itself where it can be, or else copy its text to a file that has no name."""
    if path != "-" and os.path.isfile(path) and not text.is_recoded:
        file = open(path, "rb")  # noqa: SIM115
        if not is_compressed(os.pread(file.fileno(), 10, 0)):
            return PlainText(file)
        if index := _index_blocks(file.fileno()):
            return BgzfText(file, *index)
        file.close()
    return _spool(text)


def _index_blocks(descriptor: int) -> tuple[list[int], list[int]] | None:
    """Hop from block to block. None unless the whole file is BGZF, with its end marker."""
    offsets, text_offsets = [0], [0]
    header = os.pread(descriptor, bgzf.HEADER_SIZE, 0)
    text_size = 0
    while header:
        size = bgzf.block_size(header)
        if size is None:
            return None
        offsets.append(offsets[-1] + size)
        joint = os.pread(descriptor, 4 + bgzf.HEADER_SIZE, offsets[-1] - 4)
        text_size, header = bgzf.text_size(joint[:4]), joint[4:]
        if len(joint) < 4 or (not text_size and size != len(bgzf.END_MARKER)):
            return None
        text_offsets.append(text_offsets[-1] + text_size)
    return None if text_size else (offsets, text_offsets)


def _spool(text: TextFile) -> PlainText:
    import tempfile

    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        file.writelines(text.blocks())
        file.flush()
    except BaseException as error:
        if isinstance(error, OSError):
            error.filename = tempfile.gettempdir()
        file.raw.close()  # Closing the buffer would try the failed write again.
        raise
    return PlainText(file)
