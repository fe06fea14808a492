"""The reference, packed for one search into files that every shard maps."""

import hashlib
import math
import threading
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from strata.errors import Code
from strata.io.fasta import Reference
from strata.native import native

_MIN_BLOCK, _MAX_LENGTH, _MAX_SEED = 4, 1024, 31
_WORD = 64
_MARGIN_WORDS = 20  # Comparisons read past a window; see similar.h.
_ANCHOR_WORDS = 1 << 16
_MAX_BINS, _MAX_WORDS = 2**32 - 1, 2**33 - 1
# numpy reads a header with `ast`, which in Python 3.11 can fail if two threads use it at once.
_loading = threading.Lock()


@dataclass(frozen=True)
class Parameters:
    """What counts as similar, and the block and seed lengths that follow from it."""

    length: int
    distance: int
    strand: str

    def __post_init__(self) -> None:
        if self.strand not in ("both", "forward"):
            raise Code.BAD_OPTION.error(f"unknown strand {self.strand!r}", "Use both or forward")
        if not _MIN_BLOCK <= self.length <= _MAX_LENGTH:
            remedy = f"Use a length from {_MIN_BLOCK} to {_MAX_LENGTH}"
            raise Code.BAD_OPTION.error(f"windows of {self.length} bases are not supported", remedy)
        limit = self.length // _MIN_BLOCK - 1
        if not 0 <= self.distance <= limit:
            cause = f"distance {self.distance} is not supported for {self.length}-base windows"
            raise Code.BAD_OPTION.error(cause, f"Use a distance from 0 to {limit}")

    @property
    def block(self) -> int:
        """The longest blocks of which distance + 1 fit a window, alike from either strand."""
        block = self.length // (self.distance + 1)
        has_middle = self.distance % 2 == 0
        return block - 1 if has_middle and (self.length - block) % 2 else block

    def seed(self, bases: int) -> int:
        """Long enough to be rare by chance, and short enough to be sampled sparsely.

        An odd k-mer is never its own reverse complement, so it always gives an orientation.
        """
        rare = math.ceil(math.log(max(bases, 1), 4)) + 4
        seed = min(max(rare, self.block // 2), self.block, _MAX_SEED)
        return seed - 1 + seed % 2


@dataclass(frozen=True)
class Axis:
    """All contigs end to end. Each starts on a word, and none touches the next."""

    origins: NDArray[np.int64]
    words: int

    @classmethod
    def of(cls, reference: Reference) -> "Axis":
        sizes = np.asarray(reference.lengths, np.int64) // _WORD + 1
        bounds = np.cumsum(np.append(_MARGIN_WORDS, sizes))
        return cls(bounds[:-1] * _WORD, int(bounds[-1]) + _MARGIN_WORDS)

    def bins(self, length: int) -> int:
        count = self.words * _WORD // length + 1
        if count > _MAX_BINS or self.words > _MAX_WORDS:
            cause = f"the reference is too large to search with {length}-base windows"
            raise Code.TOO_LARGE.error(cause, "Use longer windows or a smaller reference")
        return count


@dataclass(frozen=True)
class PackedGenome:
    """All that a shard needs to know. It is small, as the arrays themselves are in `folder`."""

    folder: Path
    parameters: Parameters
    seed: int
    bins: int
    anchor_count: int
    known_bases: int
    digest: str

    def array(self, name: str) -> NDArray[Any]:
        try:
            return self._map(name, "r")
        except (FileNotFoundError, PermissionError):
            remedy = "Use a work folder that every worker can read at the same path"
            cause = "a worker cannot read the packed genome"
            raise Code.UNAVAILABLE.error(cause, remedy, self.folder) from None

    def _map(self, name: str, mode: Literal["r", "r+"]) -> NDArray[Any]:
        with _loading:
            array: NDArray[Any] = np.load(self.folder / f"{name}.npy", mmap_mode=mode)
        return array

    def search(self) -> Any:
        return _search(self.array("bases"), self.array("stretches"), self.parameters, self.seed)

    def stop(self) -> None:
        """Tell the running shards to give up. They map this byte, so it reaches other processes."""
        self._map("stop", "r+")[0] = 1


def pack_genome(
    reference: Reference, axis: Axis, parameters: Parameters, folder: Path, threads: Executor
) -> PackedGenome:
    bases, stretches = _pack(reference, axis, parameters.length)
    known_bases = int((stretches["end"] - stretches["start"]).sum())
    seed = parameters.seed(known_bases)
    digest = threads.submit(_digest, bases, stretches)
    anchors, count = _anchor(_search(bases, stretches, parameters, seed), axis.words, threads)
    stop = np.zeros(1, np.uint8)
    arrays = {"bases": bases, "stretches": stretches, "anchors": anchors, "stop": stop}
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    bins = axis.bins(parameters.length)
    return PackedGenome(folder, parameters, seed, bins, count, known_bases, digest.result())


def _pack(reference: Reference, axis: Axis, length: int) -> tuple[NDArray[Any], NDArray[Any]]:
    bases = np.zeros(axis.words, native.dtype("st_bases"))
    text = np.empty(max(reference.lengths, default=0), np.uint8)
    room = np.empty(len(text) // length, native.dtype("st_stretch"))
    stretches = [room[:0]]
    for index in np.flatnonzero(np.asarray(reference.lengths) >= length).tolist():
        size, origin = int(reference.lengths[index]), int(axis.origins[index])
        reference.read_into(index, text[:size])
        count = native.call("st_similar_pack", text, size, length, bases[origin // _WORD :], room)
        stretches.append((room[:count].view(np.int64) + origin).view(room.dtype))
    return bases, np.concatenate(stretches)


def _anchor(search: Any, words: int, threads: Executor) -> tuple[NDArray[np.uint64], int]:
    anchors = np.zeros(words, np.uint64)

    def mark(first: int) -> int:
        end = min(first + _ANCHOR_WORDS, words)
        native.call("st_similar_anchor", search, first, end, anchors)
        return int(np.bitwise_count(anchors[first:end]).sum())

    return anchors, sum(threads.map(mark, range(0, words, _ANCHOR_WORDS)))


def _digest(bases: NDArray[Any], stretches: NDArray[Any]) -> str:
    checksum = hashlib.sha256(f"{len(bases)} {len(stretches)}\n".encode())
    checksum.update(bases.view(np.uint8).data)
    checksum.update(stretches.view(np.uint8).data)
    return checksum.hexdigest()


def _search(bases: NDArray[Any], stretches: NDArray[Any], parameters: Parameters, seed: int) -> Any:
    return native.struct(
        "st_similar_search",
        bases=bases,
        words=len(bases),
        stretches=stretches,
        stretch_count=len(stretches),
        length=parameters.length,
        distance=parameters.distance,
        block=parameters.block,
        seed=seed,
        both_strands=parameters.strand == "both",
    )
