"""Contigs laid end to end, so that an assembly's many small ones are scanned in few calls."""

from collections.abc import Iterator

import numpy as np

from strata import tasks
from strata.io.fasta import Reference
from strata.native import native
from strata.regions import Positions, RegionSet

BATCH_SIZE = 4 << 20
# Zero bytes between contigs: two, as an imperfect homopolymer would bridge one.
_SPACER = 2


def plan_batches(reference: Reference) -> Iterator[range]:
    """Runs of contigs of at most BATCH_SIZE bases in all, or single longer ones."""
    first = total = 0
    for index, length in enumerate(reference.lengths.tolist()):
        if index > first and total + length > BATCH_SIZE:
            yield range(first, index)
            first, total = index, 0
        total += length + _SPACER
    yield range(first, len(reference.names))


class JoinedContigs:
    """The bases of some contigs, with the place of each."""

    def __init__(self, reference: Reference, contigs: range) -> None:
        sizes = reference.lengths[contigs.start : contigs.stop]
        self.names = reference.names[contigs.start : contigs.stop]
        self.lengths = dict(zip(self.names, sizes.tolist(), strict=True))
        self.ends: Positions = (np.cumsum(sizes + _SPACER) - _SPACER).astype(np.int32)
        self.starts: Positions = (self.ends - sizes).astype(np.int32)
        self.bases = np.zeros(self.ends[-1], np.uint8)
        for index, start, end in zip(contigs, self.starts, self.ends, strict=True):
            reference.read_into(index, self.bases[start:end])

    def scan(self, function: str, capacity: int, *arguments: object) -> tuple[Positions, Positions]:
        """Call a C scanner, whose last two arguments take its intervals."""
        tasks.check()
        starts, ends = np.empty(capacity + 1, np.int32), np.empty(capacity + 1, np.int32)
        count = native.call(function, *arguments, starts, ends)
        return starts[:count].copy(), ends[:count].copy()

    def regions(self, starts: Positions, ends: Positions, slop: int = 0) -> RegionSet:
        """Intervals of `bases` as regions of the contigs, widened by `slop` within them."""
        tasks.check()
        ids = np.zeros(len(starts), np.int32)
        room: Positions = self.ends
        if len(self.names) > 1:
            ids = (np.searchsorted(self.starts, starts, side="right") - 1).astype(np.int32)
            origins = self.starts[ids]
            starts, ends, room = starts - origins, ends - origins, self.ends[ids] - origins
        starts, ends = np.maximum(starts - slop, 0), np.minimum(ends, room - slop) + slop
        return RegionSet.from_arrays(self.names, ids, starts, ends)
