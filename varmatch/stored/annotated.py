"""Reads a run's annotated VCF back into the batches that it was written from."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array, empty, names_struct, number_keys
from varmatch.inputs.calls import Calls, describe
from varmatch.inputs.callset import CallSet
from varmatch.inputs.genome import Batch, Genome, plan_batches
from varmatch.inputs.regions import CONFIDENT, FIRST_STRATUM, TARGETED, masks_struct, new_masks
from varmatch.inputs.spill import Spill
from varmatch.inputs.vcf import Reading, read_vcf
from varmatch.match.modes import is_allele_mode
from varmatch.metrics.assessment import Assessment, Side
from varmatch.native import native
from varmatch.outputs.staging import with_suffix
from varmatch.outputs.vcf import column_tags

_DAMAGED = "Run the comparison again"


class AnnotatedRun:
    """A run's records with their verdicts and strata. Clusters and lesser modes are not kept."""

    def __init__(self, facts: dict[str, Any], truth: CallSet, query: CallSet) -> None:
        self.truth, self.query = truth, query
        contigs = facts["reference"]["contigs"]
        names, lengths = ([contig[key] for contig in contigs] for key in ("name", "length"))
        self.genome = Genome(names, lengths, facts["reference"]["path"])
        self.batches = plan_batches(self.genome, [truth, query])
        strata = [stratum["name"] for stratum in facts["regions"]["strata"]]
        self.columns = {name: column for column, name in enumerate(strata, FIRST_STRATUM)}
        """Each stratum's column in the masks."""
        has_confident = facts["regions"]["confident"] is not None
        self._tags = names_struct(column_tags(has_confident, strata))
        self._always = 1 << TARGETED | (not has_confident) << CONFIDENT
        self._alleles_only = is_allele_mode(facts["options"]["modes"][0])

    def assess(self, batch: Batch) -> Assessment:
        """Any batch of this genome will do, such as one planned for two runs together."""
        calls = [batch.calls(call_set) for call_set in (self.truth, self.query)]
        sides = [
            Side(number, own, describe(own, batch.sequences(None)), *self._verdicts(own))
            for number, own in enumerate(calls)
        ]
        if any(side.shapes["differs_from_reference"].any() for side in sides):
            raise InputError("a record lies past its contig's end", _DAMAGED, self.truth.name)
        names = [
            side.calls.records["contig"].astype(np.int64) << 32 | side.verdicts["label"]
            for side in sides
        ]
        groups = np.split(number_keys(np.concatenate(names))[0], [len(sides[0])])
        for side, own in zip(sides, groups, strict=True):
            side.verdicts["group"] = side.verdicts["cluster"] = own
        return Assessment(batch, None, sides[0], sides[1])

    def _verdicts(self, calls: Calls) -> tuple[Array, Array]:
        verdicts = empty("vm_verdict", len(calls))
        masks = new_masks(len(calls), FIRST_STRATUM + len(self.columns))
        masks[:, 0] = self._always
        out = verdicts, masks_struct(masks)
        read = native.call("vm_read_verdicts", calls.struct(), self._tags, self._alleles_only, *out)
        if read < len(calls):
            line = int(calls.records["line"][read])
            raise InputError("the verdict is malformed", _DAMAGED, self.truth.name, line)
        return verdicts, masks


@contextmanager
def open_annotated(
    prefix: str | os.PathLike[str], facts: dict[str, Any], pool: Executor | None = None
) -> Iterator[AnnotatedRun]:
    """`facts` is the run's runinfo."""
    path = with_suffix(prefix, ".vcf.gz")
    with closing(Spill()) as spill:
        sides = []
        for side in ("truth", "query"):
            reading = Reading(
                sample=side.upper(), score="FORMAT.QQ", alleles_only=True, annotated=True
            )
            sides.append(read_vcf(path, reading, spill, pool))
            if sides[-1].kept != facts[side]["compared"] or "bad_score" in sides[-1].tallies:
                raise InputError("its records are not those that runinfo counts", _DAMAGED, path)
        yield AnnotatedRun(facts, *sides)
