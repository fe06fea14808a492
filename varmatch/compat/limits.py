"""Regions as bcftools and vcfeval apply them: to a record's POS or REF, before matching."""

from collections.abc import Iterator

import numpy as np

from strata.errors import InputError
from strata.io.bed import RegionFile, parse_locations, read_regions
from strata.regions import RegionSet
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.metrics.regions import TARGETED, Region, Regions, in_column
from varmatch.native import native
from varmatch.options import PathLike
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch, Genome


def touches(region: Region, batch: Batch, calls: Calls, *, pos_only: bool = False) -> Array:
    """Whether a region holds any of each record's REF, or its first base."""
    spans = np.zeros(len(calls), native.dtype("vm_shape"))
    spans["start"] = calls.records["position"]
    spans["end"] = spans["start"] + (1 if pos_only else calls.records["ref_length"])
    return in_column(Regions(None, region, []).mark(batch, calls, spans), TARGETED)


class Limits:
    """A record must be inside them all."""

    def __init__(self, genome: Genome) -> None:
        self._genome = genome
        self._regions: list[tuple[Region, bool]] = []

    def add_bed(self, path: PathLike | None, *, pos_only: bool = False) -> None:
        if path is not None:
            self._add(read_regions(path), pos_only)

    def add_locations(self, text: str | None, *, pos_only: bool = False) -> None:
        if text is not None:
            regions = parse_locations(text, self._genome.lengths)
            for name in regions.contigs:
                checks.check_overlap(self._genome, {f"the location {name}": [name]})
            self._add(RegionFile(regions, {}, f"the locations {text}", None), pos_only)

    def _add(self, file: RegionFile, pos_only: bool) -> None:
        if not len(file.regions):
            raise InputError("there are no intervals", "Give regions that hold some", file.name)
        checks.check_overlap(self._genome, {file.name: file.regions.contigs})
        self._regions.append((Region.place("targets", file, self._genome), pos_only))

    def exclusions(self, batch: Batch, calls: Calls) -> Iterator[tuple[str, Array]]:
        for region, pos_only in self._regions:
            yield "outside_targets", ~touches(region, batch, calls, pos_only=pos_only)

    def shared(self) -> Region | None:
        """What they have in common, to be recorded as the run's targets."""
        if not self._regions:
            return None
        first, *others = (region for region, _ in self._regions)
        intervals = first.intervals
        for other in others:
            intervals = intervals.intersection(other.intervals)
        return with_intervals(first, intervals, self._genome)


def with_intervals(region: Region, intervals: RegionSet, genome: Genome) -> Region:
    file = RegionFile(intervals, {}, region.source, region.sha256)
    return Region.place(region.name, file, genome)
