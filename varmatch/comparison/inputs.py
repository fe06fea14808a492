"""Reads the call sets, reference and regions of a comparison, side by side."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace

from strata.errors import Code
from strata.io.fasta import Reference
from strata.tasks import Workers
from varmatch.comparison import checks, matcher
from varmatch.comparison.prepare import Exclusions, Limit, Limits, Preparer
from varmatch.comparison.region_reader import Contigs, RegionReader
from varmatch.metrics.bins import Bins, fields_to_keep
from varmatch.metrics.regions import Region, Regions
from varmatch.options import VAF, VAF_BINNING, Counting, Matching, PathLike, is_allele_mode
from varmatch.vcf import skips
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.reader import CallSet, Reading, Spill, read_vcf
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.values import Values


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
) -> Inputs:
    """The truth is the first file. `resources` must stay open until the workers have stopped."""
    bins = _bins(matching, counting)
    files = [
        _with_values(own, QUERY if n else TRUTH, bins, matching) for n, own in enumerate(files)
    ]
    with workers.timed("read"):
        opened = workers.start(lambda: resources.enter_context(Reference(reference)))
        region_reader = RegionReader(counting, workers)
        spill = resources.enter_context(closing(Spill()))
        call_sets = [_read_calls(file, spill, workers) for file in files]
        for file, calls in zip(files, call_sets, strict=True):
            _check_usable(file, calls, matching)
        fasta = opened()
        genome = Genome(fasta.names, fasta.lengths.tolist(), fasta.path)
        contigs: Contigs = {calls.name: list(calls.contigs) for calls in call_sets}
        notes = region_reader.check(genome, contigs)
        regions = region_reader.finish(genome, call_sets[0])
        for calls in call_sets:
            unknown = (n for name, n in calls.contigs.items() if genome.number(name) is None)
            calls.skipped["unknown_contig"] = sum(unknown)
        for calls in call_sets[1:] if matching.roc is not None else ():
            checks.check_scores(calls)
        placed = Limits(genome, limits)
    preparers = [
        Preparer(calls, placed, file.exclusions, file.rewriting, truth=call_sets[0])
        for file, calls in zip(files, call_sets, strict=True)
    ]
    return Inputs(
        matching, counting, fasta, genome, preparers, regions.with_bins(bins), placed, notes
    )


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


def _read_calls(file: CallFile, spill: Spill, workers: Workers) -> CallSet:
    lines = 0

    def on_lines(count: int) -> None:
        nonlocal lines
        lines += count
        workers.report(f"Reading {os.fspath(file.path)}", lines, None)

    ahead = 2 * workers.threads + 4
    return read_vcf(file.path, file.reading, spill, workers.pool, ahead, on_lines)


def _check_usable(file: CallFile, calls: CallSet, matching: Matching) -> None:
    if not matching.skip_unusable:
        tolerated = [*file.tolerated, *["bad_genotype"] * matching.skip_bad_genotypes]
        skips.check_share(calls.name, calls.tallies, calls.kept, tolerated, file.remedies)
        checks.check_not_haploid(calls)
        checks.check_readable_scores(calls)
