"""Which truth variants a run missed, and so which of them only one caller finds."""

from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.outcomes import Category
from varmatch.reporting.runs import ReportedRun
from varmatch.reporting.summary import basis
from varmatch.results.details import SNP_CHANGE

_MOST_LISTED = 400
_STORED_TYPES = {"flags": "u1", "positions": "<i4", "changes": "i1"}


class MissedTruth:
    """A flag for each assessed truth record, in order, and where and what the missed ones are."""

    def __init__(self) -> None:
        self._contigs: Counter[str] = Counter()
        self._columns = [(np.empty(0, bool), np.empty(0, np.int32), np.empty(0, np.int8))]

    def measure(self, assessment: Assessment) -> tuple[Any, ...]:
        truth, names = assessment.truth, assessment.batch.names
        counts = np.diff(truth.errors.searchsorted(truth.contig_bounds(len(names))))
        changes = truth.shapes["length_change"][truth.errors].clip(-127, 127)
        return (
            [(names[contig], int(counts[contig])) for contig in np.flatnonzero(counts).tolist()],
            (truth.categories > Category.MATCHED.value)[truth.categories.astype(bool)],
            truth.calls.records["position"][truth.errors],
            np.where(truth.error_is_indel, changes, SNP_CHANGE).astype(np.int8),
        )

    def add(self, part: tuple[Any, ...]) -> None:
        self._contigs.update(dict(part[0]))
        self._columns.append(part[1:])

    def summary(self) -> dict[str, Any]:
        flags, positions, changes = map(np.concatenate, zip(*self._columns, strict=True))
        arrays = np.packbits(flags), positions.astype("<i4"), changes
        packed = (b64encode(array.tobytes()).decode() for array in arrays)
        contigs = list(self._contigs.items())
        return {"contigs": contigs, **dict(zip(_STORED_TYPES, packed, strict=True))}


class Share(NamedTuple):
    snps: int
    indels: int
    listed: list[tuple[str, str]]
    """The place and the kind of some of them."""


class Overlap(NamedTuple):
    by_all: int
    by_none: int
    by_some: int
    """More than one, but not all."""
    only: dict[str, Share]


class _StoredMisses:
    def __init__(self, run: ReportedRun) -> None:
        stored = run.details["missed"]
        flags, self._positions, self._changes = (
            np.frombuffer(b64decode(stored[name]), dtype) for name, dtype in _STORED_TYPES.items()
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

    def _variant(self, row: int) -> tuple[str, str]:
        contig = self._names[int(self._ends.searchsorted(row, "right"))]
        return f"{contig}:{int(self._positions[row]) + 1}", _describe(int(self._changes[row]))


def overlap(runs: Sequence[ReportedRun]) -> Overlap | None:
    """None unless the runs assessed the very same truth records, in the same order."""
    if not all(run.details for run in runs) or len(set(map(_identity, runs))) > 1:
        return None
    missed = list(map(_StoredMisses, runs))
    finders = len(runs) - sum(own.flags.astype(np.int16) for own in missed)
    most = max(_MOST_LISTED // len(runs), 1)
    only = {
        run.label: missed[number - 1].share((finders == 1) & ~missed[number].flags, most)
        for number, run in enumerate(runs)
    }
    by_all, by_none, by_one = (int(np.count_nonzero(finders == n)) for n in (len(runs), 0, 1))
    return Overlap(by_all, by_none, runs[0].overall().truth - by_all - by_none - by_one, only)


def _identity(run: ReportedRun) -> tuple[object, ...]:
    assert run.runinfo  # Only a run of ours has details.
    contigs = tuple(contig["name"] for contig in run.runinfo["reference"]["contigs"])
    return basis(run.runinfo), run.runinfo["truth"]["sha256"], contigs, run.overall().truth


def _describe(change: int) -> str:
    if change in (SNP_CHANGE, 0):
        return "SNP" if change else "complex indel"
    size = f"{abs(change)}{' or more' * (abs(change) == 127)}"
    return f"{'insertion' if change > 0 else 'deletion'} of {size}"
