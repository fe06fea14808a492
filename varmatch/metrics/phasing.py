"""Switch and flip errors: the files' own phase against the phase that the matching found."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import ALLELE_MATCH, TP
from varmatch.vcf.calls import PHASED

_KEYS = ("groups", "unresolved_groups", "blocks", "pairs", "switches", "flips")


class _Groups(NamedTuple):
    """The resolved groups of a batch, in order within each block."""

    across: Array
    blocks: Array
    """The query's sets above the truth's, each with the reference's number for its contig."""
    unresolved: int


class Phasing:
    """A block is the TP groups that share a phase set in the truth and one in the query.

    In each group the query's haplotypes lie along or across the truth's. Between neighbours in a
    block, two changes in a row are one flip, and any other change is a switch.
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._open: list[_Groups] = []
        """Of the latest contig, whose blocks may go on in the next batch."""

    def measure(self, assessment: Assessment) -> _Groups | None:
        if not all((side.calls.records["flags"] & PHASED).any() for side in assessment.sides):
            return None
        truth, query = map(phased_groups, assessment.sides)
        _, in_truth, in_query = np.intersect1d(
            truth["group"], query["group"], assume_unique=True, return_indices=True
        )
        resolved = truth["consistent"][in_truth] & query["consistent"][in_query]
        in_truth, in_query = in_truth[resolved], in_query[resolved]
        across = truth["swapped"][in_truth] ^ query["swapped"][in_query]
        blocks = np.stack((query["set"][in_query], truth["set"][in_truth]))
        order = np.lexsort((truth["position"][in_truth], *blocks))
        blocks = assessment.batch.numbers[blocks >> 32] << 32 | blocks & 0xFFFFFFFF
        return _Groups(across[order], blocks[:, order], int((~resolved).sum()))

    def add(self, part: _Groups | None) -> None:
        if part is None:
            return
        self._counts["unresolved_groups"] += part.unresolved
        if len(part.across):
            if self._open and self._open[-1].blocks[0, -1] >> 32 != part.blocks[0, 0] >> 32:
                self._close()
            self._open.append(part)

    def _close(self) -> None:
        across = np.concatenate([own.across for own in self._open])
        blocks = np.concatenate([own.blocks for own in self._open], axis=1)
        order = np.lexsort(blocks)
        self._counts.update(_count_errors(across[order], blocks[:, order]))
        self._open = []

    def summary(self) -> dict[str, int]:
        if self._open:
            self._close()
        return {key: self._counts[key] for key in _KEYS}


def phased_groups(side: Side) -> dict[str, Array]:
    """For each group with phased heterozygous TPs: whether the matching swapped their alleles."""
    genotypes, haplotypes = side.calls.records["genotype"], side.replays["allele"]
    chosen = np.flatnonzero(
        (side.decisions == TP)
        & (side.calls.records["flags"] & PHASED != 0)
        & (genotypes[:, 0] != genotypes[:, 1])
        & (haplotypes[:, 1] >= 0)
        & (side.verdicts["kind"] != ALLELE_MATCH)  # A second ALT's haplotype says nothing of phase.
        & (haplotypes[:, 0] != haplotypes[:, 1])
    )
    records = side.calls.records[chosen]
    swapped = haplotypes[chosen, 0] != np.maximum(records["genotype"][:, 0], 0)
    sets = records["contig"].astype(np.int64) << 32 | records["phase_set"]
    groups, first, rows = np.unique(
        side.verdicts["group"][chosen], return_index=True, return_inverse=True
    )
    dissent = (swapped != swapped[first][rows]) | (sets != sets[first][rows])
    return {
        "group": groups,
        "position": records["position"][first],
        "set": sets[first],
        "swapped": swapped[first],
        "consistent": np.bincount(rows, dissent, len(groups)) == 0,
    }


def _count_errors(across: Array, blocks: Array) -> Counter[str]:
    neighbours = (blocks[:, 1:] == blocks[:, :-1]).all(axis=0)
    changes = neighbours & (across[1:] != across[:-1])
    edges = np.flatnonzero(np.diff(np.concatenate(([0], changes, [0]))))
    runs = edges[1::2] - edges[::2]
    pairs = int(neighbours.sum())
    return Counter(
        groups=len(across),
        blocks=len(across) - pairs,
        pairs=pairs,
        switches=int((runs % 2).sum()),
        flips=int((runs // 2).sum()),
    )
