"""A locus: the records that must be judged with an error, and what each side says is there.

Records belong together if they could touch the same bases, wherever in a repeat an indel is put.
Those further off that a read's piece still reaches are context: a read may carry them or not.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from varmatch.explanation.haplotypes import phase, spell
from varmatch.explanation.lookup import as_call
from varmatch.explanation.site import SIDES, Call, Edit, Site, shared_ends
from varmatch.results.records import AnnotatedRecord

FLANK = 10
"""A read's piece reaches at least this far beyond the locus."""
LONGEST = 20_000
"""Of a locus or an allele that is aligned."""
REFERENCE = "ref"
"""The name of the allele without changes."""
_MOST_GROWTH = 100  # Of a flank that looks for unique sequence.
_MOST_READINGS, _MOST_CHANGES = 64, 32
_ALLELE_SHARES = (1.0, 0.75, 0.5, 0.35, 0.2)
_SOMATIC_SHARES = (*_ALLELE_SHARES, 0.1, 0.05, 0.02)
_LEAST_EXPECTED = 3  # Reads of an allele at a small share.

_Edits = tuple[Edit, ...]
"""One haplotype."""


class Rules(NamedTuple):
    """How the run read genotypes."""

    ploidy: int = 2
    by_alleles: bool = False
    somatic: bool = False


class Genotype(NamedTuple):
    alleles: tuple[int, ...]
    """That of each haplotype, by its number in the locus."""
    shares: tuple[float, ...]
    """Of the reads that each haplotype should give."""
    least_votes: float = 0
    """Fewer reads could not tell an allele at this share from none."""


class Locus(NamedTuple):
    start: int
    end: int
    """What is cut from each read."""
    anchor: int
    """Reads that cover this base are a fair draw from all haplotypes, however long those are."""
    names: list[str]
    """Of each allele; the reference is first. None is listed where the locus cannot be spelled."""
    cores: list[str]
    """Each allele without flanks."""
    spellings: list[list[str]]
    """Each allele in each context."""
    genotypes: dict[str, list[Genotype]]
    """For each side, one for each way to phase its records."""
    copies: float
    """How many times over the repeat holds what two alleles differ by, at most."""


class _Variant(NamedTuple):
    record: AnnotatedRecord
    call: Call
    edits: list[Edit | None]
    """For each allele of its genotype."""
    start: int
    end: int
    """All that it could touch."""


