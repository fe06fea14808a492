"""Turns the assessed batches of one query into the files of a run."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from strata.errors import Code
from strata.tasks import Workers
from varmatch.comparison.checks import check_binned_fields, result_notes
from varmatch.comparison.confident import StoredConfident
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import Preparer
from varmatch.comparison.scoring import Scorer
from varmatch.comparison.sequence_writer import Scoring, SequenceWriter
from varmatch.metrics.assessment import Assessment, Collector, Collectors
from varmatch.metrics.baselines import Baselines
from varmatch.metrics.bins import ValueCounts, one_sided
from varmatch.metrics.clusters import Clusters
from varmatch.metrics.counts import Counts, Coverage
from varmatch.metrics.curves import Curve, Curves
from varmatch.metrics.detection import Detection
from varmatch.metrics.dosages import Dosages
from varmatch.metrics.modes import ModeComparison
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.phasing import Phasing
from varmatch.metrics.rates import Table, f1_score, precision, recall
from varmatch.metrics.regions import WHOLE_RUN, Regions
from varmatch.metrics.sizes import Sizes, start_sizing
from varmatch.metrics.svs import UnmatchedSvs
from varmatch.options import VAF, Counting, is_allele_mode
from varmatch.results import annotated, tables
from varmatch.results.runinfo import (
    MATCHING_REVISION,
    Binned,
    CallSetInfo,
    ClustersInfo,
    ContigInfo,
    CurveInfo,
    DosagesInfo,
    Findings,
    OptionsInfo,
    RegionsInfo,
    describe_bins,
    describe_region,
    write_runinfo,
)
from varmatch.results.tables import write_text
from varmatch.results.text import as_csv
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import some_of


class Counted(NamedTuple):
    """The part of runinfo that a recount makes anew."""

    regions: RegionsInfo
    totals: list[dict[str, Any]]
    curves: list[CurveInfo]
    phasing: dict[str, int]
    binned: Binned
    dosages: DosagesInfo | None


class RunWriter:
    """The collector behind the files that follow from verdicts and regions, as a recount's do.

    With `info_lines` to declare it, the annotated VCF keeps the inputs' own INFO. `filters` may
    grow until the last batch.
    """

    def __init__(
        self,
        prefix: Path,
        genome: Genome,
        regions: Regions,
        counting: Counting,
        workers: Workers,
        *,
        filters: Iterable[str],
        score_field: str,
        mode: str,
        ploidy: int,
        others: Collector | None = None,
        info_lines: Sequence[str] | None = None,
        scoring: Scoring | None = None,
    ) -> None:
        self._prefix, self._regions, self._counting = prefix, regions, counting
        self._workers, self._score_field = workers, score_field
        self._counts = Counts(regions.columns)
        self._curves = Curves(curve_subsets(regions, counting))
        self._phasing, self.coverage = Phasing(), Coverage()
        self._values = ValueCounts(regions.bins)
        self._detection = Detection(regions.bins) if VAF in regions.bins.kept else None
        self._confident = StoredConfident(prefix, regions, workers)
        self._dosages = Dosages(ploidy) if ploidy > 2 and not is_allele_mode(mode) else None
        self._counters = Collectors(
            self._dosages,
            self._confident,
            self._counts,
            self._curves,
            self._phasing,
            self.coverage,
            self._values,
            self._detection,
            others,
        )
        tags = annotated.column_tags(bool(regions.confident), regions.names)
        if regions.bins.kept:
            info_lines = annotated.value_lines(regions.bins.kept)
        self.sequence = SequenceWriter(prefix, genome, regions, scoring) if scoring else None
        declared = [*(info_lines or ()), *(annotated.CREDIT_LINES if scoring else ())]
        self._head = partial(annotated.header, genome, filters, declared)
        keep_info = info_lines is not None
        self._vcf = annotated.AnnotatedVcf(prefix, genome, self._head(), tags, keep_info)
        self._sizes = start_sizing(regions, workers)  # It needs no batch, so goes on beside them.

    def measure(self, assessment: Assessment) -> tuple[Any, Any]:
        with self._workers.timed("count"):
            counted = self._counters.measure(assessment)
        with self._workers.timed("annotate"):
            return counted, self._vcf.measure(assessment)

    def add(self, part: tuple[Any, Any]) -> None:
        self._counters.add(part[0])
        self._vcf.add(part[1])

    @cached_property
    def _points(self) -> list[tuple[Curve, Table]]:
        """Each curve with the rows that are written of it, once every batch has been added."""
        return [(curve, curve.rows(self._counting.roc_delta)) for curve in self._curves.curves()]

    def table(self, contigs: Iterable[ContigInfo], more_rows: Iterable[Table] = ()) -> Table:
        """Every total and threshold row, with all the columns of extended.csv."""
        with self._workers.timed("tables"):
            spans = {contig["name"]: contig.get("span", 0) for contig in contigs}
            confident = self._regions.confident
            size = sum(spans[name] for name in set(self.coverage.contigs))
            whole = tables.Subset(size, confident.intervals.size if confident else np.nan)
            subsets = dict.fromkeys([WHOLE_RUN, *self._regions.bins.names], whole)
            for own in self._regions.strata:
                subsets[own.name] = _subset(self._sizes()[own.name], own.level)
            typed = [rows for curve, rows in self._points if curve.variant_type != "*"]
            rows = [*self._counts.rows(self._regions.subsets), *typed, *more_rows]
            alpha = self._counting.ci_alpha
            table = tables.lay_out(tables.concatenate(rows), subsets, self._score_field, alpha)
            return tables.without_unknown_rates(table, self._values.summary())

    def write_counted(self, table: Table, filters: Sequence[str] = FILTERS) -> Counted:
        """Write the files, with curves for these filters. Returns what runinfo says of them."""
        with self._workers.timed("tables"):
            indexed = self._workers.start(self._finish_vcf)
            tables.write_tables(self._prefix, table, filters)
            unrated = one_sided(self._values.summary())
            rated = [
                (own, rows)
                for own, rows in self._points
                if own.subtype == "*" and own.subset not in unrated
            ]
            write_text(self._prefix, ".roc.weighted.csv.gz", _weighted([rows for _, rows in rated]))
            indexed()
            self._confident.finish()
        confident, targets, sizes = self._regions.confident, self._regions.targets, self._sizes()
        regions: RegionsInfo = {
            "confident": describe_region(confident) if confident else None,
            "targets": describe_region(targets) if targets else None,
            "strata": [describe_region(own, sizes[own.name]) for own in self._regions.strata],
        }
        for binning in self._regions.bins.binnings:
            regions["strata"] += describe_bins(binning)
        curves = [cast(CurveInfo, own.summary()) for own, _ in rated]
        return Counted(
            regions,
            _totals(table),
            curves,
            self._phasing.summary(),
            self._binned(table),
            self._dosage_table(),
        )

    def _finish_vcf(self) -> None:
        self._vcf.replace_head(self._head())
        self._vcf.finish()

    def write_sequence(self, contigs: Iterable[ContigInfo], findings: Findings) -> None:
        """The files of the sequence score, if there is one, and its part of the findings."""
        if self.sequence:
            with self._workers.timed("tables"):
                findings["sequence"] = self.sequence.write(contigs, self._sizes())

    def _dosage_table(self) -> DosagesInfo | None:
        if not (own := self._dosages):
            return None
        return DosagesInfo(counts=own.counts.tolist(), unresolved=own.unresolved)

    def _binned(self, table: Table) -> Binned:
        binnings = self._values.summary()
        if self.coverage.reported.all():
            check_binned_fields(binnings)
        binned = Binned(bins=binnings) if binnings else Binned()
        if self._detection:
            whole = int(table["Subset.Size"][table["Subset"] == WHOLE_RUN][0])
            limits = self._detection.limits(self._counting.ci_alpha)
            binned["detection"] = {"limits": limits, "bases": _assessed_size(self._regions, whole)}
        return binned


class ComparisonWriter(RunWriter):
    """Adds what only the matching can tell: its clusters, modes and baselines, and the runinfo."""

    def __init__(
        self,
        prefix: Path,
        inputs: Inputs,
        query: Preparer,
        workers: Workers,
        others: Collector | None = None,
        info_lines: Sequence[str] | None = None,
    ) -> None:
        self._inputs, self._query = inputs, query
        matching, modes = inputs.matching, inputs.matching.modes
        self._clusters, self._unmatched_svs = Clusters(), UnmatchedSvs(matching.sv_size)
        self._modes = ModeComparison(modes) if len(modes) > 1 else None
        self._baselines = Baselines(inputs.regions, modes[0]) if matching.baselines else None
        super().__init__(
            prefix,
            inputs.genome,
            inputs.regions,
            inputs.counting,
            workers,
            filters=query.calls.filters,
            score_field=matching.roc or "QUAL",
            mode=modes[0],
            ploidy=matching.ploidy,
            others=Collectors(
                self._clusters, self._modes, self._baselines, self._unmatched_svs, others
            ),
            info_lines=info_lines,
            scoring=Scoring.of(matching),
        )
        self._scorer = Scorer(matching, inputs.regions, inputs.genome.number, workers.cancel)

    def measure(self, assessment: Assessment) -> tuple[Any, Any]:
        if not self.sequence:
            return super().measure(assessment), None
        with self._workers.timed("sequence"):
            assessment, scored = self._scorer.score(assessment)
            part = self.sequence.measure(scored)
        return super().measure(assessment), part

    def add(self, part: tuple[Any, Any]) -> None:
        super().add(part[0])
        if self.sequence:
            self.sequence.add(part[1])

    def write_run(
        self,
        table: Table,
        contigs: list[ContigInfo],
        command: Sequence[str],
        filters: Sequence[str] = FILTERS,
    ) -> None:
        inputs, counted = self._inputs, self.write_counted(table, filters)
        self._write_search_files()
        if inputs.limits.shared:
            counted.regions["targets"] = describe_region(inputs.limits.shared)
        findings: Findings = {
            "matching_revision": MATCHING_REVISION,
            "options": cast(OptionsInfo, asdict(inputs.matching) | inputs.counting.recorded()),
            "score_field": self._score_field,
            "truth": self._account(inputs.truth, TRUTH),
            "query": self._account(self._query, QUERY),
            "reference": {"path": os.path.abspath(inputs.genome.source), "contigs": contigs},
            "regions": counted.regions,
            "totals": counted.totals,
            "curves": counted.curves,
            "phasing": counted.phasing,
            "clusters": cast(ClustersInfo, self._clusters.summary()),
            "baselines": self._baselines.summary() if self._baselines else [],
            "input_warnings": inputs.warnings(self._query),
            "warnings": [],
            "threads": self._workers.threads,
            "seconds": self._workers.seconds(),
        }
        if not self._baselines:
            del findings["baselines"]
        findings.update(cast(Findings, counted.binned))
        if counted.dosages:
            findings["dosages"] = counted.dosages
        self.write_sequence(contigs, findings)
        if self._unmatched_svs.count and not self.sequence:
            findings["unmatched_svs"] = self._unmatched_svs.count
        findings["warnings"] = [*findings["input_warnings"], *result_notes(findings)]
        write_runinfo(self._prefix, command, findings)

    def _write_search_files(self) -> None:
        prefix = self._prefix
        rows = (f"{each.contig}\t{each.start}\t{each.end}\n" for each in self._clusters.unproven)
        write_text(prefix, ".unproven.bed", "".join(rows))
        if self._modes:
            write_text(prefix, ".modes.csv", as_csv(self._modes.table()))
            write_text(prefix, ".modes.disagreements.csv", as_csv(self._modes.disagreements()))
        if self._baselines:
            write_text(prefix, ".baselines.csv", as_csv(self._baselines.table()))

    def _account(self, preparer: Preparer, side: int) -> CallSetInfo:
        """Every record either has a verdict or is skipped for a named reason."""
        calls, skipped = preparer.calls, preparer.calls.skipped.copy()
        skipped["outside_targets"] += int(self.coverage.unreported[side])
        compared = int(self.coverage.reported[side])
        records = compared + skipped.total()
        account: CallSetInfo = {
            "path": calls.name,
            "sha256": calls.sha256,
            "digest": preparer.digest(),
            "sample": calls.sample,
            "records": records,
            "compared": compared,
            "skipped": {reason: count for reason, count in sorted(skipped.items()) if count},
        }
        if preparer.targets:
            account["digest_of"] = "targets"
        if preparer.rewriting:
            added = preparer.added
            account["rewriting"] = {"records_read": records - added, "added": added}
        return account


def _subset(sizes: Sizes, level: int) -> tables.Subset:
    inside = np.nan if sizes.confident_size is None else sizes.confident_size
    return tables.Subset(sizes.size, inside, level)


def _assessed_size(regions: Regions, whole: int) -> int:
    bounds = [own.intervals for own in (regions.confident, regions.targets) if own]
    return bounds[0].overlap_size(bounds[-1]) if bounds else whole


def curve_subsets(regions: Regions, counting: Counting) -> dict[str, int]:
    subsets = regions.subsets
    if unknown := [name for name in counting.roc_regions if name not in subsets]:
        remedy = f"Curves can be drawn for: {some_of(list(subsets), 12)}"
        raise Code.NOT_FOUND.error(f"there is no stratum {some_of(unknown)}", remedy)
    return {name: subsets[name] for name in (WHOLE_RUN, *counting.roc_regions)}


def _totals(table: Table) -> list[dict[str, Any]]:
    is_total = (table["Subtype"] == "*") & (table["Subset"] == "*") & (table["QQ"] == "*")
    is_total &= np.isin(table["Filter"], FILTERS)
    names = ("Type", "Filter", *tables.ALL_COUNTS)
    rows = zip(*(table[name][is_total].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _weighted(points: list[Table]) -> str:
    """The curves on which a query TP counts as its share of the truth."""
    counts = ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TP", "QUERY.FP")
    titles = ("Type", "Subset", "Filter", "QQ", *counts)
    rates = ("WEIGHTED.TP", "WEIGHTED.Recall", "METRIC.Precision", "WEIGHTED.F1_Score")
    rows: list[Any] = [titles + rates]
    for curve in points:
        found = recall(curve["WEIGHTED.TP"], curve["TRUTH.TOTAL"], 0)
        right = precision(curve["QUERY.TP"], curve["QUERY.FP"], 0)
        values = np.round((curve["WEIGHTED.TP"], found, right, f1_score(found, right, 0)), 6)
        columns = [*(curve[name] for name in titles), *values]
        rows += zip(*(column.tolist() for column in columns), strict=True)
    return as_csv(rows)
