"""Runs the C tokenizer on some lines, and takes account of what they held."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from strata.io.textfile import decode
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.calls import END, PASSES, Calls, survey
from varmatch.vcf.rewriting import distinct_fields
from varmatch.vcf.scanner import Room, scan, slices
from varmatch.vcf.skips import FLAWS, SKIP_REASONS, Occurrences, quote, read_tallies

Holds = Callable[[Sequence[str], Array, Array, Array], Array]
"""Tells which records are to be accounted for, as Scope.holds does."""
Fetch = Callable[[], Calls]


@dataclass
class Account:
    """Of the records of a chunk, or of those that lie in the scope."""

    counts: list[int]
    """Of those that were kept, on each contig."""
    filters: set[str]
    scored: int
    tallies: dict[str, Occurrences]
    """What was skipped, by reason, and the flaws of what was kept."""
    places: dict[str, tuple[str, int]] = field(default_factory=dict)
    """In a scope: the contig and the end of each tally's first record."""


@dataclass(eq=False)
class Chunk:
    """What some lines held. A record's `contig` is its place in `contigs`."""

    fetch: Fetch | None
    """None if no batch can need its records, or none will again."""
    contigs: list[str]
    starts: list[int]
    ends: list[int]
    """Of all the kept records of each contig."""
    kept: int
    skipped: int
    text_length: int
    line_count: int
    account: Account
    lines_before: int = 0


class Tokenizer:
    """`keep` is lent the records of a chunk, and returns a way to get them back."""

    def __init__(
        self, options: Any, value_room: int, keep: Callable[[Calls], Fetch], holds: Holds | None
    ) -> None:
        self._options, self._value_room, self._keep, self._holds = options, value_room, keep, holds
        self._room = Room()

    def __call__(self, text: memoryview) -> tuple[Chunk, int]:
        """Of whole lines, on any thread."""
        most, room = native.call("vm_most_records", len(text)), self._room
        fields = room("text", "char", 3 * len(text) + self._value_room * most)
        filters = room("filters", "vm_slice", most)
        notes = room("notes", "vm_note", len(FLAWS) * most) if self._holds else None
        out = native.struct("vm_tokens", text=fields, filters=filters, notes=notes)

        def run(state: Any, records: Array) -> int:
            return native.call("vm_tokenize", self._options, state, records, out)

        records, contigs, lines, runs = scan(text, room, "vm_record", run)
        calls = Calls(records, fields[: out.text_length])
        counts, starts, ends = survey(calls, len(contigs))
        is_needed = bool(len(calls))
        if self._holds and notes is not None:
            notes = notes[: out.note_count]
            notes["contig"] = np.array(runs, np.int32)[notes["contig"]]
            account = _account_within(self._holds, contigs, calls, notes, text)
            places = np.arange(len(contigs))
            is_needed &= bool(self._holds(contigs, places, np.array(0), np.array(END)).any())
        else:
            tallies = read_tallies(SKIP_REASONS + FLAWS, [*out.skipped, *out.flawed], text)
            lists = map(decode, slices(fields.data, filters[: out.filter_count]))
            account = Account(counts, _names(lists), out.scored, tallies)
        skipped = sum(own.count for own in out.skipped)
        fetch = self._keep(calls) if is_needed else None
        sizes = len(calls), skipped, len(calls.text), lines
        return Chunk(fetch, contigs, starts, ends, *sizes, account), lines


def _names(filter_lists: Iterable[str]) -> set[str]:
    return {name for own in filter_lists for name in own.split(";")}


def _account_within(
    holds: Holds, contigs: list[str], calls: Calls, notes: Array, text: memoryview
) -> Account:
    records = calls.records
    starts = records["position"].astype(np.int64)
    inside = holds(contigs, records["contig"], starts, starts + records["ref_length"])
    failed = calls.take(inside & (records["flags"] & PASSES == 0))
    account = Account(
        np.bincount(records["contig"][inside], minlength=len(contigs)).tolist(),
        _names(own.filter for own in distinct_fields(failed, "filter")[1]),
        int(np.count_nonzero(~np.isnan(records["score"][inside]))),
        {},
    )
    notes = notes[holds(contigs, notes["contig"], notes["start"], notes["end"])]
    for kind, first, times in zip(*np.unique(notes["kind"], True, False, True), strict=True):
        name, note = (SKIP_REASONS + FLAWS)[kind], notes[first]
        account.tallies[name] = Occurrences(
            int(times), int(note["line"]), quote(text, *note["value"].item())
        )
        account.places[name] = contigs[note["contig"]], int(note["end"])
    return account


def copied(calls: Calls) -> Calls:
    """numpy would copy the records field by field."""
    records = empty("vm_record", len(calls))
    records.view("u1")[:] = calls.records.view("u1")
    return Calls(records, calls.text.copy())
