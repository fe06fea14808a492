"""Reads the call sets, reference and regions of a comparison, side by side."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from strata.errors import Code
from strata.io.bed import RegionFile, parse_locations, read_regions
from strata.io.fasta import Reference
from strata.io.manifest import read_manifest
from strata.tasks import Workers
from varmatch.comparison import checks
from varmatch.comparison.prepare import Exclusions, Limit, Limits, Preparer
from varmatch.metrics.bins import Bins, fields_to_keep
from varmatch.metrics.outcomes import INDEL, has
from varmatch.metrics.regions import Region, Regions, check_names, intersect
from varmatch.options import VAF, VAF_BINNING, Counting, Matching, PathLike, is_allele_mode
from varmatch.vcf import skips
from varmatch.vcf.calls import QUERY, TRUTH, describe
from varmatch.vcf.genome import Genome, plan_batches
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import CallSet, Reading, Spill, read_vcf
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.values import Values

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
            checks.check_has_intervals(file)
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
        placed = _place("confident", confident, genome) if confident else None
        return Regions(placed, intersect(targets, genome), strata), notes

    def _locations(self, genome: Genome) -> RegionFile | None:
        text = self._counting.locations
        if text is None:
            return None
        regions = parse_locations(text, genome.lengths)
        if unknown := [name for name in regions.contigs if genome.number(name) is None]:
            remedy = f"Its contigs are {some_of(genome.names)}"
            cause = f"there is no contig {some_of(unknown)}"
            raise Code.NOT_FOUND.error(cause, remedy, genome.source)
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
        regions, notes = region_reader.finish(genome, call_sets[0], contigs)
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
        checks.check_readable_scores(calls)
