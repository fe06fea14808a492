"""The best score in each mode, by trying every subset and reading. No clustering, no pruning."""

from collections import defaultdict
from functools import cache
from itertools import chain, product, repeat
from typing import NamedTuple

from tests.support.edits import (
    alleles,
    can_pair,
    clashing,
    collide,
    edit_cost,
    phasings,
    spell,
    split_at_sync_points,
)
from tests.support.replay import grouped

MODES = ["".join(letters) for letters in product("UE", "GV", "TBQ")]


def score(mode, truth, query, ploidy=2):
    """Of some matched records: what the mode maximises, then its tie-breaks."""
    return _rank(mode, _worth(mode, truth, ploidy), _worth(mode, query, ploidy))


def _worth(mode, records, ploidy):
    cost = sum(edit_cost(own, ploidy) for own in records) if mode[0] == "E" else len(records)
    return cost, sum(record.filter == "PASS" for record in records)


def _rank(mode, truth, query):
    scores = {"T": (truth[0] + query[0],), "B": (truth[0], query[0]), "Q": (query[0], truth[0])}
    return *scores[mode[2]], truth[1] + query[1]


def best_scores(case, modes=MODES, ploidy=2, somatic=False):
    letters = {mode[1] for mode in modes}
    found = {own: _matchings(case, ploidy if own == "G" else None, somatic) for own in letters}

    @cache
    def worth(cost, side, indexes):
        return _worth(cost, [case[1 + side][index] for index in indexes], ploidy)

    return {
        mode: max(
            _rank(mode, worth(mode[0], 0, truth), worth(mode[0], 1, query))
            for truth, query in found[mode[1]]
        )
        for mode in modes
    }


class _Allele(NamedTuple):
    side: int
    index: int
    """Of its record."""
    places: tuple
    alts: int
    """How many its record calls."""


def _matchings(case, ploidy, somatic):
    """The indexes of the truth's and the query's records, for every matching there is.

    `ploidy` is None in allele modes.
    """
    files = case.truth, case.query
    called = [[_alleles_of(side, *own) for own in enumerate(files[side])] for side in (0, 1)]
    options = [
        [list(_options(own, record, file, ploidy)) for own, record in zip(side, file, strict=True)]
        for side, file in zip(called, files, strict=True)
    ]
    matchings = _replays(case.reference, options)
    most_alts = max(map(len, chain(*called)), default=0)
    for haplotype in () if ploidy else range(2, most_alts + 1):
        matchings = {
            earlier | further
            for earlier, further in product(matchings, _replays(case.reference, options, haplotype))
            if not any(allele.alts > 1 for allele in earlier & further)
        }
    clashes = [clashing(file, ploidy) for file in files]
    for pair in product(*map(chain.from_iterable, called)):
        records = [files[allele.side][allele.index] for allele in pair]
        chosen = [own.places for own in pair]
        if can_pair(case.reference, records, chosen, files, clashes, ploidy, somatic):
            matchings |= {used.union(pair) for used in matchings if used.isdisjoint(pair)}
    return {
        tuple(frozenset(own.index for own in used if own.side == side) for side in (0, 1))
        for used in matchings
        if not ploidy or all(called[own.side][own.index] <= used for own in used)
    }


def _alleles_of(side, index, record):
    own = alleles(record)
    return frozenset(_Allele(side, index, places, len(own)) for places in own)


def _options(called, record, file, ploidy):
    """The alleles that a record can give at once, with their places on each haplotype."""
    if ploidy:
        yield from ((called, way) for way in phasings(record, file, ploidy))
    else:
        yield from ((frozenset([own]), (own.places,)) for own in called)


def _replays(reference, options, least_alts=1):
    """The sets of alleles that spell the same. A group holds both sides, and enough ALTs."""
    truth, query = (_selections(reference, side) for side in options)
    found = {frozenset()}
    for haplotypes in truth.keys() & query.keys():
        for (first, first_ways), (second, second_ways) in product(
            truth[haplotypes].items(), query[haplotypes].items()
        ):
            if first | second not in found and any(
                _has_whole_groups(reference, one + other, least_alts)
                for one in _placed(first_ways)
                for other in _placed(second_ways)
            ):
                found.add(first | second)
    return found


def _has_whole_groups(reference, placed, least_alts):
    groups = split_at_sync_points(reference, [(min(own).side, way, own) for own, way in placed])
    return all(
        {side for side, _, _ in group} == {0, 1}
        and any(min(call).alts >= least_alts for _, _, call in group)
        for group in groups
    )


def _selections(reference, options):
    """For the haplotypes spelled, and the alleles that spell them: each way to place those."""

    @cache
    def placements(haplotype):
        if not haplotype:
            return [()]
        return [
            (*edits, edit)
            for edits in placements(haplotype[:-1])
            for edit in haplotype[-1]
            if not any(collide(edit, other) for other in edits)
        ]

    @cache
    def by_spelling(haplotype):
        return grouped(placements(haplotype), lambda edits: spell(reference, edits)).items()

    selections = [((), repeat(()))]
    for record in options:
        selections += [
            ((*called, own), longer)
            for own, places in record
            for called, haplotypes in selections
            if all(
                map(
                    placements,
                    longer := [(*a, b) for a, b in zip(haplotypes, places, strict=False)],
                )
            )
        ]
    found = defaultdict(lambda: defaultdict(list))
    for called, haplotypes in selections[1:]:
        for spelled in product(*map(by_spelling, haplotypes)):
            sequences, edits = zip(*spelled, strict=True)
            found[sequences][frozenset().union(*called)].append((called, edits))
    return found


def _placed(ways):
    """Each is a list of the records' alleles, with their edits on each haplotype."""
    for called, edits in ways:
        for haplotypes in product(*edits):
            yield list(zip(called, zip(*haplotypes, strict=True), strict=True))
