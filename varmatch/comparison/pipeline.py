"""A comparison from end to end: one truth, read once, against any number of queries."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from strata.tasks import Workers
from varmatch.comparison.contigs import Checksum, Contigs
from varmatch.comparison.inputs import Inputs, query_file, read_inputs, truth_file
from varmatch.comparison.prepare import BatchAccount
from varmatch.comparison.writer import ComparisonWriter
from varmatch.metrics.assessment import Assessment, Collector, Side
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.results.runinfo import ContigInfo
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.feeds import ReadAgainError
from varmatch.vcf.genome import BasePool, Batch

C = TypeVar("C", bound=Collector)


class Query(NamedTuple):
    path: PathLike
    prefix: Path
    """Where the files of its run go."""


def run_comparison(
    truth: PathLike,
    queries: Sequence[Query],
    reference: PathLike,
    matching: Matching,
    counting: Counting,
    running: Running,
    warm_up: Callable[[], None],
    new_collector: Callable[[], C],
) -> list[C]:
    """Read, match, count and write. `warm_up` loads what the caller will need afterwards.

    Each query's batches also go to a new collector, for an output that is the caller's to write.
    """
    files = [truth_file(truth, matching), *(query_file(each.path, matching) for each in queries)]
    with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
        start_imports(counting, workers, warm_up)
        inputs = read_inputs(
            files, reference, matching, counting, workers, resources, in_parts=True
        )
        while True:
            collectors = [new_collector() for _ in queries]
            writers = [
                ComparisonWriter(query.prefix, inputs, preparer, workers, own)
                for query, preparer, own in zip(queries, inputs.queries, collectors, strict=True)
            ]
            try:
                contigs = match_and_count(inputs, writers, workers)
                break
            except ReadAgainError:
                inputs = inputs.read_whole()
        for writer in writers:
            writer.write_run(writer.table(contigs), contigs, running.command)
    return collectors


def start_imports(counting: Counting, workers: Workers, *others: Callable[[], None]) -> None:
    """Left to the end of the run, they would keep all other threads idle.

    They hold the GIL, so they take turns on one thread and leave the rest free for the C.
    """

    def load() -> None:
        if counting.ci_alpha:
            import_module("scipy.special")
        for other in others:
            other()

    workers.start(load)


def match_and_count(
    inputs: Inputs, collectors: Sequence[Collector], workers: Workers
) -> list[ContigInfo]:
    """Give every batch of each query to that query's collector. Returns the reference's contigs."""
    contigs, accounts = Contigs(inputs.reference, inputs.genome, inputs.scope), []
    work = partial(_compare_batch, inputs, collectors, contigs, workers, BasePool())
    with workers.timed("batches"):
        for result in inputs.sweep(workers, work, "Comparing"):
            contigs.add(result.checksums)
            accounts.append(result.accounts)
            for collector, part in zip(collectors, result.parts, strict=True):
                collector.add(part)
        inputs.settle(accounts)
    return contigs.summary()


class _BatchResult(NamedTuple):
    checksums: list[Checksum]
    accounts: list[BatchAccount]
    """Of the truth, and then of each query."""
    parts: list[Any]
    """Of each query's collector."""


def _compare_batch(
    inputs: Inputs,
    collectors: Sequence[Collector],
    contigs: Contigs,
    workers: Workers,
    room: BasePool,
    batch: Batch,
    threads: int,
) -> _BatchResult:
    """All of a batch's work that does not depend on the batches before it. Runs on any thread."""
    with room.borrow(batch) as bases:
        with workers.timed("reference"):
            batch.read_bases(inputs.reference, bases)
            checksums, sequences = contigs.measure(batch, bases), batch.sequences(bases)
        with workers.timed("prepare"):
            truth, account = inputs.truth.prepare(batch, bases, workers.cancel)
            truth_masks = inputs.regions.mark(batch, *truth, TRUTH)
        accounts, parts = [account], []
        for preparer, collector in zip(inputs.queries, collectors, strict=True):
            with workers.timed("prepare"):
                query, account = preparer.prepare(batch, bases, workers.cancel)
                query_masks = inputs.regions.mark(batch, *query, QUERY)
            with workers.timed("match"):
                matched = inputs.match(
                    sequences, truth.calls, query.calls, inputs.matching, threads, workers.cancel
                )
            truth_side = Side(TRUTH, *truth, *matched[TRUTH], truth_masks, large=accounts[0].large)
            query_side = Side(QUERY, *query, *matched[QUERY], query_masks, large=account.large)
            accounts.append(account)
            parts.append(
                collector.measure(Assessment(batch, bases, truth_side, query_side, threads))
            )
    # The accounts are kept to the end of the run, and must not keep the batch's text.
    return _BatchResult(checksums, [own._replace(large=None) for own in accounts], parts)
