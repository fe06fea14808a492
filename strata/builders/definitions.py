"""What each stratum of a reference is called and holds.

The simple repeats (version 3.2 onward) and GC bands are GIAB's; DUST is the symmetric one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from strata.builders.batch import JoinedContigs
from strata.native import native
from strata.regions import Positions, RegionSet

VERSION = 1
"""Raised whenever a name or a definition changes, which sets cached strata aside."""

SIMILAR_LENGTH, SIMILAR_DISTANCE = 100, 1
SIMILAR = f"similar_l{SIMILAR_LENGTH}_d{SIMILAR_DISTANCE}"
ALL_HOMOPOLYMERS = "AllHomopolymers_ge7bp_imperfectge11bp_slop5"
EXTREME_GC = "gclt25orgt65_slop50"
DUST = "dust_w64_t20"
TANDEM_REPEATS = "PerfectTandemRepeats_slop5"
LOW_COMPLEXITY = "lowcomplexity"
ANY_DIFFICULT = "lowcomplexity_or_gc_or_similar"
_COMPLEMENTED = (ALL_HOMOPOLYMERS, TANDEM_REPEATS, DUST, LOW_COMPLEXITY, SIMILAR, ANY_DIFFICULT)
_REPEAT_SLOP = 5
_MIN_GAP = 10

# The period of each kind of tandem repeat, and the least length of each of its classes.
_TANDEM = {"diTR": (2, (10, 50, 150)), "triTR": (3, (14, 50, 150)), "quadTR": (4, (19, 50, 150))}
_MIN_RUN = 4
_DUST_STEP = 1 << 20
_GC_SLOP = 50
_LOW_GC = (15, 20, 25, 30)
_HIGH_GC = (55, 60, 65, 70, 75, 80, 85)


class Runs(NamedTuple):
    """Stretches of a batch that repeat one letter."""

    starts: Positions
    ends: Positions
    letters: NDArray[np.uint8]

    def where(self, chosen: NDArray[np.bool_]) -> "Runs":
        rows = np.flatnonzero(chosen)
        return Runs(self.starts[rows], self.ends[rows], self.letters[rows])

    def of(self, letters: str) -> "Runs":
        return self.where(_is_among(self.letters, letters))

    def at_least(self, length: int) -> "Runs":
        return self.where(self.ends - self.starts >= length)

    def below(self, length: int) -> "Runs":
        return self.where(self.ends - self.starts < length)


def batch_strata(
    batch: JoinedContigs, similar: RegionSet | None
) -> dict[tuple[str, str], RegionSet]:
    """Every stratum on the contigs of a batch, gaps left out."""
    runs = find_runs(batch)
    sequenced = _outside_gaps(batch, runs)
    folders = {"LowComplexity": _low_complexity(batch, runs), "GCcontent": gc_strata(batch)}
    if similar is not None:
        similar = sequenced.intersection(similar)
        others = folders["LowComplexity"][LOW_COMPLEXITY], folders["GCcontent"][EXTREME_GC]
        folders["Similar"] = {SIMILAR: similar}
        folders["Union"] = {ANY_DIFFICULT: similar.union(*others)}
    strata = {}
    for folder, members in folders.items():
        for name in list(members):
            regions = members.pop(name)
            strata[folder, name] = sequenced.intersection(regions)
            if name in _COMPLEMENTED:
                strata[folder, f"notin{name}"] = sequenced.subtract(regions)
    return strata


def _low_complexity(batch: JoinedContigs, runs: Runs) -> dict[str, RegionSet]:
    tandem = tandem_strata(batch)
    strata = homopolymer_strata(batch, runs) | tandem
    strata[TANDEM_REPEATS] = RegionSet().union(*tandem.values())
    strata[DUST] = dust_regions(batch)
    strata[LOW_COMPLEXITY] = strata[DUST].union(strata[TANDEM_REPEATS], strata[ALL_HOMOPOLYMERS])
    return strata


def find_runs(batch: JoinedContigs) -> Runs:
    starts, ends = _periodic(batch, 1, _MIN_RUN)
    return Runs(starts, ends, batch.bases[starts])


def _outside_gaps(batch: JoinedContigs, runs: Runs) -> RegionSet:
    gaps = runs.of("N").at_least(_MIN_GAP)
    return batch.regions(gaps.starts, gaps.ends).complement(batch.lengths)


def homopolymer_strata(batch: JoinedContigs, runs: Runs) -> dict[str, RegionSet]:
    long, joined = runs.at_least(7), _join_runs(runs).at_least(11)
    classes = {
        "homopolymer_4to6": runs.below(7),
        "homopolymer_7to11": long.below(12),
        "homopolymer_ge12": long.at_least(12),
        "homopolymer_ge21": long.at_least(21),
        "imperfecthomopolge11": joined,
        "imperfecthomopolge21": joined.at_least(21),
    }
    strata = {}
    for name, members in classes.items():
        at, gc = (batch.regions(*members.of(pair)[:2], _REPEAT_SLOP) for pair in ("AT", "GC"))
        strata[f"SimpleRepeat_{name}_slop5"] = at.union(gc)
        strata[f"SimpleRepeat_{name}_AT_slop5"] = at
        strata[f"SimpleRepeat_{name}_GC_slop5"] = gc
    perfect = batch.regions(*long.of("ACGT")[:2], _REPEAT_SLOP)
    strata[ALL_HOMOPOLYMERS] = perfect.union(strata["SimpleRepeat_imperfecthomopolge11_slop5"])
    return strata


def tandem_strata(batch: JoinedContigs) -> dict[str, RegionSet]:
    """As in GIAB, a class is the repeats of its least length or more, less the longer classes."""
    strata = {}
    for kind, (period, bounds) in _TANDEM.items():
        starts, ends = _tandem_repeats(batch, period, bounds[0])
        from_length = {}
        for bound in bounds:
            chosen = ends - starts >= bound
            from_length[bound] = batch.regions(starts[chosen], ends[chosen])
        for low, high in pairwise(bounds):
            strata[f"{kind}_{low}to{high - 1}"] = from_length[low].subtract(from_length[high])
        strata[f"{kind}_ge{bounds[-1]}"] = from_length[bounds[-1]]
    return {
        f"SimpleRepeat_{name}_slop5": regions.slop(_REPEAT_SLOP, batch.lengths)
        for name, regions in strata.items()
    }


def dust_regions(batch: JoinedContigs) -> RegionSet:
    """Scanned in overlapping steps, between which an interrupt can take effect."""
    overlap = native.constant("ST_DUST_WINDOW")
    starts, ends = [], []
    for origin in range(0, len(batch.bases) or 1, _DUST_STEP):
        bases = batch.bases[origin : origin + _DUST_STEP + overlap]
        first, last = batch.scan("st_scan_dust", len(bases) // 7, bases, len(bases))
        starts.append(first + origin)
        ends.append(last + origin)
    return batch.regions(np.concatenate(starts), np.concatenate(ends))


def _periodic(batch: JoinedContigs, period: int, min_length: int) -> tuple[Positions, Positions]:
    size = len(batch.bases)
    capacity = size // (min_length - period)
    return batch.scan("st_scan_periodic", capacity, batch.bases, size, period, min_length)


def _tandem_repeats(
    batch: JoinedContigs, period: int, min_length: int
) -> tuple[Positions, Positions]:
    """Repeats whose unit holds only A, C, G and T, and is not a repeat itself."""
    starts, ends = _periodic(batch, period, min_length)
    units = batch.bases[starts[:, None] + np.arange(period)]
    shorter = 2 if period == 4 else 1
    is_primitive = (units[:, shorter:] != units[:, :-shorter]).any(axis=1)
    chosen = is_primitive & _is_among(units, "ACGT").all(axis=1)
    return starts[chosen], ends[chosen]


def _join_runs(runs: Runs) -> Runs:
    """Join runs of one letter that a single base separates."""
    opens = np.ones(len(runs.starts), bool)
    opens[1:] = (runs.starts[1:] - runs.ends[:-1] > 1) | (runs.letters[1:] != runs.letters[:-1])
    return Runs(runs.starts[opens], runs.ends[np.roll(opens, -1)], runs.letters[opens])


def _is_among(values: NDArray[np.uint8], letters: str) -> NDArray[np.bool_]:
    found = np.zeros(values.shape, bool)
    for letter in letters.encode():
        found |= values == letter
    return found


def gc_strata(batch: JoinedContigs) -> dict[str, RegionSet]:
    """Each band is the padded segments of its looser threshold, less those of its stricter."""
    at_rich = _rich_segments(batch, True, tuple(100 - percent for percent in _LOW_GC))
    below = {100 - percent: regions for percent, regions in at_rich.items()}
    above = _rich_segments(batch, False, _HIGH_GC)
    outer = below[30].union(above[55])
    strata = {
        "gc15": below[15],
        **{f"gc{low}to{high}": below[high].subtract(below[low]) for low, high in pairwise(_LOW_GC)},
        "gc30to55": outer.complement(batch.lengths),
        **{
            f"gc{low}to{high}": above[low].subtract(above[high]) for low, high in pairwise(_HIGH_GC)
        },
        "gc85": above[85],
        "gclt25orgt65": below[25].union(above[65]),
        "gclt30orgt55": outer,
    }
    return {f"{name}_slop50": regions for name, regions in strata.items()}


def _rich_segments(
    batch: JoinedContigs, is_at: bool, percents: tuple[int, ...]
) -> dict[int, RegionSet]:
    """The segments with at least each percentage of G and C, or of A and T."""
    ceilings = np.empty_like(batch.bases)
    native.call("st_gc_ceilings", batch.bases, len(ceilings), is_at, ceilings)
    capacity = len(ceilings) // native.constant("ST_GC_MIN_LENGTH")
    inputs = batch.bases, ceilings, batch.starts, batch.ends, len(batch.names), is_at
    return {
        percent: batch.regions(*batch.scan("st_scan_gc", capacity, *inputs, percent), _GC_SLOP)
        for percent in percents
    }
