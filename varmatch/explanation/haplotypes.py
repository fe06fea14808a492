"""Puts each record's alleles on its side's haplotypes.

Replayed records keep the reading that the matching found, whose phase holds within a group. Groups
are then turned, and other records read, so as to avoid collisions, keep the files' own phase, and
leave the two sides as alike as possible, in that order.
"""

from collections.abc import Sequence
from functools import cache
from itertools import chain, islice, product
from math import prod
from typing import NamedTuple

from varmatch.explanation import readings
from varmatch.explanation.readings import Alleles, Copy
from varmatch.explanation.site import SIDES, Call, Edit, Site, shared_ends

_EXHAUSTIVE_CHOICES = 256
_GREEDY_STEPS = 20_000
_MOST_PLACINGS = 8

_Slot = tuple[int, int] | None
"""A record's allele on one haplotype, and the shift that the matching gave it or -1."""
_Reading = dict[int, tuple[_Slot, ...]]
"""For some records, by their number: what each puts on each haplotype."""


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


def phase(site: Site, by_alleles: bool) -> Haplotypes:
    calls = site.calls
    ploidy = 1 if by_alleles and all(len(call.called()) < 2 for call in calls) else 2
    units = _units(calls, ploidy, by_alleles)
    place = cache(lambda slots: _place(site, slots))

    def pairs(choice: Sequence[_Reading]) -> tuple[_Reading, list[_Pair]]:
        whole = {index: own for unit in choice for index, own in unit.items()}
        return whole, list(map(place, zip(*map(whole.get, range(len(calls))), strict=True)))

    def cost(choice: Sequence[_Reading]) -> tuple[int, int, int]:
        whole, placed = pairs(choice)
        against = 0 if by_alleles else _against_phase(calls, whole)
        return sum(own.collisions for own in placed), against, sum(own.difference for own in placed)

    best = [unit[0] for unit in units]
    if prod(map(len, units)) <= _EXHAUSTIVE_CHOICES:
        best = list(min(product(*units), key=cost))
    else:
        open_units = (at for at, unit in enumerate(units) if len(unit) > 1)
        for at in islice(open_units, _GREEDY_STEPS // len(calls)):
            best = min(([*best[:at], own, *best[at + 1 :]] for own in units[at]), key=cost)
    placed = pairs(best)[1]
    if by_alleles and not any(placed[-1].copies):
        placed = placed[:1]
    copies = {side: [own.copies[at] for own in placed] for at, side in enumerate(SIDES)}
    return Haplotypes(copies, sum(own.collisions for own in placed))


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
            ways = (
                readings.allele_choices(call, ploidy)
                if by_alleles
                else readings.phases(call, calls)
            )
            units.append([{index: _free(own)} for own in ways])
        elif by_alleles:
            units.append([{index: own} for own in _with_another_alt(call, ploidy)])
        else:
            groups.setdefault(call.group, {})[index] = _replayed(call, ploidy)
    for group in groups.values():
        turned = {index: own[::-1] for index, own in group.items()}
        units.append([group] if turned == group else [group, turned])
    return units


def _free(alleles: Alleles) -> tuple[_Slot, ...]:
    return tuple((allele, -1) if allele else None for allele in alleles)


def _replayed(call: Call, ploidy: int) -> tuple[_Slot, ...]:
    alleles, shifts = map(int, call.haplotypes.split("|")), map(int, call.shifts.split(","))
    pairs = zip([*alleles, 0], shifts, strict=False)
    return tuple((allele, shift) if allele else None for allele, shift in pairs)[:ploidy]


def _with_another_alt(call: Call, ploidy: int) -> list[tuple[_Slot, ...]]:
    """An ALT that was not replayed may still be the match of another record."""
    own = _replayed(call, ploidy)
    spare = _free(tuple(set(call.called()) - {slot[0] for slot in own if slot}))
    return [own, *((own[0] or other, own[1] or other) for other in spare if not all(own))]


def _place(site: Site, slots: Sequence[_Slot]) -> _Pair:
    wanted = [
        Copy.free(call, slot[0]) if slot[1] < 0 else Copy(call, slot[0], slot[1], slot[1])
        for call, slot in zip(site.calls, slots, strict=True)
        if slot
    ]
    sides = (_placings([own for own in wanted if own.call.side == side]) for side in SIDES)
    difference, best = min(
        ((_difference(site, *pair), pair) for pair in product(*sides)), key=lambda own: own[0]
    )
    return _Pair(best, len(wanted) - sum(map(len, best)), difference)


def _placings(copies: Sequence[Copy]) -> list[list[Copy]]:
    sets = readings.overlapping(copies, Copy.span)
    ways = (readings.arrangements(own) or [_compatible(own)] for own in sets)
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
            first, second = (slot[0] if slot else 0 for slot in whole[index])
            swapped[call.side] += [first != call.genotype()[0]] * (first != second)
    return sum(min(own.count(True), own.count(False)) for own in swapped.values())


def _difference(site: Site, *pair: Sequence[Copy]) -> int:
    truth, query = (spell(site, _edits(own)) for own in pair)
    return (truth != query) * (1 + max(len(truth), len(query)) - sum(shared_ends(truth, query)))
