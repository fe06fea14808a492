"""Reads the call sets, reference and regions of a comparison, side by side."""

from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from strata.errors import InputError
from strata.io.bed import RegionFile, parse_locations, read_regions
from strata.io.fasta import Reference
from strata.io.manifest import read_manifest
from strata.regions import RegionSet
from varmatch.comparison import checks
from varmatch.comparison.dialect import PLAIN, Dialect
from varmatch.comparison.workers import Workers
from varmatch.metrics.outcomes import INDEL, has
from varmatch.metrics.regions import Region, Regions, check_names
from varmatch.options import Counting, Matching, PathLike
from varmatch.vcf import skips
from varmatch.vcf.calls import QUERY, TRUTH, describe
from varmatch.vcf.genome import Genome, plan_batches
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import CallSet, Reading, read_vcf
from varmatch.vcf.spill import Spill

Contigs = dict[str, Collection[str]]
"""The contig names of some inputs, as each writes them."""


class RegionReader:
    """Starts reading at once, beside the call sets; `finish` places all on the reference."""

    def __init__(self, counting: Counting, workers: Workers) -> None:
        self._counting, self._workers = counting, workers
        sources: dict[str, object] = {}
        if counting.stratification is not None:
            sources.update(read_manifest(counting.stratification))
        sources.update(counting.strata)
        check_names([name.removeprefix("=") for name in sources])
        self._confident = self._start(counting.confident)
        self._targets = self._start(counting.targets)
        # As in hap.py, a leading = means that column 4 makes no sub-strata.
        self._strata = {
            name.removeprefix("="): workers.start(
                partial(read_regions, bed, labels=counting.sub_strata and not name.startswith("="))
            )
            for name, bed in sources.items()
        }

    def _start(self, source: object) -> Callable[[], RegionFile | None]:
        return self._workers.start(lambda: None if source is None else read_regions(source))

    def finish(self, genome: Genome, truth: CallSet, calls: Contigs) -> tuple[Regions, list[str]]:
        """The regions, and warnings about them and the `calls`."""
        confident, limits = self._confident(), [self._targets(), self._locations(genome)]
        bounding = [file for file in (confident, *limits) if file is not None]
        for file in bounding:
            if not len(file.regions):
                raise InputError("there are no intervals", "Give regions that hold some", file.name)
        contigs = calls | {file.name: file.regions.contigs for file in bounding}
        checks.check_overlap(genome, contigs)
        files = {name: read() for name, read in self._strata.items()}
        notes = list(_check_strata(genome, files))
        notes += checks.overhang_notes(genome, confident) if confident else ()
        contigs |= {file.name: file.regions.contigs for file in files.values()}
        notes += checks.renaming_notes(genome, contigs)
        files |= self._dense(genome, truth, files)
        tasks = [partial(_place, name, file, genome) for name, file in files.items()]
        tasks += [
            partial(_place, f"{name}_{label}", replace(file, regions=part), genome, level=1)
            for name, file in files.items()
            for label, part in file.labelled.items()
        ]
        strata = [place() for place in list(map(self._workers.start, tasks))]
        targets = [Region.place("targets", file, genome) for file in limits if file is not None]
        regions = Regions(
            _place("confident", confident, genome) if confident else None,
            _intersect(targets, genome),
            strata,
        )
        return regions, notes

    def _locations(self, genome: Genome) -> RegionFile | None:
        text = self._counting.locations
        if text is None:
            return None
        regions = parse_locations(text, genome.lengths)
        if unknown := [name for name in regions.contigs if genome.number(name) is None]:
            remedy = f"Its contigs are {some_of(genome.names)}"
            raise InputError(f"there is no contig {some_of(unknown)}", remedy, genome.source)
        return RegionFile(regions, {}, f"the locations {text}", None)

    def _dense(
        self, genome: Genome, truth: CallSet, taken: Collection[str]
    ) -> dict[str, RegionFile]:
        if not self._counting.dense and not self._counting.dense_windows:
            return {}
        from strata.dense import dense_windows

        nothing = np.empty(0, np.int32)
        parts = [(nothing, nothing, nothing, nothing.astype(bool))]
        for batch in plan_batches(genome, [truth]):
            calls = batch.calls(truth)
            shapes = describe(calls, batch.sequences(None))
            contigs = batch.numbers[calls.records["contig"]].astype(np.int32)
            parts.append((contigs, shapes["start"], shapes["end"], has(shapes["traits"], INDEL)))
        contigs, starts, ends, is_indel = map(np.concatenate, zip(*parts, strict=True))
        extra = self._counting.dense_windows
        windows = dense_windows(genome.names, contigs, starts, ends, is_indel, extra)
        check_names([*taken, *windows])
        return {
            name: RegionFile(own, {}, "the truth's records", None) for name, own in windows.items()
        }


def _place(name: str, file: RegionFile, genome: Genome, level: int = 0) -> Region:
    region = Region.place(name, file, genome, level)
    region.intervals.digest()  # It is cached, and cheaper here than in the one thread at the end.
    return region


def _check_strata(genome: Genome, files: dict[str, RegionFile]) -> list[str]:
    """A stratum of chrY is rightly empty on a reference of chr20, but not every stratum."""
    filled = {name: file for name, file in files.items() if len(file.regions)}
    foreign = [name for name, file in filled.items() if not genome.renaming(file.regions.contigs)]
    if foreign and len(foreign) == len(filled):
        checks.check_overlap(genome, {files[foreign[0]].name: files[foreign[0]].regions.contigs})
    words = f"These strata have no contig of the reference, and are empty: {some_of(foreign)}."
    return [words] if foreign else []


def _intersect(targets: list[Region], genome: Genome) -> Region | None:
    if len(targets) < 2:
        return targets[0] if targets else None
    both: RegionSet = targets[0].intervals.intersection(targets[1].intervals)
    file = RegionFile(both, {}, targets[0].source, targets[0].sha256)
    return Region.place("targets", file, genome)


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
