"""Matches every pair of inputs in one batch, and chooses the records of the consensus."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array, empty, offsets_of
from varmatch.comparison.matcher import match
from varmatch.comparison.prepare import Prepared
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import Calls, places
from varmatch.vcf.rewriting import call_keys

MOST_INPUTS = native.constant("VM_MAX_INPUTS")
WRITTEN, DISPUTED, SPANNED = map(native.constant, ("VM_WRITTEN", "VM_DISPUTED", "VM_SPANNED"))


class Voter(NamedTuple):
    """One input's part of a batch."""

    records: Prepared
    callable: Array
    """For each record, the set of inputs that could have called it."""
    rank_key: tuple[Any, ...]
    """Breaks ties. It follows from the calls, so that the order of the inputs plays no part."""


class Outcome(NamedTuple):
    votes: Array
    """A vm_vote for each record of every input."""
    calls: Calls
    """Those that are written, in order."""
    written: Array
    """The votes of those."""
    unproven: int
    """How many times the matching of a record was not proven optimal."""


@dataclass(frozen=True)
class Election:
    matching: Matching
    min_support: int | None
    preferred: int | None
    cancel: Array

    def hold(self, voters: Sequence[Voter], sequences: Any, threads: int) -> Outcome:
        ranked = sorted(range(len(voters)), key=lambda number: voters[number].rank_key)
        votes = np.concatenate(
            [_open_votes(voters[own], own, sequences) for own in ranked],
            dtype=native.dtype("vm_vote"),
        )
        order = np.argsort(votes["contig"].astype(np.int64) << 32 | votes["start"], kind="stable")
        votes, moved_to = votes[order], np.empty(len(order), np.int32)
        votes["variant"] = moved_to[order] = np.arange(len(order))
        sets = [voters[own].records.calls for own in ranked]
        seats = np.split(moved_to, offsets_of(list(map(len, sets)))[1:-1])
        unproven = sum(
            self._link(pair, votes, sequences, threads)
            for pair in combinations(zip(sets, seats, strict=True), 2)
        )
        native.call("vm_elect", self._rules(ranked), votes, len(votes))
        is_written = votes["state"] & WRITTEN != 0
        chosen = [is_written[own] for own in seats]
        calls = _together([own.take(kept) for own, kept in zip(sets, chosen, strict=True)])
        numbers = moved_to[np.concatenate(chosen)]
        by_place = np.argsort(places(calls), kind="stable")
        calls, numbers = calls.take(by_place), numbers[by_place]
        clashing = self._clashing(calls, np.bitwise_count(votes["support"][numbers]), sequences)
        votes["state"][numbers[clashing]] = DISPUTED
        calls, written = calls.take(~clashing), votes[numbers[~clashing]]
        written["state"][_gaps_before(calls) < 0] |= SPANNED
        return Outcome(votes, calls, written, unproven)

    def _link(
        self, pair: Sequence[tuple[Calls, Array]], votes: Array, sequences: Any, threads: int
    ) -> int:
        matched = match(sequences, pair[0][0], pair[1][0], self.matching, threads, self.cancel)
        ballots = [
            native.struct("vm_ballot", verdicts=own.verdicts, places=seats, count=len(seats))
            for own, (_, seats) in zip(matched, pair, strict=True)
        ]
        native.call("vm_link_votes", *ballots, votes)
        return sum(np.count_nonzero(own.verdicts["unproven"]) for own in matched)

    def _rules(self, ranked: list[int]) -> Any:
        return native.struct(
            "vm_election",
            ranks=np.argsort(ranked).astype(np.int32),
            input_count=len(ranked),
            min_support=self.min_support or 0,
            preferred=0 if self.preferred is None else 1 << self.preferred,
            near=self.matching.local_distance,
        )

    def _clashing(self, calls: Calls, support: Array, sequences: Any) -> Array:
        """The records that must go for the rest to fit, as when an input contradicts itself.

        Of those that find no room together, repeated records go first, and then the least
        supported. A repeated record may also be a second copy, but not on one input's word.
        """
        gone, suspects = np.zeros(len(calls), bool), np.flatnonzero(_touch_others(calls))
        suspects = suspects[np.argsort(~support[suspects], kind="stable")]
        repeated = np.delete(
            suspects, np.unique(call_keys(calls.take(suspects)), return_index=True)[1]
        )
        gone[repeated], support[repeated] = support[repeated] == 1, 0
        suspects = np.sort(suspects[~gone[suspects]])
        while len(suspects):
            own = calls.take(suspects)
            itself = match(sequences, own, own, self.matching, 1, self.cancel)[0]
            has_no_room = itself.replays["allele"][:, 0] < 0
            suspects, clusters = suspects[has_no_room], itself.verdicts["cluster"][has_no_room]
            least = np.full(2 * len(own), MOST_INPUTS)
            np.minimum.at(least, clusters, support[suspects])
            gone[suspects] = support[suspects] == least[clusters]
            suspects = suspects[~gone[suspects]]
        return gone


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


def _open_votes(voter: Voter, number: int, sequences: Any) -> Array:
    calls, shapes = voter.records
    votes = empty("vm_vote", len(calls))
    native.call("vm_open_votes", calls.struct(), shapes, sequences, number, votes)
    votes["voters"] = voter.callable
    return votes
