"""A quicker way to the reads over a short region of a BAM, with the same result as a fetch.

An index cannot say how long the reads in one of its 16 kb windows are, so all from the window's
start must be inflated. pysam's wheels do that with zlib. Here libdeflate does, about twice as fast,
and pysam is given an uncompressed BAM of just the records that overlap.
"""

from __future__ import annotations

import os
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from strata.io import bgzf
from strata.io.tabix import Floors
from strata.native import native

if TYPE_CHECKING:
    from pysam import AlignedSegment, AlignmentFile

Fetch = Callable[[int, int], Iterator["AlignedSegment"]]

_HEADER = struct.pack("<4siii2si", b"BAM\1", 0, 1, 2, b"c", 2**31 - 1)  # One contig, and no text.
_ROOM = 1 << 21
_LOOK_BACK = 1 << 15  # Where reads come from further off, the index's bins skip more than we would.


@contextmanager
def open_excerpts(path: str, file: AlignmentFile, contig: str, floors: Floors) -> Iterator[Fetch]:
    """A fetch for regions that go forward, each read to its end. Reads lose their contigs."""
    import pysam

    library, text = bgzf.libdeflate(), np.empty(_ROOM, np.uint8)
    region = native.struct("st_bam_region", contig=file.get_tid(contig))

    def fetch(start: int, end: int) -> Iterator[AlignedSegment]:
        region.earliest, region.start, region.end = start - _LOOK_BACK, start, end
        region.offset = max(region.offset, int(floors.at(start)))
        is_sifted = library and native.call(
            "st_bam_sift", library, bam.fileno(), region, text, _ROOM
        )
        if is_sifted and _overwrite(excerpt, _HEADER + text[: region.size].tobytes()):
            with pysam.AlignmentFile(excerpt) as reads:
                yield from islice(reads, region.count)  # A longer one may have left its tail.
        else:
            yield from file.fetch(contig, start, end)

    with open(path, "rb", buffering=0) as bam, tempfile.TemporaryFile(buffering=0) as excerpt:
        yield fetch


def _overwrite(file: BinaryIO, data: bytes) -> bool:
    """False if the disk is full."""
    try:
        file.seek(0)
        return os.pwrite(file.fileno(), data, 0) == len(data)
    except OSError:
        return False
