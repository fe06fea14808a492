"""--adjust-conf-regions: a truth record whose POS is confident makes all that it changes so."""

import numpy as np

from strata.regions import RegionSet
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import Preparer
from varmatch.compat.limits import touches, with_intervals
from varmatch.metrics.regions import Region
from varmatch.vcf.genome import plan_batches


def adjusted(confident: Region, inputs: Inputs, truth: Preparer) -> Region:
    parts = []
    for batch in plan_batches(inputs.genome, [inputs.truth]):
        bases = None
        if truth.rewriting:
            bases = np.empty(batch.offsets[-1], np.uint8)
            batch.read_bases(inputs.reference, bases)
        (calls, shapes), _ = truth.prepare(batch, bases)
        inside = touches(confident, batch, calls, pos_only=True)
        extents = calls.records["contig"][inside], shapes["start"][inside], shapes["end"][inside]
        parts.append(RegionSet.from_arrays(batch.names, *extents).subtract(confident.intervals))
    return with_intervals(confident, confident.intervals.union(*parts), inputs.genome)
