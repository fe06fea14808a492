"""Checks of the score, such as QUAL, which can go wrong while every call stays as it was."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from strata.errors import Code
from varmatch.gating.checks import Check, limit_check, select
from varmatch.gating.rows import RowPair, StratumKey
from varmatch.gating.rules import SCORE_DROPS, SCORE_FLOORS, Rule
from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import ROC_CSV
from varmatch.results.result import Result
from varmatch.results.tables import read_rows

_WORDS = {"ranking": "ranking", "area": "area under the curve", "best_f1": "best F1"}
# Without any rule, a warning needs a collapse, and enough calls of each kind to show it.
_COLLAPSE, _FEWEST_CALLS = 0.25, 10


class Scores:
    """What a run's curves say of its score."""

    def __init__(self, run: Result) -> None:
        self._run, self.field = run, run.runinfo["score_field"]
        self._summaries = {
            StratumKey(own["subset"], own["type"], own["filter"]): own
            for own in run.runinfo["curves"]
        }
        self._drawn = {WHOLE_RUN, *(key.stratum for key in self._summaries)}

    @cached_property
    def _points(self) -> dict[StratumKey, list[tuple[float, float]]]:
        """The false and true calls at each threshold, and of all calls, scored or not."""
        points = defaultdict(list)
        for row in read_rows(self._run.path(ROC_CSV)):
            if (key := row.key).subtype == "*" and key.stratum in self._drawn:
                own = StratumKey(key.stratum, key.type, key.filter)
                points[own].append((row.number("QUERY.FP"), row.number("QUERY.TP")))
        return points

    def value(self, measure: str, row: RowPair) -> float | None:
        """None where there is nothing to measure. A score that is missing keeps no call."""
        if row.key.stratum not in self._drawn:
            return None
        if measure == "ranking":
            return _ranking(self._points[row.key])
        if row.run.value("recall") is None:
            return None
        summary = self._summaries.get(row.key)
        return 0.0 if summary is None else summary["area" if measure == "area" else "best_f1"]


def _ranking(points: Sequence[tuple[float, float]]) -> float | None:
    """The chance that a true call outscores a false one, a tie counting half: the ROC's area."""
    false, true = np.array(sorted([(0, 0), *points]), float).T
    if not (pairs := false[-1] * true[-1]):
        return None
    return float(np.diff(false) @ (true[1:] + true[:-1]) / 2 / pairs)


def score_checks(
    rule: Rule, rows: Sequence[RowPair], run: Scores, baseline: Scores | None
) -> Iterator[Check]:
    for key, measure in (SCORE_FLOORS | SCORE_DROPS).items():
        if key not in rule.limits:
            continue
        chosen = [row for row in select(rule.scope, rows) if run.value("area", row) is not None]
        if key in SCORE_DROPS:
            chosen = [row for row in chosen if baseline and baseline.value("area", row) is not None]
        if not chosen:
            cause = f"{key} matches nothing: there is no curve with truth variants there"
            remedy = "Choose another stratum or type, or compare with --roc-regions STRATUM"
            rule.scope.refuse(cause, remedy, Code.NOT_FOUND)
        for row in chosen:
            before = baseline.value(measure, row) if baseline else None
            now = run.value(measure, row)
            # Without a false call there is no ranking, and that is no fault of the rule or the run.
            if now is None or (before is None and key in SCORE_DROPS):
                continue
            value = (before or 0) - now if key in SCORE_DROPS else now
            found = f"{_WORDS[measure]} by {run.field} {_change(before, now)}"
            yield limit_check(rule.scope, row, key, value, rule.limits[key], found)


def score_warnings(rows: Sequence[RowPair], run: Scores, baseline: Scores) -> Iterator[str]:
    if run.field != baseline.field:
        yield f"The run's score is {run.field}, and the baseline's {baseline.field}."
    keys = {StratumKey(WHOLE_RUN, name, "ALL") for name in TYPES}
    for row in (row for row in rows if row.key in keys and row.baseline):
        calls = (n for own in (row.run, row.baseline) if own for n in (own.query_tp, own.fp))
        if min(calls) < _FEWEST_CALLS:
            continue
        before, now = baseline.value("ranking", row), run.value("ranking", row)
        if before is not None and now is not None and before - now >= _COLLAPSE:
            yield (
                f"{run.field} tells true {row.key.type} calls from false ones far worse than it"
                f" did: ranking {_change(before, now)}. A rule with max_ranking_drop fails this."
            )


def _change(before: float | None, now: float) -> str:
    return " -> ".join(f"{value:.6f}" for value in (before, now) if value is not None)
