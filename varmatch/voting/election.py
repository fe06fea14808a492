"""Matches every pair of inputs in one batch, and chooses the records of the consensus."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array, empty, offsets_of
from varmatch.comparison.matcher import Matched, match
from varmatch.comparison.prepare import Prepared
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import Calls, describe, in_order, places
from varmatch.vcf.rewriting import Rewriting, call_keys, rewrite

MOST_INPUTS = native.constant("VM_MAX_INPUTS")
WRITTEN, DISPUTED, SPANNED, CONTESTED = (
    native.constant(f"VM_{own}") for own in ("WRITTEN", "DISPUTED", "SPANNED", "CONTESTED")
)
_VOTE = native.dtype("vm_vote")


class Outcome(NamedTuple):
    votes: Array
    """A vm_vote for each record of every input, as the input writes it."""
    calls: Calls
    """Those that are written, in order."""
    written: Array
    """The votes of those."""
    disputed: Array
    """The votes that lie in conflicts."""
    unproven: int
    """How many times the matching of a record was not proven optimal."""


class _Round(NamedTuple):
    votes: Array
    """In order of place."""
    sets: list[Calls]
    """The inputs' records, by rank."""
    seats: list[Array]
    """Where each of those is among the votes."""
    unproven: int

    def calls(self, flags: Array) -> list[Calls]:
        """Of the votes that are flagged."""
        return [own.take(flags[seats]) for own, seats in zip(self.sets, self.seats, strict=True)]

    def written(self) -> tuple[list[Calls], Array]:
        flags, seats = self.votes["state"] & WRITTEN != 0, np.concatenate(self.seats)
        return self.calls(flags), self.votes[seats[flags[seats]]]


@dataclass(frozen=True)
class Rules:
    matching: Matching
    min_support: int | None
    preferred: int | None
    cancel: Array


