"""Where `happy` departs from `compare`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array
from varmatch.comparison.dialect import Dialect, Matcher, Reader
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import Prepared, Preparer
from varmatch.comparison.writer import Sink
from varmatch.compat.happy import exclusions, superloci
from varmatch.compat.happy.confident import adjusted
from varmatch.compat.happy.filters import SELECTED, FilterRows, SelectedRows
from varmatch.compat.happy.flags import GENOTYPES, Happy
from varmatch.compat.happy.inputs import first_sample, info_lines
from varmatch.compat.limits import Limits
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import TARGETED, Regions
from varmatch.options import Matching, PathLike
from varmatch.results import tables
from varmatch.results.tables import write_tables
from varmatch.vcf.calls import QUERY, TRUTH, Calls
from varmatch.vcf.genome import Batch
from varmatch.vcf.header import EVERY_ALT, some_of
from varmatch.vcf.reader import CallSet, Reading
from varmatch.vcf.rewriting import Rewriting


class HappyDialect(Dialect):
    """Serves one run, of one query."""

    def __init__(self, flags: Happy) -> None:
        self._flags = flags
        self._gt = GENOTYPES.get(flags.set_gt or "")

    def read(self, side: int, read: Reader, path: PathLike, usual: Reading) -> CallSet:
        sample = EVERY_ALT if self._gt else first_sample(path)
        keep_info = self._flags.preserve_info
        own = replace(usual, sample=sample, alleles_only=bool(self._gt), keep_info=keep_info)
        return read(path, own)

    def begin(self, inputs: Inputs) -> Inputs:
        flags, genome = self._flags, inputs.genome
        if not flags.fixchr:
            _check_names_agree(inputs)
        self._truth = inputs.truth
        self._headers = [calls.header for calls in (inputs.truth, *inputs.queries)]
        self._limits = Limits(genome)
        self._limits.add_bed(flags.restrict_regions)
        self._limits.add_bed(flags.target_regions, pos_only=True)
        self._limits.add_locations(flags.locations, pos_only=True)
        confident, strata = inputs.regions.confident, inputs.regions.strata
        if confident and flags.adjust_confident:
            confident = adjusted(confident, inputs, Preparer(inputs.truth, TRUTH, Matching(), self))
        self._derived = superloci.derived_strata(confident, genome) if confident else []
        self._regions = Regions(confident, self._limits.shared(), [*strata, *self._derived])
        self._filter_rows = FilterRows(self._regions.columns, flags.roc_filter)
        subsets = self._regions.subsets
        with_curves = {name: subsets[name] for name in subsets.keys() & {"*", *flags.roc_regions}}
        self._selected_rows = SelectedRows(self._regions, with_curves, flags.roc_filter)
        return replace(inputs, regions=self._regions, notes=[*inputs.notes, *_sample_notes(inputs)])

    def sinks(self) -> list[Callable[[Path], Sink]]:
        if self._flags.roc_filter:
            return [lambda _: self._filter_rows, lambda _: self._selected_rows]
        return [lambda _: self._filter_rows]

    def info_lines(self) -> Sequence[str] | None:
        return info_lines(self._headers) if self._flags.preserve_info else None

    def exclusions(
        self, side: int, batch: Batch, sequences: Any, records: Prepared
    ) -> Iterator[tuple[str, Array]]:
        flags, calls = self._flags, records.calls
        yield from self._limits.exclusions(batch, calls)
        if side == QUERY and flags.filters_only:
            yield "filtered", exclusions.has_only_filters(calls, flags.filters_only)
        is_gvcf = flags.gvcf_both or (flags.gvcf_query if side == QUERY else flags.gvcf_truth)
        if is_gvcf or (flags.filter_nonref and self._preprocesses(side)):
            yield "non_ref", exclusions.calls_non_ref(calls)
        if flags.bcftools_norm and self._preprocesses(side):
            duplicates = exclusions.is_duplicate(calls, sequences)
            if duplicates.any() and not flags.preprocess_truth:
                duplicates &= ~exclusions.is_repeated_in(batch.calls(self._truth), calls, sequences)
            yield "duplicate", duplicates

    def _preprocesses(self, side: int) -> bool:
        return side == QUERY or self._flags.preprocess_truth

    def rewriting(self, side: int, matching: Matching) -> Rewriting | None:
        flags = self._flags
        split = self._preprocesses(side) and flags.splits
        shift = self._preprocesses(side) and (flags.leftshift or flags.bcftools_norm)
        if split or shift or self._gt:
            return Rewriting(split=split, shift=shift, join=True, diploid=True, gt=self._gt)
        return None

    def match(self, matcher: Matcher, truth: Calls, query: Calls) -> tuple[Array, Array]:
        if self._flags.roc_filter:
            self._selected_rows.match(matcher, truth, query)
        return matcher(truth, query)

    def revise(self, assessment: Assessment) -> Assessment:
        masks = np.concatenate([side.masks for side in assessment.sides])
        masks[:, 0] |= np.uint64(1 << TARGETED)  # The limits have been applied, by their own rules.
        if self._derived:
            window = self._flags.window if self._flags.engine == "xcmp" else None
            for name, inside in superloci.flags(assessment, window).items():
                word, bit = divmod(self._regions.subsets[name], 64)
                others = masks[:, word] & ~np.uint64(1 << bit)
                masks[:, word] = others | inside.astype(np.uint64) << np.uint64(bit)
        truth, query = np.split(masks, [len(assessment.truth)])
        return replace(
            assessment,
            truth=replace(assessment.truth, masks=truth),
            query=replace(assessment.query, masks=query),
        )

    def write_tables(self, prefix: Path, counts: Table, lay_out: Callable[[Table], Table]) -> Table:
        flags = self._flags
        filters = (*FILTERS, SELECTED) if flags.roc_filter else FILTERS
        selected = self._selected_rows.rows(flags.roc_delta) if flags.roc_filter else ()
        table = lay_out(tables.concatenate([counts, *selected, *self._filter_rows.rows()]))
        for name in table:
            if name.startswith("METRIC."):
                table[name] = np.where(np.isin(table["Filter"], filters), table[name], np.nan)
        shown = ~_is_unused_derived_row(table) & ((table["QQ"] == "*") | flags.curves)
        table = tables.select(table, shown)
        write_tables(prefix, table, filters)
        return table


def _is_unused_derived_row(table: Table) -> Array:
    """A Type has rows for a derived stratum only if some of its records are there."""
    unused = np.zeros(len(table["Type"]), bool)
    for name in (superloci.CONTAINED, superloci.BOUNDARY):
        for variant_type in ("SNP", "INDEL"):
            rows = (table["Subset"] == name) & (table["Type"] == variant_type)
            if not (table["TRUTH.TOTAL"][rows].any() or table["QUERY.TOTAL"][rows].any()):
                unused |= rows
    return unused


def _sample_notes(inputs: Inputs) -> Iterator[str]:
    """A relative's calls would give plausible, wrong numbers."""
    for calls in (inputs.truth, *inputs.queries):
        if calls.sample is not None and len(samples := calls.header.samples) > 1:
            yield (
                f"{calls.name}: of {len(samples):,} samples ({some_of(samples)}) the first,"
                f" {calls.sample}, is compared. To choose another, use `varmatch compare`."
            )


def _check_names_agree(inputs: Inputs) -> None:
    for calls in (inputs.truth, *inputs.queries):
        for name, own_name in inputs.genome.renaming(calls.contigs).items():
            if name != own_name:
                cause = f"contig {name} is {own_name} in the reference"
                raise InputError(cause, "Leave out --no-fixchr", calls.name)
