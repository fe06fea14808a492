"""Matches the structural variants that have no sequence to compare, by type, size and position."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.svs import BND, BY_POSITION, DEL, DUP, INS, INV, UNMATCHED
from varmatch.vcf.calls import QUERY, TRUTH, Fields

# Truvari's defaults: --refdist, --pctsize and --bnddist.
DISTANCE, SIZE_RATIO, BREAKEND_DISTANCE = 500, 0.7, 100
_MOST_CANDIDATES = 64

_MATE = re.compile(r"([^\[\]]*)([\[\]])(.+):(\d{1,10})\2[^\[\]]*")
_INTERVAL = re.compile(r"([-+]?\d{1,10}),([-+]?\d{1,10})(,.*)?")
_SIDES = {"3": True, "+": True, "5": False, "-": False}

T = TypeVar("T")


class End(NamedTuple):
    """One side of a junction."""

    contig: int | str
    """Its number, or its name if the reference lacks it."""
    position: int
    keeps_left: bool | None
    """Whether the bases before it are the ones joined; None if the record does not say."""
    doubt: tuple[int, int] = (0, 0)

    def distance(self, other: "End") -> int | None:
        """None unless they may be the same end."""
        if self.contig != other.contig or {self.keeps_left, other.keeps_left} == {True, False}:
            return None
        apart = other.position - self.position
        gap = max(apart + other.doubt[0] - self.doubt[1], self.doubt[0] - apart - other.doubt[1])
        return abs(apart) if gap <= BREAKEND_DISTANCE else None


Junction = tuple[End, ...]
"""Two ends, or one for a single breakend."""


class Hints(NamedTuple):
    """What matching by position needs to know of an SV, beside its row."""

    by_position: Array
    breakends: list[Junction]
    """Of each SV of type BND, in order."""


def read_breakend(
    contig: int, position: int, fields: Fields, allele: int, number: Callable[[str], int | None]
) -> Junction:
    """From the brackets of VCF, or from CHR2 beside <TRA> or <BND>. `number` finds a contig."""
    alt = fields.alt.split(",")[allele - 1]
    info = dict(entry.partition("=")[::2] for entry in fields.sample.split(";"))
    own, name, place = End(contig, position + 1, None, _doubt(info.get("CIPOS", ""))), "", ""
    sides: Sequence[bool | None] = [alt.endswith(".")]
    if mate := _MATE.fullmatch(alt):
        before, bracket, name, place = mate.groups()
        sides = bool(before), bracket == "]"
    elif alt.startswith("<"):
        name, place = info.get("CHR2", ""), info.get("POS2", info.get("END", ""))
        marks = info.get("CT", info.get("STRANDS", "")).partition(":")[0]
        sides = _SIDES.get(marks[:1]), _SIDES.get(marks[-1:])
    own = own._replace(keeps_left=sides[0])
    if not name or not re.fullmatch(r"\d{1,10}", place):
        return (own,)
    known = number(name)
    doubt = _doubt(info.get("CIEND", info.get("CIPOS", "")))
    return own, End(name if known is None else known, int(place), sides[1], doubt)


def _doubt(text: str) -> tuple[int, int]:
    found = _INTERVAL.fullmatch(text)
    return (-abs(int(found[1])), abs(int(found[2]))) if found else (0, 0)


def match_by_position(svs: Array, hints: Hints) -> None:
    """Gives verdicts to SVs that have none. One of each pair must lack a sequence to be trusted."""
    if not hints.by_position.any():
        return
    breakends = dict(zip(np.flatnonzero(svs["type"] == BND).tolist(), hints.breakends, strict=True))
    for column, name in enumerate(FILTERS):
        takes_part = (svs["side"] == TRUTH) | svs["passes"] | (name == "ALL")
        match, agrees = svs["match"][:, column], svs["same_genotype"][:, column]
        for find in (_span_matches, _junction_matches):
            free = np.flatnonzero(takes_part & (match == UNMATCHED))
            for own, other in find(svs, free, hints, breakends):
                match[own], agrees[own] = BY_POSITION, svs["copies"][own] == svs["copies"][other]


def _best_first(pairs: Iterable[tuple[float, int, T]]) -> Iterator[tuple[int, T]]:
    """Each member takes one partner, and the closest pairs choose first."""
    taken: set[int | T] = set()
    for _, one, other in sorted(pairs, key=lambda pair: pair[0]):
        if one not in taken and other not in taken:
            taken.update((one, other))
            yield one, other


def _span_matches(
    svs: Array, free: Array, hints: Hints, _: dict[int, Junction]
) -> Iterator[tuple[int, int]]:
    """A duplication may be written as an insertion."""
    free = free[svs["type"][free] != BND]
    types = np.where(svs["type"][free] == DUP, INS, svs["type"][free])
    classes = svs["contig"][free].astype(np.int64) << 3 | types
    order = np.argsort(classes, kind="stable")
    pairs = []
    for own in np.split(free[order], np.flatnonzero(np.diff(classes[order])) + 1):
        sides = [own[svs["side"][own] == side] for side in (TRUTH, QUERY)]
        for side, others in zip(sides, sides[::-1], strict=True):
            spans = [svs[name][others].astype(np.int64) for name in ("start", "end", "size")]
            for one in side[hints.by_position[side]].tolist():
                pairs += [(cost, one, int(others[at])) for cost, at in _near(svs[one], *spans)]
    for one, other in _best_first(pairs):
        yield from ((one, other), (other, one))


def _near(sv: Array, starts: Array, ends: Array, sizes: Array) -> Iterator[tuple[float, int]]:
    """How unlike each candidate is, and its place. A size that is not known passes."""
    start, end, size = int(sv["start"]), int(sv["end"]), int(sv["size"])
    close = np.flatnonzero((starts < end + DISTANCE) & (ends > start - DISTANCE))
    smaller, larger = np.minimum(sizes[close], size), np.maximum(sizes[close], size)
    ratios = np.where(smaller < 0, SIZE_RATIO, smaller / np.maximum(larger, 1))
    costs = 1 - ratios + np.abs(starts[close] - start) / (DISTANCE + np.maximum(larger, 0))
    fit = np.flatnonzero(ratios >= SIZE_RATIO)
    best = fit[np.argsort(costs[fit], kind="stable")[:_MOST_CANDIDATES]]
    return zip(costs[best].tolist(), close[best].tolist(), strict=True)


def _junctions_of(sv: Array) -> list[Junction]:
    """Of an SV that is not a breakend."""
    contig, start, end = int(sv["contig"]), int(sv["start"]), int(sv["end"])
    ends = {
        DEL: [((start, True), (end + 1, False))],
        DUP: [((start + 1, False), (end, True))],
        INV: [((start, True), (end, True)), ((start + 1, False), (end + 1, False))],
    }
    return [tuple(End(contig, *own) for own in pair) for pair in ends.get(int(sv["type"]), ())]


def _junction_matches(
    svs: Array, free: Array, _: Hints, breakends: dict[int, Junction]
) -> Iterator[tuple[int, int]]:
    """A junction has a record at each end or at one, so each record seeks its own end among both
    ends of the other side's junctions. Mates offer the same two."""
    if not breakends:
        return
    junctions = {
        index: [breakends[index]] if index in breakends else _junctions_of(svs[index])
        for index in free.tolist()
    }
    for side in (TRUTH, QUERY):
        offers = _Offers({at: own for at, own in junctions.items() if svs["side"][at] != side})
        pairs = [
            (distance, index, offer)
            for index, own in junctions.items()
            for junction in (own if svs["side"][index] == side else ())
            for distance, offer in offers.near(junction)
            if index in breakends or offers.owners[offer] in breakends
        ]
        yield from ((index, offers.owners[offer]) for index, offer in _best_first(pairs))


