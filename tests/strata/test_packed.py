"""Packed sets hold the same positions, and marking agrees with a search of each set."""

import numpy as np
import pytest

from strata.packed import Extents, Marker, PackedSet
from strata.regions import MAX_LENGTH, RegionSet


def random_set(rng, length, contigs="ab"):
    parts = {}
    for contig in contigs:
        starts = rng.integers(0, length, rng.choice([1, 128, 129, 3000]))
        longest = rng.choice([2, 20, length // 100])
        parts[contig] = starts, np.minimum(starts + rng.integers(1, longest, len(starts)), length)
    return RegionSet.from_contigs(parts)


def searched(regions, contig, starts, ends, needs_cover):
    firsts, lasts = (np.append(own, MAX_LENGTH) for own in regions.intervals(contig))
    row = np.searchsorted(lasts, starts, "right")
    is_covered = (firsts[row] <= starts) & (lasts[row] >= ends)
    return (firsts[row] < ends) & (is_covered | (needs_cover == 0))


@pytest.mark.parametrize("length", [1000, 10**6, MAX_LENGTH])
def test_unpacking_gives_the_set(length):
    rng = np.random.default_rng(length)
    extremes = RegionSet.from_intervals([("a", 0, 1), ("a", length - 1, length), ("b", 0, length)])
    for regions in (RegionSet(), extremes, *(random_set(rng, length) for _ in range(10))):
        packed = PackedSet.pack(regions)
        assert list(packed.unpack()) == list(regions)
        assert (packed.size, packed.digest) == (regions.size, regions.digest())


@pytest.mark.parametrize("order", ["nearly sorted", "shuffled", "piled"])
@pytest.mark.parametrize("length", [50_000, MAX_LENGTH])
def test_marks_are_those_of_a_search(order, length):
    rng = np.random.default_rng(3)
    sets = [random_set(rng, length, "ab"[number % 3 :]) for number in range(70)]
    bounds = np.array([0, 20_000, 20_003])
    edges = np.concatenate([own for regions in sets for own in (regions.starts, regions.ends)])
    starts = rng.choice(edges[: 5 if order == "piled" else None], bounds[-1]).astype(np.int64)
    starts = np.sort(starts) if order == "nearly sorted" else starts
    starts = np.clip(starts + rng.integers(-3, 3, len(starts)), 0, length - 1)
    ends = np.minimum(starts + rng.choice([1, 1, 1, 2, 5, 300], len(starts)), length)
    needs_cover = rng.integers(0, 2, len(starts), np.uint8)
    slots = [[[*own.contigs, name].index(name) for own in sets] for name in "ab"]
    slots = np.where(slots < np.array([len(own.contigs) for own in sets]), slots, -1)
    masks = np.zeros((len(starts), 2), np.uint64)
    extents = Extents(bounds, np.int32(starts), np.int32(ends), needs_cover)
    Marker([PackedSet.pack(own) for own in sets]).mark(extents, np.int32(slots), masks)
    for column, regions in enumerate(sets):
        marked = masks[:, column // 64] >> np.uint64(column % 64) & np.uint64(1)
        for name, rows in zip("ab", map(slice, bounds, bounds[1:]), strict=True):
            expected = searched(regions, name, starts[rows], ends[rows], needs_cover[rows])
            assert (marked[rows] == expected).all()


def test_only_the_blocks_under_some_extent_are_read():
    starts = np.arange(0, 10**8, 1000)
    packed = PackedSet.pack(RegionSet.from_contigs({"a": (starts, starts + 10)}))
    marker, masks = Marker([packed]), np.zeros((2, 1), np.uint64)
    places = np.int32([5005, 99_000_500])
    extents = Extents(np.array([0, 2]), places, places + 1, np.zeros(2, np.uint8))
    marker.mark(extents, np.zeros((1, 1), np.int32), masks)
    assert masks.ravel().tolist() == [1, 0]
    assert 0 < marker.bytes_read <= 2 * len(packed.data) / (len(packed.blocks) - 1)
