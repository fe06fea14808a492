"""Which truth variants does only one caller find?"""

from base64 import b64decode
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.reporting.runs import Run
from varmatch.reporting.sections.summary import basis
from varmatch.results.details import SNP_CHANGE

_MOST_LISTED = 400


class Variant(NamedTuple):
    place: str
    description: str


class Share(NamedTuple):
    snps: int
    indels: int
    listed: list[Variant]


class Overlap(NamedTuple):
    by_all: int
    by_none: int
    by_some: int
    """More than one, but not all."""
    only: dict[str, Share]


class _Missed:
    def __init__(self, run: Run) -> None:
        stored = run.details["missed"]
        flags, self._positions, self._changes = (
            np.frombuffer(b64decode(stored[name]), dtype)
            for name, dtype in (("flags", "u1"), ("positions", "<i4"), ("changes", "i1"))
        )
        self.flags = np.unpackbits(flags)[: run.overall().truth].view(bool)
        self._names = [name for name, _ in stored["contigs"]]
        self._ends = np.cumsum([count for _, count in stored["contigs"]])

    def share(self, chosen: Array, most: int) -> Share:
        """Of some truth variants that this run missed."""
        rows = np.flatnonzero(chosen[self.flags])
        snps = int(np.count_nonzero(self._changes[rows] == SNP_CHANGE))
        listed = rows[:: max(-(-len(rows) // most), 1)].tolist()
        return Share(snps, len(rows) - snps, list(map(self._variant, listed)))

    def _variant(self, row: int) -> Variant:
        contig = self._names[int(self._ends.searchsorted(row, "right"))]
        place = f"{contig}:{int(self._positions[row]) + 1}"
        return Variant(place, _describe(int(self._changes[row])))


def overlap(runs: Sequence[Run]) -> Overlap | None:
    """None unless the runs assessed the very same truth records, in the same order."""
    if not all(run.details for run in runs) or len(set(map(_identity, runs))) > 1:
        return None
    missed = list(map(_Missed, runs))
    finders = len(runs) - sum(own.flags.astype(np.int16) for own in missed)
    most = max(_MOST_LISTED // len(runs), 1)
    only = {
        run.label: missed[number - 1].share((finders == 1) & ~missed[number].flags, most)
        for number, run in enumerate(runs)
    }
    by_all, by_none, by_one = (int(np.count_nonzero(finders == n)) for n in (len(runs), 0, 1))
    return Overlap(by_all, by_none, runs[0].overall().truth - by_all - by_none - by_one, only)


def _identity(run: Run) -> tuple[object, ...]:
    contigs = tuple(contig["name"] for contig in run.facts["reference"]["contigs"])
    return basis(run.facts), run.facts["truth"]["sha256"], contigs, run.overall().truth


def _describe(change: int) -> str:
    if change in (SNP_CHANGE, 0):
        return "SNP" if change else "complex indel"
    size = f"{abs(change)}{' or more' * (abs(change) == 127)}"
    return f"{'insertion' if change > 0 else 'deletion'} of {size}"
