"""Collects what the page shows beyond the tables: errors by kind, by length and by place."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment, Collectors, Side
from varmatch.metrics.outcomes import INDEL, TYPES, Category
from varmatch.reporting.errors import ListedErrors
from varmatch.reporting.examples import Examples, KeptExamples
from varmatch.reporting.overlap import MissedTruth
from varmatch.results.details import LONGEST_INDEL, read_details, write_details

_MOST_BINS, _MOST_CONTIGS = 400, 40


class Details(Collectors):
    """`source` is the prefix of the run that is being counted again, if one is."""

    def __init__(self, source: Path | None = None) -> None:
        earlier = (read_details(source) if source else None) or {}
        self._by_key: dict[str, Any] = {
            "truth_errors": _TruthErrors(),
            "indel_lengths": _IndelLengths(),
            "positions": _ErrorPositions(),
            "examples": KeptExamples(earlier.get("examples", [])) if source else Examples(),
            "missed": MissedTruth(),
            "errors": ListedErrors(earlier.get("errors")),
        }
        super().__init__(*self._by_key.values())

    def write(self, prefix: Path) -> None:
        write_details(prefix, {key: each.summary() for key, each in self._by_key.items()})


class _TruthErrors:
    def __init__(self) -> None:
        self._counts = np.zeros((2, len(Category)), np.int64)

    def measure(self, assessment: Assessment) -> Array:
        """Of the truth alone: the tables have the query's."""
        truth = assessment.truth
        keys = truth.error_is_indel * np.uint8(len(Category)) + truth.categories[truth.errors]
        return np.bincount(keys, minlength=self._counts.size).reshape(2, -1)

    def add(self, part: Array) -> None:
        self._counts += part

    def summary(self) -> dict[str, dict[str, int]]:
        return {
            name: {kind.name.lower(): own[kind] for kind in Category if kind > Category.MATCHED}
            for name, own in zip(TYPES, self._counts.tolist(), strict=True)
        }


class _IndelLengths:
    def __init__(self) -> None:
        self._counts = np.zeros((2, 2 * LONGEST_INDEL + 1, len(Category)), np.int64)

    def measure(self, assessment: Assessment) -> Array:
        counts = np.empty_like(self._counts)
        for number, side in enumerate(assessment.sides):
            indels = np.flatnonzero((side.outcomes.astype(np.uint8) & INDEL).view(bool))
            changes = side.shapes["length_change"][indels].clip(-LONGEST_INDEL, LONGEST_INDEL)
            keys = (changes + LONGEST_INDEL) * len(Category) + side.categories[indels]
            counts[number].flat = np.bincount(keys, minlength=counts[number].size)
        return counts

    def add(self, part: Array) -> None:
        self._counts += part

    def summary(self) -> dict[str, list[int]]:
        right = self._counts[:, :, Category.MATCHED].tolist()
        wrong = self._counts[:, :, Category.MATCHED + 1 :].sum(axis=2).tolist()
        return {"truth_tp": right[0], "fn": wrong[0], "query_tp": right[1], "fp": wrong[1]}


class _Track(NamedTuple):
    """A contig's FN and FP counts in bins of 2**shift bases, from the bin of `first` on."""

    name: str
    first: int
    last: int
    shift: int
    counts: Array

    def widened(self, shift: int) -> Array:
        old = np.arange(self.counts.shape[1]) + (self.first >> self.shift)
        new = (old >> shift - self.shift) - (self.first >> shift)
        return np.stack([np.bincount(new, own) for own in self.counts]).astype(np.int64)

    def joined(self, later: "_Track") -> "_Track":
        """With the next part of the same contig."""
        shift = _shift(later.last - self.first)
        counts = np.zeros((2, (later.last >> shift) - (self.first >> shift) + 1), np.int64)
        head, tail = self.widened(shift), later.widened(shift)
        counts[:, : head.shape[1]] += head
        counts[:, -tail.shape[1] :] += tail
        return _Track(self.name, self.first, later.last, shift, counts)


class _ErrorPositions:
    """Covers only the stretch of each contig that was assessed, on the longest such stretches."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []

    def measure(self, assessment: Assessment) -> list[_Track]:
        names, sides = assessment.batch.names, assessment.sides
        bounds = [own.contig_bounds(len(names)) for own in sides]
        extents = [_extents(*pair) for pair in zip(sides, bounds, strict=True)]
        firsts, lasts = np.min(extents, axis=0)[0], np.max(extents, axis=0)[1]
        tracks = []
        for contig in np.sort(np.argsort(firsts - lasts, kind="stable")[:_MOST_CONTIGS]).tolist():
            first, last = int(firsts[contig]), int(lasts[contig])
            if first <= last:
                shift = _shift(last - first)
                size = (last >> shift) - (first >> shift) + 1
                counts = []
                for own, edges in zip(sides, bounds, strict=True):
                    low, high = own.errors.searchsorted(edges[contig : contig + 2])
                    places = own.calls.records["position"][own.errors[low:high]]
                    counts.append(np.bincount((places >> shift) - (first >> shift), minlength=size))
                tracks.append(_Track(names[contig], first, last, shift, np.stack(counts)))
        return tracks

    def add(self, part: list[_Track]) -> None:
        if self._tracks and part and self._tracks[-1].name == part[0].name:
            part = [self._tracks.pop().joined(part[0]), *part[1:]]
        tracks = self._tracks + part
        self._tracks = _longest(tracks[:-1]) + tracks[-1:]  # The last may yet grow.

    def summary(self) -> dict[str, Any]:
        self._tracks = _longest(self._tracks)
        shift = _shift(sum(track.last - track.first for track in self._tracks))
        contigs = []
        for track in self._tracks:
            fn, fp = track.widened(shift).tolist()
            start = track.first >> shift << shift
            contigs.append({"name": track.name, "start": start, "fn": fn, "fp": fp})
        return {"width": 1 << shift, "contigs": contigs}


def _longest(tracks: list[_Track]) -> list[_Track]:
    longest = sorted(tracks, key=lambda track: track.first - track.last)[:_MOST_CONTIGS]
    names = {track.name for track in longest}
    return [track for track in tracks if track.name in names]


def _shift(bases: int) -> int:
    return (bases // _MOST_BINS).bit_length()


def _extents(side: Side, bounds: Array) -> Array:
    """Where each contig's first and last counted records are; out of order if it has none."""
    counted, positions = side.categories.astype(bool), side.calls.records["position"]
    extents = np.array([[2**31], [-1]]).repeat(len(bounds) - 1, axis=1)
    edges = np.flatnonzero(np.diff(counted, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]  # Of the runs of counted records, which are few.
    after, before = ends.searchsorted(bounds[:-1], "right"), starts.searchsorted(bounds[1:]) - 1
    used = (after <= before) & (bounds[:-1] < bounds[1:])
    extents[0, used] = positions[np.maximum(starts[after[used]], bounds[:-1][used])]
    extents[1, used] = positions[np.minimum(ends[before[used]], bounds[1:][used]) - 1]
    return extents
