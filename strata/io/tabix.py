"""Reads parts of a BGZF file by its .tbi or .csi. Places in it are virtual offsets."""

import logging
import os
import struct
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from strata.errors import InputError
from strata.io import bgzf
from strata.io.compression import PIECE_SIZE, Piece, damaged, inflate_blocks
from strata.io.textfile import TextFile, decode
from strata.native import native

Numbers = NDArray[np.int64]
Range = tuple[int, int]

_TBI, _CSI, _BAI = b"TBI\1", b"CSI\1", b"BAI\1"
_TBI_SHIFT, _TBI_DEPTH = 14, 5
_VCF_LAYOUT = 2
_LAYOUT = struct.Struct("<7i")
_READ_SIZE = 1 << 19
INDEX_FAULTS = ValueError, OSError, OverflowError, struct.error


class Floors(NamedTuple):
    """For each of some sorted positions, a place before which no record reaches it."""

    positions: Numbers
    places: Numbers

    def at(self, starts: Numbers | int) -> Any:
        return self.places[self.positions.searchsorted(starts, "right") - 1]


class ContigIndex:
    """`records` is None if the index does not count them, as htsjdk's do not."""

    def __init__(self, bins: NDArray[Any], linear: Numbers, shift: int, depth: int) -> None:
        """From an st_bin for each bin with records, and a .tbi's offset for each window."""
        self._bins, self._linear, self._shift, self._depth = bins, linear, shift, depth
        self.begin = self.end = 0
        self.records: int | None = None if len(bins) else 0

    def ranges(self, starts: Numbers, ends: Numbers) -> list[Range]:
        """In order and apart, with at least every record that overlaps these sorted windows."""
        floors, (highs, ceilings) = self._bounds
        begins, stops = floors.at(starts), ceilings[highs.searchsorted(ends)]
        ranges: list[Range] = []
        for begin, stop in zip(begins.tolist(), stops.tolist(), strict=True):
            if ranges and begin >> 16 <= ranges[-1][1] >> 16:  # A block is inflated only once.
                ranges[-1] = ranges[-1][0], max(stop, ranges[-1][1])
            elif begin < stop:
                ranges.append((begin, stop))
        return ranges

    @property
    def floors(self) -> Floors:
        return self._bounds[0]

    @cached_property
    def _bounds(self) -> tuple[Floors, tuple[Numbers, Numbers]]:
        """By position: where the records that reach it begin, and where all start past it."""
        numbers, floors, firsts = (self._bins[key] for key in ("number", "floor", "first"))
        level_starts = (8 ** np.arange(self._depth + 1) - 1) // 7
        levels = level_starts.searchsorted(numbers, "right") - 1
        starts = numbers - level_starts[levels] << self._shift + 3 * (self._depth - levels)
        order = np.argsort(starts)
        lows = highs = starts[order]
        ceilings = np.minimum.accumulate(np.append(firsts[order], self.end)[::-1])[::-1]
        floors = floors[order]
        if len(self._linear):
            lows, floors = np.arange(len(self._linear)) << self._shift, self._linear
        floors = np.maximum.accumulate(np.append(self.begin, floors))
        return Floors(np.append(-1, lows), floors), (highs, ceilings)


