"""Region sets packed into a few bytes an interval, and which of many such sets extents lie in."""

import mmap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from strata.cache import Cache
from strata.native import native
from strata.regions import Positions, RegionSet

BLOCK = native.dtype("st_block")
_BLOCK_INTERVALS = native.constant("ST_BLOCK_INTERVALS")
_DAMAGED = native.constant("ST_DAMAGED_BLOCK")
_WORD = 8
# Mapped pages count as the process's memory, so they are given back after this much was read.
_MOST_RESIDENT = 16 << 20


@dataclass(eq=False)
class PackedSet:
    """A RegionSet as cext/strata/include/packed.h lays it out. It has its `digest` and `size`."""

    contigs: list[str]
    digest: str
    size: int
    offsets: NDArray[np.int64]
    blocks: NDArray[Any]
    data: memoryview
    cache: Cache | None = None
    """The one that it came from."""
    read_again: Callable[[], "PackedSet"] | None = None
    """Makes such a set anew from its file."""

    @classmethod
    def pack(cls, regions: RegionSet) -> Self:
        offsets = np.empty(len(regions.offsets), np.int64)
        blocks = np.empty((-(-np.diff(regions.offsets) // _BLOCK_INTERVALS)).sum(), BLOCK)
        data = np.empty(_WORD * (len(regions) + 1), np.uint8)
        out = native.struct("st_packed", offsets=offsets, blocks=blocks, data=data)
        native.call("st_pack", regions._struct(), len(regions.contigs), out)
        used = data[: out.size].copy().data
        return cls(regions.contigs, regions.digest(), regions.size, offsets, blocks, used)

    def unpack(self) -> RegionSet:
        rows = np.append(0, np.cumsum(self.blocks["count"], dtype=np.int64))
        starts, ends = np.empty(rows[-1], np.int32), np.empty(rows[-1], np.int32)
        while native.call("st_unpack", self.struct, len(self.blocks), starts, ends) == _DAMAGED:
            self.repair()
        self.release()
        return RegionSet(self.contigs, rows[self.offsets], starts, ends)

    def spans(self) -> tuple[Positions, Positions]:
        """The first start and the last end on each contig."""
        return self.blocks["start"][self.offsets[:-1]], self.blocks["end"][self.offsets[1:] - 1]

    @cached_property
    def struct(self) -> Any:
        return native.struct(
            "st_packed",
            offsets=self.offsets,
            blocks=self.blocks,
            data=self.data,
            size=len(self.data),
        )

    def repair(self) -> None:
        """After a block failed its check. Threads that use the old struct keep its data alive."""
        assert self.read_again, "only data from the cache can be damaged"
        self.struct = self.read_again().struct

    def release(self) -> None:
        """Let go of the mapped pages. They come back from the page cache when next read."""
        if isinstance(self.data.obj, mmap.mmap):
            with suppress(OSError):
                self.data.obj.madvise(mmap.MADV_DONTNEED)


class Extents(NamedTuple):
    """Those of contig i are the rows from `bounds[i]` up to `bounds[i + 1]`."""

    bounds: NDArray[np.int64]
    starts: Positions
    ends: Positions
    needs_cover: NDArray[np.uint8]
    """Whether each lies in a set only if all of its bases do, rather than any."""


class Marker:
    """Marks extents with a bit for each set, on any thread."""

    def __init__(self, sets: Sequence[PackedSet]) -> None:
        self._sets = sets
        self.bytes_read = 0
        self._released_at = 0

    def mark(self, extents: Extents, slots: NDArray[np.int32], masks: NDArray[np.uint64]) -> None:
        """`slots[i, j]` is the place in set j of the extents' contig i, or -1."""
        columns = {name: np.ascontiguousarray(own) for name, own in extents._asdict().items()}
        place = native.struct("st_extents", contig_count=len(extents.bounds) - 1, **columns)
        while True:
            structs = [own.struct for own in self._sets]
            marking = native.struct(
                "st_marking",
                sets=native.pointers("st_packed", structs),
                set_count=len(structs),
                slots=slots,
                masks=masks,
                words=masks.shape[1],
            )
            if native.call("st_mark", place, marking) != _DAMAGED:
                break
            self._sets[marking.damaged].repair()
        self.bytes_read += marking.bytes_read
        if self.bytes_read > self._released_at + _MOST_RESIDENT:
            self._released_at = self.bytes_read
            for own in self._sets:
                own.release()
