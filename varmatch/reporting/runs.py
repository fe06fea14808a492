"""What the page shows of a run: one of ours, or tables in hap.py's layout."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array
from varmatch.metrics.rates import jeffreys
from varmatch.results.details import read_details
from varmatch.results.files import RUNINFO
from varmatch.results.runinfo import read_runinfo
from varmatch.results.staging import with_suffix
from varmatch.results.tables import Columns, read_columns

TYPES = ("SNP", "INDEL")
WHOLE = "*"

Interval = tuple[float, float]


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
        return self.truth_tp / self.truth if self.truth else None

    @property
    def precision(self) -> float | None:
        return self.query_tp / self.calls if self.calls else None

    @property
    def f1(self) -> float | None:
        return harmonic_mean(self.recall, self.precision)

    @property
    def f1_interval(self) -> Interval | None:
        """F1 at both rates' lower bounds and at their upper ones, which errs on the wide side."""
        if not self.recall_interval or not self.precision_interval:
            return None
        low, high = map(harmonic_mean, self.recall_interval, self.precision_interval)
        return low or 0, high or 0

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


def harmonic_mean(first: float | None, second: float | None) -> float | None:
    if first is None or second is None:
        return None
    return 2 * first * second / (first + second or 1)


_TABLES = (".extended.csv", ".summary.csv")
_COUNTS = ("TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP", "QUERY.UNK", "FP.gt", "FP.al")
_REQUIRED = ("Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.TOTAL", "QUERY.FP", "QUERY.UNK")
_RATES = ("METRIC.Recall", "METRIC.Precision")
_DEFAULT_ALPHA = 0.05
_REMEDY = "Give the prefix that varmatch or hap.py was given with -o, or its extended.csv"

Key = tuple[str, str, str, str]
"""Type, Subtype, Subset and Filter."""


@dataclass(frozen=True)
class Run:
    """Anyone may have written its files, so nothing here is trusted as markup."""

    label: str
    prefix: Path
    table: Path
    scores: dict[Key, Score]
    score_field: str
    alpha: float
    command: str
    divides_fp: bool
    """Tables of older hap.py releases lack FP.al."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Runinfo; empty unless varmatch wrote it."""
    details: dict[str, Any] = field(default_factory=dict)

    def score(self, variant_type: str, subset: str = WHOLE, filter_name: str = "PASS") -> Score:
        return self.scores.get((variant_type, WHOLE, subset, filter_name), Score())

    def overall(self, filter_name: str = "PASS") -> Score:
        snps, indels = (self.score(name, WHOLE, filter_name) for name in TYPES)
        return snps.plus(indels)

    @property
    def strata(self) -> list[str]:
        return list(dict.fromkeys(key[2] for key in self.scores if key[2] != WHOLE))

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.table.read_bytes()).hexdigest()

    def columns(self, suffix: str) -> Columns:
        """Another of its tables; empty if it has none such."""
        path = with_suffix(self.prefix, suffix)
        return read_columns(path) if path.is_file() else {}


def find_runs(source: str | os.PathLike[str]) -> dict[str, Path]:
    """By label. The prefix of a comparison of several queries stands for all of them."""
    path = Path(source)
    if path.name and _locate(path) is None and path.parent.is_dir():
        start, names = f"{path.name}.", sorted(os.listdir(path.parent))
        runs = [name.removesuffix(RUNINFO) for name in names if name.endswith(RUNINFO)]
        if own := {run[len(start) :]: path.with_name(run) for run in runs if run.startswith(start)}:
            return own
    return {"": path}


