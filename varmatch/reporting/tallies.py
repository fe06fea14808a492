"""Errors by kind, by indel length and along the contigs, and which truth variants were missed."""

from base64 import b64encode
from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import ALLELE_MATCH, INDEL, LOCAL_MATCH, measures
from varmatch.native import native
from varmatch.results.details import LONGEST_INDEL, SNP_CHANGE

_DECISION, _KIND, _OUTBID = (
    native.constant(f"VM_{name}_SHIFT") for name in ("DECISION", "KIND", "OUTBID")
)


class Fate(IntEnum):
    UNCOUNTED = 0
    MATCHED = 1
    UNPAIRED = 2  # Missed in the truth, spurious in the query.
    WRONG_GENOTYPE = 3
    WRONG_ALLELE = 4
    FILTERED = 5  # A truth variant that only a filtered call matches.


class Fates(NamedTuple):
    side: Side
    all: Array
    errors: Array
    """The numbers of the FN or FP records; the next two have a row for each of them."""
    error_fates: Array
    error_is_indel: Array

    @classmethod
    def of(cls, side: Side) -> Self:
        outcomes = side.outcomes.view(np.int64)
        fates = _table().take(outcomes >> _DECISION)
        errors = np.flatnonzero(fates > Fate.MATCHED.value)
        return cls(side, fates, errors, fates[errors], outcomes[errors] & INDEL != 0)


@cache
def _table() -> Array:
    """The fate for each value of an outcome's upper fields, by the rule that the tables use."""
    outcomes = np.arange(4 << _OUTBID - _DECISION, dtype=np.uint64) << _DECISION
    passing, kind = measures(outcomes, "PASS"), outcomes >> _KIND & 3
    is_error = passing["TRUTH.FN"] | passing["QUERY.FP"]
    cases = {
        Fate.MATCHED: passing["TRUTH.TP"] | passing["QUERY.TP"],
        Fate.FILTERED: is_error & measures(outcomes, "ALL")["TRUTH.TP"],
        Fate.WRONG_GENOTYPE: is_error & (kind == ALLELE_MATCH),
        Fate.WRONG_ALLELE: is_error & (kind == LOCAL_MATCH),
        Fate.UNPAIRED: is_error,
    }
    return np.select(list(cases.values()), list(cases), Fate.UNCOUNTED).astype(np.uint8)


_MOST_BINS, _MOST_CONTIGS = 400, 40


class Kinds:
    def __init__(self) -> None:
        self._counts = np.zeros((2, len(Fate)), np.int64)

    def measure(self, _: Assessment, sides: Sequence[Fates]) -> Array:
        """Of the truth alone: the tables have the query's."""
        keys = sides[0].error_is_indel * np.uint8(len(Fate)) + sides[0].error_fates
        return np.bincount(keys, minlength=self._counts.size).reshape(2, -1)

    def add(self, part: Array) -> None:
        self._counts += part

    def summary(self) -> dict[str, dict[str, int]]:
        return {
            name: {fate.name.lower(): own[fate] for fate in Fate if fate > Fate.MATCHED}
            for name, own in zip(("SNP", "INDEL"), self._counts.tolist(), strict=True)
        }


class IndelLengths:
    def __init__(self) -> None:
        self._counts = np.zeros((2, 2 * LONGEST_INDEL + 1, len(Fate)), np.int64)

    def measure(self, _: Assessment, sides: Sequence[Fates]) -> Array:
        counts = np.empty_like(self._counts)
        for number, fates in enumerate(sides):
            indels = np.flatnonzero((fates.side.outcomes.astype(np.uint8) & INDEL).view(bool))
            changes = fates.side.shapes["length_change"][indels].clip(-LONGEST_INDEL, LONGEST_INDEL)
            keys = (changes + LONGEST_INDEL) * len(Fate) + fates.all[indels]
            counts[number].flat = np.bincount(keys, minlength=counts[number].size)
        return counts

    def add(self, part: Array) -> None:
        self._counts += part

    def summary(self) -> dict[str, list[int]]:
        right = self._counts[:, :, Fate.MATCHED].tolist()
        wrong = self._counts[:, :, Fate.MATCHED + 1 :].sum(axis=2).tolist()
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


