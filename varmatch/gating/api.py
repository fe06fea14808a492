"""`gate` and its result, as Python programs and the command line see them."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varmatch.gating.changes import Variant, find_changes
from varmatch.gating.checks import (
    IMPROVED,
    TOO_FEW,
    Check,
    limit_checks,
    must_find_check,
    paired_checks,
)
from varmatch.gating.comparable import caveats, check_comparable, share_rules
from varmatch.gating.decision import Decision
from varmatch.gating.reports import as_document, write_reports
from varmatch.gating.rows import pair_rows, read_counts
from varmatch.gating.rules import Rules, read_rules
from varmatch.gating.scores import Scores, score_checks, score_warnings
from varmatch.gating.sequence import sequence_checks
from varmatch.gating.sources import Found, Sources
from varmatch.options import PathLike, Progress, Running
from varmatch.results.result import Result
from varmatch.results.staging import Staging

if TYPE_CHECKING:
    import pandas as pd


class GateResult:
    """True if the gate passed. As a string, it is what `varmatch gate` prints."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self.passed: bool = decision.verdict != "failed"
        self.verdict: str = decision.verdict
        """passed or failed; or accepted, for a night that was taken whatever its checks said."""
        self.run_id: int | None = decision.run.id
        self.baseline_id: int | None = decision.baseline.id if decision.baseline else None
        """The numbers of the two runs in the history, where they are known."""
        self.failures: list[Check] = list(decision.failures)
        """The checks that failed, each with the first variants behind it."""
        self.too_few: list[Check] = decision.with_status(TOO_FEW)
        """Those that passed only because their loss is of too few variants to tell from chance."""
        self.improvements: list[Check] = decision.with_status(IMPROVED)
        self.warnings: list[str] = list(decision.warnings)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self._decision.text()

    def __repr__(self) -> str:
        return f"<varmatch.GateResult: {self._decision.headline}>"

    def as_json(self) -> dict[str, Any]:
        """The members of the JSON report."""
        return as_document(self._decision)

    @cached_property
    def changes(self) -> "pd.DataFrame":
        """A row for each truth variant lost or gained, and each false positive new or gone."""
        import pandas as pd

        return pd.DataFrame(list(self._decision.changes.first()), columns=list(Variant._fields))


def gate(
    run: Result | PathLike | int,
    baseline: Result | PathLike | int | Mapping[str, str],
    *,
    rules: PathLike | Mapping[str, Any] | None = None,
    reference: PathLike | None = None,
    store: str | None = None,
    token: str | None = None,
    version: str | None = None,
    labels: Mapping[str, str] = {},
    output: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> GateResult:
    """Decide whether a run is worse than its baseline.

    A number is a run in the history at `store`, and a baseline given as labels is the last other
    accepted run with them there. `version` and `labels` describe the run in the reports, which go
    to OUTPUT.gate.* if there is an `output`. Bad input raises InputError.
    """
    with Sources(store, token) as sources:
        new, parsed = sources.find(run), read_rules(rules)
        with nullcontext() if output is None else Staging(output) as staging:
            if isinstance(baseline, Mapping):
                baseline = sources.history.last_accepted(baseline, other_than=new.result)
            old = sources.described(sources.find(baseline))
            result, about = sources.described(new)
            about = replace(
                about, version=version or about.version, labels={**about.labels, **labels}
            )
            if about.title == old.about.title and about.name != old.about.name:
                about, old = about.with_folder(), old._replace(about=old.about.with_folder())
            running = Running(threads=threads, progress=progress)
            decision = decide(Found(result, about), old, parsed, reference, running)
            if staging:
                write_reports(decision, staging.prefix)
    return announced(decision)


def announced(decision: Decision) -> GateResult:
    for warning in decision.warnings:
        logging.getLogger("varmatch").warning("%s", warning)
    return GateResult(decision)


def decide(
    run: Found, baseline: Found | None, rules: Rules, reference: PathLike | None, running: Running
) -> Decision:
    """Every check of two runs is made here. Without a baseline, those that need one are not."""
    new, old = run.result, (baseline or run).result
    check_comparable(new.runinfo, old.runinfo)
    rules = rules if baseline else rules.without_baseline()
    counts = read_counts(new), read_counts(old) if baseline else {}
    changes, looked_for, notes = find_changes(new, old, rules.rules, reference, running)
    rows = list(pair_rows(*counts, changes, share_rules(new.runinfo, old.runinfo)))
    scores, old_scores = Scores(new), Scores(old) if baseline else None
    checks = paired_checks(rules.paired, rows, changes)
    for rule in rules.rules:
        checks += limit_checks(rule, rows, changes)
        checks += score_checks(rule, rows, scores, old_scores)
        checks += sequence_checks(rule, new, old if baseline else None)
    checks += map(must_find_check, looked_for)
    warnings = [*caveats(new.runinfo, old.runinfo), *notes] if old_scores else []
    warnings += score_warnings(rows, scores, old_scores) if old_scores else ()
    return Decision(
        run.about, baseline.about if baseline else None, rows, changes, checks, warnings
    )
