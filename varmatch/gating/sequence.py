"""Checks of the sequence score and of the structural variants, which `compare --sequence` adds."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from strata.errors import Code
from varmatch.gating.checks import Check, limit_check
from varmatch.gating.rows import StratumKey
from varmatch.gating.rules import SEQUENCE_DROPS, SEQUENCE_KEYS, Rule, Scope
from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import SEQUENCE_CSV, SV_CSV
from varmatch.results.result import Result
from varmatch.results.tables import read_columns

Row = dict[str, Any]
_HIGHEST_QV = 999
_COLUMNS = {
    "recall": "METRIC.Recall",
    "precision": "METRIC.Precision",
    "f1": "METRIC.F1_Score",
    "gt_concordance": "METRIC.GT_Concordance",
    "qv": "METRIC.QV",
    "fn": "TRUTH.FN",
    "fp": "QUERY.FP",
    "error_edits": "ERROR.EDITS",
}


def sequence_checks(rule: Rule, run: Result, baseline: Result | None) -> Iterator[Check]:
    read = cache(partial(_chosen_rows, rule))
    for key in (key for key in rule.limits if key in SEQUENCE_KEYS):
        measure = SEQUENCE_KEYS[key]
        is_sv = measure.startswith("sv_")
        rows, old = read(run, is_sv), {}
        if baseline and key in SEQUENCE_DROPS:
            _check_comparable(rule.scope, run, baseline)
            old = read(baseline, is_sv)
        found = (_check(rule, key, place, row, old.get(place)) for place, row in rows.items())
        if not (checks := [check for check in found if check]):
            cause = f"{key} matches nothing: there is nothing to measure there"
            rule.scope.refuse(cause, "Choose another stratum, sv_type or sv_size", Code.NOT_FOUND)
        yield from checks


def _chosen_rows(rule: Rule, run: Result, is_sv: bool) -> dict[StratumKey, Row]:
    scope = rule.scope
    if "sequence" not in run.runinfo:
        cause = f"{run.prefix.name} has no sequence score"
        scope.refuse(cause, "Compare again with --sequence", Code.NOT_FOUND)
    if scope.types != TYPES:
        scope.refuse("the sequence score has no type", "Give its limits a rule of their own")
    table = read_columns(run.path(SV_CSV if is_sv else SEQUENCE_CSV))
    rows = [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
    strata = scope.strata(set(table["Subset"]) - {WHOLE_RUN})
    if is_sv and (unknown := set(rule.sv_sizes) - set(table["Size"])):
        remedy = f"The sizes are {', '.join(dict.fromkeys(table['Size']))}"
        scope.refuse(f"there is no sv_size {min(unknown)!r}", remedy, Code.NOT_FOUND)
    return {
        StratumKey(row["Subset"], _type_of(row), row["Filter"]): row
        for row in rows
        if row["Subset"] in strata
        and row["Filter"] in scope.filters
        and (not is_sv or (row["Type"] in rule.sv_types and row["Size"] in rule.sv_sizes))
    }


def _type_of(row: Row) -> str:
    if "Type" not in row:
        return "sequence"
    return f"{row['Type'].replace('*', 'SV')} {row['Size']}".removesuffix(" *")


def _check_comparable(scope: Scope, run: Result, baseline: Result) -> None:
    """The truth's digest knows nothing of its symbolic records, so their count stands for them."""
    if "sequence" not in baseline.runinfo:
        return
    own, other = (
        (info["sv_size"], info["sv_credit"], [row["TRUTH.TOTAL"] for row in info["svs"]])
        for info in (run.runinfo["sequence"], baseline.runinfo["sequence"])
    )
    if own != other:
        cause = "the run and its baseline differ in --sv-size, --sv-credit or the truth's SVs"
        scope.refuse(cause, "Make both with the same inputs and flags", Code.NOT_COMPARABLE)


def _value(row: Row, measure: str) -> float | None:
    """Without calls, precision and F1 are 0 if there was something to find."""
    name = measure.removeprefix("sv_").removeprefix("base_")
    value: float = row[_COLUMNS[name]]
    has_truth = row.get("TRUTH.TOTAL") or row.get("TRUTH.EDITS")
    if name == "fn" and not has_truth:
        return None
    if name in ("precision", "f1") and math.isnan(value) and has_truth:
        return 0
    return None if math.isnan(value) else value


def _check(rule: Rule, key: str, place: StratumKey, row: Row, old: Row | None) -> Check | None:
    measure = SEQUENCE_KEYS[key]
    now, before = _value(row, measure), _value(old, measure) if old else None
    if now is None or (before is None and key in SEQUENCE_DROPS):
        return None
    shown = " -> ".join(f"{own:,.10g}" for own in (before, now) if own is not None)
    value = now if before is None else 0 if before == now else before - now
    # Without errors QV is infinite, which JSON cannot hold.
    value = max(min(value, _HIGHEST_QV), -_HIGHEST_QV) if measure == "qv" else value
    return limit_check(rule.scope, place, key, value, rule.limits[key], f"{measure} {shown}")
