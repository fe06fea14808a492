"""The store's rows of metrics, curves and errors, made from a run's files."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from strata.errors import Code, InputError
from varmatch.history.blobs import pack
from varmatch.history.runs import check_text
from varmatch.history.schema import BOUNDS, COUNTS, KEYS, RATES
from varmatch.metrics import rates
from varmatch.metrics.outcomes import (
    CLASSES,
    FILTERS,
)
from varmatch.results import tables
from varmatch.results.errors import counted
from varmatch.results.files import UNCHANGED_FILES
from varmatch.results.records import read_records
from varmatch.results.tables import RowKey, TableRow

MetricRow = dict[str, Any]
"""By the names of the store's columns."""

_BOUND_TITLES = {"recall": "Recall", "precision": "Precision", "frac_na": "Frac_NA"}
_BLOCK_RECORDS = 1000
_log = logging.getLogger("varmatch")


def key_of(row: MetricRow) -> RowKey:
    return RowKey(*(row[name] for name in KEYS))


def whole_run(totals: Mapping[RowKey, MetricRow]) -> list[MetricRow]:
    return [row for key, row in totals.items() if key.subtype == key.stratum == "*"]


def read_totals(path: Path) -> dict[RowKey, MetricRow]:
    """The rows of an extended.csv."""
    totals: dict[RowKey, MetricRow] = {}
    others = 0
    for written, key, row in _rows(path):
        if row is None:
            others += 1
        elif written.threshold is None and totals.setdefault(key, row) is not row:
            raise written.error(f"a second row for {' '.join(key)}")
    if not whole_run(totals):
        raise Code.EMPTY.error("there is no row for the whole run", tables.REMEDY, path)
    if others:
        _log.warning("%s: left out %d rows of unknown Type, Subtype or Filter.", path, others)
    return totals


def read_curves(path: Path, totals: Mapping[RowKey, MetricRow]) -> list[dict[str, Any]]:
    """Those of a roc.all.csv.gz. Each point is a threshold and the counts, in rising order."""
    curves = defaultdict(list)
    for written, key, row in _rows(path):
        threshold, total = written.threshold, totals.get(key)
        if row is None:  # Such as the row of one of the query's filters.
            continue
        if total is None or not (row == total if threshold is None else _is_part(row, total)):
            raise written.error("this row does not belong with the extended.csv")
        if threshold is not None and math.isfinite(threshold):
            curves[key].append([threshold, *(row[name] for name in COUNTS)])
    return [
        key._asdict() | {"points": pack(sorted(points, key=lambda point: point[0]))}
        for key, points in curves.items()
    ]


def _is_part(point: MetricRow, total: MetricRow) -> bool:
    kept = ("truth_tp", "query_tp", "query_fp", "query_unk")
    is_within = all(point[name] <= total[name] for name in kept)
    return is_within and point["truth_total"] == total["truth_total"]


def _rows(path: Path) -> Iterator[tuple[TableRow, RowKey, MetricRow | None]]:
    """None for a row whose Type, Subtype or Filter the store does not keep."""
    for written in tables.read_rows(path, (*tables.KEY_TITLES, *tables.COUNTS), trim=True):
        if written.is_of_one_genotype:
            continue
        key, row = written.key, None
        try:
            check_text(key.stratum, "the stratum's name")
        except InputError as error:
            raise written.error(error.cause, error.code) from error
        if (key.type, key.subtype) in CLASSES and key.filter in FILTERS:
            counts = written.counts()
            row = key._asdict() | {name: counts.get(title) for name, title in COUNTS.items()}
        yield written, key, row


def with_rates(rows: Sequence[MetricRow]) -> list[MetricRow]:
    """A rate of nothing is None, where hap.py's 0 would show in a trend as a collapse."""
    counts = {title: np.array([row[name] for row in rows], float) for name, title in COUNTS.items()}
    values = {
        "recall": rates.recall(counts["TRUTH.TP"], counts["TRUTH.TOTAL"]),
        "precision": rates.precision(counts["QUERY.TP"], counts["QUERY.FP"]),
        "frac_na": rates.ratio(counts["QUERY.UNK"], counts["QUERY.TOTAL"]),
    }
    values["f1"] = rates.f1_score(values["recall"], values["precision"], 0)
    bounds = rates.intervals(counts, rates.DEFAULT_ALPHA)
    for name in BOUNDS:
        rate, _, end = name.rpartition("_")
        bound = bounds[f"METRIC.{_BOUND_TITLES[rate]}.{end.title()}"]
        values[name] = np.where(np.isnan(values[rate]), np.nan, bound)
    names = RATES + BOUNDS
    table = np.column_stack([values[name] for name in names])
    known = np.where(np.isnan(table), np.array(None), table).tolist()
    return [row | dict(zip(names, own, strict=True)) for row, own in zip(rows, known, strict=True)]


class ErrorRecord(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str
    decision: str
    type: str
    kind: str | None
    gt: str
    score: float | None
    group: int
    strata: list[str]
    filters: list[str]
    """The rows, of ALL and PASS, in which it is an error."""


def read_error_blocks(path: Path, totals: Mapping[RowKey, MetricRow]) -> list[dict[str, Any]]:
    """An annotated VCF's errors, in blocks to look a region up in. They add up to the totals."""
    blocks: list[dict[str, Any]] = []
    seen: Counter[tuple[str, str, str]] = Counter()
    for chrom, records in groupby(_error_records(path), lambda record: record.chrom):
        check_text(chrom, "a contig's name")
        while block := list(islice(records, _BLOCK_RECORDS)):
            seen.update((each.type, name, each.decision) for each in block for name in each.filters)
            blocks.append(
                {
                    "number": len(blocks),
                    "chrom": chrom,
                    "first_base": min(each.pos for each in block),
                    "last_base": max(each.pos + len(each.ref) - 1 for each in block),
                    "records": pack(block),
                }
            )
    for row in whole_run(totals):
        found = [seen[row["type"], row["filter"], decision] for decision in ("FN", "FP")]
        if found != [row["truth_fn"], row["query_fp"]]:
            cause = "its errors are not those that extended.csv counts"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
    return blocks


def _error_records(path: Path) -> Iterator[ErrorRecord]:
    for each in read_records(path, errors_only=True):
        own, error = counted(each), "FN" if each.side == "truth" else "FP"
        if filters := list(compress(FILTERS, (own.in_all, own.in_pass))):
            kind = None if each.kind == "." else each.kind
            score = each.score if math.isfinite(each.score) else None
            fields = each.chrom, each.pos, each.ref, each.alt, error, each.type, kind, each.gt
            yield ErrorRecord(*fields, score, each.group, list(each.strata), filters)
