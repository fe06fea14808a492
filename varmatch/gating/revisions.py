"""Brings two runs of different revisions of the matching rules onto equal terms.

Their verdicts cannot be compared, so both runs' stored calls are matched again, under today's
rules and against one truth. Whatever then differs is the caller's doing.
"""

import os
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter

import numpy as np

from strata.errors import Code, InputError
from varmatch.arrays import Array, number_keys
from varmatch.comparison.prepare import overlooking
from varmatch.gating.comparable import is_same_file
from varmatch.gating.equivalence import Matcher, RunReference, fingerprints, number_alike
from varmatch.gating.pairing import BASELINE, RUN, are_near
from varmatch.metrics.assessment import Assessment, Side
from varmatch.native import native
from varmatch.results.annotated import AnnotatedRun
from varmatch.results.runinfo import CallSetInfo, Runinfo, matching_revision
from varmatch.vcf.calls import PASSES, Calls, places
from varmatch.vcf.genome import Batch
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import CallSet, Reading, Spill, read_vcf
from varmatch.vcf.rewriting import NO_ALLELE, call_keys

_LISTED = native.constant("VM_LISTED")
_SKIPPED_WHOLE = {"symbolic", "too_long"}
"""For one such allele, revision 1 skipped a record's other allele too."""


class EqualRules:
    """Every list holds the baseline's value and then the run's."""

    def __init__(
        self, infos: list[Runinfo], runs: list[AnnotatedRun], reference: RunReference, spill: Spill
    ) -> None:
        self.newer = max((BASELINE, RUN), key=lambda which: matching_revision(infos[which]))
        old, new = infos[1 - self.newer], infos[self.newer]
        self._reference, self._options = reference, new["options"]
        self._is_same_query = is_same_file(old["query"], new["query"])
        self._is_same_truth = is_same_file(old["truth"], new["truth"]) or (
            old["truth"]["digest"] == new["truth"]["digest"]
        )
        self._skipped_alleles = bool(_SKIPPED_WHOLE & old["query"]["skipped"].keys())
        self._dropped_duplicates = "duplicate" in old["query"]["skipped"]
        self._is_rewritten = "rewriting" in new["query"]
        self._source = None if self._is_same_query else _read_source(new["query"], spill)
        stored = runs[self.newer].query.filters
        self._labels = self._source.filters - stored if self._source else set()
        self._left_out: list[int] = []

    def assess(self, runs: list[Assessment], threads: int) -> list[Assessment] | None:
        """Both runs with the newer one's truth; None if the caller changed nothing here."""
        old, new = runs[1 - self.newer], runs[self.newer]
        self._check_truth(old, new)
        calls = overlooking(old.query.calls, self._labels)
        queries = [replace(old.query, calls=calls), new.query]
        if self._is_same_query or not any(map(np.any, _differing(queries))):
            return None
        modes, budget, whole_ref = itemgetter("modes", "budget", "whole_ref")(self._options)
        matcher = self._reference.matcher(
            new.batch, modes[0], threads, budget=budget, whole_ref=whole_ref
        )
        queries = self._read_alike(new.batch, queries, matcher)
        again = []
        for query in queries if self.newer == RUN else reversed(queries):
            verdicts = matcher.verdicts(new.truth.calls, query.calls)
            truth = replace(new.truth, verdicts=verdicts[0])
            again.append(Assessment(new.batch, None, truth, replace(query, verdicts=verdicts[1])))
        return again

    def warnings(self) -> list[str]:
        """Once every batch is assessed."""
        count, name = sum(self._left_out), ("baseline", "run")[self.newer]
        words = "are not compared, as the older rules may have skipped or rewritten them."
        return [f"{count:,} calls of the {name} {words}"] if count else []

    def _check_truth(self, old: Assessment, new: Assessment) -> None:
        """Newer rules compare more of a truth, and never less."""
        if self._is_same_truth:
            return
        before, now = (fingerprints(run.truth.calls, new.batch) for run in (old, new))
        if not np.isin(before, now).all():
            cause = "the run and its baseline cannot be compared, as they differ in the truth"
            raise Code.NOT_COMPARABLE.error(cause, "Make both with the same inputs and flags")

    def _read_alike(self, batch: Batch, queries: list[Side], matcher: Matcher) -> list[Side]:
        """The older and the newer query, less the calls that the rules stored differently.

        The older run no longer says what the caller wrote there.
        """
        old, new = differing = _differing(queries)
        left = [query.calls.take(rows) for query, rows in zip(queries, differing, strict=True)]
        unread, whole = self._were_skipped(batch, left[1]), self._overlaps(queries[1].calls)[new]
        if self._dropped_duplicates:
            numbers = number_keys(call_keys(queries[1].calls, matcher.sequences))[0]
            unread |= whole | (np.bincount(numbers)[numbers] > 1)[new]
        if not (unread | whole).any():
            return queries
        # A cluster reaches through a repeat, as far as an older piece may have been shifted.
        clusters = [own["cluster"] for own in matcher.verdicts(*left)]

        def meets(own: int, other: int, chosen: Array) -> Array:
            overlaps = are_near(_ref_spans(left[own]), _ref_spans(left[other].take(chosen)), 0)
            return np.logical_or(overlaps, np.isin(clusters[own], clusters[other][chosen]))

        # Rewriting would have left something of a record in the older run.
        suspect = unread | (whole & meets(1, 0, np.ones(len(left[0]), bool)))
        old[old.copy()], new[new.copy()] = meets(0, 1, suspect), meets(1, 1, suspect)
        self._left_out.append(int(new.sum()))
        return [query.take(~rows) for query, rows in zip(queries, differing, strict=True)]

    def _were_skipped(self, batch: Batch, calls: Calls) -> Array:
        """Which of the newer run's calls come from records that the older rules did not keep."""
        written = batch.calls(self._source) if self._source else calls
        skipped = np.zeros(len(written), bool)
        if self._skipped_alleles:
            skipped |= _are_read_in_part(written)
        if self._options["pass_only"]:
            skipped |= written.records["flags"] & PASSES == 0
        return are_near(_ref_spans(calls), _ref_spans(written.take(skipped)), 0)

    def _overlaps(self, calls: Calls) -> Array:
        """Rewriting now spares some overlapping records that it used to split, shift or drop."""
        overlaps = np.zeros(len(calls), bool)
        if self._is_rewritten:
            starts, ends = _ref_spans(calls)
            overlaps[1:] = starts[1:] < np.maximum.accumulate(ends)[:-1]
            overlaps[:-1] |= starts[1:] < ends[:-1]
        return overlaps


