"""GIAB's GC strata."""

from itertools import pairwise

import numpy as np

from strata.builders.batch import JoinedContigs
from strata.native import native
from strata.regions import RegionSet

SLOP = 50
EXTREME_GC = "gclt25orgt65_slop50"
_LOW = (15, 20, 25, 30)
_HIGH = (55, 60, 65, 70, 75, 80, 85)


def gc_strata(batch: JoinedContigs) -> dict[str, RegionSet]:
    """Each band is the padded segments of its looser threshold, less those of its stricter."""
    at_rich = rich_segments(batch, True, tuple(100 - percent for percent in _LOW), SLOP)
    below = {100 - percent: regions for percent, regions in at_rich.items()}
    above = rich_segments(batch, False, _HIGH, SLOP)
    outer = below[30].union(above[55])
    strata = {
        "gc15": below[15],
        **{f"gc{low}to{high}": below[high].subtract(below[low]) for low, high in pairwise(_LOW)},
        "gc30to55": outer.complement(batch.lengths),
        **{f"gc{low}to{high}": above[low].subtract(above[high]) for low, high in pairwise(_HIGH)},
        "gc85": above[85],
        "gclt25orgt65": below[25].union(above[65]),
        "gclt30orgt55": outer,
    }
    return {f"{name}_slop50": regions for name, regions in strata.items()}


def rich_segments(
    batch: JoinedContigs, is_at: bool, percents: tuple[int, ...], slop: int
) -> dict[int, RegionSet]:
    """The segments with at least each percentage of G and C, or of A and T."""
    ceilings = np.empty_like(batch.bases)
    native.call("st_gc_ceilings", batch.bases, len(ceilings), is_at, ceilings)
    capacity = len(ceilings) // native.constant("ST_GC_MIN_LENGTH")
    inputs = batch.bases, ceilings, batch.starts, batch.ends, len(batch.names), is_at
    return {
        percent: batch.regions(*batch.scan("st_scan_gc", capacity, *inputs, percent), slop)
        for percent in percents
    }
