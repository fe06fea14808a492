"""Turns the data of a BCF into the text of a VCF, in pieces that any thread can decode."""

import struct
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from strata.errors import Code
from strata.io.bgzf import Buffer
from strata.io.compression import Piece, ready
from strata.io.textfile import MAX_LINE
from varmatch.arrays import empty
from varmatch.native import native
from varmatch.vcf.bcf_header import BcfHeader, damaged, parse_header

MAGIC = b"BCF\2"
_START = struct.Struct("<4sBI")  # The magic, the minor version and the length of the header.
_LENGTHS = struct.Struct("<II")  # Of a record's site and of its samples.
_NO_ROOM = native.constant("VM_BCF_NO_ROOM")
_FAULTS = {
    "VM_BCF_BAD_LENGTH": "the record's fields do not add up to its length",
    "VM_BCF_BAD_TYPE": "a field has a type that it cannot have",
    "VM_BCF_BAD_CONTIG": "the record's contig is not in the header",
    "VM_BCF_BAD_KEY": "a FILTER, INFO or FORMAT key is not in the header",
    "VM_BCF_BAD_ALLELE": "an allele is missing or holds a zero byte",
    "VM_BCF_BAD_SAMPLES": "the record has another number of samples than the header",
}


class Decoder:
    """The converter of one TextFile."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.header: BcfHeader
        self._layout: Any

    def __call__(self, data: Iterator[Buffer]) -> Iterator[Piece]:
        self.header, rest = read_bcf_header(data, self._name)
        self.narrow(range(self.header.samples), needs_info=True)
        yield ready(b"\n".join([*self.header.lines, b""]))
        # Finding the header's end takes a record, which is decoded before the reader can `narrow`.
        lengths = bytearray(rest[: _LENGTHS.size])
        first = len(lengths) + self._lacking(lengths, len(self.header.lines))
        yield from self._pieces(chain([rest[:first], rest[first:]], data))

    def narrow(self, samples: range, needs_info: bool) -> None:
        """Once the header is read: what the reader will not look at may be written as "."."""
        self._layout = native.struct(
            "vm_bcf_layout",
            **self.header.layout,
            first_sample=samples.start,
            sample_count=len(samples),
            skips_info=not needs_info,
        )

    def _pieces(self, data: Iterator[Buffer]) -> Iterator[Piece]:
        """Only a record's length says where the next starts, so this much is done in order."""
        lines, begun, count = len(self.header.lines), bytearray(), np.zeros(1, np.int64)
        for part in data:
            rest = memoryview(part)
            while begun and rest and (lacking := self._lacking(begun, lines)):
                begun += rest[:lacking]
                rest = rest[lacking:]
            if self._lacking(begun, lines) and not rest:
                continue
            size = native.call("vm_bcf_frame", rest, len(rest), count)
            yield partial(self._decode, [begun, rest[:size]], lines)
            lines += bool(begun) + int(count[0])
            begun = bytearray(rest[size:])
        if begun:
            what = f"its last record lacks {self._lacking(begun, lines):,} bytes or more"
            raise damaged(what, self._name, lines + 1)

    def _lacking(self, begun: bytearray, lines: int) -> int:
        """The bytes that a record still needs, as far as its start tells."""
        size = _LENGTHS.size + (sum(_LENGTHS.unpack_from(begun)) if begun[7:8] else 0)
        if size > MAX_LINE or size < len(begun):
            raise damaged("the record has an impossible length", self._name, lines + 1)
        return size - len(begun)

    def _decode(self, parts: list[Buffer], lines: int) -> memoryview:
        """Of whole records, on any thread. Only the part of the room that is used takes memory."""
        text, written = empty("char", 3 * sum(map(len, parts)) + (1 << 16)), 0
        for part in parts:
            while part:
                room = {"text": text, "capacity": len(text), "written": written}
                run = native.struct("vm_bcf_run", data=part, size=len(part), **room)
                fault = native.call("vm_bcf_decode", self._layout, run)
                part, written, lines = part[run.read :], run.written, lines + run.records
                if fault and fault != _NO_ROOM:
                    what = _FAULTS[native.enum("vm_bcf_fault")[fault]]
                    raise damaged(what, self._name, lines + 1)
                if fault and len(text) > 2 * MAX_LINE:
                    cause = f"as text, a few records pass the limit of {2 * MAX_LINE >> 20} MB"
                    raise Code.TOO_LARGE.error(cause, "Keep fewer samples", self._name, lines + 1)
                if fault:
                    text, earlier = empty("char", 2 * len(text)), text
                    text[:written] = earlier[:written]
        return text[:written].data


def read_bcf_header(data: Iterator[Buffer], name: str) -> tuple[BcfHeader, memoryview]:
    """From the start of the inflated data. Also returns what was read beyond the header."""
    start = bytearray()
    for part in data:
        start += part
        if len(start) >= _START.size:
            _, minor_version, length = _START.unpack_from(start)
            if length > MAX_LINE:
                raise damaged("its header has an impossible length", name)
            if len(start) >= (end := _START.size + length):
                header = parse_header(bytes(start[_START.size : end]), minor_version, name)
                return header, memoryview(start)[end:]
    raise damaged("it ends in the middle of the header", name)
