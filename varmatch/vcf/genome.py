"""The reference's contigs, other files' names for them, and the batches that work is done in."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, repeat
from typing import Any

import numpy as np

from strata.io.fasta import ContigResolver, Reference
from varmatch.arrays import Array, offsets_of
from varmatch.native import native
from varmatch.vcf.calls import Calls
from varmatch.vcf.reader import CallSet

UNFIT_CONTIG = re.compile(r'[,<>]|^["\[]')
"""What makes a name impossible to declare in a VCF header."""

# Small contigs share a batch up to these sizes, so that 100,000 of them cost little more than one.
_BATCH_BASES = 32_000_000
_BATCH_RECORDS = 250_000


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
    """Contigs that are worked on together. A record's `contig` is its place in this list."""

    names: list[str]
    numbers: Array
    """Of each contig in the reference."""
    lengths: Array
    places: dict[str, int]
    """The place in the batch of every name that a call set has for one of these contigs."""

    @cached_property
    def offsets(self) -> Array:
        return offsets_of(self.lengths)

    def calls(self, call_set: CallSet) -> Calls:
        return call_set.load(self.places)

    def read_bases(self, reference: Reference, bases: Array) -> None:
        """Put the contigs end to end; contig i starts at offsets[i]."""
        for place, number in enumerate(self.numbers.tolist()):
            reference.read_into(number, bases[self.offsets[place] : self.offsets[place + 1]])

    def sequences(self, bases: Array | None) -> Any:
        return native.struct("vm_sequences", bases=bases, offsets=self.offsets)


class BasePool:
    """Lends out room for a batch's bases. Fresh memory would cost as much as reading them."""

    def __init__(self) -> None:
        self._free: deque[Array] = deque()

    @contextmanager
    def borrow(self, batch: Batch) -> Iterator[Array]:
        size, room = int(batch.offsets[-1]), None
        with suppress(IndexError):
            room = self._free.pop()
        if room is None or not size <= len(room) <= 1.25 * size:
            room = None  # Freed first, so that the two are never held together.
            room = np.empty(size, np.uint8)
        yield room[:size]
        self._free.append(room)


def plan_batches(genome: Genome, call_sets: Iterable[CallSet]) -> list[Batch]:
    """The contigs that have records, in the reference's order. Threads play no part in this."""
    aliases: dict[int, set[str]] = {}
    records: dict[int, int] = {}
    for call_set in call_sets:
        for name, count in call_set.contigs.items():
            if (number := genome.number(name)) is not None:
                aliases.setdefault(number, set()).add(name)
                records[number] = records.get(number, 0) + count
    return [_batch(genome, numbers, aliases) for numbers in _grouped(genome, records)]


def _grouped(genome: Genome, records: dict[int, int]) -> Iterator[list[int]]:
    numbers: list[int] = []
    bases = count = 0
    for number in sorted(records):
        length = genome.lengths[genome.names[number]]
        if numbers and (bases + length > _BATCH_BASES or count + records[number] > _BATCH_RECORDS):
            yield numbers
            numbers, bases, count = [], 0, 0
        numbers.append(number)
        bases, count = bases + length, count + records[number]
    if numbers:
        yield numbers


def _batch(genome: Genome, numbers: list[int], aliases: dict[int, set[str]]) -> Batch:
    names = [genome.names[number] for number in numbers]
    lengths = np.array([genome.lengths[name] for name in names], np.int64)
    places = {name: place for place, number in enumerate(numbers) for name in aliases[number]}
    return Batch(names, np.array(numbers, np.int64), lengths, places)
