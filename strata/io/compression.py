"""Turns a stream of raw bytes into pieces of decompressed data, telling the format from content."""

import hashlib
import re
import select
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

from strata import tasks
from strata.errors import Code, InputError
from strata.io import bgzf

# Large pieces take the GIL less often, but each one in flight holds memory.
PIECE_SIZE = 15 << 19
_READ_SIZE = 3 << 20
_FEED_SIZE = 1 << 16
_POLL_MILLISECONDS = 100
GZIP_MAGIC = b"\x1f\x8b"
_BZIP2_MAGIC = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_XZ_MAGIC = b"\xfd7zXZ\x00"
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "zstd", b"PK\x03\x04": "zip", b"\x04\x22\x4d\x18": "lz4"}

Piece = Callable[[], bytes | memoryview]
"""Gives the next stretch of data. BGZF is inflated only when called, so any thread can do it."""


def unreadable(name: str, error: OSError) -> InputError:
    cause = f"cannot be read ({error.strerror or error})"
    return Code.BAD_INPUT.error(cause, "Check the path", name)


def damaged(name: str, how: str = "corrupt") -> InputError:
    return Code.DAMAGED.error(f"the compressed data is {how}", "Copy or make the file again", name)


class RawStream:
    """One pass over a file or pipe, with look-ahead and a running checksum."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name = name
        self.checksum = hashlib.sha256()
        self._file = file
        self._ahead = memoryview(b"")
        self._ended = False

    def peek(self, size: int) -> memoryview:
        """The next bytes; fewer than asked for only at the end."""
        if len(self._ahead) < size and not self._ended:
            more = self._read(max(size - len(self._ahead), _READ_SIZE))
            self._ahead = memoryview(b"".join((self._ahead, more)))
        return self._ahead[:size]

    def skip(self, size: int) -> None:
        self._ahead = self._ahead[size:]

    def take(self, size: int) -> bytes:
        """Consume what was looked ahead at, or else up to `size` new bytes."""
        ahead, self._ahead = bytes(self._ahead), memoryview(b"")
        return ahead or (b"" if self._ended else self._read(size))

    def _read(self, size: int) -> bytes:
        try:
            data = _read_fully(self._file, size)
        except OSError as error:
            raise unreadable(self.name, error) from error
        self._ended = len(data) < size
        self.checksum.update(data)
        return data


def file_sha256(path: str) -> str:
    """For a file of which only some is decompressed."""
    with open(path, "rb", buffering=0) as file:
        raw = RawStream(file, path)
        while raw.take(_READ_SIZE // 4):
            pass
    return raw.checksum.hexdigest()


def _read_fully(file: BinaryIO, size: int) -> bytes:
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


def is_compressed(start: bytes) -> bool:
    magics = GZIP_MAGIC, _XZ_MAGIC, *_UNSUPPORTED
    return start.startswith(magics) or bool(_BZIP2_MAGIC.match(start))


def pieces(raw: RawStream) -> Iterator[Piece]:
    start = bytes(raw.peek(10))
    if kind := _UNSUPPORTED.get(start[:4]):
        remedy = "Decompress it, or pipe it in, or compress it with bgzip"
        raise Code.UNSUPPORTED.error(f"{kind} compression is not supported", remedy, raw.name)
    if start.startswith(GZIP_MAGIC):
        return _gzip_members(raw)
    if is_compressed(start):
        return _slow_streams(raw, is_xz=start.startswith(_XZ_MAGIC))
    return map(ready, iter(partial(raw.take, PIECE_SIZE), b""))


def ready(data: bytes) -> Piece:
    return lambda: data


def _gzip_members(raw: RawStream) -> Iterator[Piece]:
    while start := raw.peek(bgzf.HEADER_SIZE):
        if bgzf.block_size(start):
            yield from _bgzf_run(raw)
        elif start[:2] == GZIP_MAGIC:
            yield from _gzip_member(raw)
        else:
            _skip_padding(raw)


def _gzip_member(raw: RawStream) -> Iterator[Piece]:
    """Plain gzip, or a BGZF block with further subfields, which only an empty block may end."""
    from isal import igzip_lib

    is_block = bgzf.is_block(raw.peek(bgzf.MAX_BLOCK))
    inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
    for piece in _stream(raw, inflater, igzip_lib.IsalError):
        has_text = bool(piece())
        yield piece
    if is_block and has_text:
        _check_continues(raw)


def _check_continues(raw: RawStream) -> None:
    if raw.peek(2) != GZIP_MAGIC:
        raise damaged(raw.name, "truncated: the BGZF end marker is missing")


def _skip_padding(raw: RawStream) -> None:
    """Tape archives pad with zeros; anything else after the last member is lost data."""
    while padding := raw.take(PIECE_SIZE):
        if padding.strip(b"\0"):
            raise damaged(raw.name, "followed by bytes that are not compressed data")


def _bgzf_run(raw: RawStream) -> Iterator[Piece]:
    while bgzf.block_size(raw.peek(bgzf.HEADER_SIZE)):
        data = raw.peek(max(_READ_SIZE // 4, bgzf.MAX_BLOCK))
        run = bgzf.measure(data, PIECE_SIZE)
        if not run.size:
            raise damaged(raw.name, "truncated")
        raw.skip(run.size)
        if run.last_text_size:
            _check_continues(raw)
        yield partial(inflate_blocks, data[: run.size], raw.name)


def inflate_blocks(blocks: bgzf.Buffer, name: str) -> memoryview:
    try:
        return bgzf.inflate(blocks)
    except bgzf.CorruptBlockError as error:
        raise damaged(name) from error


def _slow_streams(raw: RawStream, is_xz: bool) -> Iterator[Piece]:
    import bz2
    import lzma

    while start := raw.peek(1):
        if is_xz and raw.peek(4) == bytes(4):  # Its streams may be separated by fours of zeros.
            ahead = bytes(raw.peek(_FEED_SIZE))
            raw.skip((len(ahead) - len(ahead.lstrip(b"\0"))) // 4 * 4)
        elif not start[0]:
            _skip_padding(raw)
        elif is_xz:
            yield from _stream(raw, lzma.LZMADecompressor(), lzma.LZMAError)
        else:
            yield from _stream(raw, bz2.BZ2Decompressor(), OSError)


def _stream(raw: RawStream, inflater: Any, failure: Any) -> Iterator[Piece]:
    """One member of any format, through an object with the interface of BZ2Decompressor."""
    parts: list[bytes] = []
    total = fed = 0
    while not inflater.eof:
        data: bgzf.Buffer = b""
        if inflater.needs_input:
            raw.skip(fed)
            data = raw.peek(_FEED_SIZE)
            if not (fed := len(data)):
                raise damaged(raw.name, "truncated")
        try:
            parts.append(inflater.decompress(data, PIECE_SIZE))
        except failure as error:
            raise damaged(raw.name) from error
        total += len(parts[-1])
        if total >= PIECE_SIZE or inflater.eof:
            yield ready(b"".join(parts))
            parts, total = [], 0
    raw.skip(fed - len(inflater.unused_data))
