"""Finds the places at which a contig can be cut without changing a verdict."""

from collections.abc import Sequence

import numpy as np

from strata.io.fasta import Reference
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import describe
from varmatch.vcf.feeds import Feed
from varmatch.vcf.genome import REACH, Genome
from varmatch.vcf.scope import Margins

_LEAST_CLEARANCE = 100
# A long indel keeps its block open until a gap is longer still, so a search starts well back.
_LEAD_IN, _LONGEST_LEAD_IN = 75_000, 1_000_000
_SCORED_LEAD_IN = sum(
    native.constant(f"VM_{own}") for own in ("MAX_SPELT", "REACH", "FURTHEST_REACH")
)
_FIRST_ZONE, _LARGEST_ZONE = 1 << 14, 1 << 22


def margins(matching: Matching) -> Margins:
    """Where a separator is first sought, on each side of a target."""
    return Margins(_LEAD_IN, REACH + _clearance(matching))


def _clearance(matching: Matching) -> int:
    """No verdict may depend on a record of the other side that is this far away."""
    return max(_LEAST_CLEARANCE, matching.local_distance + 2)


class Separators:
    """What it finds depends on the records and the reference alone, not on how they were read."""

    def __init__(
        self, reference: Reference, genome: Genome, feeds: Sequence[Feed], matching: Matching
    ) -> None:
        self._reference, self._genome, self._feeds = reference, genome, feeds
        self._clearance, self._is_scored = _clearance(matching), matching.sequence
        self._lead_in = _SCORED_LEAD_IN if matching.sequence else _LONGEST_LEAD_IN

    def find(self, number: int, known: int, start: int, end: int) -> int | None:
        """An early one in a stretch of a contig, whose records are at hand from `known` on."""
        zone = max(_FIRST_ZONE, 4 * self._clearance)
        while start + self._clearance <= end:
            first = max(known, start - self._lead_in)
            if found := self._search(number, first, start, min(start + zone, end)):
                return found
            start, zone = start + zone, max(zone, min(2 * zone, _LARGEST_ZONE))
        return None

    def _search(self, number: int, first: int, start: int, end: int) -> int:
        origin = max(min(first, start - REACH), 0)
        bases = empty("char", min(end + REACH, int(self._reference.lengths[number])) - origin)
        self._reference.read_part(number, origin, bases)
        found = np.concatenate([self._footprints(feed, number, first, end) for feed in self._feeds])
        ordered = found[np.lexsort((found[:, 1], found[:, 0]))]  # Whatever the order of the feeds.
        footprints = ordered.reshape(-1).view(native.dtype("vm_footprint"))
        zone = {"from": start, "to": end, "clearance": self._clearance}
        search = native.struct(
            "vm_search", bases=bases, origin=origin, end=origin + len(bases), **zone
        )
        return native.call("vm_find_separator", search, footprints, len(footprints))

    def _footprints(self, feed: Feed, number: int, start: int, end: int) -> Array:
        """A row for all that no cut may cross in a stretch: start, end and change in length."""
        feed.reach(number, end)
        names = dict.fromkeys(feed.names(self._genome, number), 0)
        calls = feed.calls.load(names, [(start, end)])
        contig = np.array([0, self._reference.lengths[number]])
        sequences = native.struct("vm_sequences", offsets=contig)
        shapes = describe(calls, sequences)
        starts = calls.records["position"].astype(np.int64)
        leads = np.abs(shapes["length_change"].astype(np.int64))
        ends = starts + calls.records["ref_length"]
        if self._is_scored:
            native.call("vm_find_reaches", calls.struct(), sequences, ends)
        return np.column_stack((starts, ends, leads))
