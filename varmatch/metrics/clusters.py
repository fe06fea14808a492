"""How large the clusters were, and which were not proven optimal."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment


class Stretch(NamedTuple):
    """The extent of some records, and how many of each side there are."""

    contig: str
    start: int
    end: int
    truth: int
    query: int


def stretches(
    assessment: Assessment, chosen: list[Array], keys: list[Array]
) -> tuple[list[Stretch], list[Array]]:
    """One stretch for each distinct key of each side's chosen records, and whose each record is."""
    distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
    contigs, ends = np.zeros(len(distinct), np.int32), np.zeros(len(distinct), np.int32)
    starts = np.full(len(distinct), np.iinfo(np.int32).max, np.int32)
    side_rows = np.split(rows, [len(keys[0])])
    for side, picked, own in zip(assessment.sides, chosen, side_rows, strict=True):
        contigs[own] = side.calls.records["contig"][picked]
        np.minimum.at(starts, own, side.shapes["start"][picked])
        np.maximum.at(ends, own, side.shapes["end"][picked])
    counts = [np.bincount(own, minlength=len(distinct)).tolist() for own in side_rows]
    names = [assessment.batch.names[contig] for contig in contigs.tolist()]
    return list(map(Stretch, names, starts.tolist(), ends.tolist(), *counts)), side_rows


class Clusters:
    def __init__(self) -> None:
        self.sizes: Counter[int] = Counter()
        self.unproven: list[Stretch] = []

    def measure(self, assessment: Assessment) -> tuple[Array, list[Stretch]]:
        clusters = [side.verdicts["cluster"] for side in assessment.sides]
        numbers = np.concatenate(clusters)
        members = np.bincount(numbers)
        reported = np.concatenate([side.reported for side in assessment.sides])
        # How much is matched beside the targets is no part of the result.
        sizes = np.bincount(members if reported.all() else members[np.unique(numbers[reported])])
        doubted = np.concatenate(
            [
                own[(side.verdicts["unproven"] != 0) & side.reported]
                for side, own in zip(assessment.sides, clusters, strict=True)
            ]
        )
        if not len(doubted):
            return sizes, []
        chosen = [np.isin(own, doubted) for own in clusters]
        keys = [own[picked] for own, picked in zip(clusters, chosen, strict=True)]
        return sizes, stretches(assessment, chosen, keys)[0]

    def add(self, part: tuple[Array, list[Stretch]]) -> None:
        sizes, unproven = part
        self.sizes.update({int(size): int(sizes[size]) for size in np.flatnonzero(sizes) if size})
        self.unproven += unproven

    def summary(self) -> dict[str, Any]:
        return {
            "count": self.sizes.total(),
            "sizes": {str(size): count for size, count in sorted(self.sizes.items())},
            "unproven": len(self.unproven),
            "unproven_records": sum(cluster.truth + cluster.query for cluster in self.unproven),
        }
