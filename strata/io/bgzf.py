"""BGZF: gzip in independent blocks of at most 64 KiB, which threads can share out."""

import ctypes
import struct
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

import deflate
import numpy as np

from strata.native import native

BLOCK_SIZE = 0xFF00
MAX_BLOCK = 1 << 16
_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
HEADER_SIZE = len(_HEADER) + 2
_PLAIN_HEADER_SIZE, _EXTRA_START = 10, 12
END_MARKER = _HEADER + bytes.fromhex("1b0003000000000000000000")

Buffer = bytes | bytearray | memoryview


class CorruptBlockError(Exception):
    """A block does not inflate, or fails its checksum."""


def compress(data: Buffer) -> tuple[bytes, list[int]]:
    """Blocks of BLOCK_SIZE input bytes each, without the end marker, and the size of each."""
    from isal import isal_zlib

    view = memoryview(data).cast("B")
    parts: list[bytes] = []
    sizes = []
    for start in range(0, len(view), BLOCK_SIZE):
        text = view[start : start + BLOCK_SIZE]
        # Asked for gzip, the one call also gives the checksum, and takes the GIL back only once.
        member = isal_zlib.compress(text, 1, 31)
        body, trailer = member[_PLAIN_HEADER_SIZE:-8], member[-8:]
        if len(body) > len(text) + 5:  # Stored as it is, a block always fits.
            body = struct.pack("<BHH", 1, len(text), len(text) ^ 0xFFFF) + text
        sizes.append(HEADER_SIZE + len(body) + 8)
        parts += (_HEADER, struct.pack("<H", sizes[-1] - 1), body, trailer)
    return b"".join(parts), sizes


def block_size(header: Buffer) -> int | None:
    """The compressed size of the block that starts with these bytes; None if it is not BGZF."""
    if len(header) < HEADER_SIZE or header[:4] != _HEADER[:4] or header[10:16] != _HEADER[10:]:
        return None
    size = (header[16] | header[17] << 8) + 1
    return size if size >= len(END_MARKER) else None


def is_block(start: Buffer) -> bool:
    """Whether a gzip member has BGZF's subfield, among however many others."""
    if start[:3] != _HEADER[:3] or len(start) < HEADER_SIZE or not start[3] & _HEADER[3]:
        return False
    at, end = _EXTRA_START, _EXTRA_START + int.from_bytes(start[10:_EXTRA_START], "little")
    while at + 4 <= min(end, len(start)):
        if start[at : at + 4] == _HEADER[_EXTRA_START:]:
            return True
        at += 4 + int.from_bytes(start[at + 2 : at + 4], "little")
    return False


def text_size(block: Buffer) -> int:
    """The inflated size that a block's last four bytes declare."""
    return int.from_bytes(block[-4:], "little")


def measure(data: Buffer, enough: int = 2**62) -> Any:
    """An st_bgzf_run of the first whole blocks, up to the one that makes `enough` text."""
    run = native.struct("st_bgzf_run")
    native.call("st_bgzf_measure", data, len(data), enough, run)
    return run


def inflate(data: Buffer) -> memoryview:
    """The text of whole blocks, each checked against its checksum."""
    library, run = libdeflate(), measure(data)
    if run.size != len(data):
        raise CorruptBlockError
    if library is None:
        return memoryview(b"".join(map(_inflate_block, _blocks(memoryview(data)))))
    text = np.empty(run.text_size, np.uint8).data  # A bytearray is zeroed while holding the GIL.
    if not native.call("st_bgzf_inflate", library, data, len(data), text):
        raise CorruptBlockError
    return text


@cache
def libdeflate() -> Any:
    """The C library inside the deflate wheel, or None if this build of it hides its symbols.

    Through the wheel's Python functions every 64 KiB block takes the GIL and is copied twice.
    """
    names = "alloc_decompressor", "gzip_decompress", "free_decompressor"
    try:
        library = ctypes.CDLL(import_module("deflate._deflate").__file__)
        functions = {name: getattr(library, f"libdeflate_{name}") for name in names}
    except (AttributeError, ImportError, OSError):
        return None
    addresses = {name: ctypes.cast(own, ctypes.c_void_p).value for name, own in functions.items()}
    return native.struct("st_libdeflate", **addresses)


def _blocks(data: memoryview) -> Iterator[memoryview]:
    while size := block_size(data):
        yield data[:size]
        data = data[size:]


def _inflate_block(block: Buffer) -> Buffer:
    size = text_size(block)
    if size > MAX_BLOCK:
        raise CorruptBlockError
    try:
        # Told to expect nothing, libdeflate's binding would not look at the block.
        text: Buffer = deflate.gzip_decompress(block, max(size, 1))
    except (deflate.DeflateError, ValueError) as error:
        raise CorruptBlockError from error
    return text
