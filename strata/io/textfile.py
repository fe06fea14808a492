"""The one place where input files are opened: any compression, encoding, line end or pipe."""

import codecs
import io
import os
import re
import stat
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import BinaryIO, Generic, NamedTuple, Self, TypeVar

from strata.errors import Code, InputError
from strata.io import compression
from strata.io.compression import Piece, ready
from strata.tasks import in_order

MAX_LINE = 256 << 20
MAX_HEADER_LINES = 4_000_000
_SNIFF_SIZE = 1 << 16
_FIRST_LINE, _WHOLE_LINES = re.compile(rb"[^\n]*+\n"), re.compile(rb".*\n", re.DOTALL)
_WRONG_FILE = "Check that this is the right file"

T = TypeVar("T")
Converter = Callable[[Iterator[bytes | memoryview]], Iterator[Piece]]
"""Makes pieces of text from the decompressed data of a binary format."""
_claimed: set[tuple[int, ...]] = set()
_claiming = threading.Lock()


def decode(data: bytes) -> str:
    """UTF-8, or Latin-1 where it is not."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


class _Parsed(NamedTuple, Generic[T]):
    """A piece with its whole lines parsed."""

    head: bytes  # Ends the line that earlier pieces began; empty if the piece has no line end.
    results: list[T]
    tail: bytes


class TextFile:
    """One pass over a file, a pipe or standard input ("-"), decompressed and made UTF-8."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        file: BinaryIO | None = None,
        pieces: Iterator[Piece] | None = None,
    ) -> None:
        """An open `file`, or `pieces` of its data, stand in for the path, which then only names it.

        Pieces have no `sha256`.
        """
        self.name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
        self.lines_read = 0
        """Lines consumed by read_header and lines."""
        self.is_recoded = False
        """Whether the text differs from the decompressed bytes."""
        self.unended = b""
        """The last line, once it is consumed, if it has no line end."""
        self.converter: Converter | None = None
        self._inflating: tuple[Executor, int] | None = None
        self._file = file or (io.BytesIO() if pieces else _open(os.fspath(path), self.name))
        self._raw = compression.RawStream(self._file, self.name)
        self._buffer = bytearray()
        try:
            self._pieces = pieces or compression.pieces(self._raw)
            self._normalise()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def sha256(self) -> str:
        """The digest of the raw bytes, once the file has been read to its end."""
        return self._raw.checksum.hexdigest()

    def convert(self, converter: Converter) -> None:
        """From here on, the file reads as what the converter makes of it."""
        self.converter, self.is_recoded = converter, True
        self._pieces = converter(self._inflated(self._rest()))

    def peek(self, size: int) -> bytes:
        """The next bytes, which stay unconsumed."""
        while len(self._buffer) < size and self._fill():
            pass
        return bytes(self._buffer[:size])

    def blocks(self) -> Iterator[bytes]:
        """The rest of the data, cut anywhere."""
        return filter(None, (bytes(piece()) for piece in self._rest()))

    def read_header(self, is_header: Callable[[bytes], bool]) -> list[bytes]:
        """Consume lines for as long as they pass the test. They come without line ends."""
        header, total = [], 0
        while size := self._line_size():
            line = bytes(self._buffer[:size]).rstrip(b"\r\n")
            if not is_header(line):
                break
            header.append(line)
            total += size
            if total > MAX_LINE or len(header) > MAX_HEADER_LINES:
                cause = f"the header passes {MAX_LINE >> 20} MB or {MAX_HEADER_LINES:,} lines"
                raise Code.TOO_LARGE.error(cause, _WRONG_FILE, self.name, len(header))
            self._consume_line(size)
        return header

    def lines(self) -> Iterator[tuple[int, str]]:
        """The remaining lines with their numbers, without line ends or trailing spaces."""
        return ((number, decode(line)) for number, line in self.byte_lines())

    def byte_lines(self) -> Iterator[tuple[int, bytes]]:
        while size := self._line_size():
            line = bytes(self._buffer[:size]).rstrip(b"\r\n ")
            self._consume_line(size)
            yield self.lines_read, line

    def map_chunks(
        self, parse: Callable[[memoryview], T], pool: Executor | None = None, ahead: int = 8
    ) -> Iterator[T]:
        """Parse the rest of the file in chunks of whole lines; results come in file order.

        Each chunk ends in a newline. With a pool, one task inflates and parses a piece, and
        `ahead` pieces are in flight. A line that straddles pieces is parsed by the calling thread.
        """
        if pool and self.converter:  # Its pieces are in flight twice: to inflate, and to parse.
            ahead = (ahead + 1) // 2
            self._inflating = pool, ahead
        tasks = (
            partial(_parse_piece, piece, parse, number == 0)
            for number, piece in enumerate(self._rest())
        )
        unfinished = bytearray()
        for parsed in in_order(tasks, pool, ahead):
            if parsed.head:
                unfinished += parsed.head
                self._check_line(len(unfinished))
                yield parse(memoryview(unfinished).toreadonly())
                unfinished = bytearray()
            yield from parsed.results
            unfinished += parsed.tail
            self._check_line(len(unfinished))
        if unfinished:
            self.unended = bytes(unfinished)
            yield parse(memoryview(unfinished + b"\n").toreadonly())

    def _fill(self) -> bool:
        piece = next(self._pieces, None)
        if piece is not None:
            self._buffer += piece()
        return piece is not None

    def _rest(self) -> Iterator[Piece]:
        first, self._buffer = bytes(self._buffer), bytearray()
        return chain([ready(first)], self._pieces)

    def _inflated(self, pieces: Iterator[Piece]) -> Iterator[bytes | memoryview]:
        while not self._inflating and (piece := next(pieces, None)):
            yield piece()
        if self._inflating:
            yield from in_order(pieces, *self._inflating)

    def _line_size(self) -> int:
        """Buffer the next line and measure it with its line end; 0 at the end of the file."""
        searched = 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            self._check_line(searched)
            if not self._fill():
                return searched
        return end + 1

    def _consume_line(self, size: int) -> None:
        if self._buffer[size - 1] != ord("\n"):
            self.unended = bytes(self._buffer)
        del self._buffer[:size]  # A bytearray drops its front without moving the rest.
        self.lines_read += 1

    def _check_line(self, size: int) -> None:
        if size > MAX_LINE:
            cause = f"a line is longer than the limit of {MAX_LINE >> 20} MB"
            raise Code.TOO_LARGE.error(cause, _WRONG_FILE, self.name)

    def _normalise(self) -> None:
        start = self.peek(10)
        if compression.is_compressed(start):
            cause = "the file is compressed twice"
            raise Code.UNSUPPORTED.error(cause, "Decompress it once", self.name)
        if encoding := _encoding(start):
            self._replace(_to_utf8(self.blocks(), encoding, self.name))
        if self.peek(3) == codecs.BOM_UTF8:
            del self._buffer[:3]
            self.is_recoded = True
        start = self.peek(_SNIFF_SIZE)
        if b"\r" in start[:-1] and b"\n" not in start and b"\0" not in start:
            self._replace(block.replace(b"\r", b"\n") for block in self.blocks())

    def _replace(self, blocks: Iterator[bytes]) -> None:
        self._pieces = map(ready, blocks)
        self.is_recoded = True


