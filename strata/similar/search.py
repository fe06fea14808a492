"""Runs the search: packs the reference, sends out the shards and merges what they find."""

import os
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from strata.io.fasta import Reference
from strata.regions import RegionSet
from strata.similar.genome import Axis, PackedGenome, Parameters, pack_genome
from strata.similar.result import SimilarRegions
from strata.similar.shards import Budget, Forest, OccupiedBins, ShardStore, search_shard
from strata.tasks import Workers


def find_similar(
    reference: Reference,
    *,
    length: int = 100,
    distance: int = 1,
    strand: str = "both",
    memory: int | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> SimilarRegions:
    """Find every window of `length` bases within Hamming `distance` of one at another position.

    `strand` is "both" or "forward". `memory` (bytes) and `threads` describe one machine, and set
    the number of shards; the result depends on neither. Shards run on `executor`, by default on
    threads. `work_dir` keeps finished shards for a rerun, and workers on other machines must see
    it at the same path. `progress` is called with the shards done and their total.
    """
    parameters = Parameters(length, distance, strand)
    axis = Axis.of(reference)
    budget = Budget.of(memory, axis, length)
    folder = None if work_dir is None else Path(work_dir).resolve()
    with ExitStack() as stack:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        scratch = TemporaryDirectory(prefix="packed-", dir=folder, ignore_cleanup_errors=True)
        packed = Path(stack.enter_context(scratch))
        local = stack.enter_context(Workers(threads))
        genome = pack_genome(reference, axis, parameters, packed, local)
        shards, at_once = budget.plan(genome.anchor_count, local.threads)
        executor = executor or local
        if not isinstance(executor, ThreadPoolExecutor):
            at_once = shards  # The workers have memory of their own.
        store = ShardStore(folder, genome, shards) if folder else None
        forest = _search(genome, shards, at_once, executor, store, progress)
    return _result(reference, axis, genome, forest)


def _search(
    genome: PackedGenome,
    shards: int,
    at_once: int,
    executor: Executor,
    store: ShardStore | None,
    progress: Callable[[int, int], object] | None,
) -> Forest:
    forest = Forest(genome.bins)
    missing = []
    for shard in range(shards):
        if store and (findings := store.load(shard)):
            forest.merge(findings)
        else:
            missing.append(shard)
    done = shards - len(missing)
    if progress:
        progress(done, shards)
    with closing(_run(genome, missing, shards, at_once, executor)) as finished:
        for shard, findings in finished:
            if store:
                store.save(shard, findings)
            forest.merge(findings)
            done += 1
            if progress:
                progress(done, shards)
    return forest


def _run(
    genome: PackedGenome, missing: list[int], shards: int, at_once: int, executor: Executor
) -> Generator[tuple[int, OccupiedBins], None, None]:
    """Yield shards as they finish. Closing the generator stops those that are under way."""
    waiting = missing[::-1]
    running: dict[Future[OccupiedBins], int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                shard = waiting.pop()
                running[executor.submit(search_shard, genome, shard, shards)] = shard
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        genome.stop()
        for future in running:
            future.cancel()


def _result(
    reference: Reference, axis: Axis, genome: PackedGenome, forest: Forest
) -> SimilarRegions:
    spans, families = forest.regions(genome.parameters.length)
    offsets = np.append(np.searchsorted(spans["start"], axis.origins), len(spans))
    origins = np.repeat(axis.origins, np.diff(offsets))
    regions = RegionSet(reference.names, offsets, spans["start"] - origins, spans["end"] - origins)
    return SimilarRegions(regions, families, int(np.sum(reference.lengths)), genome.known_bases)
