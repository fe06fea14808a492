"""The confident regions that a run stores, for a recount to place its records in."""

import os
from itertools import islice
from pathlib import Path

from strata.io.bed import read_regions
from strata.io.compression import file_sha256
from strata.regions import RegionSet
from strata.tasks import Workers
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.regions import Regions
from varmatch.options import PathLike
from varmatch.results.files import with_suffix
from varmatch.results.result import Result
from varmatch.results.runinfo import RegionInfo

_SUFFIX = ".confident.stored.bed.gz"


class StoredConfident:
    """With targets: only what lies in them, or under a record that crosses their edge."""

    def __init__(self, prefix: Path, regions: Regions, workers: Workers) -> None:
        self._path, self._confident = with_suffix(prefix, _SUFFIX), regions.confident
        self._targets = regions.targets if regions.confident else None
        self._overhangs: list[RegionSet] = []
        # Without targets it needs no batch, and so is written beside them.
        self.finish = self._write if self._targets else workers.start(self._write)

    def measure(self, assessment: Assessment) -> list[RegionSet]:
        if not self._targets:
            return []
        overhangs = []
        for side in assessment.sides:
            shapes, contigs = side.shapes[side.reported], side.calls.records["contig"]
            extents = contigs[side.reported], shapes["start"], shapes["end"]
            covered = RegionSet.from_arrays(assessment.batch.names, *extents)
            overhangs.append(covered.subtract(self._targets.intervals))
        return overhangs

    def add(self, part: list[RegionSet]) -> None:
        self._overhangs += filter(len, part)

    def _write(self) -> None:
        if not self._confident:
            return
        kept = whole = self._confident.intervals
        if self._targets:
            kept = whole.intersection(self._targets.intervals.union(*self._overhangs))
        if not len(kept):  # A recount would refuse regions without any interval.
            kept = RegionSet.from_intervals(islice(whole, 1))
        kept.write_bed(self._path)


def find_confident(run: Result, recorded: RegionInfo, notes: list[str]) -> PathLike:
    """Sizes are those of the whole genome, so for a run with targets the original is sought."""
    stored, path = run.path(_SUFFIX), recorded["path"]
    if not run.runinfo["regions"]["targets"]:
        return stored
    if os.path.isfile(path) and file_sha256(path) == recorded["sha256"]:
        return path
    if read_regions(stored).regions.size < recorded["size"]:
        notes.append(
            f"The run's confident regions ({path}) are gone or changed, so Subset.IS_CONF.Size"
            " counts only the bases within its targets. No other column is affected."
        )
    return stored
