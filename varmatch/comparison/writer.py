"""Turns the assessed batches of one query into the counted files of a run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from strata.errors import InputError
from varmatch.comparison.dialect import PLAIN, Dialect
from varmatch.comparison.workers import Workers
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.counts import Counts
from varmatch.metrics.curves import Curve, Curves
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.phasing import Phasing
from varmatch.metrics.rates import Table, f1_score, ratio
from varmatch.metrics.regions import WHOLE_RUN, Region, Regions
from varmatch.options import Counting
from varmatch.results import annotated, tables
from varmatch.results.runinfo import describe_region
from varmatch.results.staging import with_suffix
from varmatch.results.tables import write_text
from varmatch.results.text import as_csv
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import some_of

Later = Callable[[], None]


class Collector(Protocol):
    """Sees every batch: `measure` on any thread and in any order, then `add` in order."""

    def measure(self, assessment: Assessment) -> Any: ...
    def add(self, part: Any) -> None: ...


class Sink(Collector, Protocol):
    """A collector that a layer above adds to a run, to write files of its own."""

    def finish(self) -> None: ...


def measure(collectors: Iterable[Collector], assessment: Assessment) -> list[Later]:
    """The steps that add the batch, to be taken when its turn comes."""
    return [partial(each.add, each.measure(assessment)) for each in collectors]


class Coverage:
    """Which contigs have reported records, and how many records are reported or not."""

    def __init__(self) -> None:
        self.contigs: list[str] = []
        self.reported = np.zeros(2, np.int64)
        self.unreported = np.zeros(2, np.int64)

    def measure(self, assessment: Assessment) -> tuple[list[str], list[int], list[int]]:
        names = assessment.batch.names
        own = [side.calls.records["contig"][side.reported] for side in assessment.sides]
        used = np.flatnonzero(np.bincount(np.concatenate(own))).tolist()
        totals = [len(side) for side in assessment.sides]
        return [names[contig] for contig in used], list(map(len, own)), totals

    def add(self, part: tuple[list[str], list[int], list[int]]) -> None:
        contigs, reported, totals = part
        self.contigs += contigs
        self.reported += reported
        self.unreported += np.subtract(totals, reported)


@dataclass(frozen=True)
class Frame:
    """What all the queries of a run are counted within."""

    genome: Genome
    regions: Regions
    counting: Counting
    workers: Workers
    sinks: Sequence[Callable[[Path], Sink]] = ()
    """Each makes a sink for the run at a prefix."""
    dialect: Dialect = PLAIN


class RunWriter:
    def __init__(self, prefix: Path, frame: Frame, filters: Iterable[str]) -> None:
        self.prefix, self._frame = prefix, frame
        regions = frame.regions
        self.coverage = Coverage()
        self._counts, self._phasing = Counts(regions.columns), Phasing()
        self._curves = Curves(_curve_subsets(regions, frame.counting))
        tags = annotated.column_tags(
            bool(regions.confident), (each.name for each in regions.strata)
        )
        info = frame.dialect.info_lines()
        head = annotated.header(frame.genome, filters, info or ())
        self._vcf = annotated.AnnotatedVcf(
            prefix, frame.genome, head, tags, keep_info=info is not None
        )
        self._subsets = {
            stratum.name: frame.workers.start(partial(_subset, stratum, regions))
            for stratum in regions.strata
        }
        self._sinks = [make(prefix) for make in frame.sinks]
        self._saved = frame.workers.start(self._save_confident)

    def measure(self, assessment: Assessment) -> list[Later]:
        with self._frame.workers.timed("count"):
            steps = measure([self._counts, self._curves, self._phasing, self.coverage], assessment)
            steps += measure(self._sinks, assessment)
        with self._frame.workers.timed("annotate"):
            return steps + measure([self._vcf], assessment)

    def finish(self, spans: Mapping[str, int], score_field: str) -> dict[str, Any]:
        """Write the files, and return what runinfo says of them. `spans` leave out end Ns."""
        regions, counting = self._frame.regions, self._frame.counting
        indexed = self._frame.workers.start(self._vcf.finish)
        confident_size = regions.confident.intervals.size if regions.confident else np.nan
        whole = tables.Subset(sum(spans[name] for name in self.coverage.contigs), confident_size)
        subsets = {WHOLE_RUN: whole} | {name: done() for name, done in self._subsets.items()}
        curves = list(self._curves.curves())
        points = [curve.rows(counting.roc_delta) for curve in curves]
        typed = [rows for rows in points if rows["Type"][0] != "*"]
        counts = tables.concatenate([*self._counts.rows(regions.subsets), *typed])
        lay_out = partial(
            tables.lay_out, subsets=subsets, field=score_field, alpha=counting.ci_alpha
        )
        table = self._frame.dialect.write_tables(self.prefix, counts, lay_out)
        write_text(self.prefix, ".roc.weighted.csv.gz", _weighted(points))
        for sink in self._sinks:
            sink.finish()
        indexed()
        self._saved()
        return {
            "regions": {
                "confident": regions.confident and describe_region(regions.confident),
                "targets": regions.targets and describe_region(regions.targets),
                "strata": list(map(describe_region, regions.strata)),
            },
            "totals": _totals(table),
            "curves": [Curve.summary(curve) for curve in curves if curve.subtype == "*"],
            "phasing": self._phasing.summary(),
        }

    def _save_confident(self) -> None:
        """A recount needs them to size its strata."""
        if confident := self._frame.regions.confident:
            confident.intervals.write_bed(with_suffix(self.prefix, ".confident.stored.bed.gz"))


def _subset(stratum: Region, regions: Regions) -> tables.Subset:
    own, confident = stratum.intervals, regions.confident
    inside = own.overlap_size(confident.intervals) if confident else np.nan
    return tables.Subset(own.size, inside, stratum.level)


def _curve_subsets(regions: Regions, counting: Counting) -> dict[str, int]:
    subsets = regions.subsets
    if unknown := [name for name in counting.roc_regions if name not in subsets]:
        remedy = f"Curves can be drawn for: {some_of(list(subsets), 12)}"
        raise InputError(f"there is no stratum {some_of(unknown)}", remedy)
    return {name: subsets[name] for name in (WHOLE_RUN, *counting.roc_regions)}


def _totals(table: Table) -> list[dict[str, Any]]:
    is_total = (table["Subtype"] == "*") & (table["Subset"] == "*") & (table["QQ"] == "*")
    is_total &= np.isin(table["Filter"], FILTERS)
    names = ("Type", "Filter", *tables.COUNTS, "FP.gt", "FP.al")
    rows = zip(*(table[name][is_total].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _weighted(points: list[Table]) -> str:
    """The curves on which a query TP counts as its share of the truth."""
    counts = ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TP", "QUERY.FP")
    titles = ("Type", "Subset", "Filter", "QQ", *counts)
    rates = ("WEIGHTED.TP", "WEIGHTED.Recall", "METRIC.Precision", "WEIGHTED.F1_Score")
    rows: list[Any] = [titles + rates]
    for curve in points:
        if curve["Subtype"][0] == "*":
            recall = ratio(curve["WEIGHTED.TP"], curve["TRUTH.TOTAL"], 0)
            precision = ratio(curve["QUERY.TP"], curve["QUERY.TP"] + curve["QUERY.FP"], 0)
            values = (curve["WEIGHTED.TP"], recall, precision, f1_score(recall, precision))
            columns = [*(curve[name] for name in titles), *np.nan_to_num(np.round(values, 6))]
            rows += zip(*(column.tolist() for column in columns), strict=True)
    return as_csv(rows)
