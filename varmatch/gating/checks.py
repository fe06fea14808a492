"""Turns rows and rules into checks, each of which passes or fails."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array
from varmatch.gating.changes import KINDS, Changes, DriftedVariant, MustFindResult, Variant
from varmatch.gating.rows import KINDS_BEHIND, MOST_LISTED, RowPair, StratumKey
from varmatch.gating.rules import DROPS, FLOORS, LIMITS, SHIFTS, TOTALS, Paired, Rule, Scope
from varmatch.metrics.regions import WHOLE_RUN

TOO_FEW, IMPROVED = "too_few", "improved"
SHIFT_WORDS = {"recall": ("lost", "gained"), "precision": ("new FP", "gone")}
_ROUNDING = 1e-12  # In floating point, a drop from 1 to 0.99 is above 0.01.
_METRICS_BEHIND = {"fn": ["recall"], "fp": ["precision"], "f1": list(KINDS_BEHIND)}


@dataclass(frozen=True, kw_only=True)
class Check:
    """One test or limit, for one stratum, type and filter."""

    rule: str
    measure: str
    """recall or precision for the paired test and drift; otherwise a key, such as min_recall."""
    stratum: str
    type: str
    filter: str
    passed: bool
    value: float
    limit: float
    """For the paired test and drift, `value` is p and `limit` the corrected alpha."""
    message: str
    variants: tuple[Variant | DriftedVariant, ...] = ()
    """The first of the variants behind a failure, or behind a mark."""
    variant_count: int = 0
    mark: str | None = None
    """too_few for a loss that matters but may be chance; improved for a significant gain."""

    @property
    def status(self) -> str:
        """passed, failed, too_few or improved."""
        return (self.mark or "passed") if self.passed else "failed"


def paired_checks(paired: Paired, rows: Sequence[RowPair], changes: Changes) -> list[Check]:
    """Exact one-sided sign tests, with the family-wise error rate held to alpha."""
    if not paired.enabled:
        return []
    compared = [row for row in rows if row.baseline is not None]
    tests = [(row, metric) for row in select(paired.scope, compared) for metric in KINDS_BEHIND]
    loci = np.array([row.shifts[metric][2:] for row, metric in tests], np.int64)
    # Where ALL and PASS come to the same, they are one test.
    distinct = {(*row.key[:2], metric, row.shifts[metric]) for row, metric in tests}
    alpha = corrected_alpha(np.array([sum(test[-1][2:]) for test in distinct]), paired.alpha)
    chances = zip(sign_test(*loci.T).tolist(), sign_test(*loci.T[::-1]).tolist(), strict=True)
    return [
        _with_variants(_paired_check(paired, row, metric, *own, alpha), row, metric, changes)
        for (row, metric), own in zip(tests, chances, strict=True)
    ]


def _paired_check(
    paired: Paired, row: RowPair, metric: str, p_worse: float, p_better: float, alpha: float
) -> Check:
    share, p, mark, passed = row.share(metric), p_worse, None, True
    matters = share != 0 and abs(share) >= paired.min_effect
    if matters and share > 0:
        mark = TOO_FEW if p > alpha else None
        passed = p > alpha and (paired.fail_too_few is None or share < paired.fail_too_few)
    elif matters and p_better <= alpha:
        mark, p = IMPROVED, p_better
    doubt = f", needs {alpha:.2g}): too few to tell" if mark == TOO_FEW else ")"
    message = f"{_rate_change(row, metric)}: {_shift(row, metric)} (p = {p:.2g}{doubt}"
    return check_of(paired.scope, row, metric, passed, p, alpha, message, mark)


def limit_checks(rule: Rule, rows: Sequence[RowPair], changes: Changes) -> Iterator[Check]:
    chosen = select(rule.scope, rows)
    for key, limit in rule.limits.items():
        if key not in LIMITS:
            continue
        checks = [(row, own) for row in chosen if (own := _apply(rule.scope, row, key, limit))]
        if not checks:
            is_shared = any(row.baseline for row in chosen) or key not in DROPS | SHIFTS
            lack = "there are no truth variants there" if is_shared else "the baseline lacks it"
            remedy = "Choose another stratum or type"
            rule.scope.refuse(f"{key} matches nothing: {lack}", remedy, Code.NOT_FOUND)
        yield from (_with_variants(own, row, LIMITS[key], changes) for row, own in checks)


def must_find_check(result: MustFindResult) -> Check:
    (must_find, wanted, missing), scope = result, result.must_find.scope
    if not wanted:
        cause = f"must_find matches nothing: no truth variant is in {must_find.path}"
        remedy = "Check its positions and contig names, and the rule's type and stratum"
        scope.refuse(cause, remedy, Code.NOT_FOUND)
    return Check(
        rule=scope.title,
        measure="must_find",
        stratum=", ".join(scope.patterns) or WHOLE_RUN,
        type=", ".join(scope.types),
        filter=", ".join(scope.filters),
        passed=not len(missing),
        value=len(missing),
        limit=0,
        message=f"missing {len(missing):,} of {wanted:,} variants of {must_find.path.name}",
        variants=tuple(missing.first(MOST_LISTED)),
        variant_count=len(missing),
    )


def check_of(
    scope: Scope,
    row: RowPair | StratumKey,
    measure: str,
    passed: bool,
    value: float,
    limit: float,
    message: str,
    mark: str | None = None,
) -> Check:
    key = row if isinstance(row, StratumKey) else row.key
    place = {"rule": scope.title, "measure": measure, **key._asdict()}
    return Check(**place, passed=passed, value=value, limit=limit, message=message, mark=mark)


def _with_variants(check: Check, row: RowPair, metric: str, changes: Changes) -> Check:
    """A check that is shown gets the changes behind it."""
    if check.status == "passed" or not len(row.listed):
        return check
    metrics, side = _METRICS_BEHIND.get(metric, [metric]), int(check.mark == IMPROVED)
    kinds = [KINDS.index(KINDS_BEHIND[own][side]) for own in metrics]
    chosen = row.listed[np.isin(changes.rows["kind"][row.listed], kinds)][:MOST_LISTED]
    count = sum(row.shifts[own][side] for own in metrics)
    return replace(check, variants=tuple(changes.variants(chosen)), variant_count=count)


def select(scope: Scope, rows: Sequence[RowPair]) -> list[RowPair]:
    strata = scope.strata({row.key.stratum for row in rows} - {WHOLE_RUN})
    keys = set(product(strata, scope.types, scope.filters))
    return [row for row in rows if row.key in keys]


def _apply(scope: Scope, row: RowPair, key: str, limit: float) -> Check | None:
    """None where the limit has nothing to measure."""
    metric = LIMITS[key]
    if key in SHIFTS:
        if row.baseline is None or row.run.value(metric) is None:
            return None
        value: float | None = row.shifts[metric].worse
        found = _shift(row, metric)
    elif key in TOTALS:
        lacks_truth = metric == "fn" and row.run.value("recall") is None
        value = None if lacks_truth else row.run.value(metric)
        before = f", from {row.baseline.value(metric):,}" if row.baseline else ""
        found = f"{value or 0:,} {metric.upper()}{before}"
    else:
        value = row.run.value(metric) if key in FLOORS else row.drop(metric)
        found = _rate_change(row, metric)
        if key in DROPS and value and not row.same_rules:
            found += f", with a drop of {value:.6f} from the caller's changes"
    return None if value is None else limit_check(scope, row, key, value, limit, found)


def limit_check(
    scope: Scope, row: RowPair | StratumKey, key: str, value: float, limit: float, found: str
) -> Check:
    """`key` starts with min_ or max_, and `found` says in words what was measured."""
    passed = value >= limit - _ROUNDING if key.startswith("min_") else value <= limit + _ROUNDING
    return check_of(scope, row, key, passed, value, limit, f"{found}; {key} is {limit}")


def _rate_change(row: RowPair, metric: str) -> str:
    return f"{metric} {' -> '.join(row.rate_texts(metric))}"


def _shift(row: RowPair, metric: str) -> str:
    shift, (worse, better) = row.shifts[metric], SHIFT_WORDS[metric]
    return f"{shift.worse:,} {worse}, {shift.better:,} {better}"


def sign_test(worse: Array, better: Array) -> Array:
    """The chance of at least so many changes for the worse, if a fair coin decides each."""
    from scipy.special import bdtrc

    return np.asarray(bdtrc(worse - 1, worse + better, 0.5))


def corrected_alpha(trials: Array, alpha: float) -> float:
    """For sign tests: one of n trials gives no p below 2^-n."""
    return tarone_level(0.5 ** trials.astype(float), alpha)


def tarone_level(smallest: Array, alpha: float) -> float:
    """Tarone's form of Bonferroni's correction: alpha / k, where at most k tests can reach that.

    `smallest` is the least p of each test, so strata with few changes cost the others nothing.
    """
    levels = alpha / np.arange(1, len(smallest) + 2)
    able = np.searchsorted(np.sort(smallest), levels, side="right")
    return float(levels[np.argmax(able <= np.arange(1, len(levels) + 1))])
