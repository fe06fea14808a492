"""Reads only the part of an indexed VCF or BCF that a run's targets need."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from strata.cache import Cache
from strata.errors import InputError
from strata.io.compression import file_sha256
from strata.io.tabix import IndexedFile, Range, open_indexed
from strata.io.textfile import TextFile
from varmatch.vcf.bcf import Reopenable, contig_names
from varmatch.vcf.calls import open_ends
from varmatch.vcf.feeds import Feed, Misfit, ReadAgainError, Source
from varmatch.vcf.reader import CallSet, Span
from varmatch.vcf.scope import Scope
from varmatch.vcf.skips import UNREMARKABLE

# Where more than this many bytes are needed, and most of the file, a stream holds less.
_MOST_BYTES = 32 << 20


class _Parts(Reopenable):
    """The header and some ranges of records, which together are a file of the same format."""

    def __init__(self, path: str, file: IndexedFile, ranges: list[Range]) -> None:
        self._path, self._file, self._ranges = path, file, [file.head, *sorted(ranges)]

    def __fspath__(self) -> str:
        return self._path

    def open(self) -> TextFile:
        return TextFile(self, pieces=self._file.pieces(self._ranges))


class Excerpt(Feed):
    """The index counts the records that are not read. Lines are counted only for a message."""

    def __init__(self, source: Source, scope: Scope, file: IndexedFile) -> None:
        self._source, self._genome, self._file = source, scope.genome, file
        self._path = os.fspath(source.path)
        names = file.index.names or contig_names(_Parts(self._path, file, []))
        pairs = (pair for pair in zip(names, file.index.contigs, strict=False) if pair[1].records)
        self._contigs = dict(sorted(pairs, key=lambda pair: pair[1].begin))
        self._name_of = {self._genome.number(name): name for name in self._contigs}
        ranges = self._ranges({number: scope.on(number) for number in scope.numbers})
        size = sum((end >> 16) - (begin >> 16) for begin, end in ranges)
        has_aliases = len(self._genome.renaming(self._contigs)) > len(self._name_of.keys() - {None})
        if has_aliases or size > max(_MOST_BYTES, file.size // 2):
            raise ReadAgainError
        self._sha256 = source.workers.start(partial(_checksum, self._path))
        super().__init__(self._read(ranges))
        self._complete_account()

    def widen(self, number: int, windows: list[Span]) -> None:
        if number in self._name_of:
            wider = self._read(self._ranges({number: windows}))
            self.calls.take_contig(self._name_of[number], wider)

    def finish(self) -> None:
        self.calls.sha256 = self._sha256()

    def first_line(self, misfits: list[Misfit]) -> int:
        first = min(misfits, key=lambda own: (self._contigs[self._name_of[own.contig]].begin, own))
        name, place = self._name_of[first.contig], [(first.position, first.position + 1)]
        counted, lines_before = self._from_start(name, first.position + 1)
        own, right = (calls.load({name: 0}, place).records for calls in (self.calls, counted))
        return lines_before + first.line + int(right["line"].max()) - int(own["line"].max())

    def whole(self) -> Feed:
        return Feed(self._source.read())

    def _complete_account(self) -> None:
        calls = self.calls
        calls.names = list(self._contigs)
        calls.contigs = type(calls.contigs)({name: calls.contigs[name] for name in calls.names})
        calls.records = sum(own.records or 0 for own in self._file.index.contigs)
        for reason in calls.tallies.keys() - UNREMARKABLE:
            counted, lines_before = self._from_start(*calls.first_places[reason])
            line = lines_before + counted.tallies[reason].line
            calls.tallies[reason] = calls.tallies[reason]._replace(line=line)
            if reason in calls.first_skipped:
                calls.first_skipped[reason] = line

    def _from_start(self, name: str, end: int) -> tuple[CallSet, int]:
        """A contig up to a position, and how many records the file has before the contig."""
        index = self._contigs[name]
        earlier = (own.records or 0 for own in self._contigs.values() if own.begin < index.begin)
        return self._read(index.ranges(np.array([-1]), np.array([end]))), sum(earlier)

    def _ranges(self, windows: Mapping[int, list[Span]]) -> list[Range]:
        ranges = []
        for number, own in windows.items():
            if number in self._name_of:
                starts, ends = np.array(own).T
                length = self._genome.lengths[self._genome.names[number]]
                index = self._contigs[self._name_of[number]]
                ranges += index.ranges(np.where(starts, starts, -1), open_ends(ends, length))
        return ranges

    def _read(self, ranges: list[Range]) -> CallSet:
        """Reading all of the file tells damage from a wrong index, and finds the line."""
        try:
            calls = replace(self._source, path=_Parts(self._path, self._file, ranges)).read()
        except InputError as error:
            raise ReadAgainError from error
        if not self._contigs.keys() >= set(calls.names):
            raise ReadAgainError
        return calls


def _checksum(path: str) -> str:
    """A run records that of the whole file, by which a gate knows its truth."""
    return Cache().checksum(path) or file_sha256(path)


def open_excerpt(source: Source, resources: ExitStack) -> Excerpt | None:
    """None without targets, or without an index that serves."""
    path = os.fspath(source.path)
    if not source.scope or not os.path.isfile(path) or not (file := open_indexed(path)):
        return None
    try:
        return Excerpt(source, source.scope, resources.enter_context(closing(file)))
    except (ReadAgainError, InputError):
        return None
