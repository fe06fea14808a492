"""The search in shards: how many there are, running them, and keeping and merging their finds."""

import math
import os
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from strata.errors import Code
from strata.io.atomic import atomic_write
from strata.io.fasta import Reference
from strata.native import native
from strata.regions import RegionSet
from strata.similar.genome import Axis, PackedGenome, Parameters, pack_genome
from strata.similar.result import SimilarRegions
from strata.tasks import Workers

# Raise this when the layout of a shard's file, or which pairs fall to which shard, changes.
_FORMAT_VERSION = 1
_DEFAULT_MEMORY = 8 << 30
_MIN_SHARDS, _MAX_SHARDS = 8, 1024
_WORD_BYTES, _ANCHOR_BYTES = 24, 8  # 64 bases with their anchor bits; one anchor in a shard


class OccupiedBins(NamedTuple):
    """The occupied bins of a forest, in ascending order."""

    indexes: NDArray[np.uint32]
    bins: NDArray[Any]


class Forest:
    """Similar windows and their connections, as a union-find forest over bins of the axis."""

    BIN_BYTES = native.dtype("st_similar_bin").itemsize

    def __init__(self, size: int) -> None:
        self.bins = np.zeros(size, native.dtype("st_similar_bin"))

    def findings(self) -> OccupiedBins:
        indexes = self._occupied()
        return OccupiedBins(indexes, self.bins[indexes])

    def merge(self, findings: OccupiedBins) -> None:
        native.call("st_similar_merge", self.bins, *findings, len(findings.indexes))

    def regions(self, length: int) -> tuple[NDArray[Any], NDArray[np.int64]]:
        """The regions on the axis, and their families, numbered from 1 as they first appear."""
        indexes = self._occupied()
        regions = np.empty(len(indexes), native.dtype("st_stretch"))
        roots = np.empty(len(indexes), np.uint32)
        count = native.call(
            "st_similar_regions", self.bins, indexes, len(indexes), length, regions, roots
        )
        return regions[:count], np.unique(roots[:count], return_inverse=True)[1] + 1

    def _occupied(self) -> NDArray[np.uint32]:
        return np.flatnonzero(self.bins["parent"] != 0).astype(np.uint32)


@dataclass(frozen=True)
class Budget:
    """The memory that is left for shards once the genome and the merged forest are held."""

    spare: int
    forest: int

    @classmethod
    def of(cls, memory: int | None, axis: Axis, length: int) -> "Budget":
        forest = axis.bins(length) * Forest.BIN_BYTES
        shared = axis.words * _WORD_BYTES + forest
        densest_shard = axis.words * 64 * _ANCHOR_BYTES // _MAX_SHARDS
        least = shared + forest + densest_shard
        if memory is None:
            memory = max(_DEFAULT_MEMORY, 2 * least)
        if memory < least:
            cause = f"{memory:,} bytes of memory are too few to search this reference"
            raise Code.BAD_OPTION.error(cause, f"Allow at least {math.ceil(least / 1e6):,} MB")
        return cls(memory - shared, forest)

    def plan(self, anchors: int, threads: int) -> tuple[int, int]:
        """The number of shards, and how many of them one machine can run at once."""
        at_once = max(1, min(threads, self.spare // (2 * self.forest)))
        room = self.spare // at_once - self.forest
        needed = max(_MIN_SHARDS, at_once, math.ceil(anchors * _ANCHOR_BYTES / room))
        # A power of two, so that a rerun with slightly other limits finds the same shards.
        return min(1 << (needed - 1).bit_length(), _MAX_SHARDS), at_once


def search_shard(genome: PackedGenome, shard: int, shards: int) -> OccupiedBins:
    """The task that runs on the executor."""
    forest = Forest(genome.bins)
    anchors, stop = genome.array("anchors"), genome.array("stop")
    native.call("st_similar_shard", genome.search(), anchors, shard, shards, forest.bins, stop)
    return forest.findings()


class ShardStore:
    """Finished shards, under names that hold everything their contents depend on."""

    def __init__(self, folder: Path, genome: PackedGenome, shards: int) -> None:
        parameters = genome.parameters
        self._folder = folder
        self._prefix = (
            f"similar-v{_FORMAT_VERSION}-{genome.digest[:32]}-l{parameters.length}"
            f"-d{parameters.distance}-k{genome.seed}-{parameters.strand}-n{shards}"
        )

    def load(self, shard: int) -> OccupiedBins | None:
        """None if the shard is missing, or fails the checksums of its zip file."""
        try:
            with self._path(shard).open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
                return OccupiedBins(arrays["indexes"], arrays["bins"])
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def save(self, shard: int, findings: OccupiedBins) -> None:
        with atomic_write(self._path(shard)) as file:
            np.savez(file, indexes=findings.indexes, bins=findings.bins)

    def _path(self, shard: int) -> Path:
        return self._folder / f"{self._prefix}-{shard}.npz"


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
    done, report = shards - len(missing), progress or (lambda *_: None)
    report(done, shards)
    with closing(_run(genome, missing, shards, at_once, executor)) as finished:
        for shard, findings in finished:
            if store:
                store.save(shard, findings)
            forest.merge(findings)
            done += 1
            report(done, shards)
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
