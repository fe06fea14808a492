"""A VCF's records as whole lines, a block at a time."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np

from strata.errors import InputError
from strata.io.textfile import TextFile, decode
from strata.tasks import Workers
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.header import Header
from varmatch.vcf.reader import check_end
from varmatch.vcf.tokenizer import explain_fault

T = TypeVar("T")

ROW = native.dtype("vm_row")
_ROW_BYTES = np.dtype((np.void, ROW.itemsize))  # numpy copies a struct field by field, and slowly.
TYPES = [
    name.removeprefix("VM_TYPE_").lower()
    for _, name in sorted(native.enum("vm_variant_type").items())
]


@dataclass(frozen=True)
class Block:
    """An array of vm_row, and the text that it points into."""

    text: Array = field(default_factory=lambda: empty("char", 0))
    rows: Array = field(default_factory=lambda: empty("vm_row", 0))

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        blocks = [block for block in blocks if len(block)]
        if len(blocks) < 2:
            return blocks[0] if blocks else cls()
        rows = np.concatenate([block.rows.view(_ROW_BYTES) for block in blocks]).view(ROW)
        first = offset = 0
        for block in blocks:
            rows["start"][first : first + len(block)] += offset
            first, offset = first + len(block), offset + len(block.text)
        return cls(np.concatenate([block.text for block in blocks]), rows)

    def take(self, chosen: Array) -> Self:
        """A copy of some rows, whose text is just their lines in that order."""
        rows = self.rows.view(_ROW_BYTES)[chosen].view(ROW)
        text = empty("char", int(rows["length"].sum(dtype=np.int64)) + len(rows))
        native.call("vm_gather_rows", self.text, rows, len(rows), text)
        return type(self)(text, rows)

    def runs(self) -> Iterator[tuple[int, Array]]:
        """Each contig with the rows that follow one another on it."""
        contigs = self.rows["contig"]
        changes = (np.flatnonzero(contigs[1:] != contigs[:-1]) + 1).tolist()
        for first, last in pairwise([0, *changes, len(self)] if len(self) else []):
            yield int(contigs[first]), self.rows[first:last]

    def columns(self, row: int) -> list[bytes]:
        """One record's text: for the few that are shown, not for loops over all."""
        start, length = int(self.rows["start"][row]), int(self.rows["length"][row])
        return self.text[start : start + length].tobytes().split(b"\t")


@dataclass(frozen=True)
class Chunk:
    """A block as it was read. A row's `contig` is a place in `contigs`."""

    block: Block
    contigs: list[str]
    line_count: int
    lines_before: int = 0
    """In the file. Not yet known, nor added to the rows' lines, while a thread works on it."""


def read_chunks(
    file: TextFile, header: Header, workers: Workers, work: Callable[[Chunk], T]
) -> Generator[tuple[Chunk, T], None, None]:
    """The file's chunks in order, each with what `work` made of it on some thread."""
    scanner = _Scanner(len(header.samples))

    def parse(text: memoryview) -> tuple[Chunk, T] | InputError:
        try:
            chunk = scanner(text)
            return chunk, work(chunk)
        except InputError as error:
            return error  # Its line counts from the chunk's start, which is not known yet.

    lines = len(header.lines)
    for result in file.map_chunks(parse, workers.pool, min(2 * workers.threads, 16)):
        if isinstance(result, InputError):
            raise InputError(result.cause, result.remedy, file.name, lines + (result.line or 0))
        chunk = replace(result[0], lines_before=lines)
        chunk.block.rows["line"] += lines
        lines += chunk.line_count
        workers.report(f"Reading {file.name}", lines, None)
        yield chunk, result[1]
    check_end(file, header, lines)


class _Scanner:
    """Called with chunks of whole lines, from any thread."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._own = threading.local()

    def __call__(self, data: memoryview) -> Chunk:
        text = np.frombuffer(data, np.uint8)
        rows, runs = self._room(native.call("vm_most_records", len(text)))
        scan, blame = native.struct("vm_scan", rows=rows, runs=runs), native.struct("vm_blame")
        fault = native.call("vm_scan_rows", text, len(text), self._samples, scan, blame)
        if fault:
            raise InputError(*explain_fault(fault, data, blame.value), line=blame.line)
        rows = rows[: scan.row_count].view(_ROW_BYTES).copy().view(ROW)
        places: dict[bytes, int] = {}
        names = (bytes(data[at : at + size]) for at, size in runs[: scan.run_count].tolist())
        of_run = np.array([places.setdefault(name, len(places)) for name in names], np.int32)
        if len(places) < len(of_run):
            rows["contig"] = of_run[rows["contig"]]
        return Chunk(Block(text, rows), list(map(decode, places)), scan.line_count)

    def _room(self, count: int) -> tuple[Array, Array]:
        """Only the part that gets written takes up memory."""
        if count > getattr(self._own, "count", 0):
            self._own.count = count = count + count // 4
            self._own.room = empty("vm_row", count), empty("vm_slice", count)
        room: tuple[Array, Array] = self._own.room
        return room
