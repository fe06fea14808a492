"""A cohort's combined files: its tables and its page.

The tables hold nothing that depends on where or when the rows ran.
"""

import gzip
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from strata.errors import Code
from varmatch.cohort.checkpoint import Checkpoint
from varmatch.cohort.folder import REPORT, STRATA_TABLE, TABLE
from varmatch.cohort.outliers import FEWEST_ROWS, FILTER, METRICS, Marks, Metric
from varmatch.cohort.sheet import DESCRIPTIONS, LABEL, Row
from varmatch.cohort.task import MEASURES, Outcome
from varmatch.metrics.outcomes import TYPES
from varmatch.reporting import templates
from varmatch.results.files import with_suffix
from varmatch.results.text import as_csv, from_cell

_MOST_TICKS = 7


@dataclass(frozen=True)
class Cohort:
    folder: Path
    rows: Sequence[Row]
    outcomes: Mapping[str, Outcome]
    outliers: Marks

    @cached_property
    def failures(self) -> dict[str, str]:
        return {row.name: error for row in self.rows if (error := self.outcomes[row.name].error)}


def write_tables(prefix: Path, cohort: Cohort) -> None:
    with_suffix(prefix, TABLE).write_bytes(as_csv(_totals(cohort)).encode(errors="replace"))
    if any(outcome.has_strata for outcome in cohort.outcomes.values()):
        with gzip.GzipFile(with_suffix(prefix, STRATA_TABLE), "wb", 1, mtime=0) as file:
            for part in _strata(cohort):
                file.write(as_csv(part).encode())


def _totals(cohort: Cohort) -> Iterator[list[str]]:
    described = [key for key in DESCRIPTIONS if any(key in row.description for row in cohort.rows)]
    keys = list(dict.fromkeys(key for row in cohort.rows for key in row.labels))
    columns = ("Type", "Filter", *MEASURES)
    yield ["name", "status", *columns, "outlier", "error", *described, *(LABEL + k for k in keys)]
    for row in cohort.rows:
        outcome, marks = cohort.outcomes[row.name], cohort.outliers.get(row.name, {})
        status = "failed" if outcome.error else "ok"
        tail = [outcome.error or "", *(row.description.get(key, "") for key in described)]
        tail += (row.labels.get(key, "") for key in keys)
        for key, totals in (outcome.totals or {("", ""): {}}).items():
            own = (f"{m.side} {of.rate}" for of, m in marks.items() if (of.type, FILTER) == key)
            values = (totals.get(column, "") for column in columns)
            yield [row.name, status, *values, "; ".join(own), *tail]


def _strata(cohort: Cohort) -> Iterator[list[list[str]]]:
    """A row at a time: all strata of all rows may not fit in memory."""
    columns = ("Type", "Subset", "Filter", *MEASURES)
    yield [["name", *columns]]
    for row in cohort.rows:
        if cohort.outcomes[row.name].totals:
            prefix = cohort.folder / row.name
            if (checkpoint := Checkpoint.read(prefix)) is None:
                cause = "the row's files have gone"
                raise Code.CONFLICT.error(cause, "Run the batch again", prefix)
            yield [[row.name, *(from_cell(at[key]) for key in columns)] for at in checkpoint.counts]


def write_report(prefix: Path, cohort: Cohort, sheet_name: str) -> None:
    warned = defaultdict(list)
    for row in cohort.rows:
        for warning in cohort.outcomes[row.name].warnings:
            warned[warning].append(row.name)
    page = templates.render(
        "cohort/report.html",
        sheet=sheet_name,
        cohort=cohort,
        metrics=METRICS,
        fewest_rows=FEWEST_ROWS,
        warned=warned,
        ranges=list(_ranges(cohort)),
        plots=[plot for kind in TYPES if (plot := _plot(cohort, kind))],
        rows=[_table_row(cohort, row) for row in cohort.rows],
    )
    with_suffix(prefix, REPORT).write_text(page, "utf-8", "replace")


def _ranges(cohort: Cohort) -> Iterator[tuple[Metric, float, float, float]]:
    for metric in METRICS:
        rates = [rate for rate in map(metric.value, cohort.outcomes.values()) if rate is not None]
        if rates:
            yield metric, min(rates), statistics.median(rates), max(rates)


def _table_row(cohort: Cohort, row: Row) -> dict[str, Any]:
    outcome, marks = cohort.outcomes[row.name], cohort.outliers.get(row.name, {})
    rates = [metric.value(outcome) for metric in METRICS]
    return {
        "name": row.name,
        "linked": outcome.has_report,
        "status": "failed" if outcome.error else "outlier" if marks else "ok",
        "rates": rates,
        "texts": list(map(templates.percent, rates)),
        "sides": [marks[metric].side if metric in marks else "" for metric in METRICS],
        "labels": ", ".join(f"{k}={v}" for k, v in (row.description | row.labels).items()),
        "notes": " ".join([outcome.error] if outcome.error else outcome.warnings),
    }


def _plot(cohort: Cohort, kind: str) -> dict[str, Any] | None:
    """Precision against recall, with places as percentages of the axes."""
    metrics = [metric for metric in METRICS if metric.type == kind]
    points = {}
    for row in cohort.rows:
        recall, precision = (metric.value(cohort.outcomes[row.name]) for metric in metrics)
        if recall is not None:
            points[row.name] = recall, precision
    if not points:
        return None
    x, x_ticks = _axis([recall for recall, _ in points.values()])
    y, y_ticks = _axis([precision or 0 for _, precision in points.values()])
    drawn = [
        {
            "name": name,
            "x": x(recall),
            "y": 100 - y(precision or 0),
            "rates": (recall, precision),
            "is_outlier": any(metric in cohort.outliers.get(name, {}) for metric in metrics),
        }
        for name, (recall, precision) in points.items()
    ]
    return {"type": kind, "points": drawn, "x_ticks": x_ticks, "y_ticks": y_ticks}


def _axis(rates: list[float]) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Logarithmic in the errors, so that one ruined row does not squeeze the others together."""
    errors = [1 - rate for rate in rates if rate < 1] or [0.01]
    steps = [digit / 10**power for power in range(12, 0, -1) for digit in (1, 2, 5)] + [1.0]
    least = max(step for step in steps if step < min(errors) * 0.999)
    most = min(step for step in steps if step >= max(errors))

    def place(rate: float) -> float:
        return round(100 * math.log(max(1 - rate, least) / most) / math.log(least / most), 1)

    ticks = [1 - step for step in steps if least <= step <= most]
    if max(rates) == 1:
        ticks[0] = 1  # No errors at all has no logarithm; it takes the end of the axis.
    shown = ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
    return place, [(place(tick), f"{100 * tick:.10g}%") for tick in shown]
