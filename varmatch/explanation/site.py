"""A site: some neighbouring records with their verdicts, and the reference under them."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array

SIDES = ("truth", "query")
FLANK = 10
"""Bases of reference drawn on either side."""

_SEQUENCE = re.compile(r"[A-Za-z]+")


class Edit(NamedTuple):
    """Replaces the 0-based, half-open stretch with `bases`."""

    start: int
    end: int
    bases: str

    @property
    def growth(self) -> int:
        return len(self.bases) - (self.end - self.start)

    @property
    def claim(self) -> tuple[int, int]:
        """The first and last that it takes, where 2p + 1 is base p and 2p the joint before it."""
        removes = self.start < self.end
        return 2 * self.start + removes, 2 * self.end - removes

    def collides(self, other: "Edit") -> bool:
        return self.claim[0] <= other.claim[1] and other.claim[0] <= self.claim[1]


class Call(NamedTuple):
    """One side's record, in the terms of the annotated VCF."""

    side: str
    pos: int
    ref: str
    alt: str
    gt: str
    decision: str
    kind: str
    haplotypes: str
    passes: bool
    group: int
    shifts: str = "0,0"
    outbid_by: str | None = None
    """Either "filter" or "score"."""
    outbid_below: float | None = None
    """The score above which passing calls match it."""

    @property
    def start(self) -> int:
        return self.pos - 1

    @property
    def end(self) -> int:
        return self.start + len(self.ref)

    @property
    def is_replayed(self) -> bool:
        """A record that matches only as the equal of another is not."""
        return self.haplotypes != "."

    def genotype(self) -> tuple[int, ...]:
        """The alleles of GT. One that adds no sequence counts as REF, and no GT as every ALT."""
        return _genotype(self.ref, self.alt, self.gt)

    def called(self) -> list[int]:
        return [number for number in dict.fromkeys(self.genotype()) if number]

    def edit(self, allele: int, shift: int = 0) -> Edit:
        """Trimmed as the matcher trims, prefix first, and then moved left within its slack."""
        alt, head, tail, slack = _trim(self.ref, self.alt, allele)
        if not 0 <= shift <= slack:
            raise ValueError("an allele is shifted out of its record")
        head, tail = head - shift, tail + shift
        return Edit(self.start + head, self.end - tail, alt[head : len(alt) - tail])

    def slack(self, allele: int) -> int:
        """How far left an indel can move, staying after REF's first base and spelling its ALT."""
        return _trim(self.ref, self.alt, allele)[-1]


class Site(NamedTuple):
    contig: str
    start: int
    bases: str
    """The reference from `start`, reaching no record that was left out of `calls`."""
    calls: list[Call]
    focus: list[int]
    """The calls that were asked about."""


class Choice(NamedTuple):
    chosen: Array
    start: int
    end: int
    """The stretch that holds the chosen records and no other."""


def shared_ends(first: str, second: str) -> tuple[int, int]:
    """The lengths of the common prefix, and of the common suffix of what is left."""
    head = _shared_start(first, second)
    return head, _shared_start(first[head:][::-1], second[head:][::-1])


@lru_cache(1024)
def _genotype(ref: str, alts: str, gt: str) -> tuple[int, ...]:
    numbered = enumerate(alts.split(","), 1)
    usable = [str(n) for n, alt in numbered if _SEQUENCE.fullmatch(alt) and alt != ref]
    named = usable if gt == "." else re.split("[/|]", gt)
    return tuple(int(number) if number in usable else 0 for number in named)


@lru_cache(1024)
def _trim(ref: str, alts: str, allele: int) -> tuple[str, int, int, int]:
    """The ALT, the lengths of the prefix and suffix that it shares with REF, and its slack."""
    ref, alt = ref.upper(), alts.upper().split(",")[allele - 1]
    head, tail = shared_ends(ref, alt)
    is_indel = head + tail == min(len(ref), len(alt))
    slack = min(_shared_start(ref[::-1], alt[::-1]) - tail, head - 1) if is_indel else 0
    return alt, head, tail, max(slack, 0)


def _shared_start(first: str, second: str) -> int:
    shorter = min(len(first), len(second))
    return next((at for at in range(shorter) if first[at] != second[at]), shorter)


def choose(starts: Array, ends: Array, groups: Array, seeds: Array, reach: int) -> Choice:
    """The records within `reach` of the seeds, their whole groups, and all in between."""
    low, high = int(starts[seeds].min()) - reach, int(ends[seeds].max()) + reach
    chosen = np.zeros(len(starts), bool)
    while ((inside := (ends > low) & (starts < high)) & ~chosen).any():
        chosen = np.isin(groups, groups[inside | chosen], kind="sort")
        low, high = int(starts[chosen].min()), int(ends[chosen].max())
    before, after = ends[~chosen & (starts < low)], starts[~chosen & (starts >= high)]
    start = before.max(initial=max(low - FLANK, 0))
    return Choice(chosen, int(start), int(after.min(initial=np.iinfo(np.int32).max)))
