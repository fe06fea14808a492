"""Reads the call sets, reference and regions of a comparison, side by side."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeVar

from strata.errors import Code
from strata.io.fasta import Reference
from strata.tasks import Workers
from varmatch.arrays import offsets_of
from varmatch.comparison import checks, matcher
from varmatch.comparison.planning import Planner
from varmatch.comparison.prepare import BatchAccount, Exclusions, Limit, Limits, Preparer
from varmatch.comparison.region_reader import Contigs, RegionReader
from varmatch.comparison.scheduling import map_batches
from varmatch.comparison.separators import Separators, margins
from varmatch.metrics.bins import Bins, fields_to_keep
from varmatch.metrics.regions import Region, Regions
from varmatch.options import VAF, VAF_BINNING, Counting, Matching, PathLike, is_allele_mode
from varmatch.vcf import skips
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.excerpt import open_excerpt
from varmatch.vcf.feeds import Feed, Source, Stream
from varmatch.vcf.genome import Batch, Genome, plan_batches
from varmatch.vcf.reader import CallSet, Reading, Spill, check_has_genotypes
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.scope import Scope
from varmatch.vcf.values import Values

T = TypeVar("T")


@dataclass(frozen=True)
class CallFile:
    """How a file is read, which of its records are left out, and how the rest are rewritten."""

    path: PathLike
    reading: Reading
    exclusions: Exclusions = field(default_factory=Exclusions)
    rewriting: Rewriting | None = None
    tolerated: Sequence[str] = ()
    """Reasons for which any share of it may be unusable."""
    remedies: Mapping[str, str] | None = None
    """What to advise for some reasons, if too many records are unusable."""


def truth_file(path: PathLike, matching: Matching) -> CallFile:
    reading = Reading(
        sample=matching.truth_sample,
        sample_flag="--truth-sample",
        ploidy=matching.ploidy,
        alleles_only=matching.alleles_only,
        skip_filtered=not matching.filtered_truth,
        somatic=matching.somatic,
        large=matching.sequence,
    )
    return CallFile(path, reading)


def query_file(path: PathLike, matching: Matching) -> CallFile:
    reading = Reading(
        sample=matching.query_sample,
        sample_flag="--query-sample",
        score=matching.roc or "QUAL",
        ploidy=matching.ploidy,
        alleles_only=matching.alleles_only,
        skip_filtered=matching.pass_only,
        somatic=matching.somatic,
        large=matching.sequence,
    )
    diploid = not any(map(is_allele_mode, matching.modes))
    rewriting = Rewriting(diploid=diploid) if matching.decompose else None
    return CallFile(path, reading, rewriting=rewriting)


@dataclass(frozen=True)
class Inputs:
    """All that was read, and the options that it was read for."""

    matching: Matching
    counting: Counting
    reference: Reference
    genome: Genome
    preparers: list[Preparer]
    """Of the truth, and then of each query."""
    regions: Regions
    limits: Limits
    notes: list[str]
    scope: Scope | None = None
    in_parts: bool = False
    """Whether a batch may hold parts of contigs."""
    check_later: Callable[[Sequence[CallSet]], list[str]] | None = None
    """Judges call sets that were not yet read to their ends, and gives its warnings."""
    match: Callable[..., list[matcher.Matched]] = matcher.match
    """Gives a batch its verdicts. A stand-in may put its own in the matcher's place."""

    @property
    def truth(self) -> Preparer:
        return self.preparers[0]

    @property
    def queries(self) -> list[Preparer]:
        return self.preparers[1:]

    @property
    def call_sets(self) -> list[CallSet]:
        return [preparer.calls for preparer in self.preparers]

    @property
    def bounds(self) -> list[Region]:
        """A record is assessed only inside all of these."""
        bounds = self.regions.confident, self.regions.targets, self.limits.shared
        return list(filter(None, bounds))

    @property
    def feeds(self) -> list[Feed]:
        return [preparer.feed for preparer in self.preparers]

    def batches(self) -> Iterable[Batch]:
        if not self.in_parts:
            return plan_batches(self.genome, self.call_sets)
        separators = Separators(self.reference, self.genome, self.feeds, self.matching)
        return Planner(self.genome, self.feeds, separators, self.scope).batches()

    def sweep(self, workers: Workers, work: Callable[[Batch, int], T], title: str) -> Iterator[T]:
        """The work's result for each batch, in order. The records of a finished one are let go."""

        def with_end(batch: Batch, threads: int) -> tuple[T, int, int]:
            return work(batch, threads), int(batch.numbers[-1]), int(batch.windows[-1, 2])

        starts = offsets_of(self.reference.lengths).tolist()
        workers.report(title, 0, starts[-1])
        for result, number, position in map_batches(workers, with_end, self.batches()):
            yield result
            workers.report(title, starts[number] + position, starts[-1])
            for feed in self.feeds:
                feed.release(number, position)

    def read_whole(self) -> "Inputs":
        """The same without short cuts, for batches that begin again."""
        feeds = [feed.whole() for feed in self.feeds]
        pairs = zip(self.preparers, feeds, strict=True)
        preparers = [replace(own, feed=feed, truth=feeds[0].calls) for own, feed in pairs]
        return replace(self, preparers=preparers)

    def settle(self, accounts: Sequence[Sequence[BatchAccount]]) -> None:
        """Complete the call sets' accounts from every batch's, and refuse one that is wrong."""
        for feed in self.feeds:
            feed.finish()
        if self.check_later:
            self.notes.extend(self.check_later(self.call_sets))
        for number, preparer in enumerate(self.preparers):
            preparer.settle([own[number] for own in accounts])
            checks.check_mismatches(self.genome, preparer.calls, preparer.checked, self.bounds)

    def warnings(self, query: Preparer) -> list[str]:
        """For the run of one query, once every batch has been prepared."""
        sides = self.truth.calls, query.calls
        skipped = [note for calls in sides for note in checks.skip_notes(self.genome, calls)]
        return list(dict.fromkeys(self.notes + skipped))