def read_run(source: Path, label: str = "") -> Run:
    if not (found := _locate(source)):
        raise InputError("there is no finished run here", _REMEDY, source)
    prefix, table = found
    columns = read_columns(table)
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise InputError(f"the table has no column {missing[0]}", _REMEDY, table)
    runinfo = with_suffix(prefix, RUNINFO)
    recorded = json.loads(runinfo.read_bytes()) if runinfo.is_file() else {}
    # hap.py writes a runinfo too, without a schema version.
    facts: Any = read_runinfo(prefix) if "schema_version" in recorded else {}
    alpha = facts.get("options", {}).get("ci_alpha", _DEFAULT_ALPHA)
    scores = dict(_scores(columns, alpha, has_own_intervals=bool(facts)))
    _check_rows(scores, table)
    return Run(
        label=label or prefix.name,
        prefix=prefix,
        table=table,
        scores=scores,
        score_field=facts.get("score_field") or (columns.get("QQ.Field") or ["score"])[0],
        alpha=alpha,
        command=_command(recorded),
        divides_fp="FP.gt" in columns and "FP.al" in columns,
        facts=facts,
        details=(read_details(prefix) if facts else None) or {},
    )


def _check_rows(scores: dict[Key, Score], table: Path) -> None:
    """A row that was renamed or removed would otherwise read as zeros."""
    for name in sorted({key[0] for key in scores} - {WHOLE}):
        if name not in TYPES:
            raise InputError(f"the Type {name!r} is neither SNP nor INDEL", _REMEDY, table)
        if any((name, WHOLE, WHOLE, own) not in scores for own in ("ALL", "PASS")):
            cause = f"the table lacks the ALL and PASS rows of the whole run for {name}"
            raise InputError(cause, _REMEDY, table)


def _locate(source: Path) -> tuple[Path, Path] | None:
    """A run's prefix and its fullest table."""
    prefixes = [source]
    for suffix in (*_TABLES, RUNINFO):
        if source.name.endswith(suffix) and source.is_file():
            prefixes.append(Path(os.fspath(source).removesuffix(suffix)))
    for prefix in prefixes:
        for suffix in _TABLES:
            if with_suffix(prefix, suffix).is_file():
                return prefix, with_suffix(prefix, suffix)
    return (source, source) if source.is_file() else None


def _command(runinfo: dict[str, Any]) -> str:
    entries = runinfo.get("runInfo", ())
    return next((str(own["value"]) for own in entries if own["key"] == "commandline"), "")


def _scores(columns: Columns, alpha: float, has_own_intervals: bool) -> Iterator[tuple[Key, Score]]:
    size = len(columns["Type"])
    labels = [columns.get(name, [WHOLE] * size) for name in ("Type", "Subtype", "Subset", "Filter")]
    splits = zip(*(columns.get(name, [WHOLE] * size) for name in ("Genotype", "QQ")), strict=True)
    counts = {name: _whole(columns.get(name, [0] * size)) for name in (*_COUNTS, "QUERY.TOTAL")}
    if "QUERY.TP" not in columns:
        counts["QUERY.TP"] = counts["QUERY.TOTAL"] - counts["QUERY.FP"] - counts["QUERY.UNK"]
    intervals = [
        _intervals(columns if has_own_intervals else {}, rate, counts[right], counts[wrong], alpha)
        for rate, (right, wrong) in zip(_RATES, (_COUNTS[:2], _COUNTS[2:4]), strict=True)
    ]
    scores = map(Score, *(counts[name].tolist() for name in _COUNTS), *intervals)
    for key, split, score in zip(zip(*labels, strict=True), splits, scores, strict=True):
        if split == (WHOLE, WHOLE):
            yield key, score


def _intervals(
    columns: Columns, rate: str, right: Array, wrong: Array, alpha: float
) -> list[Interval | None]:
    """The table's own if it has them. hap.py's do not say their level, so are not passed in."""
    if not alpha:
        return [None] * len(right)
    if f"{rate}.Lower" in columns:
        bounds = [columns[f"{rate}.Lower"], columns[f"{rate}.Upper"]]
    else:
        bounds = [own.tolist() for own in jeffreys(right, right + wrong, alpha)]
    rows = zip((right + wrong).tolist(), *bounds, strict=True)
    return [(lower, upper) if total else None for total, lower, upper in rows]


def _whole(cells: list[Any]) -> Array:
    values: Array = np.array(cells, float)
    if not ((values >= 0) & (values < 2**53) & (values == np.floor(values))).all():
        raise ValueError("a count is missing, fractional or out of range")
    return values.astype(np.int64)
