"""Two stored runs under the gate's paired test. The index pairs them, so no FASTA is needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from strata.errors import InputError
from varmatch.gating.changes import Changes, Variant, loci_of
from varmatch.gating.checks import Check, paired_checks
from varmatch.gating.comparable import check_comparable, share_rules
from varmatch.gating.rows import KINDS_BEHIND, RowCounts, RowPair, StratumKey, pair_rows
from varmatch.gating.rules import Paired
from varmatch.history import Run, queries
from varmatch.history.catalog import read_run
from varmatch.history.differences import Change, find_changes
from varmatch.history.interface import Choice
from varmatch.history.rows import MetricRow
from varmatch.history.spellings import extent
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.runinfo import Runinfo

TESTED: dict[str, Any] = {kind: int | None for kinds in KINDS_BEHIND.values() for kind in kinds}
TESTED |= {f"{name}_p": float | None for name in KINDS_BEHIND}
TESTED |= {f"{name}_test": str | None for name in KINDS_BEHIND}
"""What the test adds to a row of the difference."""
_OTHER_RULES = "the runs were matched under different rules, which only `varmatch gate` allows for"


@dataclass(frozen=True)
class Difference:
    run: Run
    baseline: Run
    comparable: bool | None
    reason: str | None
    """Why there is no test."""
    variants: list[Variant] = field(default_factory=list)
    rows: dict[StratumKey, RowPair] = field(default_factory=dict)
    checks: dict[tuple[StratumKey, str], Check] = field(default_factory=dict)

    @property
    def passed(self) -> bool | None:
        return None if self.reason else all(check.passed for check in self.checks.values())

    def with_tests(self, rows: list[MetricRow]) -> list[MetricRow]:
        """A row of a subtype has no test, nor has one of a stratum that a run lacks."""
        return [row | dict.fromkeys(TESTED) | dict(self._tested(row)) for row in rows]

    def _tested(self, row: MetricRow) -> Iterator[tuple[str, Any]]:
        key = StratumKey(row["stratum"], row["type"], row["filter"])
        if row["subtype"] == "*" and key in self.rows:
            for name, shift in self.rows[key].shifts.items():
                yield from zip(KINDS_BEHIND[name], shift[:2], strict=True)
                yield f"{name}_p", self.checks[key, name].value
                yield f"{name}_test", self.checks[key, name].status

    def chosen(self, choice: Choice) -> Iterator[Variant]:
        strata = set() if WHOLE_RUN in choice["stratum"] else set(choice["stratum"])
        for own in self.variants:
            if (
                own.type in (choice["type"] or [own.type])
                and not set(own.filters).isdisjoint(choice["filter"] or own.filters)
                and not (strata and strata.isdisjoint(own.strata))
            ):
                yield own


def difference(connection: sa.Connection, run_id: int, baseline_id: int) -> Difference:
    pair = read_run(connection, run_id), read_run(connection, baseline_id)
    if not all(run.benchmark for run in pair):
        return Difference(*pair, None, "a run was imported")
    infos = [queries.runinfo(connection, run.id) for run in pair]
    try:
        check_comparable(*infos)
    except InputError as error:
        return Difference(*pair, False, error.cause)
    if not share_rules(*infos):
        return Difference(*pair, True, _OTHER_RULES)
    new, old = (_counts(connection, run.id) for run in pair)
    strata = sorted({key.stratum for key in new.keys() & old.keys()} - {WHOLE_RUN})
    found = list(find_changes(connection, run_id, baseline_id, infos[0]))
    variants, changes = _gathered(found, infos[0], strata)
    # No check needs its own list of variants here.
    rows = [replace(row, listed=row.listed[:0]) for row in pair_rows(new, old, changes, True)]
    checks = {
        (StratumKey(own.stratum, own.type, own.filter), own.measure): own
        for own in paired_checks(Paired(), rows, changes)
    }
    compared = {row.key: row for row in rows if row.baseline}
    return Difference(*pair, True, None, variants, compared, checks)


def _counts(connection: sa.Connection, run_id: int) -> dict[StratumKey, RowCounts]:
    names = (*StratumKey._fields, "truth_tp", "truth_fn", "query_tp", "query_fp")
    rows = queries.whole_types(connection, [run_id], {}, names)
    return {StratumKey(*row[:3]): RowCounts(*row[3:]) for row in rows}


def _gathered(
    found: list[Change], info: Runinfo, strata: list[str]
) -> tuple[list[Variant], Changes]:
    """The same changes in two forms. `strata` are those that both runs have."""
    contigs = [each["name"] for each in info["reference"]["contigs"]]
    numbers = {name: number for number, name in enumerate(contigs)}
    found.sort(key=lambda own: (numbers[own.record.chrom], own.record.pos))
    families: dict[tuple[object, ...], int] = {}
    spans, variants, shared = [], [], set(strata)
    for kind, record, filters in found:
        group = kind in ("lost", "new_fp"), record.chrom, record.group
        origin = numbers[record.chrom] << 32
        spans.append(
            [families.setdefault(group, len(families)), *(origin + n for n in extent(record))]
        )
        within = tuple(sorted(shared.intersection(record.strata)))
        variants.append(Variant(kind, *record[:4], record.gt, record.type, filters, within))
    loci = loci_of(*np.array(spans, np.int64).reshape(-1, 3).T)
    return variants, Changes.of(variants, loci, contigs, strata)
