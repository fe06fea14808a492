"""Reads two runs side by side, a batch at a time, and keeps only what differs."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from strata.tasks import Workers
from varmatch.comparison.scheduling import map_batches
from varmatch.gating.changes import Changes, Part, gather, gather_all
from varmatch.gating.comparable import share_rules
from varmatch.gating.pairing import RUN, Pairing
from varmatch.gating.rematch import Rematcher
from varmatch.gating.required import Requirement
from varmatch.gating.revisions import Rejudge
from varmatch.gating.rules import Rule
from varmatch.options import PathLike, Running
from varmatch.results.annotated import AnnotatedRun, open_annotated
from varmatch.results.result import Result
from varmatch.vcf.genome import Batch, plan_batches
from varmatch.vcf.spill import Spill


class Search(NamedTuple):
    """What came of a rule's must_find."""

    requirement: Requirement
    required: int
    missing: Changes


def find_difference(
    run: Result,
    baseline: Result,
    rules: Sequence[Rule],
    reference: PathLike | None,
    running: Running,
) -> tuple[Changes, list[Search], list[str]]:
    """The changes, the outcome of each must_find, and warnings."""
    with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
        rematcher = Rematcher(reference, [run.runinfo, baseline.runinfo], workers.cancel)
        resources.callback(rematcher.close)
        old, new = (
            resources.enter_context(open_annotated(each.path(""), each.runinfo, workers.pool))
            for each in (baseline, run)
        )
        spill = resources.enter_context(closing(Spill()))
        requirements = [
            Requirement(rule.must_find, rule.scope, new, spill, rematcher)
            for rule in rules
            if rule.must_find
        ]
        equivalence = run.runinfo["options"]["modes"][0][1]
        facts = [baseline.runinfo, run.runinfo]
        rejudge = None if share_rules(*facts) else Rejudge(facts, [old, new], rematcher, spill)
        walk = _Walk(old, new, requirements, rematcher, f"U{equivalence}T", rejudge)
        return *walk.take(workers), rejudge.warnings() if rejudge else []


class _Walk:
    def __init__(
        self,
        old: AnnotatedRun,
        new: AnnotatedRun,
        requirements: list[Requirement],
        rematcher: Rematcher,
        mode: str,
        rejudge: Rejudge | None,
    ) -> None:
        self._runs, self._requirements = (old, new), requirements
        self._rematcher, self._mode, self._rejudge = rematcher, mode, rejudge
        self._strata = [name for name in new.columns if name in old.columns]
        before, now = ([run.columns[name] for name in self._strata] for run in self._runs)
        truth = (before, now)[rejudge.newer if rejudge else RUN]
        self._columns = {"lost": truth, "gained": truth, "new_fp": now, "gone_fp": before}
        self._columns["missing"] = now

    def take(self, workers: Workers) -> tuple[Changes, list[Search]]:
        genome = self._runs[RUN].genome
        call_sets = [calls for run in self._runs for calls in (run.truth, run.query)]
        call_sets += (calls for each in self._requirements for calls in each.call_sets)
        done = list(map_batches(workers, self._compare, plan_batches(genome, call_sets)))
        searches = []
        for number, requirement in enumerate(self._requirements):
            own = [found[number] for _, found in done]
            missing = Changes.join([part for _, part in own], genome.names, self._strata)
            searches.append(Search(requirement, sum(count for count, _ in own), missing))
        return Changes.join([part for part, _ in done], genome.names, self._strata), searches

    def _compare(self, batch: Batch, threads: int) -> tuple[Part, list[tuple[int, Part]]]:
        assessments = [run.assess(batch) for run in self._runs]
        found = []
        for requirement in self._requirements:
            required, missing = requirement.assess(batch, assessments[RUN].truth)
            found.append((required, gather(batch, "missing", missing, self._columns["missing"])))
        judged = self._rejudge.assess(assessments, threads) if self._rejudge else assessments
        if judged is None:
            return Part.empty(len(self._strata)), found
        differences = Pairing(judged, self._rematcher, self._mode, threads).differences()
        return gather_all(batch, differences, self._columns), found