class _Offers:
    """Junctions, read from either end."""

    def __init__(self, junctions: dict[int, list[Junction]]) -> None:
        by_place = {
            tuple(end[:3] for end in read): (read, index)
            for index, own in junctions.items()
            for junction in own
            for read in (junction, junction[::-1])
        }
        self.owners = dict(by_place.values())
        self._by_contig: defaultdict[int | str, list[Junction]] = defaultdict(list)
        for junction in sorted(self.owners, key=_place):
            self._by_contig[junction[0].contig].append(junction)
        self._doubt = max((max(map(abs, own[0].doubt)) for own in self.owners), default=0)

    def near(self, junction: Junction) -> list[tuple[int, Junction]]:
        """Those that may be the same, each after its distance."""
        own, reach = self._by_contig[junction[0].contig], BREAKEND_DISTANCE + self._doubt
        low, high = (_place(junction) + doubt for doubt in junction[0].doubt)
        middle, found = bisect_left(own, _place(junction), key=_place), []
        first = max(bisect_left(own, low - reach, key=_place), middle - _MOST_CANDIDATES)
        last = min(bisect_right(own, high + reach, key=_place), middle + _MOST_CANDIDATES)
        for other in own[first:last]:
            distances = list(map(End.distance, junction, other))
            if len(other) == len(junction) and None not in distances:
                found.append((sum(filter(None, distances)), other))
        return found


def _place(junction: Junction) -> int:
    return junction[0].position
