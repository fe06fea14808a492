"""The rows of roc.all beyond ALL and PASS: one for each filter, and SEL."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import overlooking
from varmatch.comparison.writer import curve_subsets
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.counts import Counts, Part, labels
from varmatch.metrics.curves import Curves
from varmatch.metrics.outcomes import TP
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import TARGETED
from varmatch.vcf.rewriting import distinct_fields

SELECTED = "SEL"
_NOT_COUNTED = ("TRUTH.TOTAL", "TRUTH.FN", "QUERY.TOTAL")


class FilterRows:
    """Counts the calls that have each filter, and the truth that they matched."""

    def __init__(self, columns: int, overlooked: Collection[str]) -> None:
        self._new_counts, self._overlooked = partial(Counts, columns), overlooked
        self._counts: defaultdict[str, Counts] = defaultdict(self._new_counts)

    def measure(self, assessment: Assessment) -> dict[str, Part]:
        truth, query = assessment.sides
        numbers, examples = distinct_fields(query.calls, "filter")
        carried = [set(fields.filter.split(";")) for fields in examples]
        parts = {}
        for name in set().union(*carried) - {"", ".", "ALL", "PASS", SELECTED}:
            has_it = np.array([name in own for own in carried])[numbers]
            found = _in_groups_of(assessment, has_it) & (truth.decisions == TP)
            own = replace(assessment, truth=truth.take(found), query=query.take(has_it))
            parts[name] = self._new_counts().measure(own)
        return parts

    def add(self, parts: dict[str, Part]) -> None:
        for name, part in parts.items():
            self._counts[name].add(part)

    def rows(self) -> Iterator[Table]:
        for name, counts in self._counts.items():
            title = f"SEL_IGN_{name}" if name in self._overlooked else name
            for table in _renamed(counts.rows({"*": TARGETED}), "ALL", title):
                unknown = [key for key in table if key.startswith(_NOT_COUNTED)]
                blank = {
                    key: table[key] * (0 if key in _NOT_COUNTED else np.nan) for key in unknown
                }
                yield table | blank


class SelectedRows:
    """Counts as PASS does, but as if some filters had not been applied."""

    def __init__(self, inputs: Inputs, overlooked: Collection[str], cancel: Array) -> None:
        self._inputs, self._overlooked, self._cancel = inputs, overlooked, cancel
        self._counts = Counts(inputs.regions.columns)
        self._curves = Curves(curve_subsets(inputs.regions, inputs.counting))

    def measure(self, assessment: Assessment) -> tuple[Part, Any]:
        """Filters decide ties and who is outbid, so SEL takes a matching of its own."""
        truth, query = assessment.truth.calls, overlooking(assessment.query.calls, self._overlooked)
        if query is not assessment.query.calls:
            sequences = assessment.batch.sequences(assessment.bases)
            matching, threads = self._inputs.matching, assessment.threads
            matched = self._inputs.match(sequences, truth, query, matching, threads, self._cancel)
            assessment = assessment.replacing("verdicts", *(own.verdicts for own in matched))
        return self._counts.measure(assessment), self._curves.measure(assessment)

    def add(self, part: tuple[Part, Any]) -> None:
        self._counts.add(part[0])
        self._curves.add(part[1])

    def rows(self) -> Iterator[Table]:
        yield from _renamed(self._counts.rows(self._inputs.regions.subsets), "PASS", SELECTED)
        delta = self._inputs.counting.roc_delta
        curves = (each.rows(delta) for each in self._curves.curves() if each.variant_type != "*")
        yield from _renamed(curves, "PASS", SELECTED)


def _in_groups_of(assessment: Assessment, chosen: Array) -> Array:
    """Which truth records are matched with one of the chosen query records."""
    truth, query = (side.verdicts for side in assessment.sides)
    return np.isin(truth["group"], query["group"][chosen & (query["matched"] & 1 == 1)])


def _renamed(tables: Iterator[Table], old: str, new: str) -> Iterator[Table]:
    for table in tables:
        if table["Filter"][0] == old:
            yield table | labels(len(table["Filter"]), Filter=new)
