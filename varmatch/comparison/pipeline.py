"""A comparison from end to end: one truth, read once, against any number of queries."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from strata.tasks import Workers
from varmatch.comparison import checks
from varmatch.comparison.inputs import Inputs, query_file, read_inputs, truth_file
from varmatch.comparison.prepare import BatchAccount, measure_contigs
from varmatch.comparison.scheduling import map_batches
from varmatch.comparison.writer import ComparisonWriter
from varmatch.metrics.assessment import Assessment, Collector, Side
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.results.runinfo import ContigInfo
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import BasePool, Batch, plan_batches


class Query(NamedTuple):
    path: PathLike
    prefix: Path
    """Where the files of its run go."""
    collector: Collector | None = None
    """Sees its batches too, for an output that is the caller's to write."""


def run_comparison(
    truth: PathLike,
    queries: Sequence[Query],
    reference: PathLike,
    matching: Matching,
    counting: Counting,
    running: Running,
    warm_up: Callable[[], None],
) -> None:
    """Read, match, count and write. `warm_up` loads what the caller will need afterwards."""
    files = [truth_file(truth, matching), *(query_file(each.path, matching) for each in queries)]
    with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
        start_imports(counting, workers)
        workers.start(warm_up)
        inputs = read_inputs(files, reference, matching, counting, workers, resources)
        writers = [
            ComparisonWriter(query.prefix, inputs, preparer, workers, query.collector)
            for query, preparer in zip(queries, inputs.queries, strict=True)
        ]
        contigs = match_and_count(inputs, writers, workers)
        for writer in writers:
            writer.write_run(writer.table(contigs), contigs, running.command)


def start_imports(counting: Counting, workers: Workers) -> None:
    """Left to the end of the run, they would keep all other threads idle."""
    if counting.ci_alpha:
        workers.start(partial(import_module, "scipy.special"))


def match_and_count(
    inputs: Inputs, collectors: Sequence[Collector], workers: Workers
) -> list[ContigInfo]:
    """Give every batch of each query to that query's collector. Returns the reference's contigs."""
    genome = inputs.genome
    contigs = {name: ContigInfo(name=name, length=size) for name, size in genome.lengths.items()}
    work = partial(_compare_batch, inputs, collectors, workers, BasePool())
    with workers.timed("batches"):
        for result in map_batches(workers, work, plan_batches(genome, inputs.call_sets)):
            contigs.update(result.contigs)
            for preparer, account in zip(inputs.preparers, result.accounts, strict=True):
                preparer.add(account)
            for collector, part in zip(collectors, result.parts, strict=True):
                collector.add(part)
    for preparer in inputs.preparers:
        checks.check_mismatches(genome, preparer.calls, preparer.checked, inputs.bounds)
    return list(contigs.values())


class _BatchResult(NamedTuple):
    contigs: dict[str, ContigInfo]
    accounts: list[BatchAccount]
    """Of the truth, and then of each query."""
    parts: list[Any]
    """Of each query's collector."""


def _compare_batch(
    inputs: Inputs,
    collectors: Sequence[Collector],
    workers: Workers,
    room: BasePool,
    batch: Batch,
    threads: int,
) -> _BatchResult:
    """All of a batch's work that does not depend on the batches before it. Runs on any thread."""
    with room.borrow(batch) as bases:
        with workers.timed("reference"):
            batch.read_bases(inputs.reference, bases)
            contigs, sequences = measure_contigs(batch, bases), batch.sequences(bases)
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
            truth_side = Side(TRUTH, *truth, *matched[TRUTH], truth_masks)
            query_side = Side(QUERY, *query, *matched[QUERY], query_masks)
            accounts.append(account)
            parts.append(
                collector.measure(Assessment(batch, bases, truth_side, query_side, threads))
            )
    return _BatchResult(contigs, accounts, parts)