class Neighbourhood:
    """The records of a stretch, as the PASS rows or the ALL rows see them."""

    def __init__(
        self, stretch: Site, records: Iterable[AnnotatedRecord], passing: bool, rules: Rules
    ) -> None:
        self._stretch, self._rules = stretch, rules
        seen = (own for own in records if own.passes or own.side == "truth" or not passing)
        self._variants = sorted(map(self._variant, seen), key=lambda own: own.start)
        # Outside the confident regions, the truth's silence is no claim against a call.
        self._units = _join(
            [own for own in self._variants if own.call.is_replayed or own.call.decision != "UNK"]
        )

    def loci(self, wanted: set[int]) -> Iterator[tuple[Locus, list[AnnotatedRecord]]]:
        """Those that hold a record whose `id` is wanted, each with such records."""
        for unit in self._units:
            if records := [own.record for own in unit if id(own.record) in wanted]:
                yield self._locus(unit), records

    def _variant(self, record: AnnotatedRecord) -> _Variant:
        call = as_call(record)
        edits = [call.edit(allele) if allele else None for allele in call.genotype()]
        spans = [self._span(edit) for edit in set(edits) if edit] or [(call.start, call.start + 1)]
        return _Variant(record, call, edits, min(spans)[0], max(end for _, end in spans))

    def _span(self, edit: Edit) -> tuple[int, int]:
        """For an indel, the repeat that it can slide in, and a base on either side."""
        if not edit.growth:
            return edit.start, edit.end
        bases, offset = self._stretch.bases, self._stretch.start
        start, end = edit.start - offset, edit.end - offset
        if start >= 0 and end <= len(bases) and (start == end or not edit.bases):
            unit = edit.bases or bases[start:end]
            end += _repeats(unit, bases, range(end, len(bases)))
            start -= _repeats(unit[::-1], bases, range(start - 1, -1, -1))
        return max(start + offset - 1, 0), end + offset + 1

    def _locus(self, unit: list[_Variant]) -> Locus:
        start, end = min(own.start for own in unit), max(own.end for own in unit)
        edits = [edit for own in unit for edit in own.edits if edit]
        growth = max((abs(edit.growth) for edit in edits), default=0)
        if max(end - start, growth) > LONGEST or not all(any(own.edits) for own in unit):
            return Locus(start, start + 1, start, [], [], [], {}, 0)
        flank = FLANK + min(growth, 200) // 4  # A mapper may put a long gap some way off.
        low, high = self._unique(start - flank, -1), self._unique(end + flank - FLANK, 1) + FLANK
        near = [own for own in self._variants if own.start < high and own.end > low]
        # A clipped read runs on past the window by as much as its haplotype has lost.
        margin = max(start - low, high - end) + min(growth, 500)
        site = self._site(
            min(low, *(own.call.start for own in near)) - margin,
            max(high, *(own.call.end for own in near)) + margin,
            [own.call for own in unit],
        )
        alleles: dict[str, _Edits] = {site.bases: ()}
        genotypes = {side: self._genotypes(site, unit, side, alleles) for side in SIDES}
        contexts = _contexts([own for own in near if own not in unit], start)
        spellings = [_spellings(site, own, contexts) for own in alleles.values()]
        spellings[0] = [own for own in spellings[0] if own == site.bases or own not in alleles]
        names = [_name(site, own) for own in alleles.values()]
        after = max(site.start + len(site.bases) - end, 0)
        cores = [own[start - site.start : len(own) - after] for own in alleles]
        copies = max((_copies(*pair) for pair in combinations(alleles, 2)), default=0)
        return Locus(max(low, 0), high, start, names, cores, spellings, genotypes, copies)

    def _unique(self, start: int, step: int) -> int:
        """Moves a flank outward until its bases recur nowhere near, so that it pins a read down."""
        bases, offset = self._stretch.bases, self._stretch.start
        at = start - offset
        for _ in range(0, _MOST_GROWTH, 2):
            word, low, high = bases[at : at + FLANK], max(at - 40, 0), at + FLANK + 40
            if at < 0 or len(word) < FLANK:
                break
            if bases.find(word, low, high) == bases.rfind(word, low, high):
                break
            at += 2 * step
        return at + offset

    def _site(self, start: int, end: int, calls: list[Call]) -> Site:
        contig, offset, bases, *_ = self._stretch
        start = max(start, offset)
        return Site(contig, start, bases[start - offset : end - offset], calls, [])

    def _genotypes(
        self, site: Site, unit: list[_Variant], side: str, alleles: dict[str, _Edits]
    ) -> list[Genotype]:
        """Adds the alleles that they have."""
        ploidy, by_alleles, somatic = self._rules
        own = [variant.edits for variant in unit if variant.call.side == side]
        if by_alleles:
            own = [list(dict.fromkeys(filter(None, edits))) for edits in own]
            ploidy = max([2, *map(len, own)])
        else:
            own = [edits * ploidy if len(edits) == 1 else edits for edits in own]
        readings = _readings(own, ploidy) or [self._one_reading(site, side)]
        genotypes: list[Genotype] = []
        for reading in readings:
            spelled = [spell(site, edits) for edits in reading]
            for text, edits in zip(spelled, reading, strict=True):
                alleles.setdefault(text, edits)
            numbers = tuple(map(list(alleles).index, spelled))
            if by_alleles and any(numbers):
                genotypes += _at_any_share(numbers, _SOMATIC_SHARES if somatic else _ALLELE_SHARES)
            else:
                genotypes.append(Genotype(numbers, (1 / len(numbers),) * len(numbers)))
        return genotypes

    def _one_reading(self, site: Site, side: str) -> tuple[_Edits, ...]:
        """As `explain` draws it; but where an error collides with a match, the error stays."""
        found = phase(site, self._rules.by_alleles, self._rules.ploidy)
        errors = [call for call in site.calls if call.side == side and not call.is_replayed]
        if not all(map(found.of, errors)):
            found = phase(site._replace(calls=errors), self._rules.by_alleles, self._rules.ploidy)
        return tuple(map(tuple, found.edits[side]))


def _repeats(unit: str, bases: str, places: range) -> int:
    """For how many of these places the bases go on spelling the unit over and over."""
    ends = (count for count, at in enumerate(places) if bases[at] != unit[count % len(unit)])
    return next(ends, len(places))


