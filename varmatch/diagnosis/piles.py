"""Cuts from reads the pieces that lie over some windows of the reference."""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pysam import AlignedSegment

MOST_READS = 200
"""At one locus. Of more, a random sample is aligned."""
LEAST_MAPPING_QUALITY, LEAST_BASE_QUALITY = 10, 10
_IGNORED = 0x4 | 0x100 | 0x200 | 0x400  # Unmapped, secondary, failed, duplicate.
_INSERTION, _DELETION, _INTRON, _CLIP, _HARD_CLIP, _PADDING = range(1, 7)
_LOW = bytes(255 * (quality < LEAST_BASE_QUALITY) for quality in range(256))
_MASKED = bytes(range(255)) + b"N"


class Piece(NamedTuple):
    bases: str
    """Those of low quality are N."""
    is_reverse: bool
    spans: bool
    """Whether the read reaches both ends of the window."""
    gap_rate: float
    """Gaps to a base in the whole read, less the two that variants may explain."""


class _Read:
    """Soft-clipped bases are laid on the reference as though they were aligned."""

    first: int
    stop: int
    """Its extent with those bases."""
    gap_rate = 0.0
    introns: Sequence[tuple[int, int]] = ()
    _starts: Sequence[int] = ()
    """Of its blocks on the reference; none if it is one plain block."""
    _blocks: Sequence[tuple[int, bool]] = ()
    """Where each is in the read, and whether it has bases."""
    _bases = ""
    _qualities = b""

    def __init__(self, read: AlignedSegment, start: int, end: int) -> None:
        self._read, self.start, self.end, self.first, self.stop = read, start, end, start, end
        self.is_poor = read.mapping_quality < LEAST_MAPPING_QUALITY
        if len(cigar := read.cigartuples or []) > 1:
            self._lay_out(cigar)

    def _lay_out(self, cigar: list[tuple[int, int]]) -> None:
        operation, size = cigar[cigar[0][0] == _HARD_CLIP]
        self.first -= size * (operation == _CLIP)
        position, offset, gaps = self.first, 0, 0
        starts, blocks, introns = [], [], []
        for operation, size in cigar:
            if operation == _INSERTION:
                offset, gaps = offset + size, gaps + 1
            elif operation != _HARD_CLIP and operation != _PADDING:
                has_bases = operation != _DELETION and operation != _INTRON
                starts.append(position)
                blocks.append((offset, has_bases))
                if operation == _INTRON:
                    introns.append((position, position + size))
                position, offset = position + size, offset + size * has_bases
                gaps += operation == _DELETION
        self._starts, self._blocks, self.introns = starts, blocks, introns
        self.stop, self.gap_rate = position, max(gaps - 2, 0) / max(offset, 1)

    def skips(self, start: int, end: int) -> bool:
        return any(low < end and start < high for low, high in self.introns)

    def cut(self, start: int, end: int) -> Piece:
        read = self._read
        if not self._bases:
            self._bases = read.query_sequence or ""
            if any(qualities := bytes(read.query_qualities or b"")):  # Some write 0 for unknown.
                self._qualities = qualities
        if self._starts:
            low, high = self._offset(start), self._offset(end)
        else:
            low, high = start - self.start if start > self.start else 0, end - self.start
        bases, doubts = self._bases[low:high], self._qualities[low:high].translate(_LOW)
        if 255 in doubts:
            bases = _masked(bases, doubts)
        return Piece(
            bases, read.is_reverse, self.first <= start and end <= self.stop, self.gap_rate
        )

    def _offset(self, position: int) -> int:
        if (at := bisect_right(self._starts, position) - 1) < 0:
            return 0
        offset, has_bases = self._blocks[at]
        return offset + (position - self._starts[at]) * has_bases


def _masked(bases: str, doubts: bytes) -> str:
    masked = int.from_bytes(bases.encode()) | int.from_bytes(doubts)
    return masked.to_bytes(len(doubts)).translate(_MASKED).decode()


@dataclass
class Pile:
    """The reads over a window. Pieces come from the well mapped ones that cover its anchor."""

    start: int
    end: int
    anchor: int
    depths: dict[int, list[int]]
    """At each position that is wanted: the reads, and the poorly mapped among them."""
    pieces: list[Piece] = field(default_factory=list)
    _offered: int = 0
    _random: random.Random | None = None

    def add(self, read: _Read) -> None:
        for at, counts in self.depths.items():
            if read.start <= at < read.end and not (read.introns and read.skips(at, at + 1)):
                counts[0] += 1
                counts[1] += read.is_poor
        # A read may be clipped where its allele starts to differ, on either side.
        covers = self.anchor < read.stop and (read.start <= self.anchor or read.first < read.start)
        if read.is_poor or not covers or (read.introns and read.skips(self.start, self.end)):
            return
        self._offered += 1
        if self._offered <= MOST_READS:
            self.pieces.append(read.cut(self.start, self.end))
            return
        self._random = self._random or random.Random(self.anchor)
        if (slot := self._random.randrange(self._offered)) < MOST_READS:
            self.pieces[slot] = read.cut(self.start, self.end)


def fill(
    piles: Sequence[Pile], fetch: Callable[[int, int], Iterable[AlignedSegment]], gap: int
) -> None:
    """Piles no more than `gap` apart share one fetch. Only one read is held at a time."""
    for run in _runs(piles, gap):
        starts = [*(pile.start for pile in run), 2**63]
        ends, first = list(accumulate((pile.end for pile in run), max)), 0
        for found in fetch(starts[0], ends[-1]):
            start, end = found.reference_start, found.reference_end or 0
            while ends[first] <= start:
                first += 1
            if end <= starts[first] or found.flag & _IGNORED:
                continue
            read, at = _Read(found, start, end), first
            while starts[at] < end:
                if start < run[at].end:
                    run[at].add(read)
                at += 1


def _runs(piles: Sequence[Pile], gap: int) -> list[list[Pile]]:
    runs: list[list[Pile]] = []
    reach = -gap - 1
    for pile in sorted(piles, key=lambda own: own.start):
        if pile.start > reach + gap:
            runs.append([])
        runs[-1].append(pile)
        reach = max(reach, pile.end)
    return runs