def _encoding(start: bytes) -> str | None:
    """A wide encoding, told by its byte-order mark or by the zeros beside ASCII characters."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [index for index, byte in enumerate(start[:6]) if not byte]
    return "utf-16-le" if zeros == [1, 3, 5] else "utf-16-be" if zeros == [0, 2, 4] else None


def _to_utf8(blocks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            yield decoder.decode(block).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        cause = f"the {encoding.upper()} text is truncated or corrupt"
        raise Code.DAMAGED.error(cause, "Save the file again as UTF-8", name) from error


def _parse_piece(piece: Piece, parse: Callable[[memoryview], T], starts_line: bool) -> _Parsed[T]:
    data = memoryview(piece())
    first = None if starts_line else _FIRST_LINE.match(data)
    lines = _WHOLE_LINES.match(data)
    start, end = first.end() if first else 0, lines.end() if lines else 0
    results = [parse(data[start:end])] if start < end else []
    return _Parsed(bytes(data[:start]), results, bytes(data[end:]))


def _open(path: str, name: str) -> BinaryIO:
    """Unbuffered. "-" is standard input."""
    try:
        if path == "-" or _is_piped_input(path):
            _claim_standard_input(name)
            return open(0, "rb", buffering=0, closefd=False)
        return open(path, "rb", buffering=0)
    except FileNotFoundError as error:
        raise Code.NOT_FOUND.error("no such file", "Check the path", name) from error
    except IsADirectoryError as error:
        remedy = "Give the path of a file"
        raise Code.WRONG_FORMAT.error("this is a folder", remedy, name) from error
    except OSError as error:
        raise compression.unreadable(name, error) from error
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
            cause = "it is given for two inputs, but can be read only once"
            raise Code.CONFLICT.error(cause, remedy, name)
        _claimed.add(identity)