def _copies(one: str, other: str) -> float:
    """If the two differ by just one indel, how many times over the repeat there holds it."""
    size = abs(len(one) - len(other))
    if not size or sum(ends := shared_ends(one, other)) < min(len(one), len(other)):
        return 0
    slide = shared_ends(one[::-1], other[::-1])[0] - ends[1]
    return slide / size + 0.5  # The longer has one copy more than the shorter.


def _join(variants: list[_Variant]) -> list[list[_Variant]]:
    """Runs of sorted variants that overlap, or that lie within one group of matched records."""
    group_ends: dict[int, int] = {}
    for own in variants:
        group_ends[own.call.group] = max(own.end, group_ends.get(own.call.group, 0))
    units: list[list[_Variant]] = []
    reach = -1
    for own in variants:
        if own.start >= reach:
            units.append([])
        units[-1].append(own)
        reach = max(reach, group_ends[own.call.group] if own.call.is_replayed else own.end)
    return units


def _readings(records: list[list[Edit | None]], ploidy: int) -> list[tuple[_Edits, ...]]:
    """Every way to phase them without a collision; none if there are too many."""
    readings: set[tuple[_Edits, ...]] = {((),) * ploidy}
    for edits in records:
        begun = {(reading, frozenset[int]()) for reading in readings}
        for edit in filter(None, edits[:ploidy]):
            begun = {
                ((*own[:at], joined, *own[at + 1 :]), taken | {at})
                for own, taken in begun
                for at in range(ploidy)
                if at not in taken
                and (at == 0 or own[at] != own[at - 1] or at - 1 in taken)  # Equals go in turn.
                and (joined := _joined(own[at], [edit]))
            }
        readings = {tuple(sorted(own, reverse=True)) for own, _ in begun}
        if len(readings) > _MOST_READINGS:
            return []
    return sorted(readings)


def _joined(first: Iterable[Edit], second: Iterable[Edit]) -> _Edits | None:
    edits = tuple(sorted([*first, *second]))
    return None if any(one.collides(other) for one, other in pairwise(edits)) else edits


def _at_any_share(alleles: tuple[int, ...], shares: Sequence[float]) -> Iterator[Genotype]:
    """Where genotypes are ignored, the called alleles need only be there."""
    called = tuple(filter(None, alleles))
    for share in shares:
        own = (*[share / len(called)] * len(called), 1 - share)
        yield Genotype((*called, 0), own, _LEAST_EXPECTED / share if share < 0.5 else 0)


def _contexts(variants: list[_Variant], middle: int) -> list[_Edits]:
    """What neighbours may add to a haplotype: nothing, or one side's homozygous ones, changed."""
    usual: dict[str, set[Edit]] = {side: set() for side in SIDES}
    edits: set[Edit] = set()
    for own in variants:
        if own.call.side == "truth" or not own.call.is_replayed:
            edits.update(filter(None, own.edits))
            if own.edits[0] and len(set(own.edits)) == 1:
                for side in SIDES if own.call.is_replayed else [own.call.side]:
                    usual[side].add(own.edits[0])
    nearest = sorted(edits, key=lambda edit: (abs(edit.start - middle), edit))
    changes = (own for size in range(len(edits) + 1) for own in combinations(nearest, size))
    sets = (base ^ set(own) for own in islice(changes, _MOST_CHANGES) for base in usual.values())
    return list(dict.fromkeys([(), *(tuple(sorted(own)) for own in sets)]))


def _spellings(site: Site, allele: _Edits, contexts: list[_Edits]) -> list[str]:
    joined = (_joined(allele, context) if context else allele for context in contexts)
    return list(dict.fromkeys(spell(site, edits) for edits in joined if edits is not None))


def _name(site: Site, allele: _Edits) -> str:
    """Such as "101A>C", "101insTT" (after that base) or "102delA", or "ref"."""
    names = []
    for start, end, bases in allele:
        ref, alt = _short(site.bases[start - site.start : end - site.start]), _short(bases)
        indel = f"{start + 1}del{ref}" if ref else f"{start}ins{alt}"
        names.append(f"{start + 1}{ref}>{alt}" if ref and alt else indel)
    return " ".join(names) or REFERENCE


def _short(bases: str) -> str:
    return bases if len(bases) <= 20 else f"({len(bases)})"
