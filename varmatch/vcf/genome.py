"""The reference's contigs, other files' names for them, and the batches that work is done in."""

import mmap
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np

from strata.io.fasta import ContigResolver, Reference
from varmatch.arrays import Array, offsets_of
from varmatch.native import native
from varmatch.vcf.calls import END, Calls, open_ends, place_keys, places, survey
from varmatch.vcf.reader import CallSet, Span

UNFIT_CONTIG = re.compile(r'[,<>]|^["\[]')
"""What makes a name impossible to declare in a VCF header."""

REACH = native.constant("VM_SEPARATOR_REACH")
"""A batch holds the reference this far beyond its windows."""

# Long contigs are cut at about these sizes. Small ones share a batch up to them, so that 100,000
# cost little more than one.
BATCH_BASES = 30_000_000
BATCH_RECORDS = 250_000


class Genome:
    """Contig names and lengths. Every input's names go through `number`."""

    def __init__(self, names: Sequence[str], lengths: Sequence[int], source: str) -> None:
        self.names, self.source = list(names), source
        self.lengths = dict(zip(self.names, lengths, strict=True))
        self.number = ContigResolver(self.names).resolve
        self._numbers = {name: number for number, name in enumerate(self.names)}

    def numbers(self, names: Sequence[str]) -> Array:
        """The `number` of each name, or -1. Every stratum may have 100,000 names."""
        numbers = np.fromiter(map(self._numbers.get, names, repeat(-1)), np.int64, len(names))
        for place in np.flatnonzero(numbers < 0).tolist():
            if (number := self.number(names[place])) is not None:
                numbers[place] = self._numbers[names[place]] = number
        return numbers

    def renaming(self, names: Iterable[str]) -> dict[str, str]:
        """The reference's name for each of these that it has."""
        numbers = self.numbers(listed := list(names))
        known = compress(listed, (numbers >= 0).tolist())
        return dict(zip(known, self.names_of(numbers[numbers >= 0]), strict=True))

    def names_of(self, numbers: Array) -> list[str]:
        return list(map(self.names.__getitem__, numbers.tolist()))


@dataclass(frozen=True)
class Batch:
    """Contigs, or parts of them, that are worked on together.

    A record's `contig` is its place in `names`, and its position is that in the contig.
    """

    names: list[str]
    numbers: Array
    """Of each contig in the reference."""
    lengths: Array
    places: dict[str, int]
    """The place in the batch of every name that a call set has for one of these contigs."""
    parts: Array | None = None
    """The windows, unless they are the whole contigs."""

    @cached_property
    def windows(self) -> Array:
        """A row for each stretch that it answers for, in order: place, start and end."""
        if self.parts is not None:
            return self.parts
        places = np.arange(len(self.names))
        return np.column_stack((places, np.zeros_like(places), self.lengths))

    @cached_property
    def held(self) -> Array:
        """Likewise for the stretches that it has the bases of."""
        places, starts, ends = self.windows.T
        ends = np.minimum(ends + REACH, self.lengths[places])
        return np.column_stack((places, np.maximum(starts - REACH, 0), ends))

    @cached_property
    def offsets(self) -> Array:
        return offsets_of(self.lengths)

    def calls(self, call_set: CallSet) -> Calls:
        """The records that lie wholly within a window."""
        if self.parts is None:
            return call_set.load(self.places)
        contigs, starts, ends = self.parts.T
        ends = open_ends(ends, self.lengths[contigs])
        spans: list[Span] = [(END, 0)] * len(self.names)
        for place, start, end in zip(contigs.tolist(), starts.tolist(), ends.tolist(), strict=True):
            spans[place] = min(spans[place][0], start), end
        calls = call_set.load(self.places, spans)
        if len(self.parts) == 1:
            _, (first,), (last,) = survey(calls, 1)
            if spans[0][0] <= first and last <= spans[0][1]:
                return calls
        keys = places(calls)
        window = place_keys(contigs, starts).searchsorted(keys, "right") - 1
        inside = keys + calls.records["ref_length"] <= place_keys(contigs, ends)[window]
        inside &= window >= 0
        return calls if inside.all() else calls.take(inside)

    def read_bases(self, reference: Reference, bases: Array) -> None:
        """Contig i starts at offsets[i]. Only what is `held` is written."""
        numbers, offsets = self.numbers.tolist(), self.offsets.tolist()
        for place, start, end in self.held.tolist():
            own = bases[offsets[place] + start : offsets[place] + end]
            reference.read_part(numbers[place], start, own)

    def sequences(self, bases: Array | None) -> Any:
        return native.struct("vm_sequences", bases=bases, offsets=self.offsets)