class Index(NamedTuple):
    names: list[str] | None
    """None for a BCF or a BAM, whose header numbers its contigs."""
    contigs: list[ContigIndex]


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise ValueError("it is cut short")
        self._at += size
        return self._data[self._at - size : self._at]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def contig(self, is_csi: bool, shift: int, depth: int) -> ContigIndex:
        (count,), data = self.unpack("<I"), self._data
        bins = np.empty(min(count, len(data) // 8), native.dtype("st_bin"))
        end = native.call("st_read_bins", data, len(data), self._at, is_csi, bins, len(bins))
        self.take(end - self._at)
        linear = np.frombuffer(b"" if is_csi else self.take(8 * self.unpack("<i")[0]), "<i8")
        # The bin past the last holds the contig's span in the file, and its counts.
        is_real = bins["number"] < (8 ** (depth + 1) - 1) // 7
        index = ContigIndex(bins[is_real & (bins["chunks"] > 0)], linear, shift, depth)
        for at in bins["at"][~is_real].tolist():
            index.begin, index.end, *counts = struct.unpack_from("<4q", data, at)
            index.records = sum(counts)
        return index


def read_index(path: str) -> Index:
    """A .tbi, .csi or .bai. Raises one of INDEX_FAULTS if it is malformed."""
    with open(path, "rb") as file:
        if file.peek(4).startswith(_BAI):  # The only one that is not compressed.
            return _parse(file.read())
    with TextFile(path) as text:
        return _parse(b"".join(text.blocks()))


def _parse(data: bytes) -> Index:
    cursor = _Cursor(data)
    if (magic := cursor.take(4)) in (_TBI, _BAI):
        (count,), shift, depth = cursor.unpack("<i"), _TBI_SHIFT, _TBI_DEPTH
        names: list[str] | None = _names(cursor) if magic == _TBI else None
    elif magic == _CSI:
        shift, depth, size = cursor.unpack("<3i")
        names = _names(_Cursor(cursor.take(size))) if size else None
        (count,) = cursor.unpack("<i")
    else:
        raise ValueError("it is neither a .tbi nor a .csi")
    if not (shift >= 0 and 0 <= depth <= 10 and shift + 3 * depth < 62):
        raise ValueError("its bins are impossible")
    if names is not None and len(set(names)) != count:
        raise ValueError("it does not name its contigs")
    return Index(names, [cursor.contig(magic == _CSI, shift, depth) for _ in range(count)])


def _names(cursor: _Cursor) -> list[str]:
    layout, *_, skipped_lines, size = cursor.unpack(_LAYOUT.format)
    if layout != _VCF_LAYOUT or skipped_lines:
        raise ValueError("it was not made for a VCF")
    return list(map(decode, cursor.take(size).split(b"\0")[:-1]))


class IndexedFile:
    """Threads may share it."""

    def __init__(self, file: BinaryIO, index: Index) -> None:
        self._file, self.index = file, index
        self.size = os.fstat(file.fileno()).st_size
        used = sorted((own for own in index.contigs if own.records), key=lambda own: own.begin)
        if not used or any(own.records is None for own in index.contigs):
            raise ValueError("it does not count the records")
        self.head: Range = 0, used[0].begin
        last_block = self.size - len(bgzf.END_MARKER)
        gaps = [(one.end, other.begin) for one, other in pairwise(used)]
        is_whole = self._read(last_block, self.size) == bgzf.END_MARKER
        tail = used[-1].end, self.size << 16
        if not is_whole or tail[0] > tail[1] or not all(map(self._is_blank, [*gaps, tail])):
            raise ValueError("it does not fit the file")

    def _is_blank(self, part: Range) -> bool:
        try:
            return not any(bytes(piece()).strip() for piece in self.pieces([part]))
        except InputError:  # No block starts there. Damage shows once the whole file is read.
            return False

    def close(self) -> None:
        self._file.close()

    def pieces(self, ranges: Iterable[Range]) -> Iterator[Piece]:
        """The data of these ranges end to end. Short ones share a piece."""
        runs, size = [], 0
        for begin, end in ranges:
            for run in self._runs(begin, end) if begin < end else ():
                runs.append(run)
                if (size := size + len(run[0])) > _READ_SIZE // 2:
                    yield partial(_inflate, runs, self._file.name)
                    runs, size = [], 0
        if runs:
            yield partial(_inflate, runs, self._file.name)

    def _runs(self, begin: int, end: int) -> Iterator[tuple[memoryview, int, int]]:
        """Whole blocks, with how much of their text to drop at the start and at the end."""
        (at, skipped), (stop, kept) = divmod(begin, 1 << 16), divmod(end, 1 << 16)
        dropped = 0
        if kept:
            stop += bgzf.block_size(self._read(stop, stop + bgzf.HEADER_SIZE)) or 0
            dropped = bgzf.text_size(self._read(max(stop - 4, 0), stop)) - kept
        while at < stop:
            data = memoryview(self._read(at, min(stop, at + _READ_SIZE)))
            if not (size := bgzf.measure(data, PIECE_SIZE).size):
                raise damaged(self._file.name)
            at += size
            yield data[:size], skipped, dropped if at == stop else 0
            skipped = 0

    def _read(self, start: int, end: int) -> bytes:
        return os.pread(self._file.fileno(), end - start, start)


def _inflate(runs: list[tuple[memoryview, int, int]], name: str) -> bytes | memoryview:
    texts = []
    for blocks, skipped, dropped in runs:
        text = inflate_blocks(blocks, name)
        texts.append(text[skipped : len(text) - dropped])
    return texts[0] if len(texts) == 1 else b"".join(texts)


def open_indexed(path: str) -> IndexedFile | None:
    """None unless an index lies beside the file, is no older than it, and fits it."""
    faults = []
    for index in filter(os.path.isfile, (f"{path}.csi", f"{path}.tbi")):
        file = open(path, "rb", buffering=0)  # noqa: SIM115
        try:
            if os.stat(index).st_mtime_ns < os.fstat(file.fileno()).st_mtime_ns:
                raise ValueError("it is older than the file")
            found = read_index(index)
            if any(own.records != 0 for own in found.contigs):
                return IndexedFile(file, found)
            file.close()  # Without records there is nothing to skip.
        except INDEX_FAULTS as error:
            file.close()
            cause = error.cause if isinstance(error, InputError) else error
            faults.append(f"{index} is not used, since {cause}.")
    if faults:
        logging.getLogger("varmatch").warning("%s All of the file is read.", " ".join(faults))
    return None