def _differing(queries: list[Side]) -> list[Array]:
    """The calls that the other run does not have as often, written and filtered alike."""
    keys = [call_keys(each.calls) ^ each.calls.records["flags"] & PASSES for each in queries]
    return number_alike(*keys)[1]


def _read_source(query: CallSetInfo, spill: Spill) -> CallSet | None:
    """The file that a newer run read, with every name beside PASS as a filter, as in revision 1.

    A run keeps neither those names nor, once rewritten, a symbolic allele. None if the file is gone
    or has changed.
    """
    reading = Reading(sample=query["sample"] or EVERY_ALT, alleles_only=True, as_vcfeval=True)
    with suppress(InputError, OSError):
        if os.path.isfile(query["path"]):
            source = read_vcf(query["path"], reading, spill)
            return source if source.sha256 == query["sha256"] else None
    return None


def _are_read_in_part(calls: Calls) -> Array:
    """Which call an allele that is symbolic or too long, beside one that is compared."""
    found, slots = np.zeros(len(calls), bool), calls.records["genotype"]
    for row in np.flatnonzero(np.isin(slots, (NO_ALLELE, _LISTED)).any(axis=1)).tolist():
        _, alt, gt, *_ = calls.fields(row)
        has_unread = slots[row, 0] != _LISTED and "*" not in alt and "." not in gt
        found[row] = has_unread or any(mark in alt for mark in "<[]")
    return found


def _ref_spans(calls: Calls) -> tuple[Array, Array]:
    """Where each REF starts and ends, on one axis for all contigs."""
    starts = places(calls)
    return starts, starts + calls.records["ref_length"]