def read_inputs(
    files: Sequence[CallFile],
    reference: PathLike,
    matching: Matching,
    counting: Counting,
    workers: Workers,
    resources: ExitStack,
    limits: Sequence[Limit] = (),
    in_parts: bool = False,
) -> Inputs:
    """The truth is the first file. `resources` must stay open until the workers have stopped.

    A caller that takes contigs `in_parts` must be ready for a ReadAgainError from the batches.
    """
    bins = _bins(matching, counting)
    files = [
        _with_values(own, QUERY if n else TRUTH, bins, matching) for n, own in enumerate(files)
    ]
    with workers.timed("read"):
        opened = workers.start(lambda: resources.enter_context(Reference(reference)))
        region_reader = RegionReader(counting, workers)
        spill = resources.enter_context(closing(Spill()))
        genome = cache(lambda: Genome(opened().names, opened().lengths.tolist(), opened().path))
        # Dense windows come from all of the truth, and must be known before any batch.
        is_lazy = in_parts and not counting.dense and not counting.dense_windows
        has_targets = is_lazy and (counting.targets is not None or counting.locations is not None)
        has_targets &= not matching.sequence  # A symbolic allele or a mate may lie anywhere.
        targets = region_reader.targets(genome()) if has_targets else None
        scope = Scope(genome(), targets.intervals, margins(matching)) if targets else None
        sources = [Source(file.path, file.reading, scope, spill, workers) for file in files]
        feeds = [_open(own, resources) if is_lazy else Feed(own.read()) for own in sources]
        feeds = [feed.place(genome) for feed in feeds]
        check = partial(_check_call_sets, files, matching, genome, region_reader)
        if is_counted := all(type(feed) is Feed for feed in feeds):
            notes = check([feed.calls for feed in feeds])
        else:
            region_reader.check(genome(), {})
        regions = region_reader.finish(genome(), feeds[0].calls).with_bins(bins)
        placed = Limits(genome(), limits)
    preparers = [
        Preparer(feed, placed, file.exclusions, file.rewriting, feeds[0].calls, targets)
        for file, feed in zip(files, feeds, strict=True)
    ]
    read = matching, counting, opened(), genome(), preparers, regions, placed
    if is_counted:
        return Inputs(*read, notes, scope, in_parts)
    return Inputs(*read, [], scope, in_parts, check)


def _open(source: Source, resources: ExitStack) -> Feed:
    """A pipe is read whole, since it could not be read again if it proved to be unsorted."""
    if os.fspath(source.path) == "-" or not os.path.isfile(source.path):
        return Feed(source.read())
    return open_excerpt(source, resources) or Stream(source, resources)


def _bins(matching: Matching, counting: Counting) -> Bins:
    binnings = counting.binnings([VAF_BINNING] if matching.somatic else [])
    bins = Bins(binnings, fields_to_keep(binnings))
    if (matching.truth_vaf or matching.query_vaf) and VAF not in bins.kept:
        cause = "a field is named for the allele fraction, but nothing is binned by it"
        raise Code.BAD_OPTION.error(cause, "Add --somatic, or --stratify-by VAF:EDGE,...")
    return bins


def _with_values(file: CallFile, side: int, bins: Bins, matching: Matching) -> CallFile:
    values = Values(side, bins.kept, matching.query_vaf if side == QUERY else matching.truth_vaf)
    return replace(file, reading=replace(file.reading, values=values)) if bins.kept else file


def _check_call_sets(
    files: Sequence[CallFile],
    matching: Matching,
    genome: Callable[[], Genome],
    region_reader: RegionReader,
    call_sets: Sequence[CallSet],
) -> list[str]:
    """Refuses files that are unusable or do not belong together. Returns the warnings."""
    for file, calls in zip(files, call_sets, strict=True):
        _check_usable(file, calls, matching)
    contigs: Contigs = {calls.name: list(calls.contigs) for calls in call_sets}
    notes = region_reader.check(genome(), contigs)
    for calls in call_sets:
        unknown = (n for name, n in calls.contigs.items() if genome().number(name) is None)
        calls.skipped["unknown_contig"] = sum(unknown)
    for calls in call_sets[1:] if matching.roc is not None else ():
        checks.check_scores(calls)
    return notes


def _check_usable(file: CallFile, calls: CallSet, matching: Matching) -> None:
    remedy = (file.remedies or {}).get("no_genotype", skips.USE_ALLELES)
    check_has_genotypes(calls, file.reading, remedy)
    if not matching.skip_unusable:
        tolerated = [*file.tolerated, *["bad_genotype"] * matching.skip_bad_genotypes]
        skips.check_share(
            calls.name, calls.tallies, calls.kept, tolerated, file.remedies, calls.unseen
        )
        checks.check_not_haploid(calls)
        checks.check_readable_scores(calls)
