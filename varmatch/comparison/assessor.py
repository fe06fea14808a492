"""Matches a run's batches one by one, and hands each to whatever is to count it."""

from collections.abc import Callable, Sequence
from functools import partial

from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.comparison.dialect import Dialect
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.matcher import match
from varmatch.comparison.prepare import ContigFacts, Preparer
from varmatch.comparison.workers import Workers
from varmatch.comparison.writer import Later
from varmatch.metrics.assessment import Assessment, Side
from varmatch.options import Matching
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import BasePool, Batch, plan_batches

Measure = Callable[[Assessment], list[Later]]


class Assessor:
    def __init__(
        self, inputs: Inputs, matching: Matching, workers: Workers, dialect: Dialect
    ) -> None:
        self._inputs, self._matching = inputs, matching
        self._workers, self._dialect = workers, dialect
        self._room = BasePool()
        self.contigs = ContigFacts()
        preparer = partial(Preparer, matching=matching, dialect=dialect, cancel=workers.cancel)
        self.truth = preparer(inputs.truth, TRUTH)
        self.queries = [preparer(calls, QUERY) for calls in inputs.queries]

    def run(self, measures: Sequence[Measure]) -> None:
        """Each query has its own measure, whose steps are taken in the order of the batches."""
        inputs = self._inputs
        batches = plan_batches(inputs.genome, [inputs.truth, *inputs.queries])
        for steps in self._workers.map_batches(partial(self._borrowing, measures), batches):
            for step in steps:
                step()
        for preparer in (self.truth, *self.queries):
            checks.check_mismatches(
                inputs.genome, preparer.call_set, preparer.checked, inputs.bounds
            )

    def input_warnings(self, query: Preparer) -> list[str]:
        genome, sides = self._inputs.genome, (self.truth, query)
        skips = [note for each in sides for note in checks.skip_notes(genome, each.call_set)]
        return list(dict.fromkeys(self._inputs.notes + skips))

    def _borrowing(self, measures: Sequence[Measure], batch: Batch, threads: int) -> list[Later]:
        with self._room.borrow(batch) as bases:
            return self._assess(measures, batch, bases, threads)

    def _assess(
        self, measures: Sequence[Measure], batch: Batch, bases: Array, threads: int
    ) -> list[Later]:
        """Do all of a batch's work that does not depend on the batches before it."""
        timed, regions, matching = self._workers.timed, self._inputs.regions, self._matching
        with timed("reference"):
            batch.read_bases(self._inputs.reference, bases)
            steps = [self.contigs.measure(batch, bases)]
        with timed("prepare"):
            truth, account = self.truth.prepare(batch, bases)
            truth_masks = regions.mark(batch, *truth)
            steps.append(account)
        matcher = partial(
            match,
            batch.sequences(bases),
            modes=matching.modes,
            budget=matching.budget,
            threads=threads,
            whole_ref=matching.whole_ref,
            vcfeval_rules=matching.vcfeval_rules,
            local_distance=matching.local_distance,
            cancel=self._workers.cancel,
        )
        for preparer, measure in zip(self.queries, measures, strict=True):
            with timed("prepare"):
                query, account = preparer.prepare(batch, bases)
                query_masks = regions.mark(batch, *query)
            with timed("match"):
                verdicts = self._dialect.match(matcher, truth.calls, query.calls)
            sides = (
                Side(TRUTH, *truth, verdicts[TRUTH], truth_masks),
                Side(QUERY, *query, verdicts[QUERY], query_masks),
            )
            assessment = self._dialect.revise(Assessment(batch, bases, *sides, threads))
            steps += [account, *measure(assessment)]
        return steps
