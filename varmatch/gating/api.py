"""`gate` and its result, as Python programs and the command line see them."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varmatch.gating.changes import Variant, find_changes
from varmatch.gating.checks import Check, limit_checks, must_find_check, paired_checks
from varmatch.gating.comparable import caveats, check_comparable, share_rules
from varmatch.gating.reports import Decision, write_reports
from varmatch.gating.rows import pair_rows, read_counts
from varmatch.gating.rules import Rules, read_rules
from varmatch.options import PathLike, Progress, Running
from varmatch.results.result import Result, find_result
from varmatch.results.staging import Staging

if TYPE_CHECKING:
    import pandas as pd


class GateResult:
    """True if the gate passed. As a string, it is what `varmatch gate` prints."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self.passed: bool = not decision.failures
        self.failures: list[Check] = list(decision.failures)
        """The checks that failed, each with the first variants behind it."""
        self.warnings: list[str] = list(decision.warnings)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self._decision.text()

    def __repr__(self) -> str:
        return f"<varmatch.GateResult: {self._decision.headline}>"

    @cached_property
    def changes(self) -> "pd.DataFrame":
        """A row for each truth variant lost or gained, and each false positive new or gone."""
        import pandas as pd

        return pd.DataFrame(list(self._decision.changes.first()), columns=list(Variant._fields))


def gate(
    run: Result | PathLike,
    baseline: Result | PathLike | Mapping[str, str],
    *,
    rules: PathLike | Mapping[str, Any] | None = None,
    reference: PathLike | None = None,
    store: str | None = None,
    output: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> GateResult:
    """Decide whether a run is worse than its baseline.

    A baseline given as labels is the last other accepted run with them in the history at `store`.
    With `output`, the reports go to OUTPUT.gate.*. Bad input raises InputError.
    """
    if store is not None and not isinstance(baseline, Mapping):
        raise TypeError("with store=, the baseline is a mapping of labels")
    new, parsed = find_result(run), read_rules(rules)
    with ExitStack() as resources:
        staging = None if output is None else resources.enter_context(Staging(output))
        if isinstance(baseline, Mapping):
            old, name = resources.enter_context(_from_history(store, baseline, new))
        else:
            old = find_result(baseline)
            name = str(old.prefix)
        running = Running(threads=threads, progress=progress)
        decision = _decide(new, old, name, parsed, reference, running)
        if staging:
            write_reports(decision, staging.prefix)
    for warning in decision.warnings:
        logging.getLogger("varmatch").warning("%s", warning)
    return GateResult(decision)


@contextmanager
def _from_history(
    url: str | None, labels: Mapping[str, str], run: Result
) -> Iterator[tuple[Result, str]]:
    from varmatch.history import Store

    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        with Store(url, create=False) as store:
            number = store.last_accepted(labels, other_than=run)
            baseline = store.export(number, folder)
        yield baseline, f"run {number} of the history"


def _decide(
    run: Result,
    baseline: Result,
    baseline_name: str,
    rules: Rules,
    reference: PathLike | None,
    running: Running,
) -> Decision:
    check_comparable(run.runinfo, baseline.runinfo)
    counts = read_counts(run), read_counts(baseline)
    changes, looked_for, notes = find_changes(run, baseline, rules.rules, reference, running)
    rows = list(pair_rows(*counts, changes, share_rules(run.runinfo, baseline.runinfo)))
    checks = paired_checks(rules.paired, rows, changes)
    checks += (check for rule in rules.rules for check in limit_checks(rule, rows, changes))
    checks += map(must_find_check, looked_for)
    warnings = [*caveats(run.runinfo, baseline.runinfo), *notes]
    names = _describe(run, str(run.prefix)), _describe(baseline, baseline_name)
    return Decision(*names, rows, changes, checks, warnings)


def _describe(run: Result, name: str) -> dict[str, Any]:
    return {"name": name, "query": run.runinfo["query"]["path"], "time": run.runinfo["timestamp"]}
