"""Sets of genomic positions, held as flat arrays of intervals."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strata.errors import Code
from strata.io import bgzf
from strata.io.atomic import atomic_write
from strata.native import native

if TYPE_CHECKING:
    import pandas as pd

Positions = NDArray[np.int32]
MAX_LENGTH = 2**31 - 1
_WRITE_SIZE = 4 << 20


class RegionSet:
    """Immutable 0-based, half-open intervals, sorted, with those that overlap or touch merged.

    Contig `contigs[i]` holds the intervals from `offsets[i]` up to `offsets[i + 1]`, at least one.
    The constructor trusts its arrays to be merged; the `from_` methods take rows in any order.
    """

    def __init__(
        self,
        contigs: Sequence[str] = (),
        offsets: ArrayLike = (0,),
        starts: ArrayLike = (),
        ends: ArrayLike = (),
    ) -> None:
        bounds = np.asarray(offsets, np.int64)
        is_used = bounds[1:] > bounds[:-1]
        self.contigs: list[str] = list(compress(contigs, is_used.tolist()))
        self.offsets: NDArray[np.int64] = _frozen(np.append(0, bounds[1:][is_used]), np.int64)
        self.starts: Positions = _frozen(starts, np.int32)
        self.ends: Positions = _frozen(ends, np.int32)

    @classmethod
    def from_intervals(cls, intervals: Iterable[tuple[str, int, int]]) -> RegionSet:
        ids: dict[str, int] = {}
        rows = [(ids.setdefault(name, len(ids)), start, end) for name, start, end in intervals]
        return cls.from_arrays(list(ids), *zip(*rows, strict=True)) if rows else cls()

    @classmethod
    def from_arrays(
        cls, contigs: Sequence[str], contig: ArrayLike, starts: ArrayLike, ends: ArrayLike
    ) -> RegionSet:
        """From columns, where `contig` indexes the distinct names in `contigs`."""
        ids, first, last = np.asarray(contig), np.asarray(starts), np.asarray(ends)
        if not ids.shape == first.shape == last.shape:
            raise ValueError("the columns differ in length")
        if not len(ids):
            return cls()
        if ids.min() < 0 or ids.max() >= len(contigs):
            raise ValueError("a contig index is out of range")
        if first.min() < 0 or last.max() > MAX_LENGTH or (first > last).any():
            remedy = f"Intervals need 0 <= start <= end <= {MAX_LENGTH}"
            raise Code.MALFORMED.error("an interval is negative, reversed or too far out", remedy)
        columns = [np.ascontiguousarray(column, np.int32) for column in (ids, first, last)]
        out = _SetBuffer(contigs, len(ids))
        if native.call("st_regions_merge", *columns, len(ids), len(contigs), out.struct) < 0:
            order = np.argsort(columns[0].astype(np.int64) << 32 | columns[1])
            columns = [column[order] for column in columns]
            native.call("st_regions_merge", *columns, len(ids), len(contigs), out.struct)
        return out.finish()

    @classmethod
    def from_contigs(cls, parts: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> RegionSet:
        """From the starts and ends of each contig."""
        arrays = [(np.asarray(starts), np.asarray(ends)) for starts, ends in parts.values()]
        if not arrays:
            return cls()
        starts, ends = zip(*arrays, strict=True)
        ids = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part) for part in starts])
        return cls.from_arrays(list(parts), ids, np.concatenate(starts), np.concatenate(ends))

    @classmethod
    def from_lengths(cls, lengths: Mapping[str, int]) -> RegionSet:
        """Whole contigs."""
        ids = np.arange(len(lengths))
        return cls.from_arrays(list(lengths), ids, np.zeros_like(ids), list(lengths.values()))

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[tuple[str, int, int]]:
        names = (self.contigs[index] for index in self.contig_ids().tolist())
        return zip(names, self.starts.tolist(), self.ends.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RegionSet) and self.digest() == other.digest()

    def __hash__(self) -> int:
        return hash(self.digest())

    def __repr__(self) -> str:
        return f"<RegionSet of {len(self):,} intervals, {self.size:,} bases>"

    @cached_property
    def size(self) -> int:
        """The number of bases."""
        return int(self.ends.sum(dtype=np.int64) - self.starts.sum(dtype=np.int64))

    def contig_ids(self) -> NDArray[np.int32]:
        """For each interval, the index of its contig."""
        return np.repeat(np.arange(len(self.contigs), dtype=np.int32), np.diff(self.offsets))

    def intervals(self, contig: str) -> tuple[Positions, Positions]:
        """The starts and ends on one contig; empty for a contig that is not in the set."""
        index = self._index.get(contig)
        rows = slice(0) if index is None else slice(self.offsets[index], self.offsets[index + 1])
        return self.starts[rows], self.ends[rows]

    def union(self, *others: RegionSet) -> RegionSet:
        result = self
        for other in others:
            contigs = list(dict.fromkeys(result.contigs + other.contigs))
            result = result._combine("ST_UNION", other, contigs)
        return result

    def intersection(self, other: RegionSet) -> RegionSet:
        return self._combine("ST_INTERSECTION", other, self.contigs)

    def subtract(self, other: RegionSet) -> RegionSet:
        return self._combine("ST_DIFFERENCE", other, self.contigs)

    def complement(self, lengths: Mapping[str, int]) -> RegionSet:
        return RegionSet.from_lengths(lengths).subtract(self)

    def clip(self, lengths: Mapping[str, int]) -> RegionSet:
        """What lies within the given contigs."""
        limits = self._limits(lengths)
        if (self.ends[self.offsets[1:] - 1] <= limits).all():
            return self
        return self.slop(0, lengths)

    def slop(self, bases: int, lengths: Mapping[str, int]) -> RegionSet:
        """Each interval widened on both sides, and clipped to the given contigs."""
        ids = self.contig_ids()
        ends = np.clip(self.ends + np.int64(bases), 0, self._limits(lengths)[ids])
        starts = np.clip(self.starts - np.int64(bases), 0, ends)
        return RegionSet.from_arrays(self.contigs, ids, starts, ends)

    def overlap_size(self, other: RegionSet) -> int:
        """The number of bases in both sets."""
        rows = other._rows(self.contigs)
        return native.call("st_regions_overlap", self._struct(), len(rows), other._struct(), rows)

    def renamed(self, mapping: Mapping[str, str]) -> RegionSet:
        """Under new contig names. Contigs that the mapping lacks are dropped."""
        names = [mapping.get(name) for name in self.contigs]
        if names == self.contigs:
            return self
        kept = list(dict.fromkeys(name for name in names if name is not None))
        if len(kept) == len(names):
            return RegionSet(kept, self.offsets, self.starts, self.ends)
        index: dict[str | None, int] = {name: number for number, name in enumerate(kept)}
        new_ids = np.array([index.get(name, -1) for name in names], np.int32)
        ids = np.repeat(new_ids, np.diff(self.offsets))
        rows = ids >= 0
        return RegionSet.from_arrays(kept, ids[rows], self.starts[rows], self.ends[rows])

    def digest(self) -> str:
        """A SHA-256 of the positions, whatever the order of the contigs."""
        return self._digest

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        names = np.array(self.contigs, object)[self.contig_ids()]
        starts, ends = self.starts.astype(np.int64), self.ends.astype(np.int64)
        return pd.DataFrame({"chrom": names, "start": starts, "end": ends})

    def bed_blocks(self) -> Iterator[memoryview]:
        """The set as BED text, a few megabytes at a time."""
        names = [name.encode() for name in self.contigs]
        sizes = [0, *map(len, names)]
        table = self._struct(), b"".join(names), np.cumsum(sizes, dtype=np.int64)
        row_size = max(sizes) + 23
        step = _WRITE_SIZE // row_size + 1
        for first in range(0, len(self), step):
            last = min(first + step, len(self))
            text = np.empty((last - first) * row_size, np.uint8)
            yield text[: native.call("st_regions_format", *table, first, last, text)].data

    def write_bed(self, path: str | os.PathLike[str]) -> None:
        """Write a BED file, as BGZF if its name ends in .gz."""
        is_compressed = os.fspath(path).endswith(".gz")
        with atomic_write(path) as file:
            for text in self.bed_blocks():
                file.write(bgzf.compress(text)[0] if is_compressed else text)
            if is_compressed:
                file.write(bgzf.END_MARKER)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.contigs)}

    @cached_property
    def _digest(self) -> str:
        names = sorted(self.contigs)
        ordered = self if names == self.contigs else self._combine("ST_UNION", RegionSet(), names)
        checksum = hashlib.sha256("\n".join([str(len(names)), *names, ""]).encode())
        for array in (ordered.offsets, ordered.starts, ordered.ends):
            checksum.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)
        return checksum.hexdigest()

    def _rows(self, contigs: Sequence[str]) -> NDArray[np.int64]:
        return np.array([self._index.get(name, -1) for name in contigs], np.int64)

    def _limits(self, lengths: Mapping[str, int]) -> NDArray[np.int64]:
        return np.array([lengths.get(name, 0) for name in self.contigs], np.int64)

    def _struct(self) -> Any:
        return native.struct("st_regions", offsets=self.offsets, starts=self.starts, ends=self.ends)

    def _combine(self, operation: str, other: RegionSet, contigs: list[str]) -> RegionSet:
        out = _SetBuffer(contigs, len(self) + len(other))
        operands = self._struct(), self._rows(contigs), other._struct(), other._rows(contigs)
        code = native.constant(operation)
        native.call("st_regions_combine", code, *operands, len(contigs), out.struct)
        return out.finish()


class _SetBuffer:
    """Room for C to write a set in."""

    def __init__(self, contigs: Sequence[str], capacity: int) -> None:
        self._contigs = contigs
        self._offsets = np.empty(len(contigs) + 1, np.int64)
        self._starts, self._ends = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
        self.struct = native.struct(
            "st_regions", offsets=self._offsets, starts=self._starts, ends=self._ends
        )

    def finish(self) -> RegionSet:
        count, starts, ends = self._offsets[-1], self._starts, self._ends
        if count < len(starts):
            starts, ends = starts[:count].copy(), ends[:count].copy()
        return RegionSet(self._contigs, self._offsets, starts, ends)


def _frozen(values: ArrayLike, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    array = np.ascontiguousarray(values, dtype).view()
    array.flags.writeable = False
    return array
