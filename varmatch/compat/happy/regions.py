"""The regions that hap.py derives from the confident ones: their adjustment, and two strata."""

from dataclasses import replace
from typing import Any

import numpy as np

from strata.regions import RegionSet
from varmatch.arrays import Array
from varmatch.comparison.inputs import Inputs
from varmatch.metrics.assessment import Assessment, Collector
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import CONFIDENT, Region, Regions, in_column
from varmatch.vcf.calls import places
from varmatch.vcf.genome import plan_batches

_CONTAINED, _BOUNDARY = "TS_contained", "TS_boundary"


def derive_regions(inputs: Inputs, adjust: bool) -> Regions:
    """The two strata's intervals give only their sizes; `Superloci` puts the records in them."""
    confident, genome = inputs.regions.confident, inputs.genome
    if not confident:
        return inputs.regions
    confident = _adjusted(confident, inputs) if adjust else confident
    everywhere = confident.with_intervals(RegionSet.from_lengths(genome.lengths), genome)
    derived = replace(confident, name=_CONTAINED), replace(everywhere, name=_BOUNDARY)
    return Regions(confident, None, [*inputs.regions.strata, *derived])


def _adjusted(confident: Region, inputs: Inputs) -> Region:
    """--adjust-conf-regions: a truth record whose POS is confident makes all that it changes so."""
    parts = []
    for batch in plan_batches(inputs.genome, [inputs.truth.calls]):
        bases = None
        if inputs.truth.rewriting:
            bases = np.empty(batch.offsets[-1], np.uint8)
            batch.read_bases(inputs.reference, bases)
        (calls, shapes), _ = inputs.truth.prepare(batch, bases)
        inside = confident.touches(batch, calls, pos_only=True)
        extents = calls.records["contig"][inside], shapes["start"][inside], shapes["end"][inside]
        parts.append(RegionSet.from_arrays(batch.names, *extents).subtract(confident.intervals))
    return confident.with_intervals(confident.intervals.union(*parts), inputs.genome)


class Superloci:
    """Passes batches on to a collector, with each record in TS_contained or TS_boundary.

    That depends on whether the records around it, its superlocus, are all confident or only some.
    Superloci are over `window` bases apart; without a window, they are the groups.
    """

    def __init__(self, collector: Collector, regions: Regions, window: int | None) -> None:
        self._collector, self._columns, self._window = collector, regions.subsets, window

    def measure(self, assessment: Assessment) -> Any:
        masks = np.concatenate([side.masks for side in assessment.sides])
        loci, confident = self._loci(assessment), in_column(masks, CONFIDENT)
        some_in, some_out = (np.bincount(loci, own)[loci] > 0 for own in (confident, ~confident))
        for name, inside in ((_CONTAINED, ~some_out), (_BOUNDARY, some_in & some_out)):
            word, bit = divmod(self._columns[name], 64)
            others = masks[:, word] & ~np.uint64(1 << bit)
            masks[:, word] = others | inside.astype(np.uint64) << np.uint64(bit)
        truth, query = np.split(masks, [len(assessment.truth)])
        return self._collector.measure(assessment.replacing("masks", truth, query))

    def add(self, part: Any) -> None:
        self._collector.add(part)

    def _loci(self, assessment: Assessment) -> Array:
        """A number for each record of the truth, and then of the query."""
        sides = assessment.sides
        if self._window is None:
            return np.concatenate([side.verdicts["group"] for side in sides])
        starts = np.concatenate([places(side.calls) for side in sides])
        lengths = np.concatenate([side.calls.records["ref_length"] for side in sides])
        order = np.argsort(starts, kind="stable")
        last_bases = np.maximum.accumulate((starts + lengths - 1)[order])
        loci = np.zeros(len(starts), np.int64)
        loci[order[1:]] = np.cumsum(starts[order[1:]] > last_bases[:-1] + self._window)
        return loci


def is_unused_derived_row(table: Table) -> Array:
    """A Type has rows for a derived stratum only if some of its records are there."""
    unused = np.zeros(len(table["Type"]), bool)
    for name in (_CONTAINED, _BOUNDARY):
        for variant_type in ("SNP", "INDEL"):
            rows = (table["Subset"] == name) & (table["Type"] == variant_type)
            if not (table["TRUTH.TOTAL"][rows].any() or table["QUERY.TOTAL"][rows].any()):
                unused |= rows
    return unused
