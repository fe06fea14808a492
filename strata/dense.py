"""Dense windows: strata where variants lie close together."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from strata.errors import Code
from strata.regions import MAX_LENGTH, RegionSet

_Keys = NDArray[np.int64]

# A key is a contig's index and a position in one number, far from the keys of other contigs.
_CONTIG_SHIFT = 33
_FAR = 1 << 62


def dense_windows(
    contigs: Sequence[str],
    contig: NDArray[np.int32],
    start: NDArray[np.int32],
    end: NDArray[np.int32],
    is_indel: NDArray[np.bool_],
    extra: Sequence[tuple[int, int]] = (),
) -> dict[str, RegionSet]:
    """Strata from the extents of records, with one more for each (N variants, W bases) of `extra`.

    A window may pass the end of its contig: `RegionSet.clip` trims it.
    """
    origins = contig.astype(np.int64) << _CONTIG_SHIFT
    order = np.argsort(origins + start, kind="stable")
    starts = (origins + start)[order]
    ends = np.maximum((origins + end)[order], starts + 1)
    gaps = _nearest_gaps(starts, ends)
    strata = {}
    for name, distance, chosen in (
        ("dense_indel_10bp", 10, (gaps < 10) & is_indel[order].astype(bool)),
        ("dense_50bp", 50, gaps < 50),
    ):
        strata[name] = _regions(contigs, starts[chosen], ends[chosen], distance)
    for count, width in extra:
        windows = _crowded(starts, ends, count, width)
        strata[f"dense_{count}in{width}bp"] = _regions(contigs, *windows, 0)
    return strata


def _nearest_gaps(starts: _Keys, ends: _Keys) -> _Keys:
    """The bases between each record and the nearest other; negative where they overlap."""
    gaps = np.full(len(starts), _FAR, np.int64)
    gaps[1:] = starts[1:] - np.maximum.accumulate(ends[:-1])
    np.minimum(gaps[:-1], starts[1:] - ends[:-1], out=gaps[:-1])
    return gaps


def _crowded(starts: _Keys, ends: _Keys, count: int, width: int) -> tuple[_Keys, _Keys]:
    """The span of every `count` records in a row that start within `width` bases."""
    if count < 2 or not 1 <= width <= MAX_LENGTH:
        remedy = f"Ask for at least 2 variants in 1 to {MAX_LENGTH} bases"
        cause = f"{count} variants in {width} bases is not a dense window"
        raise Code.BAD_OPTION.error(cause, remedy)
    count = min(count, len(starts) + 2)
    lasts = starts[count - 1 :]
    firsts = np.flatnonzero(lasts - starts[: len(lasts)] < width)
    reach = np.zeros(len(starts), np.int64)
    reach[firsts] = lasts[firsts] + 1
    np.maximum.accumulate(reach, out=reach)
    is_member = starts < reach
    return starts[is_member], np.maximum(ends, reach)[is_member]


def _regions(contigs: Sequence[str], starts: _Keys, ends: _Keys, padding: int) -> RegionSet:
    ids = starts >> _CONTIG_SHIFT
    origins = ids << _CONTIG_SHIFT
    first = np.maximum(starts - origins - padding, 0)
    last = np.minimum(ends - origins + padding, MAX_LENGTH)
    return RegionSet.from_arrays(contigs, ids, first, last)
