"""Regions as the originals use them, outside the pipeline's own."""

import numpy as np

from strata.io.bed import read_regions
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.comparison.prepare import Limits
from varmatch.metrics.regions import Region
from varmatch.native import native
from varmatch.options import PathLike
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch, Genome


def read_region(name: str, path: PathLike, genome: Genome) -> tuple[Region, list[str]]:
    """With warnings about it. Unlike confident regions, it may hold nothing."""
    file = read_regions(path)
    checks.check_overlap(genome, contigs := {file.name: file.regions.contigs})
    notes = [*checks.overhang_notes(genome, file), *checks.renaming_notes(genome, contigs)]
    if not len(file.regions):
        notes.append(f"{file.name}: there are no intervals.")
    return Region.place(name, file, genome), notes


def is_outside(limits: Limits, genome: Genome, contigs: Array, starts: Array, ends: Array) -> Array:
    """For the REF of each line. The lines are sorted, and lie on contigs of the reference."""
    numbers, places = np.unique(contigs, return_inverse=True)
    names = genome.names_of(numbers)
    lengths = np.array([genome.lengths[name] for name in names], np.int64)
    records = np.zeros(len(contigs), native.dtype("vm_record"))
    records["contig"], records["position"], records["ref_length"] = places, starts, ends - starts
    outside = np.zeros(len(records), bool)
    batch, calls = Batch(names, numbers, lengths, {}), Calls(records, np.empty(0, np.uint8))
    for _, flags in limits.exclusions(batch, calls):
        outside |= flags
    return outside
