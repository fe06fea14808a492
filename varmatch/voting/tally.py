"""What the votes add up to: the regions of agreement and conflict, and who shares what."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from strata.regions import RegionSet
from varmatch.arrays import Array, number_keys
from varmatch.vcf.genome import Batch
from varmatch.voting.election import Outcome


@dataclass
class Tally:
    """Of one batch, or of all. A set of inputs is a number with a bit for each."""

    written: int = 0
    unproven: int = 0
    variants: Counter[int] = field(default_factory=Counter)
    """By the inputs that have them."""
    support: Counter[tuple[int, int]] = field(default_factory=Counter)
    """Records by their input and the inputs that match them."""
    voters: Counter[tuple[int, int]] = field(default_factory=Counter)
    """Likewise, by the inputs that could have."""
    conflicts: list[RegionSet] = field(default_factory=list)
    uncovered: list[RegionSet] = field(default_factory=list)
    """The written records of two inputs or more, which are agreed even where none is callable."""

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def concordance(self, own: int, other: int) -> tuple[int, int]:
        """How many of one input's records another matches, and of how many that it could have."""
        matched, possible = (
            sum(
                n for (number, inputs), n in counts.items() if number == own and inputs >> other & 1
            )
            for counts in (self.support, self.voters)
        )
        return matched, possible


def count_votes(batch: Batch, outcome: Outcome, input_count: int, has_callable: bool) -> Tally:
    votes = outcome.votes
    tally = Tally(len(outcome.calls), outcome.unproven, _histogram(votes["holders"]))
    del tally.variants[0]
    inputs = np.ascontiguousarray(votes["input"])
    for number in range(input_count):
        own = np.flatnonzero(inputs == number)
        for name, counts in (("support", tally.support), ("voters", tally.voters)):
            counts.update({(number, key): n for key, n in _histogram(votes[name][own]).items()})
    tally.conflicts.append(_reaches(batch, outcome.disputed))
    if has_callable:
        is_shared = np.bitwise_count(outcome.written["support"]) > 1
        tally.uncovered.append(_reaches(batch, outcome.written[is_shared]))
    return tally


def _histogram(sets: Array) -> Counter[int]:
    numbers, distinct = number_keys(sets)
    return Counter(dict(zip(distinct.tolist(), np.bincount(numbers).tolist(), strict=True)))


def _reaches(batch: Batch, votes: Array) -> RegionSet:
    return RegionSet.from_arrays(batch.names, votes["contig"], votes["start"], votes["end"])


def covered_by(least: int, regions: Sequence[RegionSet]) -> RegionSet:
    """The bases that lie in at least so many of the sets."""
    levels = [RegionSet()] * least
    for own in regions:
        risen = [own, *(level.intersection(own) for level in levels[:-1])]
        levels = [level.union(more) for level, more in zip(levels, risen, strict=True)]
    return levels[-1]


def with_gaps_closed(regions: RegionSet, widest: int) -> RegionSet:
    """Of the gaps between a contig's intervals."""
    contigs, ends = regions.contig_ids(), regions.ends.copy()
    is_near = (contigs[1:] == contigs[:-1]) & (regions.starts[1:] - ends[:-1] <= widest)
    ends[:-1][is_near] = regions.starts[1:][is_near]
    return RegionSet.from_arrays(regions.contigs, contigs, regions.starts, ends)
