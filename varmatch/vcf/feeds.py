"""How much of a call set is read, and when: all of it at once, or as the batches ask for it."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

from strata.tasks import Workers
from varmatch.vcf.calls import END
from varmatch.vcf.genome import Genome
from varmatch.vcf.reader import CallSet, Reading, Span, Spill, open_calls
from varmatch.vcf.scope import Scope
from varmatch.vcf.tokens import Chunk

Place = tuple[int, int]
"""A contig's number in the reference, and a position."""


class ReadAgainError(Exception):
    """A short cut has failed, so the files must be read whole and the batches begun again."""


@dataclass(frozen=True)
class Source:
    """A file, and all that is needed to read it."""

    path: str | os.PathLike[str]
    reading: Reading
    scope: Scope | None
    spill: Spill
    workers: Workers

    def open(self, resources: ExitStack) -> tuple[CallSet, Iterator[Chunk]]:
        """The call set fills as the chunks are taken."""
        pool, ahead = self.workers.pool, 2 * self.workers.threads + 4
        holds = self.scope.holds if self.scope else None
        opened = open_calls(self.path, self.reading, self.spill, pool, ahead, holds)
        return resources.enter_context(opened)

    def report(self, calls: CallSet) -> None:
        self.workers.report(f"Reading {os.fspath(self.path)}", calls.line_count, None)

    def read(self) -> CallSet:
        with ExitStack() as resources:
            calls, chunks = self.open(resources)
            for _ in chunks:
                self.report(calls)
        return calls


class Misfit(NamedTuple):
    """Some records of one contig that do not fit the reference, and the first of them."""

    contig: int
    records: int
    line: int
    position: int


class Feed:
    """A call set that has been read whole. Contigs go by their numbers in the reference."""

    def __init__(self, calls: CallSet) -> None:
        self.calls = calls
        self._names: dict[int, list[str]] = {}
        self._named = 0

    def names(self, genome: Genome, number: int) -> list[str]:
        """What the file has called a contig so far."""
        for name in self.calls.names[self._named :]:
            if (own := genome.number(name)) is not None:
                self._names.setdefault(own, []).append(name)
        self._named = len(self.calls.names)
        return self._names.get(number, [])

    def place(self, genome: Callable[[], Genome]) -> "Feed":
        """The feed to go on with. It waits for the reference only if it must."""
        return self

    def reach(self, number: int, position: int) -> None:
        """Make the records up to a place ready to load."""

    def widen(self, number: int, windows: list[Span]) -> None:
        """Likewise for windows that reach beyond the scope."""

    def release(self, number: int, position: int) -> None:
        """The records that end before a place will not be loaded again."""

    def finish(self) -> None:
        """Complete the account of the file."""

    def first_line(self, misfits: list[Misfit]) -> int:
        return min(own.line for own in misfits)

    def whole(self) -> "Feed":
        return self


class Stream(Feed):
    """Reads a file as the batches advance, on the bet that it is in the reference's order.

    Whatever fits in memory is read at once, so a small file may be in any order.
    """

    def __init__(self, source: Source, resources: ExitStack) -> None:
        self._source, self._opened = source, resources.enter_context(ExitStack())
        calls, self._chunks = source.open(self._opened)
        super().__init__(calls)
        self._has_ended, calls.may_spill = False, False
        self._unplaced: list[Chunk] = []
        self._held: deque[tuple[Place, Chunk]] = deque()
        self._latest = self._promised = (-1, 0)
        """Where the latest chunk starts; the place up to which all records were thought read."""
        while not calls.is_large and (chunk := self._next()):
            self._unplaced.append(chunk)
            source.report(calls)

    def place(self, genome: Callable[[], Genome]) -> Feed:
        """Itself; or the whole file, if its header or its start shows another order."""
        if self._has_ended:
            return Feed(self.calls)
        self._genome = genome()
        declared = self._genome.numbers(list(self.calls.header.contig_lengths))
        starts = [start for start in map(self._hold, self._unplaced) if start is not None]
        self._unplaced = []
        if not _rises(declared[declared >= 0].tolist()) or not _rises(starts):
            self.calls.may_spill = True
            while self._next():
                self._source.report(self.calls)
            return Feed(self.calls)
        return self

    def reach(self, number: int, position: int) -> None:
        wanted = number, position
        while self._latest <= wanted and (chunk := self._next()):
            self._hold(chunk)
        self._promised = max(self._promised, wanted)

    def release(self, number: int, position: int) -> None:
        while self._held and self._held[0][0] < (number, position):
            self._held.popleft()[1].fetch = None

    def finish(self) -> None:
        self.reach(len(self._genome.names), END)

    def whole(self) -> Feed:
        self._opened.close()
        return Feed(self._source.read())

    def _next(self) -> Chunk | None:
        chunk = next(self._chunks, None)
        self._has_ended = chunk is None
        return chunk

    def _hold(self, chunk: Chunk) -> Place | None:
        """Returns where its records start, unless none of them can be needed."""
        spans = zip(map(self._genome.number, chunk.contigs), chunk.starts, chunk.ends, strict=True)
        needed = [(own, start, end) for own, start, end in spans if own is not None and start < end]
        if not chunk.fetch or not needed:
            chunk.fetch = None
            return None
        self._latest = min((number, start) for number, start, _ in needed)
        if self._latest <= self._promised:
            raise ReadAgainError
        self._held.append((max((number, end) for number, _, end in needed), chunk))
        return self._latest


def _rises(values: list[Any]) -> bool:
    return values == sorted(values)
