"""Where `vcfeval` matches otherwise than `compare`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array
from varmatch.comparison.dialect import Dialect, Matcher, Reader
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import Prepared
from varmatch.compat.limits import Limits
from varmatch.compat.vcfeval.alts import match_any_genotype
from varmatch.compat.vcfeval.copies import Rereadable
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.options import Matching, PathLike
from varmatch.vcf.calls import QUERY, Calls
from varmatch.vcf.genome import Batch
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import CallSet, Reading
from varmatch.vcf.rewriting import Rewriting

OVER_MAX_LENGTH = "over_max_length"


class VcfevalDialect(Dialect):
    """Serves one run, whose copies of pipes go in the folder `scratch`."""

    tolerated = ("no_genotype", "polyploid", "bad_alt")

    def __init__(self, flags: Vcfeval, scratch: Path) -> None:
        self._flags, self._scratch = flags, scratch
        self.files: list[Rereadable] = []

    def read(self, side: int, read: Reader, path: PathLike, usual: Reading) -> CallSet:
        flags = self._flags
        score = flags.score_field if side == QUERY and flags.curves else None
        any_gt = flags.samples[side] == EVERY_ALT or flags.sample_ploidy > 2
        own = replace(
            usual, sample_flag="--sample", score=score, alleles_only=any_gt, as_vcfeval=True
        )
        self.files.append(Rereadable(path, self._scratch / f"input-{side}"))
        calls = self.files[side].calls(read, own)
        if calls.sample is None and flags.samples[side] != EVERY_ALT:
            remedy = "To match its ALTs, name its sample ALT, as in --sample ALT,NAME"
            raise InputError("there is no sample", remedy, calls.name)
        return calls

    def begin(self, inputs: Inputs) -> Inputs:
        self.limits = Limits(inputs.genome)
        self.limits.add_bed(self._flags.bed_regions)
        self.limits.add_locations(self._flags.region)
        return replace(inputs, limits=self.limits.shared())

    def exclusions(
        self, side: int, batch: Batch, sequences: Any, records: Prepared
    ) -> Iterator[tuple[str, Array]]:
        yield from self.limits.exclusions(batch, records.calls)
        if self._flags.max_length >= 0:
            growth = np.maximum(records.shapes["length_change"], 0)
            longest = records.calls.records["ref_length"].astype(np.int64) + growth
            yield OVER_MAX_LENGTH, longest > self._flags.max_length

    def rewriting(self, side: int, matching: Matching) -> Rewriting | None:
        flags = self._flags
        if not flags.decompose:
            return None
        diploid, whole_ref = not flags.alleles_only, not flags.ref_overlap
        return Rewriting(in_place=True, diploid=diploid, whole_ref=whole_ref)

    def match(self, matcher: Matcher, truth: Calls, query: Calls) -> tuple[Array, Array]:
        if self._flags.alleles_only or EVERY_ALT not in self._flags.samples:
            return matcher(truth, query)
        return match_any_genotype(matcher, [truth, query], self._flags.samples.index(EVERY_ALT))
