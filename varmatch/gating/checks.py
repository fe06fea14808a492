"""Turns cells and rules into checks, each of which passes or fails."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from varmatch.gating.cells import KINDS_BEHIND, MOST_LISTED, Cell
from varmatch.gating.changes import KINDS, Changes, Variant
from varmatch.gating.required import Requirement
from varmatch.gating.rules import DROPS, FLOORS, SHIFTS, TOTALS, Paired, Rule, Scope
from varmatch.gating.significance import corrected_alpha, sign_test
from varmatch.metrics.regions import WHOLE_RUN

_SHIFT_WORDS = {"recall": ("lost", "gained"), "precision": ("new FP", "gone")}
_ROUNDING = 1e-12  # In floating point, a drop from 1 to 0.99 is above 0.01.
_METRICS_BEHIND = {"fn": ["recall"], "fp": ["precision"], "f1": list(KINDS_BEHIND)}


@dataclass(frozen=True, kw_only=True)
class Check:
    """One test or limit, for one stratum, type and filter."""

    rule: str
    measure: str
    """recall or precision for the paired test; otherwise the rule's key, such as min_recall."""
    stratum: str
    type: str
    filter: str
    passed: bool
    value: float
    limit: float
    """For the paired test, `value` is p and `limit` the corrected alpha."""
    message: str
    variants: tuple[Variant, ...] = ()
    """The first of the variants behind a failure."""
    variant_count: int = 0


def paired_checks(paired: Paired, cells: Sequence[Cell], changes: Changes) -> list[Check]:
    if not paired.enabled:
        return []
    compared = [cell for cell in cells if cell.baseline is not None]
    tests = [(cell, metric) for cell in _select(paired.scope, compared) for metric in KINDS_BEHIND]
    loci = np.array([cell.shifts[metric][2:] for cell, metric in tests], np.int64)
    # Where ALL and PASS come to the same, they are one test.
    distinct = {(*cell.key[:2], metric, cell.shifts[metric]) for cell, metric in tests}
    alpha = corrected_alpha(np.array([sum(test[-1][2:]) for test in distinct]), paired.alpha)
    checks = []
    for (cell, metric), p in zip(tests, sign_test(*loci.T).tolist(), strict=True):
        share = cell.share(metric)
        passed = p > alpha or share <= 0 or share < paired.min_effect
        message = f"{_rate_change(cell, metric)}: {_shift(cell, metric)} (p = {p:.2g})"
        outcome = _Outcome(metric, metric, passed, p, alpha, message)
        checks.append(outcome.check(paired.scope, cell, changes))
    return checks


def limit_checks(rule: Rule, cells: Sequence[Cell], changes: Changes) -> Iterator[Check]:
    chosen = _select(rule.scope, cells)
    for key, limit in rule.limits.items():
        outcomes = [(cell, own) for cell in chosen if (own := _apply(key, limit, cell))]
        if not outcomes:
            is_shared = any(cell.baseline for cell in chosen) or key not in DROPS | SHIFTS
            lack = "there are no truth variants there" if is_shared else "the baseline lacks it"
            rule.scope.refuse(f"{key} matches nothing: {lack}", "Choose another stratum or type")
        yield from (outcome.check(rule.scope, cell, changes) for cell, outcome in outcomes)


def required_check(requirement: Requirement, required: int, missing: Changes) -> Check:
    scope = requirement.scope
    if not required:
        remedy = "Check its positions and contig names, and the rule's type and stratum"
        scope.refuse(
            f"must_find matches nothing: no truth variant is in {requirement.path}", remedy
        )
    return Check(
        rule=scope.title,
        measure="must_find",
        stratum=", ".join(scope.patterns) or WHOLE_RUN,
        type=", ".join(scope.types),
        filter=", ".join(scope.filters),
        passed=not len(missing),
        value=len(missing),
        limit=0,
        message=f"missing {len(missing):,} of {required:,} variants of {requirement.path.name}",
        variants=tuple(missing.variants(np.arange(min(len(missing), MOST_LISTED)))),
        variant_count=len(missing),
    )


@dataclass(frozen=True)
class _Outcome:
    measure: str
    metric: str
    passed: bool
    value: float
    limit: float
    message: str

    def check(self, scope: Scope, cell: Cell, changes: Changes) -> Check:
        blamed = not self.passed and cell.baseline is not None
        metrics = _METRICS_BEHIND.get(self.metric, [self.metric]) if blamed else []
        return Check(
            rule=scope.title,
            measure=self.measure,
            **cell.key._asdict(),
            passed=self.passed,
            value=self.value,
            limit=self.limit,
            message=self.message,
            variants=_behind(cell, metrics, changes) if blamed else (),
            variant_count=sum(cell.shifts[metric].worse for metric in metrics),
        )


def _behind(cell: Cell, metrics: Iterable[str], changes: Changes) -> tuple[Variant, ...]:
    kinds = [KINDS.index(KINDS_BEHIND[metric][0]) for metric in metrics]
    chosen = cell.listed[np.isin(changes.rows["kind"][cell.listed], kinds)]
    return tuple(changes.variants(chosen[:MOST_LISTED]))


def _select(scope: Scope, cells: Sequence[Cell]) -> list[Cell]:
    strata = scope.strata({cell.key.stratum for cell in cells} - {WHOLE_RUN})
    return [
        cell
        for cell in cells
        if cell.key.stratum in strata
        and cell.key.type in scope.types
        and cell.key.filter in scope.filters
    ]


def _apply(key: str, limit: float, cell: Cell) -> _Outcome | None:
    """None where the limit has nothing to measure."""
    metric = (FLOORS | DROPS | TOTALS | SHIFTS)[key]
    if key in SHIFTS:
        if cell.baseline is None or cell.value(metric) is None:
            return None
        value: float | None = cell.shifts[metric].worse
        found = _shift(cell, metric)
    elif key in TOTALS:
        value = None if metric == "fn" and cell.run.recall is None else cell.value(metric)
        before = f", from {getattr(cell.baseline, metric):,}" if cell.baseline else ""
        found = f"{value or 0:,} {metric.upper()}{before}"
    else:
        value = cell.value(metric) if key in FLOORS else cell.drop(metric)
        found = _rate_change(cell, metric)
        if key in DROPS and value and not cell.same_rules:
            found += f", with a drop of {value:.6f} from the caller's changes"
    if value is None:
        return None
    passed = value >= limit - _ROUNDING if key in FLOORS else value <= limit + _ROUNDING
    return _Outcome(key, metric, passed, value, limit, f"{found}; {key} is {limit}")


def _rate_change(cell: Cell, metric: str) -> str:
    rates = (counts.shown(metric) for counts in (cell.baseline, cell.run) if counts)
    return f"{metric} " + " -> ".join("n/a" if rate is None else f"{rate:.6f}" for rate in rates)


def _shift(cell: Cell, metric: str) -> str:
    shift, (worse, better) = cell.shifts[metric], _SHIFT_WORDS[metric]
    return f"{shift.worse:,} {worse}, {shift.better:,} {better}"