@dataclass(frozen=True)
class Election:
    """Of one batch."""

    rules: Rules
    ranked: list[int]
    """The inputs' numbers, in the order that breaks ties."""
    voters_of: Callable[[Prepared], Array]
    """For each record, the set of inputs that could have called it."""
    sequences: Any
    threads: int

    def hold(self, inputs: Sequence[Prepared]) -> Outcome:
        first = self._round([inputs[number] for number in self.ranked])
        second = self._round(self._reopen(first))
        (sets, votes), (more_sets, more_votes) = first.written(), second.written()
        calls, written = (
            _together(sets + more_sets),
            np.concatenate([votes, more_votes], dtype=_VOTE),
        )
        by_place = np.argsort(places(calls), kind="stable")
        calls, written = calls.take(by_place), written[by_place]
        gone = self._make_room(calls, written)
        every = first.votes, second.votes, written
        disputed = np.concatenate([own[own["state"] & DISPUTED != 0] for own in every], dtype=_VOTE)
        calls, written = calls.take(~gone), written[~gone]
        written["state"][_gaps_before(calls) < 0] |= SPANNED
        return Outcome(first.votes, calls, written, disputed, first.unproven + second.unproven)

    def _round(self, inputs: Sequence[Prepared]) -> _Round:
        opened = list(map(self._open_votes, self.ranked, inputs))
        votes = np.concatenate(opened, dtype=_VOTE)
        order = np.argsort(votes["contig"].astype(np.int64) << 32 | votes["start"], kind="stable")
        votes, moved_to = votes.take(order), np.empty(len(order), np.int32)
        votes["variant"] = moved_to[order] = np.arange(len(order))
        sets = [own.calls for own in inputs]
        seats = np.split(moved_to, offsets_of(list(map(len, sets)))[1:-1])
        pairs = combinations(zip(sets, seats, strict=True), 2)
        unproven = sum(self._link(pair, votes) for pair in pairs)
        rules = native.struct(
            "vm_election",
            ranks=np.argsort(self.ranked).astype(np.int32),
            input_count=len(inputs),
            min_support=self.rules.min_support or 0,
            preferred=self._preferred,
            near=self.rules.matching.local_distance,
        )
        native.call("vm_elect", rules, votes, len(votes))
        return _Round(votes, sets, seats, unproven)

    @property
    def _preferred(self) -> int:
        return 0 if self.rules.preferred is None else 1 << self.rules.preferred

    def _open_votes(self, number: int, records: Prepared) -> Array:
        calls, shapes = records
        votes = empty("vm_vote", len(calls))
        native.call("vm_open_votes", calls.struct(), shapes, self.sequences, number, votes)
        votes["voters"] = self.voters_of(records)
        return votes

    def _match(self, first: Calls, second: Calls) -> list[Matched]:
        matching, cancel = self.rules.matching, self.rules.cancel
        return match(self.sequences, first, second, matching, self.threads, cancel)

    def _link(self, pair: Sequence[tuple[Calls, Array]], votes: Array) -> int:
        matched = self._match(pair[0][0], pair[1][0])
        ballots = [
            native.struct("vm_ballot", verdicts=own.verdicts, places=seats, count=len(seats))
            for own, (_, seats) in zip(matched, pair, strict=True)
        ]
        native.call("vm_link_votes", *ballots, votes)
        return sum(int(np.count_nonzero(own.verdicts["unproven"])) for own in matched)

    def _reopen(self, first: _Round) -> list[Prepared]:
        """Undoes the loci where a record is contested, and gives their records for another round.

        There each contested record stands as its SNPs and indels, so that the right ones count.
        """
        loci, is_contested = first.votes["locus"], first.votes["state"] & CONTESTED != 0
        is_open = np.isin(loci, loci[is_contested])
        first.votes["state"][is_open] = 0
        parts = zip(first.calls(is_open & ~is_contested), first.calls(is_contested), strict=True)
        return [self._with_pieces(*own) for own in parts]

    def _with_pieces(self, whole: Calls, contested: Calls) -> Prepared:
        how = Rewriting(shift=False, diploid=True)
        pieces = rewrite(contested, self.sequences, how, self.rules.cancel)
        records = np.concatenate([whole.records, pieces.records], dtype=native.dtype("vm_record"))
        calls = in_order(Calls(records, pieces.text))  # That text starts with the input's.
        return Prepared(calls, describe(calls, self.sequences))

    def _make_room(self, calls: Calls, votes: Array) -> Array:
        """Flags the records that must go for the rest to fit, as when an input contradicts itself.

        Of those that find no room together, repeated records go first, and then the least
        supported. A repeated record may also be a second copy, but not on one input's word.
        What goes is marked as disputed in `votes`, and so is what stays by a tie.
        """
        support = np.bitwise_count(votes["support"])
        is_preferred = votes["support"] & np.uint64(self._preferred) != 0
        gone, suspects = np.zeros(len(calls), bool), np.flatnonzero(_touch_others(calls))
        suspects = suspects[np.argsort(~support[suspects], kind="stable")]
        repeated = np.delete(
            suspects, np.unique(call_keys(calls.take(suspects)), return_index=True)[1]
        )
        gone[repeated], support[repeated] = support[repeated] == 1, 0
        suspects = np.sort(suspects[~gone[suspects]])
        while len(suspects):
            own = calls.take(suspects)
            itself = self._match(own, own)[0]
            has_no_room = itself.replays["allele"][:, 0] < 0
            suspects, clusters = suspects[has_no_room], itself.verdicts["cluster"][has_no_room]
            is_weakest = _is_least(support[suspects], clusters)
            tied, clusters = suspects[is_weakest], clusters[is_weakest]
            votes["state"][tied] |= DISPUTED
            gone[_later_half(tied, clusters, is_preferred[tied])] = True
            suspects = suspects[~gone[suspects]]
        votes["state"][gone] |= DISPUTED
        return gone


def _is_least(support: Array, clusters: Array) -> Array:
    least = np.full(clusters.max(initial=0) + 1, MOST_INPUTS)
    np.minimum.at(least, clusters, support)
    return np.asarray(support == least[clusters])


def _later_half(records: Array, clusters: Array, is_preferred: Array) -> Array:
    """Of each cluster, and at least one. The preferred input's count as the earliest."""
    order = np.lexsort((-records, is_preferred, clusters))
    starts, ends = (clusters[order].searchsorted(clusters[order], own) for own in ("left", "right"))
    halves = np.maximum((ends - starts) // 2, 1)
    return np.asarray(records[order][np.arange(len(order)) < starts + halves])


def _gaps_before(calls: Calls) -> Array:
    """How many bases lie between each record and the REFs before it; below 0 if they overlap."""
    starts = places(calls)
    ends = np.maximum.accumulate(starts + calls.records["ref_length"])
    return np.asarray(starts - np.append(-1, ends)[:-1])


def _touch_others(calls: Calls) -> Array:
    touches = _gaps_before(calls) <= 0
    touches[:-1] |= touches[1:]
    return touches


def _together(sets: Sequence[Calls]) -> Calls:
    starts = offsets_of([len(own.text) for own in sets])
    if starts[-1] >= 2**32:
        raise Code.TOO_LARGE.error("one batch's alleles pass 4 GB", "Give fewer inputs")
    records = np.concatenate([own.records for own in sets], dtype=native.dtype("vm_record"))
    records["text"] += np.repeat(starts[:-1], list(map(len, sets))).astype(np.uint32)
    return Calls(records, np.concatenate([own.text for own in sets]))
