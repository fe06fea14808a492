"""Chooses what of each contig is compared, and cuts that into batches."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

from strata.regions import RegionSet
from varmatch.comparison.separators import Separators
from varmatch.vcf import genome as batching
from varmatch.vcf.calls import END
from varmatch.vcf.feeds import Feed
from varmatch.vcf.genome import Batch, Genome, Window, group_windows
from varmatch.vcf.reader import Span
from varmatch.vcf.scope import Scope

_WIDENING = 4


class Planner:
    """Batches come in the reference's order. Threads and indexes play no part in them."""

    def __init__(
        self, genome: Genome, feeds: Sequence[Feed], separators: Separators, scope: Scope | None
    ) -> None:
        self._genome, self._feeds, self._scope = genome, feeds, scope
        self._separators, self._lengths = separators, list(genome.lengths.values())

    def batches(self) -> Iterator[Batch]:
        """Each has its records ready to load."""
        return group_windows(self._genome, self._windows(), self._names)

    def _windows(self) -> Iterator[Window]:
        for number in self._scope.numbers if self._scope else range(len(self._lengths)):
            windows = self._scope.on(number) if self._scope else [(0, self._lengths[number])]
            self._reach(number, 0 if windows == [(0, self._lengths[number])] else END)
            if not self._count(number):
                self._reach(number, END)
                continue
            for start, end in self._enclosing(self._scope, number) if self._scope else windows:
                yield from self._cut(number, start, end)

    def _enclosing(self, scope: Scope, number: int) -> list[Span]:
        """The windows, widened until a separator lies between each edge and the nearest target."""
        targets = scope.targets.intervals(self._genome.names[number])
        find, length = cache(partial(self._separators.find, number)), self._lengths[number]
        windows, (lead_in, margin) = scope.on(number), scope.margins
        while True:
            margin, wider = margin * _WIDENING, []
            for start, end in windows:
                first = int(targets[0][targets[0].searchsorted(start)])
                last = int(targets[1][targets[1].searchsorted(end, "right") - 1])
                # An insertion is a target's by its flank, one base away.
                if end < length and not find(start, last + 1, end):
                    end = min(end + margin, length)
                if start > 0 and not find(start, start + lead_in, first - 1):
                    start = max(start - margin, 0)
                wider.append(("", start, end))
            if (merged := [own[1:] for own in RegionSet.from_intervals(wider)]) == windows:
                return windows
            windows = merged
            for feed in self._feeds:
                feed.widen(number, windows)

    def _cut(self, number: int, start: int, end: int) -> Iterator[Window]:
        is_cut = False
        while (full := self._filled(number, start, end)) < end and (
            cut := self._separators.find(number, start, full, end)
        ):
            yield Window(number, start, cut, 0, is_cut := True)
            start = cut
        self._reach(number, END if end == self._lengths[number] else end)
        is_whole = end - start == self._lengths[number]
        yield Window(number, start, end, self._count(number) if is_whole else 0, is_cut)

    def _filled(self, number: int, start: int, end: int) -> int:
        """Where a batch from `start` has enough bases, or records of one file."""
        if 4 * (end - start) > 5 * batching.BATCH_BASES:  # A little more is not worth a batch.
            end = start + batching.BATCH_BASES
        self._reach(number, end)
        full, span, most = end, [(start, end)], batching.BATCH_RECORDS
        for feed in self._feeds if self._count(number) > most else ():
            names = dict.fromkeys(feed.names(self._genome, number), 0)
            if feed.calls.most_records(names, span) > most:
                positions = feed.calls.load(names, span).records["position"]
                full = min([full, *positions[most : most + 1].tolist()])
        return max(full, start + 1)

    def _reach(self, number: int, position: int) -> None:
        for feed in self._feeds:
            feed.reach(number, position)

    def _names(self, number: int) -> list[str]:
        return [name for feed in self._feeds for name in feed.names(self._genome, number)]

    def _count(self, number: int) -> int:
        own = ((feed.calls, feed.names(self._genome, number)) for feed in self._feeds)
        return sum(calls.contigs[name] for calls, names in own for name in names)
