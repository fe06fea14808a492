"""What a run with targets looks at: the targets and a margin around them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strata.regions import RegionSet
from varmatch.arrays import Array
from varmatch.vcf.calls import open_ends, place_keys
from varmatch.vcf.genome import Genome
from varmatch.vcf.reader import Span


class Margins(NamedTuple):
    """A target has `beside` on both sides, and before that the records that lead up to it."""

    lead_in: int
    beside: int


class Scope:
    """It depends on the targets alone, so the account of a file is the same however it is read.

    A contig that is mostly covered is taken whole, which costs less than minding many edges.
    """

    def __init__(self, genome: Genome, targets: RegionSet, margins: Margins) -> None:
        self.genome, self.targets, self.margins = genome, targets, margins
        starts = np.maximum(targets.starts.astype(np.int64) - margins.lead_in, 0)
        led_in = RegionSet.from_arrays(targets.contigs, targets.contig_ids(), starts, targets.ends)
        near = led_in.slop(margins.beside, genome.lengths)
        sizes = np.bincount(near.contig_ids(), near.ends - near.starts, len(near.contigs))
        covered = zip(near.contigs, sizes.tolist(), strict=True)
        whole = {name: own for name, size in covered if 2 * size > (own := genome.lengths[name])}
        self.windows = near.union(RegionSet.from_lengths(whole))
        numbers = genome.numbers(self.windows.contigs)[self.windows.contig_ids()]
        self.numbers: list[int] = np.unique(numbers).tolist()
        """Of the contigs with targets, in the reference."""
        lengths = np.array(list(genome.lengths.values()))[numbers]
        self._starts = np.sort(place_keys(numbers, self.windows.starts))
        self._ends = np.sort(place_keys(numbers, open_ends(self.windows.ends, lengths)))

    def on(self, number: int) -> list[Span]:
        """A contig's windows."""
        starts, ends = self.windows.intervals(self.genome.names[number])
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def holds(self, names: Sequence[str], contigs: Array, starts: Array, ends: Array) -> Array:
        """Whether each stretch touches a window. Its contig is a place among a file's `names`."""
        numbers = self.genome.numbers(names)[contigs]
        passed = self._ends.searchsorted(place_keys(numbers, starts), "right")
        inside: Array = self._starts.searchsorted(place_keys(numbers, ends)) > passed
        return inside
