"""The rows of roc.all beyond ALL and PASS: one for each filter, and SEL."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.dialect import Matcher
from varmatch.compat.happy.exclusions import has_only_filters
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.counts import Counts, Part, labels
from varmatch.metrics.curves import Curves
from varmatch.metrics.outcomes import TP
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import TARGETED, Regions
from varmatch.vcf.calls import PASSES, Calls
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

    def finish(self) -> None:
        """Its rows go into the run's tables."""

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

    def __init__(
        self, regions: Regions, curve_subsets: Mapping[str, int], overlooked: Collection[str]
    ) -> None:
        self._subsets, self._overlooked = regions.subsets, overlooked
        self._counts, self._curves = Counts(regions.columns), Curves(curve_subsets)
        self._verdicts: dict[int, tuple[Array, Array]] = {}
        """Of the batches under way, by the identity of their query."""

    def match(self, matcher: Matcher, truth: Calls, query: Calls) -> None:
        """Filters decide ties and who is outbid, so SEL takes a matching of its own."""
        if (overlooked := has_only_filters(query, self._overlooked)).any():
            records = query.records.copy()
            records["flags"][overlooked] |= PASSES
            self._verdicts[id(query)] = matcher(truth, Calls(records, query.text))

    def measure(self, assessment: Assessment) -> tuple[Part, Any]:
        own, (truth, query) = assessment, assessment.sides
        if verdicts := self._verdicts.pop(id(query.calls), None):
            truth, query = (
                replace(truth, verdicts=verdicts[0]),
                replace(query, verdicts=verdicts[1]),
            )
            own = replace(assessment, truth=truth, query=query)
        return self._counts.measure(own), self._curves.measure(own)

    def add(self, part: tuple[Part, Any]) -> None:
        self._counts.add(part[0])
        self._curves.add(part[1])

    def finish(self) -> None:
        """Its rows go into the run's tables."""

    def rows(self, delta: float) -> Iterator[Table]:
        yield from _renamed(self._counts.rows(self._subsets), "PASS", SELECTED)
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
