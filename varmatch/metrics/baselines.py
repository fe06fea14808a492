"""What simpler comparisons would have matched, and so what haplotype matching gains."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.counts import Counts, Part
from varmatch.metrics.rates import rates
from varmatch.metrics.regions import Regions
from varmatch.options import is_allele_mode
from varmatch.vcf.rewriting import call_keys

METHODS = ("identical", "normalized", "haplotype")
_LABELS = ("Type", "Subtype", "Subset", "Filter")
_COUNTS = ("TRUTH.TOTAL", "TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP")
_RATES = ("METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_TITLES = (*_LABELS, "Method", *_COUNTS, *_RATES, "TRUTH.TP.Gain")


class Baselines:
    """Pairs records one to one: those written alike, and those alike once normalized."""

    def __init__(self, regions: Regions, mode: str) -> None:
        self._subsets, self._zygosity = regions.subsets, not is_allele_mode(mode)
        self._counts = [Counts(regions.columns) for _ in METHODS]

    def measure(self, assessment: Assessment) -> list[Part]:
        sequences = assessment.batch.sequences(assessment.bases)
        methods = self._paired(assessment, None), self._paired(assessment, sequences), assessment
        return [counts.measure(own) for counts, own in zip(self._counts, methods, strict=True)]

    def add(self, parts: list[Part]) -> None:
        for counts, part in zip(self._counts, parts, strict=True):
            counts.add(part)

    def table(self) -> list[Any]:
        return [_TITLES, *sorted(self._rows(), key=lambda row: row[: len(_LABELS)])]

    def summary(self) -> list[dict[str, Any]]:
        totals = (row for row in self._rows() if row[1:4] == ("*", "*", "ALL"))
        kept = ("Type", "Method", *_COUNTS, "TRUTH.TP.Gain")
        return [{title: row[_TITLES.index(title)] for title in kept} for row in totals]

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        for tables in zip(*(counts.rows(self._subsets) for counts in self._counts), strict=True):
            for method, table in zip(METHODS, tables, strict=True):
                own = {name: np.round(column, 6) for name, column in rates(table).items()}
                columns = [
                    *(table[name] for name in _LABELS),
                    np.full(len(self._subsets), method),
                    *(table[name] for name in _COUNTS),
                    *(np.where(np.isnan(own[name]), "", own[name].astype(str)) for name in _RATES),
                    tables[-1]["TRUTH.TP"] - table["TRUTH.TP"],
                ]
                yield from zip(*(column.tolist() for column in columns), strict=True)

    def _paired(self, assessment: Assessment, sequences: Any) -> Assessment:
        truth, query = assessment.sides
        keys = [call_keys(own.calls, sequences, zygosity=self._zygosity) for own in (truth, query)]
        passes = query.verdicts["passes"] != 0
        in_truth, in_query = _pair(keys[0], keys[1], passes)
        verdicts = [np.zeros_like(side.verdicts) for side in assessment.sides]
        verdicts[0]["matched"][in_truth] = verdicts[1]["matched"][in_query] = 1
        verdicts[0]["passes"][in_truth], verdicts[1]["passes"] = passes[in_query], passes
        return assessment.replacing("verdicts", *verdicts)


def _pair(truth: Array, query: Array, passes: Array) -> tuple[Array, Array]:
    """The nth record with a key goes with the other side's nth, passing records first."""
    by_passing = np.argsort(~passes, kind="stable")
    numbers = number_keys(np.concatenate((truth, query[by_passing])))[0]
    _, in_truth, in_query = np.intersect1d(
        _ranked(numbers[: len(truth)]),
        _ranked(numbers[len(truth) :]),
        assume_unique=True,
        return_indices=True,
    )
    return in_truth, by_passing[in_query]


def _ranked(numbers: Array) -> Array:
    """Each number, with how often it came before."""
    order = np.argsort(numbers, kind="stable")
    ranks = np.empty(len(numbers), np.int64)
    ranks[order] = np.arange(len(numbers)) - np.searchsorted(numbers[order], numbers[order])
    return numbers.astype(np.int64) << 32 | ranks
