"""The half of hap.py that is also qfy.py: from verdicts to its tables and files."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from strata.io.manifest import read_manifest
from strata.io.textfile import TextFile
from strata.tasks import Workers
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.writer import ComparisonWriter
from varmatch.compat.happy.filters import SELECTED, FilterRows, SelectedRows
from varmatch.compat.happy.flags import Happy
from varmatch.compat.happy.regions import Superloci, is_unused_derived_row
from varmatch.compat.htslib import write_bcf
from varmatch.metrics.assessment import Collector, Collectors
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table
from varmatch.options import Counting
from varmatch.results import tables
from varmatch.results.files import EXTENDED_CSV, ROC_CSV, ROC_TSV, VCF, with_suffix
from varmatch.results.runinfo import ContigInfo
from varmatch.vcf.header import Header

_NOT_KEPT = {"BS", "Regions", "CALL_WEIGHT", "UNPROVEN", "END"}


def counting_options(flags: Happy) -> Counting:
    manifest = flags.stratification
    listed = read_manifest(manifest, working_folder_first=True) if manifest else {}
    return Counting(
        confident=flags.confident,
        strata=listed | dict(flags.strata),
        sub_strata=True,
        roc_regions=[name for name in flags.roc_regions if name != "*"],
        roc_delta=flags.roc_delta,
        ci_alpha=flags.ci_alpha if 0 < flags.ci_alpha < 1 else 0,
    )


class HappyWriter:
    """`others` see the batches too. Superloci are over `window` bases apart, or else the groups."""

    def __init__(
        self,
        flags: Happy,
        inputs: Inputs,
        prefix: Path,
        workers: Workers,
        window: int | None = None,
        others: Collector | None = None,
    ) -> None:
        self._flags, self._prefix, query = flags, prefix, inputs.queries[0]
        overlooked = query.calls.filters if "*" in flags.roc_filter else flags.roc_filter
        self._by_filter = FilterRows(inputs.regions.columns, overlooked)
        self._selected = None
        if flags.roc_filter:
            self._selected = SelectedRows(inputs, overlooked, workers.cancel)
        headers = (calls.header for calls in inputs.call_sets)
        info = _info_lines(headers) if flags.preserve_info else None
        others = Collectors(self._by_filter, self._selected, others)
        self._writer = ComparisonWriter(prefix, inputs, query, workers, others, info)
        self.collector: Collector = self._writer
        if inputs.regions.confident:
            self.collector = Superloci(self._writer, inputs.regions, window)

    def write(self, contigs: list[ContigInfo], command: Sequence[str]) -> None:
        """Once the collector has had every batch."""
        flags, prefix, selected = self._flags, self._prefix, self._selected
        more_rows = [*(selected.rows() if selected else ()), *self._by_filter.rows()]
        table = self._writer.table(contigs, more_rows)
        filters = (*FILTERS, SELECTED) if selected else FILTERS
        self._writer.write_run(_as_shown(table, filters, flags.curves), contigs, command, filters)
        if not flags.write_counts:
            with_suffix(prefix, EXTENDED_CSV).unlink()
        if not flags.write_json:
            with_suffix(prefix, ".metrics.json.gz").unlink()
        if flags.verbose:
            _write_roc_tsv(prefix)
        if flags.bcf:
            write_bcf(with_suffix(prefix, VCF), with_suffix(prefix, ".bcf"))


def _info_lines(headers: Iterable[Header]) -> list[str]:
    """The inputs' INFO keys. A line may have other ALTs than its source, so counts are open."""
    declared: dict[str, tuple[str, str]] = {}
    for header in headers:
        for section, key, _, kind, rest in header.fields:
            if section == "INFO" and kind:
                agrees = declared.get(key, (kind,))[0] == kind
                declared[key] = kind if agrees else "String", rest
    return [
        f"##INFO=<ID={key},Number={0 if kind == 'Flag' else '.'},Type={kind}{rest}"
        for key, (kind, rest) in declared.items()
        if key not in _NOT_KEPT
    ]


def _as_shown(table: Table, filters: Sequence[str], curves: bool) -> Table:
    """Only the rows of these filters have rates; those of a single FILTER have none."""
    has_rates = np.isin(table["Filter"], filters)
    rates = [name for name in table if name.startswith("METRIC.")]
    table = table | {name: np.where(has_rates, table[name], np.nan) for name in rates}
    return tables.select(table, ~is_unused_derived_row(table) & ((table["QQ"] == "*") | curves))


def _write_roc_tsv(prefix: Path) -> None:
    """hap.py leaves the source of roc.all behind, and some pipelines ask for it."""
    with (
        TextFile(with_suffix(prefix, ROC_CSV)) as source,
        open(with_suffix(prefix, ROC_TSV), "w", encoding="utf-8", newline="") as target,
    ):
        rows = csv.reader(line for _, line in source.lines())
        csv.writer(target, delimiter="\t", lineterminator="\n").writerows(rows)
