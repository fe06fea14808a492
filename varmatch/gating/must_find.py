"""A rule's must_find: the truth variants that it names, as a VCF or as regions."""

from pathlib import Path

import numpy as np

from strata.errors import Code, InputError
from strata.io.bed import read_regions
from strata.io.textfile import TextFile
from varmatch.arrays import Array
from varmatch.gating.equivalence import (
    RunReference,
    fingerprints,
    matched,
)
from varmatch.gating.pairing import Picked, counted, is_matched
from varmatch.gating.rules import Scope
from varmatch.metrics.assessment import Side
from varmatch.metrics.outcomes import FILTERS, TYPES, of_class
from varmatch.metrics.regions import CONFIDENT, TARGETED, Region, Regions, in_column
from varmatch.results.annotated import AnnotatedRun
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import Batch
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import CallSet, Reading, Spill, read_vcf

_ONLY_TRUTH = "List only variants of the truth inside the targets, or give their regions as a BED"


class MustFind:
    def __init__(
        self, path: Path, scope: Scope, run: AnnotatedRun, spill: Spill, reference: RunReference
    ) -> None:
        self.path, self.scope, self._reference = path, scope, reference
        self._columns = [run.columns.get(name, TARGETED) for name in scope.strata(run.columns)]
        self._given: CallSet | Regions
        if _is_vcf(path):
            self._given = _read_listed(path, run, spill)
        else:
            region = Region.place("must_find", read_regions(path), run.genome)
            self._given = Regions(region, None, [])

    @property
    def call_sets(self) -> list[CallSet]:
        """What the batches have to cover."""
        return [self._given] if isinstance(self._given, CallSet) else []

    def assess(self, batch: Batch, truth: Side) -> tuple[int, Picked]:
        """How many truth records must be found, and those of them that are missing."""
        if isinstance(self._given, CallSet):
            wanted = self._listed(batch, truth, batch.calls(self._given))
        else:
            inside = in_column(self._given.mark(batch, truth.calls, truth.shapes), CONFIDENT)
            wanted = inside & counted(truth, "ALL", "TRUTH.TOTAL")
        types = [of_class(truth.outcomes, name) for name in TYPES if name in self.scope.types]
        wanted &= np.any(types, axis=0)
        wanted &= np.any([in_column(truth.masks, column) for column in self._columns], axis=0)
        # A listed variant may lie outside the confident regions.
        missing = [
            wanted & ~is_matched(truth, name) & (name in self.scope.filters) for name in FILTERS
        ]
        return int(wanted.sum()), Picked(truth, np.array(missing), truth.verdicts["group"])

    def _listed(self, batch: Batch, truth: Side, listed: Calls) -> Array:
        """The truth records with the listed alleles, however either file writes them."""
        own, keys = (fingerprints(calls, batch, zygosity=False) for calls in (truth.calls, listed))
        wanted, left = np.isin(own, keys), listed.take(~np.isin(keys, own))
        if not len(left):
            return wanted
        matcher = self._reference.matcher(batch, "UVQ")
        wrong = describe(left, matcher.sequences)["differs_from_reference"] != 0
        if wrong.any():
            raise self._error(left.take(wrong), "REF is not the reference's", "Check the build")
        # A pass matches one haplotype, so the two alleles of a truth record may take two.
        while len(left):
            in_truth, in_list = map(matched, matcher.verdicts(truth.calls, left))
            if not in_list.any():
                raise self._error(left, "this variant is not in the truth", _ONLY_TRUTH)
            wanted |= in_truth
            left = left.take(~in_list)
        return wanted

    def _error(self, calls: Calls, cause: str, remedy: str) -> InputError:
        line = int(calls.records["line"].min())
        return Code.INPUTS_DISAGREE.error(cause, remedy, self.path, line)


def _is_vcf(path: Path) -> bool:
    with TextFile(path) as file:
        start = file.peek(1 << 16).lstrip()
    is_marked = start.startswith((b"##fileformat=VCF", b"BCF\2")) or b"#CHROM\tPOS\t" in start
    return is_marked or ".vcf" in path.suffixes


def _read_listed(path: Path, run: AnnotatedRun, spill: Spill) -> CallSet:
    listed = read_vcf(path, Reading(sample=EVERY_ALT, alleles_only=True), spill)
    for reason, line in listed.first_skipped.items():
        cause = f"this record cannot be looked for ({reason.replace('_', ' ')})"
        raise Code.UNUSABLE_RECORDS.error(cause, "Remove it", path, line)
    for name in listed.contigs:
        if run.genome.number(name) is None:
            cause = f"the reference has no contig {name!r}"
            raise Code.INPUTS_DISAGREE.error(cause, _ONLY_TRUTH, listed.name)
    return listed
