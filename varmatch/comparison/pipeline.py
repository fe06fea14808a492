"""A comparison from end to end: one truth, read once, against any number of queries."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from varmatch.comparison.assessor import Assessor
from varmatch.comparison.checks import result_notes
from varmatch.comparison.dialect import PLAIN, Dialect
from varmatch.comparison.inputs import read_inputs
from varmatch.comparison.prepare import Preparer
from varmatch.comparison.workers import Workers
from varmatch.comparison.writer import Collector, Frame, Later, RunWriter, Sink, measure
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.baselines import Baselines
from varmatch.metrics.clusters import Clusters
from varmatch.metrics.modes import ModeComparison
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.results.runinfo import MATCHING_REVISION, describe_calls, write_runinfo
from varmatch.results.tables import write_text
from varmatch.results.text import as_csv
from varmatch.vcf.calls import QUERY, TRUTH


def run_comparison(
    truth: PathLike,
    queries: Mapping[Path, PathLike],
    reference: PathLike,
    matching: Matching,
    counting: Counting,
    running: Running,
    sinks: Sequence[Callable[[Path], Sink]] = (),
    dialect: Dialect = PLAIN,
    warm_up: Callable[[], None] = lambda: None,
) -> None:
    """Write each query's files at the prefix that it is listed under.

    `warm_up` loads what the caller needs afterwards. It runs only if there is a thread to spare.
    """
    with ExitStack() as resources, Workers(running) as workers:
        workers.start(partial(_warm_up, counting, warm_up))
        with workers.timed("read"):
            files = truth, list(queries.values()), reference
            inputs = read_inputs(*files, matching, counting, workers, resources, dialect)
        frame = Frame(inputs.genome, inputs.regions, counting, workers, sinks, dialect)
        assessor = Assessor(inputs, matching, workers, dialect)
        pairs = zip(assessor.queries, queries, strict=True)
        runs = [_Query(preparer, prefix, matching, frame) for preparer, prefix in pairs]
        with workers.timed("batches"):
            assessor.run([query.measure for query in runs])
        for query in runs:
            with workers.timed("tables"):
                facts = query.finish(assessor)
            facts |= {"threads": workers.threads, "seconds": workers.seconds()}
            write_runinfo(query.writer.prefix, running.command, facts)


def _warm_up(counting: Counting, callers: Callable[[], None]) -> None:
    """Left to the end of the run, this would keep all other threads idle."""
    if counting.ci_alpha:
        import_module("scipy.special")
    callers()


class _Query:
    """What is gathered for one query."""

    def __init__(self, preparer: Preparer, prefix: Path, matching: Matching, frame: Frame) -> None:
        self._preparer, self._matching, self._frame = preparer, matching, frame
        self.writer = RunWriter(prefix, frame, preparer.call_set.filters)
        self._clusters = Clusters()
        self._modes = ModeComparison(matching.modes) if len(matching.modes) > 1 else None
        self._baselines = (
            Baselines(frame.regions, matching.modes[0]) if matching.baselines else None
        )

    def measure(self, assessment: Assessment) -> list[Later]:
        own: list[Collector | None] = [self._clusters, self._modes, self._baselines]
        return self.writer.measure(assessment) + measure(filter(None, own), assessment)

    def finish(self, assessor: Assessor) -> dict[str, Any]:
        """Write the rest of the files, and return the contents of the runinfo."""
        genome, score_field = self._frame.genome, self._matching.roc or "QUAL"
        counted = self.writer.finish(assessor.contigs.spans, score_field)
        self._write_search_files()
        contigs = [assessor.contigs.describe(*contig) for contig in genome.lengths.items()]
        facts = {
            "matching_revision": MATCHING_REVISION,
            "options": asdict(self._matching) | self._frame.counting.recorded(),
            "score_field": score_field,
            "truth": _account(assessor.truth, self.writer, TRUTH),
            "query": _account(self._preparer, self.writer, QUERY),
            "reference": {"path": os.path.abspath(genome.source), "contigs": contigs},
            **counted,
            "clusters": self._clusters.summary(),
        }
        if self._baselines:
            facts["baselines"] = self._baselines.summary()
        facts["input_warnings"] = assessor.input_warnings(self._preparer)
        facts["warnings"] = facts["input_warnings"] + list(result_notes(facts))
        return facts

    def _write_search_files(self) -> None:
        prefix = self.writer.prefix
        rows = (f"{each.contig}\t{each.start}\t{each.end}\n" for each in self._clusters.unproven)
        write_text(prefix, ".unproven.bed", "".join(rows))
        if self._modes:
            write_text(prefix, ".modes.csv", as_csv(self._modes.table()))
            write_text(prefix, ".modes.disagreements.csv", as_csv(self._modes.disagreements()))
        if self._baselines:
            write_text(prefix, ".baselines.csv", as_csv(self._baselines.table()))


def _account(preparer: Preparer, writer: RunWriter, side: int) -> dict[str, Any]:
    """Every record either has a verdict or is skipped for a named reason."""
    calls, coverage = preparer.call_set, writer.coverage
    skipped = calls.skipped.copy()
    skipped["outside_targets"] += int(coverage.unreported[side])
    compared = int(coverage.reported[side])
    records = compared + skipped.total()
    account = describe_calls(calls, preparer.digest()) | {
        "records": records,
        "compared": compared,
        "skipped": {reason: count for reason, count in sorted(skipped.items()) if count},
    }
    if preparer.rewriting:
        account["rewriting"] = {"records_read": records - preparer.added, "added": preparer.added}
    return account
