"""The confident regions, targets and strata of a run, and which records lie in each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from strata.errors import Code
from strata.io.bed import RegionFile
from strata.packed import Extents, Marker, PackedSet
from strata.regions import RegionSet
from strata.stored import PackedFile
from varmatch.arrays import Array
from varmatch.metrics.bins import Bins
from varmatch.native import native
from varmatch.vcf.calls import TRUTH, Calls
from varmatch.vcf.genome import Batch, Genome

MAX_STRATA = 4000
WHOLE_RUN = "*"
CONFIDENT, TARGETED, FIRST_STRATUM = (
    native.constant(f"VM_{name}") for name in ("CONFIDENT", "TARGETED", "FIRST_STRATUM")
)


@dataclass(frozen=True, eq=False)
class Region:
    """A set of intervals, placed on the reference."""

    name: str
    packed: PackedSet = field(repr=False)
    """As its source has it: under other contig names maybe, and past the contigs' ends."""
    genome: Genome = field(repr=False)
    slots: Array = field(repr=False)
    """For each contig of the reference, its place in `packed`, or -1 if it has no intervals."""
    is_as_packed: bool
    """Whether placing it changes nothing."""
    source: str = ""
    sha256: str | None = None
    level: int = 0
    """1 for the part of a stratum that has one label."""

    @classmethod
    def place(
        cls, name: str, file: RegionFile | PackedFile, genome: Genome, level: int = 0
    ) -> "Region":
        packed = file.regions if isinstance(file, PackedFile) else PackedSet.pack(file.regions)
        numbers = genome.numbers(packed.contigs)
        known = np.flatnonzero(numbers >= 0)
        names = genome.names_of(numbers[known])
        if len(set(names)) < len(names):  # One contig has two names in the file.
            merged = _placed(packed.unpack(), genome)
            return cls.place(name, RegionFile(merged, {}, file.name, file.sha256), genome, level)
        lengths = np.fromiter(map(genome.lengths.__getitem__, names), np.int64, len(names))
        starts, ends = packed.spans()
        used = known[starts[known] < lengths]
        slots = np.full(len(genome.names), -1, np.int32)
        slots[numbers[used]] = used
        is_same = names == packed.contigs and bool((ends <= lengths).all())
        return cls(name, packed, genome, slots, is_same, file.name, file.sha256, level)

    def unpack(self) -> RegionSet:
        """Under the reference's contig names, and within its contigs."""
        own = self.packed.unpack()
        return own if self.is_as_packed else _placed(own, self.genome)

    @cached_property
    def intervals(self) -> RegionSet:
        """The same, kept. All strata together would take far more memory than they do packed."""
        return self.unpack()

    def with_intervals(self, intervals: RegionSet, genome: Genome) -> "Region":
        return self.place(self.name, RegionFile(intervals, {}, self.source, self.sha256), genome)

    def touches(self, batch: Batch, calls: Calls, *, pos_only: bool = False) -> Array:
        """Whether it holds any of each record's REF, or its first base."""
        spans = np.zeros(len(calls), native.dtype("vm_shape"))
        spans["start"] = calls.records["position"]
        spans["end"] = spans["start"] + (1 if pos_only else calls.records["ref_length"])
        return in_column(Regions(None, self, []).mark(batch, calls, spans), TARGETED)


def _placed(intervals: RegionSet, genome: Genome) -> RegionSet:
    return intervals.renamed(genome.renaming(intervals.contigs)).clip(genome.lengths)


def intersect(regions: Sequence[Region], genome: Genome) -> Region | None:
    """Under the name and source of the first."""
    if len(regions) < 2:
        return regions[0] if regions else None
    shared = reduce(RegionSet.intersection, (region.intervals for region in regions))
    return regions[0].with_intervals(shared, genome)


class Regions:
    """Each is a column of the records' masks. Without `confident` or `targets`, all is inside."""

    def __init__(
        self,
        confident: Region | None,
        targets: Region | None,
        strata: Sequence[Region],
        bins: Bins | None = None,
    ) -> None:
        self.confident, self.targets, self.bins = confident, targets, bins or Bins()
        self.strata = sorted(strata, key=lambda stratum: stratum.name)
        self.names = [stratum.name for stratum in self.strata] + self.bins.names
        """Of the strata, and then of the bins."""
        check_names(self.names)

    def with_bins(self, bins: Bins) -> "Regions":
        return Regions(self.confident, self.targets, self.strata, bins)

    @property
    def columns(self) -> int:
        return FIRST_STRATUM + len(self.names)

    @property
    def subsets(self) -> dict[str, int]:
        """The column behind each Subset of the tables."""
        strata = enumerate(self.names, FIRST_STRATUM)
        return {WHOLE_RUN: TARGETED} | {name: column for column, name in strata}

    def mark(self, batch: Batch, calls: Calls, shapes: Array, side: int = TRUTH) -> Array:
        """A row of mask words for each record. Only bins depend on the side."""
        bounds = calls.bounds(len(batch.names))
        extents = Extents(bounds, shapes["start"], shapes["end"], shapes["only_inserts"])
        masks = self._mark(batch.numbers, extents)
        for numbers in self.bins.numbers(side, calls, shapes):
            words, bits = np.divmod(FIRST_STRATUM + len(self.strata) + numbers, 64)
            masks[np.arange(len(masks)), words] |= np.uint64(1) << bits.astype(np.uint64)
        return masks

    def mark_extents(self, contigs: Array, starts: Array, ends: Array, inserts: Array) -> Array:
        """The same without bins, for any extents. `contigs` are the reference's numbers."""
        firsts = np.flatnonzero(np.diff(contigs, prepend=-1))
        bounds = np.append(firsts, len(contigs))
        return self._mark(contigs[firsts], Extents(bounds, starts, ends, inserts))

    def _mark(self, contigs: Array, extents: Extents) -> Array:
        masks = new_masks(int(extents.bounds[-1]), self.columns)
        masks[:, 0] = (self.confident is None) << CONFIDENT | (self.targets is None) << TARGETED
        if self.confident or self.targets or self.strata:
            marker, slots = self._marking
            marker.mark(extents, slots[contigs], masks)
        return masks

    @cached_property
    def _marking(self) -> tuple[Marker, Array]:
        """With the slots of every column, by contig."""
        columns = [self.confident, self.targets, *self.strata]
        some = next(filter(None, columns))
        nowhere = replace(some, slots=np.full_like(some.slots, -1))
        filled = [own or nowhere for own in columns]
        return Marker([own.packed for own in filled]), np.column_stack(
            [own.slots for own in filled]
        )


def new_masks(records: int, columns: int) -> Array:
    return np.zeros((records, (columns + 63) // 64), np.uint64)


def masks_struct(masks: Array) -> Any:
    return native.struct("vm_masks", bits=masks, words=masks.shape[1])


def in_column(masks: Array, column: int) -> Array:
    return (masks[:, column // 64] & np.uint64(1 << column % 64)).astype(bool)


def check_names(names: Sequence[str]) -> None:
    if len(names) > MAX_STRATA:
        cause = f"there are {len(names):,} strata, above the limit of {MAX_STRATA:,}"
        raise Code.TOO_LARGE.error(cause, "Count the rest afterwards, with `varmatch stratify`")
    seen = {"", WHOLE_RUN}
    for name in names:
        if name in seen or not name.isprintable():
            cause = f"a stratum cannot be named {name!r}: that is taken, empty or not printable"
            raise Code.CONFLICT.error(cause, "Give it another name")
        seen.add(name)