class Positions:
    """Covers only the stretch of each contig that was assessed, on the longest such stretches."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []

    def measure(self, assessment: Assessment, sides: Sequence[Fates]) -> list[_Track]:
        names = assessment.batch.names
        bounds = [_bounds(own.side.calls.records["contig"], len(names)) for own in sides]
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
                    places = own.side.calls.records["position"][own.errors[low:high]]
                    counts.append(np.bincount((places >> shift) - (first >> shift), minlength=size))
                tracks.append(_Track(names[contig], first, last, shift, np.stack(counts)))
        return tracks

    def add(self, part: list[_Track]) -> None:
        tracks = self._tracks + part
        longest = sorted(tracks, key=lambda track: track.first - track.last)[:_MOST_CONTIGS]
        names = {track.name for track in longest}
        self._tracks = [track for track in tracks if track.name in names]

    def summary(self) -> dict[str, Any]:
        shift = _shift(sum(track.last - track.first for track in self._tracks))
        contigs = []
        for track in self._tracks:
            fn, fp = track.widened(shift).tolist()
            start = track.first >> shift << shift
            contigs.append({"name": track.name, "start": start, "fn": fn, "fp": fp})
        return {"width": 1 << shift, "contigs": contigs}


def _shift(bases: int) -> int:
    return (bases // _MOST_BINS).bit_length()


def _bounds(contigs: Array, count: int) -> Array:
    """The first record of each contig, and one past the last; most batches have one contig."""
    return np.array([0, len(contigs)]) if count == 1 else contigs.searchsorted(np.arange(count + 1))


def _extents(fates: Fates, bounds: Array) -> Array:
    """Where each contig's first and last counted records are; out of order if it has none."""
    counted, positions = fates.all.astype(bool), fates.side.calls.records["position"]
    extents = np.array([[2**31], [-1]]).repeat(len(bounds) - 1, axis=1)
    edges = np.flatnonzero(np.diff(counted, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]  # Of the runs of counted records, which are few.
    after, before = ends.searchsorted(bounds[:-1], "right"), starts.searchsorted(bounds[1:]) - 1
    used = (after <= before) & (bounds[:-1] < bounds[1:])
    extents[0, used] = positions[np.maximum(starts[after[used]], bounds[:-1][used])]
    extents[1, used] = positions[np.minimum(ends[before[used]], bounds[1:][used]) - 1]
    return extents


class _Missed(NamedTuple):
    flags: Array
    contigs: list[tuple[str, int]]
    positions: Array
    changes: Array


class Missed:
    """A flag for each assessed truth record, in order, and where and what the missed ones are."""

    def __init__(self) -> None:
        self._parts = [_Missed(np.empty(0, bool), [], np.empty(0, np.int32), np.empty(0, np.int8))]

    def measure(self, assessment: Assessment, sides: Sequence[Fates]) -> _Missed:
        truth, names = sides[0], assessment.batch.names
        records = truth.side.calls.records
        counts = np.diff(truth.errors.searchsorted(_bounds(records["contig"], len(names))))
        changes = truth.side.shapes["length_change"][truth.errors].clip(-127, 127)
        return _Missed(
            (truth.all > Fate.MATCHED.value)[truth.all.astype(bool)],
            [(names[contig], int(counts[contig])) for contig in np.flatnonzero(counts).tolist()],
            records["position"][truth.errors],
            np.where(truth.error_is_indel, changes, SNP_CHANGE).astype(np.int8),
        )

    def add(self, part: _Missed) -> None:
        self._parts.append(part)

    def summary(self) -> dict[str, Any]:
        flags, contigs, positions, changes = zip(*self._parts, strict=True)
        arrays = {
            "flags": np.packbits(np.concatenate(flags)),
            "positions": np.concatenate(positions).astype("<i4"),
            "changes": np.concatenate(changes),
        }
        packed = {name: b64encode(array.tobytes()).decode() for name, array in arrays.items()}
        return {"contigs": [contig for part in contigs for contig in part], **packed}