@dataclass
class _Room:
    """Zeros, but for `used` bytes from `lead` on. Those never written take up no memory."""

    space: Array
    lead: int
    used: int = 0


class BasePool:
    """Lends out room for a batch's bases. Fresh memory would cost as much as reading them.

    The room is as long as the batch's contigs, so that positions need no shifting. It is laid so
    that the part that is held falls on the same memory every time.
    """

    def __init__(self) -> None:
        self._free: deque[_Room] = deque()

    @contextmanager
    def borrow(self, batch: Batch) -> Iterator[Array]:
        size = int(batch.offsets[-1])
        if batch.parts is not None and len(batch.parts) > 1:
            # numpy would ask for huge pages, and scattered windows would touch them all.
            yield np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE), np.uint8)
            return
        start, end = (0, size) if batch.parts is None else batch.held[0, 1:].tolist()
        room = self._take(start, end, size)
        if room is None:
            lead = 0 if batch.parts is None else size
            room = _Room(np.zeros(lead + size, np.uint8), lead)
        room.space[room.lead + end - start : room.lead + room.used] = 0
        room.used = end - start
        yield room.space[room.lead - start :][:size]
        self._free.append(room)

    def _take(self, start: int, end: int, size: int) -> _Room | None:
        """One that does not fit is freed, so that it is not held together with its successor."""
        with suppress(IndexError):
            room = self._free.pop()
            fits = start <= room.lead and size - start <= len(room.space) - room.lead
            if fits and room.used <= max(1.25 * (end - start), 2 * BATCH_BASES):
                return room
        return None


class Window(NamedTuple):
    """A stretch of the contig that has this number in the reference."""

    number: int
    start: int
    end: int
    records: int = 0
    """How many it has, if it is the whole contig."""
    is_cut: bool = False
    """Whether it fills a batch, or is what such a one left."""


def plan_batches(genome: Genome, call_sets: Iterable[CallSet]) -> list[Batch]:
    """The contigs that have records, whole and in the reference's order."""
    aliases: dict[int, set[str]] = {}
    records: dict[int, int] = {}
    for call_set in call_sets:
        for name, count in call_set.contigs.items():
            if (number := genome.number(name)) is not None:
                aliases.setdefault(number, set()).add(name)
                records[number] = records.get(number, 0) + count
    lengths = list(genome.lengths.values())
    windows = (Window(number, 0, lengths[number], records[number]) for number in sorted(records))
    return list(group_windows(genome, windows, aliases.__getitem__))


def group_windows(
    genome: Genome, windows: Iterable[Window], aliases: Callable[[int], Iterable[str]]
) -> Iterator[Batch]:
    """`aliases` gives the call sets' names for a contig. Threads play no part in this."""
    group: list[Window] = []
    bases = records = room = 0
    for own in windows:
        is_new = not group or group[-1].number != own.number
        length = genome.lengths[genome.names[own.number]]
        needed = room + length if is_new else bases + own.end - own.start
        if group and (own.is_cut or needed > BATCH_BASES or records + own.records > BATCH_RECORDS):
            yield _batch(genome, group, aliases)
            group, is_new, bases, records, room = [], True, 0, 0, 0
        if own.is_cut:
            yield _batch(genome, [own], aliases)
        else:
            group.append(own)
            bases, records = bases + own.end - own.start, records + own.records
            room += length * is_new
    if group:
        yield _batch(genome, group, aliases)


def _batch(genome: Genome, windows: list[Window], aliases: Callable[[int], Iterable[str]]) -> Batch:
    parts = np.array([own[:3] for own in windows], np.int64)
    numbers, parts[:, 0] = np.unique(parts[:, 0], return_inverse=True)
    names = genome.names_of(numbers)
    lengths = np.array([genome.lengths[name] for name in names], np.int64)
    places = {name: place for place, own in enumerate(numbers.tolist()) for name in aliases(own)}
    is_whole = (parts[:, 2] - parts[:, 1]).sum() == lengths.sum()
    return Batch(names, numbers, lengths, places, None if is_whole else parts)
