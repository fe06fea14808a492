"""TS_contained and TS_boundary: whether the records around a record are all confident."""

from dataclasses import replace

import numpy as np

from strata.regions import RegionSet
from varmatch.arrays import Array
from varmatch.compat.limits import with_intervals
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.regions import CONFIDENT, Region, in_column
from varmatch.vcf.genome import Genome
from varmatch.vcf.rewriting import places

CONTAINED, BOUNDARY = "TS_contained", "TS_boundary"


def derived_strata(confident: Region, genome: Genome) -> list[Region]:
    """Their intervals give only their sizes; `flags` says which records are in them."""
    everywhere = with_intervals(confident, RegionSet.from_lengths(genome.lengths), genome)
    return [replace(confident, name=CONTAINED), replace(everywhere, name=BOUNDARY)]


def flags(assessment: Assessment, window: int | None) -> dict[str, Array]:
    """For the truth's records and then the query's. Without a window, a superlocus is a group."""
    sides = assessment.sides
    if window is None:
        loci = np.concatenate([side.verdicts["group"] for side in sides])
    else:
        loci = _number_by_gaps(assessment, window)
    confident = np.concatenate([in_column(side.masks, CONFIDENT) for side in sides])
    some_inside, some_outside = (
        np.bincount(loci, own)[loci] > 0 for own in (confident, ~confident)
    )
    return {CONTAINED: ~some_outside, BOUNDARY: some_inside & some_outside}


def _number_by_gaps(assessment: Assessment, window: int) -> Array:
    starts = np.concatenate([places(side.calls) for side in assessment.sides])
    lengths = np.concatenate([side.calls.records["ref_length"] for side in assessment.sides])
    order = np.argsort(starts, kind="stable")
    last_bases = np.maximum.accumulate((starts + lengths - 1)[order])
    loci = np.zeros(len(starts), np.int64)
    loci[order[1:]] = np.cumsum(starts[order[1:]] > last_bases[:-1] + window)
    return loci
