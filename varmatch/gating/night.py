"""`nightly`: gate a run against the nights before it, and store it with its verdict."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from strata.errors import Code, InputError
from varmatch.gating.api import GateResult, announced, decide
from varmatch.gating.changes import Changes, find_changes
from varmatch.gating.decision import Decision, night_name
from varmatch.gating.drift import drift_checks
from varmatch.gating.reports import as_document, write_reports
from varmatch.gating.rules import Rules, read_rules
from varmatch.gating.sources import Found, Sources, on_disk
from varmatch.options import PathLike, Progress, Running
from varmatch.results.result import Result
from varmatch.results.staging import Staging

if TYPE_CHECKING:
    from varmatch.history import Run

_GOOD_NIGHTS = 60
"""How far drift looks back. Failed nights do not count, or a loss would pass once it was old."""
_MOST_NIGHTS = 400


def nightly(
    run: Result | PathLike,
    *,
    labels: Mapping[str, str],
    version: str,
    store: str | None = None,
    token: str | None = None,
    rules: PathLike | Mapping[str, Any] | None = None,
    accept: bool = False,
    name: str | None = None,
    sample: str | None = None,
    pipeline: str | None = None,
    time: datetime | None = None,
    reference: PathLike | None = None,
    output: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> GateResult:
    """Gate a run against the earlier runs with these labels, and store it with its verdict.

    `store` is a SQLite file, a database's URL, or the service's URL, which needs a `token`. The run
    becomes the baseline if it passes, is the first, or is taken with `accept`, which also resets
    drift. With `output`, the reports go to OUTPUT.gate.*. Bad input raises InputError.
    """
    from varmatch.history.runs import Description

    if not labels or not version:
        remedy = "Give a label such as suite=hg002, and a version such as the commit"
        raise Code.BAD_OPTION.error(f"the night has no {'version' if labels else 'label'}", remedy)
    description: dict[str, Any] = {"name": name, "sample": sample, "pipeline": pipeline}
    description |= {"version": version, "labels": labels, "time": time or datetime.now(UTC)}
    Description(**description)
    tonight, parsed = on_disk(run), read_rules(rules, nightly=True)
    with ExitStack() as resources:
        staging = None if output is None else resources.enter_context(Staging(output))
        sources = resources.enter_context(Sources(store, token, create=True))
        sources.history.check_writing()
        running = Running(threads=threads, progress=progress)
        decision = _Night(tonight, description, sources, parsed, reference, running).judge(accept)
        if staging:
            write_reports(decision, staging.prefix)
    return announced(decision)


class _Night:
    """The run is stored unaccepted and gets its verdict last, so it is safe to stop at any time."""

    def __init__(
        self,
        tonight: Found,
        description: dict[str, Any],
        sources: Sources,
        rules: Rules,
        reference: PathLike | None,
        running: Running,
    ) -> None:
        self._tonight, self._description, self._sources = tonight, description, sources
        self._rules, self._reference, self._running = rules, reference, running
        self._history, self._labels = sources.history, description["labels"]

    def judge(self, accept: bool) -> Decision:
        stored, earlier, warnings = self._look_back()
        accept = accept or (stored is not None and _is_reset(stored))
        baseline = next((night for night in earlier if night.accepted), None)
        decision = self._against(baseline, accept)
        stored = self._store(stored, earlier)
        checks = list(decision.checks)
        if decision.baseline and self._rules.drift.enabled:
            nights = _drift_window(stored, earlier)
            table = self._history.error_table([night.id for night in nights])
            checks += drift_checks(self._rules.drift, nights, table, decision.rows, self._changes)
        decision = replace(
            decision,
            run=self._tonight.about.stored_as(stored),
            checks=checks,
            warnings=[*warnings, *decision.warnings],
            is_accepted=accept or (baseline is None and bool(decision.failures)),
            failing_since=_failing_since(earlier),
        )
        self._history.set_verdict(stored.id, as_document(decision), decision.verdict != "failed")
        return decision

    def _look_back(self) -> tuple["Run | None", list["Run"], list[str]]:
        """Tonight if it is stored already, the nights before it from the newest, and warnings."""
        from varmatch.history.runs import OWN, content_digest, in_utc

        content, version = content_digest(self._tonight.result), self._description["version"]
        every = [own for own in self._history.runs(labels=self._labels) if own.source == OWN]
        copies = [own for own in every if own.content == content]
        stored = next((own for own in copies if own.version in (version, None)), None)
        # A run without a verdict is a night only if someone accepted it, and it is not tonight's.
        nights = [own for own in every if own.verdict or (own.accepted and own not in copies)]
        place = (stored.time, stored.id) if stored else (in_utc(self._description["time"]), 2**63)
        earlier, warnings = [own for own in nights if (own.time, own.id) < place], []
        if not stored and (later := len(nights) - len(earlier)):
            warnings.append(f"Runs that are dated after this one were passed over: {later:,}.")
        if not any(night.accepted for night in earlier):
            wanted = " ".join(f"{key}={value}" for key, value in self._labels.items())
            warnings.append(f"No other run with {wanted} was accepted, so nothing was compared.")
        return stored, earlier, warnings

    def _against(self, baseline: "Run | None", accept: bool) -> Decision:
        how = self._rules, self._reference, self._running
        try:
            return decide(
                self._tonight, self._sources.take(baseline.id) if baseline else None, *how
            )
        except InputError as error:
            if baseline is None or error.code != Code.NOT_COMPARABLE:
                raise
            if not accept:
                remedy = f"If the change from run {baseline.id} is meant, run again with --accept"
                raise Code.NOT_COMPARABLE.error(error.cause, remedy) from error
            # The cause names files by their paths, which the reports must not.
            logging.getLogger("varmatch").warning("%s.", error.cause)
        warning = f"The run cannot be compared with run {baseline.id}, the baseline until now."
        return replace(decide(self._tonight, None, *how), warnings=[warning])

    def _store(self, stored: "Run | None", earlier: Sequence["Run"]) -> "Run":
        from varmatch.history.runs import FIELDS

        fields = dict(self._description)
        if not (fields["pipeline"] or (stored and stored.pipeline)):
            fields["pipeline"] = earlier[0].pipeline if earlier else _as_pipeline(self._labels)
        if stored is None:
            run = self._tonight.result
            number = self._history.add(run, **fields, accepted=False, reference=self._reference)
            return self._history.run(number)
        # `compare --store` may have left it without its description.
        new = {key: fields[key] for key in FIELDS if fields[key] not in (None, vars(stored)[key])}
        return self._history.edit(stored.id, **new) if new else stored

    def _changes(self, since: int) -> Changes:
        runs = self._tonight.result, self._sources.take(since).result
        return find_changes(*runs, [], self._reference, self._running)[0]


def _as_pipeline(labels: Mapping[str, str]) -> str:
    """Trends, flaky variants and alerts go by sample and pipeline, and must not mix two suites."""
    from varmatch.history.runs import LONGEST_TEXT

    words = (f"{key}={value}".removeprefix("pipeline=") for key, value in sorted(labels.items()))
    return " ".join(words)[:LONGEST_TEXT]


def _is_reset(night: "Run") -> bool:
    """Whether it was taken with --accept, or failed and was then accepted by hand."""
    return night.accepted and night.verdict in ("accepted", "failed")


def _failing_since(earlier: Sequence["Run"]) -> str | None:
    failed = list(
        takewhile(lambda night: not night.accepted and night.verdict == "failed", earlier)
    )
    return night_name(failed[-1].version, failed[-1].id) if failed else None


def _drift_window(tonight: "Run", earlier: Sequence["Run"]) -> list["Run"]:
    """The oldest first. Failed nights stay in: leaving out the bad ones would bias the test."""
    nights, good = [tonight], 0
    for night in earlier[: _MOST_NIGHTS - 1]:
        if night.benchmark != tonight.benchmark:
            break
        nights.append(night)
        good += night.accepted
        if _is_reset(night) or good == _GOOD_NIGHTS:
            break
    return nights[::-1]
