"""Puts each record's alleles on its side's haplotypes.

A record leaves open the haplotype of each allele, and the place of a padded indel.
Replayed records keep the reading that the matching found, whose phase holds within a group. Groups
are then turned, and other records read, so as to avoid collisions, keep the files' own phase, and
leave the two sides as alike as possible, in that order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, combinations, cycle, islice, product
from math import prod
from typing import NamedTuple, TypeVar

from varmatch.explanation.site import SIDES, Call, Edit, Site, shared_ends
from varmatch.options import MAX_PLOIDY

_EXHAUSTIVE_CHOICES = 256
_GREEDY_STEPS = 20_000
_MOST_PLACINGS, _MOST_STEPS = 8, 2_000
_MOST_MOVED, _MOST_WAYS = 8, 4

T = TypeVar("T")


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


_Copies = tuple[Copy | None, ...]
"""What a record puts on each haplotype."""
_Reading = dict[int, _Copies]
"""Of some records, by their number."""


class Haplotypes(NamedTuple):
    copies: dict[str, list[list[Copy]]]
    """For each side and haplotype, in order."""
    collisions: int
    """Alleles left out because another of their file takes their place."""

    @property
    def edits(self) -> dict[str, list[list[Edit]]]:
        return {side: list(map(_edits, own)) for side, own in self.copies.items()}

    def of(self, call: Call) -> list[Copy]:
        return [copy for copy in chain(*self.copies[call.side]) if copy.call is call]


class _Pair(NamedTuple):
    """One haplotype of each side."""

    copies: tuple[list[Copy], ...]
    collisions: int
    difference: int


def phase(site: Site, by_alleles: bool, ploidy: int = 2) -> Haplotypes:
    """Where genotypes are ignored, the records' ALTs decide how many haplotypes there are."""
    calls = site.calls
    if by_alleles:
        needs = (max(len(call.called()), call.haplotypes.count("|") + 1) for call in calls)
        ploidy = min(max(needs), MAX_PLOIDY)
    units = _units(calls, ploidy, by_alleles)
    place = cache(partial(_place, site))

    def pairs(choice: Sequence[_Reading]) -> tuple[_Reading, list[_Pair]]:
        whole = {index: own for unit in choice for index, own in unit.items()}
        return whole, list(map(place, zip(*map(whole.get, range(len(calls))), strict=True)))

    def cost(choice: Sequence[_Reading]) -> tuple[int, int, int]:
        whole, placed = pairs(choice)
        against = 0 if by_alleles or ploidy != 2 else _against_phase(calls, whole)
        return sum(own.collisions for own in placed), against, sum(own.difference for own in placed)

    best = [unit[0] for unit in units]
    if prod(map(len, units)) <= _EXHAUSTIVE_CHOICES:
        best = list(min(product(*units), key=cost))
    else:
        open_units = (at for at, unit in enumerate(units) if len(unit) > 1)
        for at in islice(open_units, _GREEDY_STEPS // len(calls)):
            best = min(([*best[:at], own, *best[at + 1 :]] for own in units[at]), key=cost)
    if ploidy > 2:
        best = _exchanged(best, len(calls), place)
    placed = pairs(best)[1]
    while by_alleles and len(placed) > 1 and not any(placed[-1].copies):
        placed.pop()
    copies = {side: [own.copies[at] for own in placed] for at, side in enumerate(SIDES)}
    return Haplotypes(copies, sum(own.collisions for own in placed))


def _exchanged(
    choice: Sequence[_Reading], count: int, place: Callable[[_Copies], _Pair]
) -> list[_Reading]:
    """Many haplotypes have too many orders, so each unit exchanges two of them while that helps."""
    whole = {index: list(own) for unit in choice for index, own in unit.items()}

    def cost(*haplotypes: int) -> tuple[int, int]:
        placed = [place(tuple(whole[index][at] for index in range(count))) for at in haplotypes]
        return sum(own.collisions for own in placed), sum(own.difference for own in placed)

    def exchange(unit: _Reading, one: int, other: int) -> None:
        for own in map(whole.__getitem__, unit):
            own[one], own[other] = own[other], own[one]

    moves = list(product(choice, combinations(range(len(whole[0])), 2)))
    idle = 0
    for unit, pair in islice(cycle(moves), _GREEDY_STEPS * _MOST_WAYS // count):
        before = cost(*pair)
        exchange(unit, *pair)
        idle = 0 if cost(*pair) < before else idle + 1
        if idle:
            exchange(unit, *pair)
        if idle == len(moves):
            break
    return [{index: tuple(whole[index]) for index in unit} for unit in choice]


def spell(site: Site, edits: Sequence[Edit]) -> str:
    pieces: list[str] = []
    done = 0
    for edit in edits:
        pieces += site.bases[done : edit.start - site.start], edit.bases
        done = edit.end - site.start
    return "".join(pieces) + site.bases[done:]


def _edits(copies: Sequence[Copy]) -> list[Edit]:
    return [copy.edit() for copy in copies]


def _units(calls: Sequence[Call], ploidy: int, by_alleles: bool) -> list[list[_Reading]]:
    """For each set of records that is read together, its readings. Lone records come first."""
    units: list[list[_Reading]] = []
    groups: dict[int, _Reading] = {}
    for index, call in enumerate(calls):
        if not call.is_replayed:
            ways = _allele_choices(call, ploidy) if by_alleles else _phases(call, calls, ploidy)
            units.append([{index: own} for own in ways])
        elif by_alleles:
            units.append([{index: own} for own in _with_other_alts(call, ploidy)])
        else:
            groups.setdefault(call.group, {})[index] = _replayed(call, ploidy)
    for group in groups.values():
        turned = {index: own[::-1] for index, own in group.items()}
        units.append([group] if turned == group or ploidy > 2 else [group, turned])
    return units


def _free(call: Call, alleles: Iterable[int]) -> _Copies:
    return tuple(Copy.free(call, allele) if allele else None for allele in alleles)


def _replayed(call: Call, ploidy: int) -> _Copies:
    alleles, shifts = map(int, call.haplotypes.split("|")), map(int, call.shifts.split(","))
    pairs = zip([*alleles, *[0] * ploidy], [*shifts, *[0] * ploidy], strict=False)
    return tuple(Copy(call, allele, by, by) if allele else None for allele, by in pairs)[:ploidy]


def _with_other_alts(call: Call, ploidy: int) -> list[_Copies]:
    """An ALT that was not replayed may still be the match of another record."""
    own = _replayed(call, ploidy)
    spare = iter(_free(call, sorted(set(call.called()) - {copy.allele for copy in own if copy})))
    return list(dict.fromkeys([own, tuple(copy or next(spare, None) for copy in own)]))


def _orders(alleles: Sequence[int], ploidy: int) -> list[tuple[int, ...]]:
    """On so many haplotypes. Above two only the given order, which `_exchanged` improves."""
    own = tuple([*alleles, *[0] * ploidy][:ploidy])
    return [own] if ploidy > 2 else [own, own[::-1]]


def _phases(call: Call, calls: Sequence[Call], ploidy: int) -> list[_Copies]:
    """The ways to put a genotype on the haplotypes, the one that is written first."""
    genotype, called = call.genotype(), call.called()
    if len(genotype) == ploidy:
        ways = _orders(genotype if "|" in call.gt else sorted(genotype, reverse=True), ploidy)
    else:
        ways = _orders(called if 0 in genotype else called * ploidy, ploidy)
    if len(genotype) == 1 and called and any(_leaves_one(own, call, ploidy) for own in calls):
        ways += (_orders([*[0] * at, called[0]], ploidy)[0] for at in range(ploidy))
    return [_free(call, way) for way in dict.fromkeys(ways)]


def _allele_choices(call: Call, ploidy: int) -> list[_Copies]:
    """The same where genotypes are ignored: each ALT goes on one haplotype."""
    return [_free(call, way) for way in dict.fromkeys(_orders(call.called(), ploidy))]


def _leaves_one(other: Call, call: Call, ploidy: int) -> bool:
    """Whether it deletes all copies but one under the call, or the base before an insertion."""
    alleles = [own for own in other.called() if other.genotype().count(own) == ploidy - 1]
    if other.side != call.side or len(other.genotype()) != ploidy:
        return False
    low, high = Copy.free(call, call.called()[0]).span()
    low -= low % 2 == 0
    deletions = (Copy.free(other, own) for own in alleles if other.edit(own).growth < 0)
    return any(own.span()[0] <= high and low <= own.span()[1] for own in deletions)


def _place(site: Site, copies: _Copies) -> _Pair:
    """What all the records put on one haplotype."""
    wanted = list(filter(None, copies))
    sides = (_placings([own for own in wanted if own.call.side == side]) for side in SIDES)
    difference, best = min(
        ((_difference(site, *pair), pair) for pair in product(*sides)), key=lambda own: own[0]
    )
    return _Pair(best, len(wanted) - sum(map(len, best)), difference)


def _placings(copies: Sequence[Copy]) -> list[list[Copy]]:
    sets = _overlapping(copies, Copy.span)
    ways = (_arrangements(own) or [_compatible(own)] for own in sets)
    return [list(chain(*own)) for own in islice(product(*ways), _MOST_PLACINGS)]


def _compatible(wanted: Sequence[Copy]) -> list[Copy]:
    """Of two alleles that collide, a replayed one stays, or else the first."""
    kept: list[Copy] = []
    for copy in sorted(wanted, key=Copy.edit):
        if not kept or not copy.edit().collides(kept[-1].edit()):
            kept.append(copy)
        elif copy.call.is_replayed and not kept[-1].call.is_replayed:
            kept[-1] = copy
    return kept


def _against_phase(calls: Sequence[Call], whole: _Reading) -> int:
    swapped: dict[str, list[bool]] = {side: [] for side in SIDES}
    for index, call in enumerate(calls):
        if "|" in call.gt:
            first, second = (copy.allele if copy else 0 for copy in whole[index])
            swapped[call.side] += [first != call.genotype()[0]] * (first != second)
    return sum(min(own.count(True), own.count(False)) for own in swapped.values())


def _difference(site: Site, *pair: Sequence[Copy]) -> int:
    truth, query = (spell(site, _edits(own)) for own in pair)
    return (truth != query) * (1 + max(len(truth), len(query)) - sum(shared_ends(truth, query)))


def _overlapping(items: Sequence[T], span: Callable[[T], tuple[int, int]]) -> list[list[T]]:
    """In sets whose spans, ends included, do not meet those of another set."""
    sets: list[list[T]] = []
    reach = -1
    for (low, high), item in sorted(((span(own), own) for own in items), key=lambda own: own[0]):
        if low > reach:
            sets.append([])
        sets[-1].append(item)
        reach = max(reach, high)
    return sets


def _arrangements(copies: Sequence[Copy]) -> list[list[Copy]]:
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


def contradict(calls: Sequence[Call], ploidy: int = 2) -> bool:
    """Whether it is certain that no reading fits all of one side's records. Never, above 2."""
    sets = _overlapping(calls, lambda call: (call.start, call.end))
    return ploidy <= 2 and any(_never_fit(own, ploidy) for own in sets)


def _never_fit(calls: list[Call], ploidy: int) -> bool:
    begun: list[list[_Copies]] = [[]]
    for _ in range(_MOST_STEPS):
        if not begun or len(begun[-1]) == len(calls):
            return not begun
        chosen = begun.pop()
        begun += filter(
            _may_fit, ([*chosen, own] for own in _phases(calls[len(chosen)], calls, ploidy))
        )
    return False


def _may_fit(chosen: list[_Copies]) -> bool:
    haplotypes = (list(filter(None, copies)) for copies in zip(*chosen, strict=True))
    sets = (own for copies in haplotypes for own in _overlapping(copies, Copy.span))
    return all(len(own) > _MOST_MOVED or _arrangements(own) for own in sets)
