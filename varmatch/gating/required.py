"""The truth variants that a rule says must be found, given as a VCF or as regions."""

from pathlib import Path

import numpy as np

from strata.errors import InputError
from strata.io.bed import read_regions
from strata.io.textfile import TextFile
from varmatch.arrays import Array
from varmatch.gating.changes import TYPES
from varmatch.gating.pairing import Picked
from varmatch.gating.records import counted, fingerprints, is_matched
from varmatch.gating.rematch import Rematcher
from varmatch.gating.rules import Scope
from varmatch.metrics.assessment import Side
from varmatch.metrics.outcomes import FILTERS, of_class
from varmatch.metrics.regions import CONFIDENT, TARGETED, Region, Regions, in_column
from varmatch.results.annotated import AnnotatedRun
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import CallSet, Reading, read_vcf
from varmatch.vcf.spill import Spill

_ONLY_TRUTH = "List only variants of the truth inside the targets, or give their regions as a BED"


class Requirement:
    def __init__(
        self, path: Path, scope: Scope, run: AnnotatedRun, spill: Spill, rematcher: Rematcher
    ) -> None:
        self.path, self.scope, self._rematcher = path, scope, rematcher
        self._columns = [run.columns.get(name, TARGETED) for name in scope.strata(run.columns)]
        self._wanted: CallSet | Regions
        if _is_vcf(path):
            self._wanted = _read_listed(path, run, spill)
        else:
            region = Region.place("must_find", read_regions(path), run.genome)
            self._wanted = Regions(region, None, [])

    @property
    def call_sets(self) -> list[CallSet]:
        """What the batches have to cover."""
        return [self._wanted] if isinstance(self._wanted, CallSet) else []

    def assess(self, batch: Batch, truth: Side) -> tuple[int, Picked]:
        """How many truth records are required, and those of them that are missing."""
        if isinstance(self._wanted, CallSet):
            required = self._listed(batch, truth, batch.calls(self._wanted))
        else:
            inside = in_column(self._wanted.mark(batch, truth.calls, truth.shapes), CONFIDENT)
            required = inside & counted(truth, "ALL", "TRUTH.TOTAL")
        types = [of_class(truth.outcomes, name) for name in TYPES if name in self.scope.types]
        required &= np.any(types, axis=0)
        required &= np.any([in_column(truth.masks, column) for column in self._columns], axis=0)
        # A listed variant may lie outside the confident regions.
        missing = [
            required & ~is_matched(truth, name) & (name in self.scope.filters) for name in FILTERS
        ]
        return int(required.sum()), Picked(truth, np.array(missing), truth.verdicts["group"])

    def _listed(self, batch: Batch, truth: Side, listed: Calls) -> Array:
        """The truth records with the listed alleles, however either file writes them."""
        own, wanted = (
            fingerprints(calls, batch, zygosity=False) for calls in (truth.calls, listed)
        )
        required, left = np.isin(own, wanted), listed.take(~np.isin(wanted, own))
        if not len(left):
            return required
        sequences = batch.sequences(self._rematcher.bases(batch))
        wrong = describe(left, sequences)["differs_from_reference"] != 0
        if wrong.any():
            raise self._error(left.take(wrong), "REF is not the reference's", "Check the build")
        # A pass matches one haplotype, so the two alleles of a truth record may take two.
        while len(left):
            in_truth, in_list = self._rematcher.groups(sequences, truth.calls, left, "UVQ")
            if (in_list < 0).all():
                raise self._error(left, "this variant is not in the truth", _ONLY_TRUTH)
            required |= in_truth >= 0
            left = left.take(in_list < 0)
        return required

    def _error(self, calls: Calls, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path, int(calls.records["line"].min()))


def _is_vcf(path: Path) -> bool:
    with TextFile(path) as file:
        start = file.peek(1 << 16).lstrip()
    is_marked = start.startswith((b"##fileformat=VCF", b"BCF\2")) or b"#CHROM\tPOS\t" in start
    return is_marked or ".vcf" in path.suffixes


def _read_listed(path: Path, run: AnnotatedRun, spill: Spill) -> CallSet:
    listed = read_vcf(path, Reading(sample=EVERY_ALT, alleles_only=True), spill)
    for reason, line in listed.first_skipped.items():
        cause = f"this record cannot be looked for ({reason.replace('_', ' ')})"
        raise InputError(cause, "Remove it", path, line)
    _check_contigs(listed, run.genome)
    return listed


def _check_contigs(listed: CallSet, genome: Genome) -> None:
    for name in listed.contigs:
        if genome.number(name) is None:
            raise InputError(f"the reference has no contig {name!r}", _ONLY_TRUTH, listed.name)
