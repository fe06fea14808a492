"""Finds a VCF's records, a chunk of lines at a time, and refuses damage."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from strata.errors import Code, InputError
from strata.io.textfile import TextFile, decode
from strata.tasks import Workers
from varmatch.arrays import Array, empty
from varmatch.native import enum_names, native
from varmatch.vcf.header import FIXED_COLUMNS, ZERO_BYTE, Header
from varmatch.vcf.skips import quote

T = TypeVar("T")

ROW = native.dtype("vm_row")
_ROW_BYTES = np.dtype((np.void, ROW.itemsize))  # numpy copies a struct field by field, and slowly.
TYPES = enum_names("vm_variant_type", "VM_TYPE_")
_FAULTS = {
    "VM_BAD_COLUMNS": (
        "the line {value} does not have the tab-separated columns that the header promises",
        "Check whether the file was cut short or edited",
    ),
    "VM_BAD_HEADER": (
        "a second header starts among the records",
        "Join VCF files with `bcftools concat`",
    ),
    "VM_BAD_BYTE": ZERO_BYTE,
}


class Room(threading.local):
    """Each thread's buffers for C to write in. Only the part that gets written takes up memory."""

    def __call__(self, name: str, ctype: str, count: int) -> Array:
        if name not in vars(self) or len(vars(self)[name]) < count:
            vars(self)[name] = empty(ctype, count + count // 4)
        buffer: Array = vars(self)[name]
        return buffer


class Scanned(NamedTuple):
    """What C made of some lines. It lasts until the thread scans again."""

    records: Array
    contigs: list[str]
    """A record's `contig` is its place here."""
    line_count: int
    runs: list[int]
    """The place in `contigs` of each run that C numbered."""


def scan(text: memoryview, room: Room, ctype: str, run: Callable[[Any, Array], int]) -> Scanned:
    """`run` calls C with a vm_scan and room for the records. An error has its line in `text`."""
    most = native.call("vm_most_records", len(text))
    records, runs = room("records", ctype, most), room("runs", "vm_slice", most)
    state = native.struct("vm_scan", text=text, length=len(text), runs=runs)
    if fault := run(state, records):
        cause, remedy = _FAULTS[native.enum("vm_fault")[fault]]
        cause = cause.format(value=quote(text, state.faulty_line.start, state.faulty_line.length))
        raise Code.DAMAGED.error(cause, remedy, line=state.line_count)
    records, names = records[: state.record_count], slices(text, runs[: state.run_count])
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    numbers = [places[name] for name in names]
    if len(places) < len(names):  # An unsorted file has a run for every record.
        records["contig"] = np.array(numbers)[records["contig"]]
    return Scanned(records, list(map(decode, places)), state.line_count, numbers)


def slices(text: memoryview, places: Array) -> list[bytes]:
    return [bytes(text[start : start + length]) for start, length in places.tolist()]


def scan_file(
    file: TextFile,
    header: Header,
    parse: Callable[[memoryview], tuple[T, int]],
    pool: Executor | None,
    ahead: int,
) -> Iterator[tuple[T, int]]:
    """Each chunk's result with the lines before it. `parse` returns it with the lines in it."""

    def attempt(text: memoryview) -> tuple[T, int] | InputError:
        try:
            return parse(text)
        except InputError as error:
            return error  # Its line counts from the chunk's start, which is not known yet.

    lines = len(header.lines)
    for own in file.map_chunks(attempt, pool, ahead):
        if isinstance(own, InputError):
            raise own.code.error(own.cause, own.remedy, file.name, lines + (own.line or 0))
        yield own[0], lines
        lines += own[1]
    if lacks_final_newline(file) and _is_cut(file.unended, header):
        cause = "the file ends in the middle of a record, so it was cut short"
        remedy = "Copy or make it again; if it is whole, end it with a newline"
        raise Code.DAMAGED.error(cause, remedy, file.name, lines)


def lacks_final_newline(file: TextFile) -> bool:
    """Of a file that has been read. It is the only sign of a cut in plain text."""
    return bool(file.unended.strip()) and not file.unended.endswith(b"\r")


def _is_cut(line: bytes, header: Header) -> bool:
    if line.startswith(b"#") or not header.samples:
        return False
    columns = line.rstrip().split(b"\t")
    if len(columns) != header.columns:
        return True
    keys, values = columns[FIXED_COLUMNS - 1].split(b":"), columns[-1].split(b":")
    is_no_call = columns[-1] in (b".", b"./.", b".|.")  # Often written without other fields.
    return not is_no_call and (len(values) < len(keys) or not values[-1])


@dataclass(frozen=True)
class Block:
    """Records as whole lines: an array of vm_row, and the text that it points into."""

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
class ScannedBlock:
    """A block as it was read. A row's `contig` is a place in `contigs`."""

    block: Block
    contigs: list[str]
    line_count: int
    lines_before: int = 0
    """In the file. Not yet known, nor added to the rows' lines, while a thread works on it."""


class RowScanner:
    """Unless it `needs_samples`, a line may lack them, as in a comparison of every ALT."""

    def __init__(self, header: Header, needs_samples: bool = True) -> None:
        self._header, self._room = header, Room()
        self._layout = header.columns, 0 if needs_samples and header.samples else -1

    def __call__(self, text: memoryview) -> ScannedBlock:
        """Of whole lines, on any thread."""
        own = scan(text, self._room, "vm_row", self._run)
        rows = own.records.view(_ROW_BYTES).copy().view(ROW)
        return ScannedBlock(Block(np.frombuffer(text, np.uint8), rows), own.contigs, own.line_count)

    def _run(self, state: Any, rows: Array) -> int:
        return native.call("vm_scan_rows", state, *self._layout, rows)

    def read(
        self, file: TextFile, workers: Workers, work: Callable[[ScannedBlock], T]
    ) -> Generator[tuple[ScannedBlock, T], None, None]:
        """The file's blocks in order, each with what `work` made of it on some thread."""

        def parse(text: memoryview) -> tuple[tuple[ScannedBlock, T], int]:
            chunk = self(text)
            return (chunk, work(chunk)), chunk.line_count

        ahead = min(2 * workers.threads, 16)
        for (chunk, result), before in scan_file(file, self._header, parse, workers.pool, ahead):
            chunk.block.rows["line"] += before
            workers.report(f"Reading {file.name}", before + chunk.line_count, None)
            yield replace(chunk, lines_before=before), result
