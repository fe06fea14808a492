"""What the page shows of a run: one of ours, or tables in hap.py's layout."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from strata.errors import Code
from varmatch.metrics.outcomes import FILTERS, TYPES
from varmatch.metrics.rates import DEFAULT_ALPHA, Interval, f1_interval, jeffreys, rates_of
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.causes import Diagnosis, read_diagnosis
from varmatch.results.details import read_details
from varmatch.results.files import with_suffix
from varmatch.results.result import GIVE_A_RUN, find_table
from varmatch.results.runinfo import Runinfo, read_origin
from varmatch.results.tables import Columns, RowKey, TableRow, read_columns, read_rows

_COUNTS = ("TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP", "QUERY.UNK", "FP.gt", "FP.al")


class Score(NamedTuple):
    """A rate of nothing is None here, although the tables write it as 0."""

    truth_tp: int = 0
    fn: int = 0
    query_tp: int = 0
    fp: int = 0
    unk: int = 0
    fp_gt: int = 0
    fp_al: int = 0
    recall_interval: Interval | None = None
    precision_interval: Interval | None = None

    @property
    def truth(self) -> int:
        return self.truth_tp + self.fn

    @property
    def calls(self) -> int:
        """Those assessed."""
        return self.query_tp + self.fp

    @property
    def errors(self) -> int:
        return self.fn + self.fp

    @property
    def recall(self) -> float | None:
        return rates_of(*self[:4]).recall

    @property
    def precision(self) -> float | None:
        return rates_of(*self[:4]).precision

    @property
    def f1(self) -> float | None:
        return rates_of(*self[:4]).f1

    @property
    def f1_interval(self) -> Interval | None:
        return f1_interval(self.recall_interval, self.precision_interval)

    def plus(self, other: "Score", times: int = 1) -> "Score":
        """The sum of the counts, without intervals."""
        sums: list[Any] = [
            mine + times * theirs for mine, theirs in zip(self[:7], other[:7], strict=True)
        ]
        return Score(*sums)

    def excess(self, whole: "Score") -> float:
        """Errors beyond those that the whole run's rates would give this many records."""
        expected_fn = self.truth * whole.fn / (whole.truth or 1)
        return self.errors - expected_fn - self.calls * whole.fp / (whole.calls or 1)


@dataclass(frozen=True)
class ReportedRun:
    """Anyone may have written its files, so nothing here is trusted as markup."""

    label: str
    prefix: Path
    table: Path
    scores: dict[RowKey, Score]
    score_field: str
    alpha: float
    command: str
    divides_fp: bool
    """Tables of older hap.py releases lack FP.al."""
    runinfo: Runinfo | None
    """None unless varmatch wrote it."""
    details: dict[str, Any]
    diagnosis: Diagnosis | None

    def score(
        self,
        variant_type: str,
        stratum: str = WHOLE_RUN,
        filter_name: str = "PASS",
        subtype: str = "*",
    ) -> Score:
        return self.scores.get(RowKey(variant_type, subtype, filter_name, stratum), Score())

    def overall(self, filter_name: str = "PASS") -> Score:
        snps, indels = (self.score(name, WHOLE_RUN, filter_name) for name in TYPES)
        return snps.plus(indels)

    @property
    def strata(self) -> list[str]:
        return list(dict.fromkeys(key.stratum for key in self.scores if key.stratum != WHOLE_RUN))

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.table.read_bytes()).hexdigest()

    def columns(self, suffix: str) -> Columns:
        """Another of its tables; empty if it has none such."""
        path = with_suffix(self.prefix, suffix)
        return read_columns(path) if path.is_file() else {}


def read_run(source: Path, label: str = "") -> ReportedRun:
    prefix, table = find_table(source)
    rows = _shown_rows(table)
    first = next(iter(rows.values())).cells if rows else {}
    runinfo, command, _ = read_origin(prefix)
    alpha = runinfo["options"]["ci_alpha"] if runinfo else DEFAULT_ALPHA
    scores = _scores(list(rows.values()), alpha, bool(runinfo) and "METRIC.Recall.Lower" in first)
    return ReportedRun(
        label=label or prefix.name,
        prefix=prefix,
        table=table,
        scores=_checked(dict(zip(rows, scores, strict=True)), table),
        score_field=runinfo["score_field"] if runinfo else first.get("QQ.Field", "score"),
        alpha=alpha,
        command=command,
        divides_fp="FP.gt" in first and "FP.al" in first,
        runinfo=runinfo,
        details=(read_details(prefix) if runinfo else None) or {},
        diagnosis=read_diagnosis(prefix) if runinfo else None,
    )


def _shown_rows(table: Path) -> dict[RowKey, TableRow]:
    """The page has subtypes only for the whole run."""
    totals = (row for row in read_rows(table) if row.threshold is None)
    rows = ((row.key, row) for row in totals if not row.is_of_one_genotype)
    return {key: row for key, row in rows if key.subtype == "*" or key.stratum == WHOLE_RUN}


def _checked(scores: dict[RowKey, Score], table: Path) -> dict[RowKey, Score]:
    """A row that was renamed or removed would otherwise read as zeros."""
    for name in sorted({key.type for key in scores} - {"*"}):
        if name not in TYPES:
            cause = f"the Type {name!r} is neither SNP nor INDEL"
            raise Code.MALFORMED.error(cause, GIVE_A_RUN, table)
        if any(RowKey(name, "*", own, WHOLE_RUN) not in scores for own in FILTERS):
            cause = f"the table lacks the ALL and PASS rows of the whole run for {name}"
            raise Code.DAMAGED.error(cause, GIVE_A_RUN, table)
    return scores


def _scores(rows: list[TableRow], alpha: float, has_intervals: bool) -> Iterator[Score]:
    """hap.py's intervals do not say their level, so they are worked out afresh."""
    columns = np.array(list(map(_counts, rows)), np.int64).reshape(-1, len(_COUNTS)).T
    intervals = []
    for rate, (right, wrong) in (("Recall", columns[:2]), ("Precision", columns[2:4])):
        bounds: list[Any] = [None] * len(rows)
        if alpha and has_intervals:
            titles = f"METRIC.{rate}.Lower", f"METRIC.{rate}.Upper"
            bounds = [
                tuple(map(row.number, titles)) if row.cells[titles[0]] else None for row in rows
            ]
        elif alpha:
            bounds = list(map(tuple, np.transpose(jeffreys(right, right + wrong, alpha)).tolist()))
        intervals.append([own if n else None for own, n in zip(bounds, right + wrong, strict=True)])
    return map(Score, *columns.tolist(), *intervals)


def _counts(row: TableRow) -> list[int]:
    counts = row.counts()
    return [counts.get(title, 0) for title in _COUNTS]
