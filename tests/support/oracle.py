"""The best score in each mode, by trying every subset and reading. No clustering, no pruning."""

from collections import defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

from tests.support.edits import (
    alleles,
    can_pair,
    clashing,
    collide,
    edit_cost,
    genotypes,
    spell,
    split_at_sync_points,
)

MODES = ["".join(letters) for letters in product("UE", "GV", "TBQ")]


def score(mode, truth, query):
    """Of some matched records: what the mode maximises, then its tie-breaks."""
    return _rank(mode, _worth(mode, truth), _worth(mode, query))


def _worth(mode, records):
    cost = sum(map(edit_cost, records)) if mode[0] == "E" else len(records)
    return cost, sum(record.filter == "PASS" for record in records)


def _rank(mode, truth, query):
    scores = {"T": (truth[0] + query[0],), "B": (truth[0], query[0]), "Q": (query[0], truth[0])}
    return *scores[mode[2]], truth[1] + query[1]


def best_scores(case, modes=MODES):
    found = {letter: _matchings(case, letter == "G") for letter in {mode[1] for mode in modes}}

    @cache
    def worth(cost, side, indexes):
        return _worth(cost, [case[1 + side][index] for index in indexes])

    return {
        mode: max(
            _rank(mode, worth(mode[0], 0, truth), worth(mode[0], 1, query))
            for truth, query in found[mode[1]]
        )
        for mode in modes
    }


class _Call(NamedTuple):
    """A whole record in genotype modes, and one of its ALTs in allele modes."""

    side: int
    index: int
    alleles: tuple
    has_siblings: bool = False


def _matchings(case, diploid):
    """The indexes of the truth's and the query's records, for every matching there is."""
    options = [list(_options(side, case[1 + side], diploid)) for side in (0, 1)]
    calls = [{call for record in side for call, _ in record} for side in options]
    replays = _replays(case.reference, options)
    if not diploid:
        seconds = _replays(case.reference, options, lambda call: call.has_siblings)
        replays = {
            first | second
            for first, second in product(replays, seconds)
            if not any(call.has_siblings for call in first & second)
        }
    files = case.truth, case.query
    clashes = [clashing(file, diploid) for file in files]
    for pair in product(*calls):
        records = [files[call.side][call.index] for call in pair]
        chosen = [call.alleles for call in pair]
        if can_pair(case.reference, records, chosen, files, clashes, diploid):
            replays |= {used.union(pair) for used in replays if used.isdisjoint(pair)}
    return {
        tuple(frozenset(call.index for call in used if call.side == side) for side in (0, 1))
        for used in replays
    }


def _options(side, records, diploid):
    """For each record, every call that it can give with every way to replay it."""
    for index, record in enumerate(records):
        own = alleles(record)
        if diploid:
            yield [(_Call(side, index, own), way) for way in genotypes(record, records)]
        else:
            yield [
                (_Call(side, index, (places,), len(own) > 1), (edit,))
                for places in own
                for edit in places
            ]


def _replays(reference, options, is_needed=None):
    """The sets of calls that spell the same. Each group must hold both sides, and a needed call."""
    if is_needed and not any(is_needed(own[0][0]) for side in options for own in side):
        return {frozenset()}
    truth, query = (_selections(reference, side) for side in options)
    found = {frozenset()}
    for haplotypes in truth.keys() & query.keys():
        for (first, first_ways), (second, second_ways) in product(
            truth[haplotypes].items(), query[haplotypes].items()
        ):
            if first | second not in found and any(
                _has_whole_groups(reference, one + other, is_needed)
                for one, other in product(first_ways, second_ways)
            ):
                found.add(first | second)
    return found


def _has_whole_groups(reference, placed, is_needed):
    groups = split_at_sync_points(reference, [(call.side, way, call) for call, way in placed])
    return all(
        {side for side, _, _ in group} == {0, 1}
        and (not is_needed or any(is_needed(call) for _, _, call in group))
        for group in groups
    )


def _selections(reference, options):
    """For the haplotypes spelled, and the calls that spell them: each way to place those."""
    selections = [()]
    for record in options:
        selections += [
            (*placed, (call, way))
            for call, way in record
            for placed in selections
            if all(_fit(way, other) for _, other in placed)
        ]
    spelled = cache(lambda edits: spell(reference, edits))
    found = defaultdict(lambda: defaultdict(list))
    for placed in selections[1:]:
        haplotypes = zip(*(way for _, way in placed), strict=True)
        key = tuple(spelled(tuple(filter(None, edits))) for edits in haplotypes)
        found[key][frozenset(call for call, _ in placed)].append(placed)
    return found


@cache
def _fit(one, other):
    return not any(map(collide, one, other))
