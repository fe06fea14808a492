"""Reads the inputs of a comparison, and checks that they belong together."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from strata.reference import Reference
from varmatch.comparison.dialect import PLAIN, Dialect
from varmatch.comparison.regions import RegionReader
from varmatch.comparison.settings import Counting, Matching, PathLike
from varmatch.comparison.workers import Workers
from varmatch.inputs import checks, skips
from varmatch.inputs.calls import QUERY, TRUTH
from varmatch.inputs.callset import CallSet
from varmatch.inputs.genome import Genome
from varmatch.inputs.regions import Region, Regions
from varmatch.inputs.spill import Spill
from varmatch.inputs.vcf import Reading, read_vcf


@dataclass(frozen=True)
class Inputs:
    reference: Reference
    genome: Genome
    truth: CallSet
    queries: list[CallSet]
    regions: Regions
    notes: list[str]
    limits: Region | None = None
    """Where a dialect keeps records, if the targets do not say so."""

    @property
    def bounds(self) -> list[Region]:
        """A record is assessed only inside all of these."""
        return list(filter(None, (self.regions.confident, self.regions.targets, self.limits)))


def read_inputs(
    truth: PathLike,
    queries: Sequence[PathLike],
    reference: PathLike,
    matching: Matching,
    counting: Counting,
    workers: Workers,
    resources: ExitStack,
    dialect: Dialect = PLAIN,
) -> Inputs:
    """What `resources` is given must stay open until the workers have stopped."""
    opened = workers.start(lambda: resources.enter_context(Reference(reference)))
    region_reader = RegionReader(counting, workers)
    spill = resources.enter_context(closing(Spill()))
    read = partial(read_calls, spill=spill, workers=workers)
    truth_calls = dialect.read(TRUTH, read, truth, _truth_reading(matching))
    query_calls = [dialect.read(QUERY, read, path, _query_reading(matching)) for path in queries]
    call_sets = [truth_calls, *query_calls]
    if not matching.skip_unusable:
        tolerated = [*dialect.tolerated, *["bad_genotype"] * matching.skip_bad_genotypes]
        for calls in call_sets:
            skips.check_share(calls.name, calls.tallies, calls.kept, tolerated)
            checks.check_readable_scores(calls)
    fasta = opened()
    genome = Genome(fasta.names, fasta.lengths.tolist(), fasta.path)
    contigs = {calls.name: list(calls.contigs) for calls in call_sets}
    regions, notes = region_reader.finish(genome, truth_calls, dict(contigs))
    for calls in call_sets:
        unknown = (count for name, count in calls.contigs.items() if genome.number(name) is None)
        calls.skipped["unknown_contig"] = sum(unknown)
    if matching.roc is not None:
        for calls in query_calls:
            checks.check_scores(calls)
    return dialect.begin(Inputs(fasta, genome, truth_calls, query_calls, regions, notes))


def read_calls(path: PathLike, reading: Reading, spill: Spill, workers: Workers) -> CallSet:
    lines = 0

    def on_lines(count: int) -> None:
        nonlocal lines
        lines += count
        workers.report(f"Reading {path}", lines, None)

    return read_vcf(path, reading, spill, workers.pool, 2 * workers.threads + 4, on_lines)


def _truth_reading(matching: Matching) -> Reading:
    return Reading(
        sample=matching.truth_sample,
        sample_flag="--truth-sample",
        alleles_only=matching.alleles_only,
        skip_filtered=not matching.filtered_truth,
    )


def _query_reading(matching: Matching) -> Reading:
    return Reading(
        sample=matching.query_sample,
        sample_flag="--query-sample",
        score=matching.roc or "QUAL",
        alleles_only=matching.alleles_only,
        skip_filtered=matching.pass_only,
    )
