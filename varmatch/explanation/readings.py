"""What a record leaves open: the haplotype of each allele, and the place of a padded indel."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, permutations
from typing import NamedTuple, TypeVar

from varmatch.explanation.site import Call, Edit

_MOST_STEPS = 2_000
_MOST_ALTS, _MOST_MOVED, _MOST_WAYS = 4, 8, 4

T = TypeVar("T")
Alleles = tuple[int, ...]
"""The number of the allele on each haplotype."""


class Copy(NamedTuple):
    """An allele on one haplotype. It may sit from `shift` to `slack` bases left of its place."""

    call: Call
    allele: int
    shift: int
    slack: int

    @classmethod
    def free(cls, call: Call, allele: int) -> "Copy":
        return cls(call, allele, 0, call.slack(allele))

    def edit(self) -> Edit:
        return self.call.edit(self.allele, self.shift)

    def span(self) -> tuple[int, int]:
        """Of all its places, numbered as in `Edit.claim`."""
        return self.call.edit(self.allele, self.slack).claim[0], self.edit().claim[1]

    def after(self, taken: int) -> "Copy | None":
        """At its leftmost place beyond a claim, which leaves the most room for the rest."""
        room = (self.edit().claim[0] - taken - 1) // 2
        return None if room < 0 else self._replace(shift=min(self.shift + room, self.slack))


def phases(call: Call, calls: Sequence[Call]) -> list[Alleles]:
    """The ways to put a genotype on two haplotypes, the one that is written first."""
    genotype, called = call.genotype(), call.called()
    if len(genotype) == 2:
        own = tuple(genotype) if "|" in call.gt else tuple(sorted(genotype, reverse=True))
    else:
        own = tuple([*called, *([] if 0 in genotype else called), 0, 0][:2])
    ways = [own, own[::-1]]
    if len(genotype) == 1 and called and any(_deletes_one_copy(other, call) for other in calls):
        ways += (own[0], 0), (0, own[0])
    return list(dict.fromkeys(ways))


def allele_choices(call: Call, ploidy: int) -> list[Alleles]:
    """The same where genotypes are ignored: each ALT goes on one haplotype."""
    alts = call.called()[:_MOST_ALTS]
    return list(permutations(alts + [0] * (ploidy - len(alts)), ploidy))


def _deletes_one_copy(other: Call, call: Call) -> bool:
    """An insertion is under a deletion if the base before it is."""
    if other.side != call.side or len(set(other.genotype())) < 2:
        return False
    low, high = Copy.free(call, call.called()[0]).span()
    low -= low % 2 == 0
    deletions = (Copy.free(other, own) for own in other.called() if other.edit(own).growth < 0)
    return any(own.span()[0] <= high and low <= own.span()[1] for own in deletions)


def overlapping(items: Sequence[T], span: Callable[[T], tuple[int, int]]) -> list[list[T]]:
    """In sets whose spans, ends included, do not meet those of another set."""
    sets: list[list[T]] = []
    reach = -1
    for (low, high), item in sorted(((span(own), own) for own in items), key=lambda own: own[0]):
        if low > reach:
            sets.append([])
        sets[-1].append(item)
        reach = max(reach, high)
    return sets


def arrangements(copies: Sequence[Copy]) -> list[list[Copy]]:
    """A few ways to place one set on a haplotype without a collision; as written if that is one."""
    written = sorted(copies, key=Copy.edit)
    edits = [copy.edit() for copy in written]
    ways = [] if any(map(Edit.collides, edits, edits[1:])) else [written]
    if 1 < len(copies) <= _MOST_MOVED and any(copy.shift < copy.slack for copy in copies):
        ways += islice(_in_every_order(written, -1), _MOST_WAYS)
    return ways


def _in_every_order(copies: list[Copy], taken: int) -> Iterator[list[Copy]]:
    moved = [copy.after(taken) for copy in copies]
    if not copies:
        yield []
    for at, first in enumerate(moved if all(moved) else ()):
        assert first
        for rest in _in_every_order(copies[:at] + copies[at + 1 :], first.edit().claim[1]):
            yield [first, *rest]


def contradict(calls: Sequence[Call]) -> bool:
    """Whether it is certain that no reading fits all of one side's records on two haplotypes."""
    return any(map(_never_fit, overlapping(calls, lambda call: (call.start, call.end))))


def _never_fit(calls: list[Call]) -> bool:
    partial: list[list[Alleles]] = [[]]
    for _ in range(_MOST_STEPS):
        if not partial or len(partial[-1]) == len(calls):
            return not partial
        chosen = partial.pop()
        longer = ([*chosen, own] for own in phases(calls[len(chosen)], calls))
        partial += (own for own in longer if _may_fit(calls, own))
    return False


def _may_fit(calls: list[Call], chosen: list[Alleles]) -> bool:
    haplotypes = (
        [
            Copy.free(call, own[number])
            for call, own in zip(calls, chosen, strict=False)
            if own[number]
        ]
        for number in (0, 1)
    )
    sets = (own for copies in haplotypes for own in overlapping(copies, Copy.span))
    return all(len(own) > _MOST_MOVED or arrangements(own) for own in sets)
