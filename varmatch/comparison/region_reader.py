"""Reads a run's confident regions, targets and strata, and places them on the reference."""

from collections.abc import Callable, Collection

import numpy as np

from strata.errors import Code
from strata.io.bed import RegionFile, parse_locations, read_regions
from strata.io.manifest import read_manifest
from strata.stored import PackedFile, start_reading
from strata.tasks import Workers
from varmatch.comparison import checks
from varmatch.metrics.outcomes import INDEL, has
from varmatch.metrics.regions import Region, Regions, check_names, intersect
from varmatch.options import Counting
from varmatch.vcf.calls import UNCOMPARED, describe
from varmatch.vcf.genome import Genome, plan_batches
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import CallSet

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
        labelled = [name for name in sources if counting.sub_strata and not name.startswith("=")]
        self._strata = start_reading(sources, workers, labelled)

    def _start(self, source: object) -> Callable[[], RegionFile | None]:
        return self._workers.start(lambda: None if source is None else read_regions(source))

    def check(self, genome: Genome, calls: Contigs) -> list[str]:
        """Warnings about the regions and the `calls`, unless they do not belong together."""
        confident = self._confident()
        bounding = list(filter(None, [confident, *self._limits(genome)]))
        for file in bounding:
            checks.check_has_intervals(file)
        contigs = calls | {file.name: file.regions.contigs for file in bounding}
        checks.check_overlap(genome, contigs)
        files = self._files()
        notes = _check_strata(genome, files)
        notes += checks.overhang_notes(genome, confident) if confident else ()
        contigs |= {file.name: file.regions.contigs for file in files.values()}
        return [*notes, *checks.renaming_notes(genome, contigs)]

    def targets(self, genome: Genome) -> Region | None:
        """What the targets and the locations have in common. It waits for no other file."""
        placed = [Region.place("targets", file, genome) for file in self._limits(genome)]
        return intersect(placed, genome)

    def finish(self, genome: Genome, truth: CallSet) -> Regions:
        """Only dense windows need the `truth`."""
        files, confident = self._files(), self._confident()
        every: dict[str, RegionFile | PackedFile] = {**files, **self._dense(genome, truth, files)}
        strata = [Region.place(name, file, genome) for name, file in every.items()]
        strata += [
            Region.place(f"{name}_{label}", file._replace(regions=part), genome, level=1)
            for name, file in files.items()
            for label, part in file.labelled.items()
        ]
        placed = Region.place("confident", confident, genome) if confident else None
        return Regions(placed, self.targets(genome), strata)

    def _files(self) -> dict[str, PackedFile]:
        return {name.removeprefix("="): file for name, file in self._strata().items()}

    def _limits(self, genome: Genome) -> list[RegionFile]:
        return list(filter(None, [self._targets(), self._locations(genome)]))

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
            calls = calls.take(calls.records["flags"] & UNCOMPARED == 0)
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


def _check_strata(genome: Genome, files: dict[str, PackedFile]) -> list[str]:
    """A stratum of chrY is rightly empty on a reference of chr20, but not every stratum."""
    filled = {name: file for name, file in files.items() if file.regions.size}
    foreign = [name for name, file in filled.items() if not genome.renaming(file.regions.contigs)]
    if foreign and len(foreign) == len(filled):
        checks.check_overlap(genome, {files[foreign[0]].name: files[foreign[0]].regions.contigs})
    words = f"These strata have no contig of the reference, and are empty: {some_of(foreign)}."
    return [words] if foreign else []
