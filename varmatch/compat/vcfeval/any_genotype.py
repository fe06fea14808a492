"""--sample ALT: a record stands for any diploid genotype of its alleles.

The matcher is given a copy of the record for each genotype.
"""

import re
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from varmatch.arrays import Array, offsets_of
from varmatch.comparison.matcher import Matched, match
from varmatch.metrics.outcomes import ALLELE_MATCH
from varmatch.options import Matching
from varmatch.vcf.calls import Calls, Fields
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.rewriting import distinct_fields

_BASES = re.compile("[ABCDGHKMNRSTVWY]+")


def match_any_genotype(
    sequences: Any, truth: Calls, query: Calls, matching: Matching, threads: int, cancel: Array
) -> list[Matched]:
    samples = matching.truth_sample, matching.query_sample
    copies, sources = zip(*map(_copies, (truth, query), samples), strict=True)
    sides = match(sequences, copies[0], copies[1], matching, threads, cancel)
    if len(stacked := np.concatenate(list(map(_stacked_clusters, sides, sources)))):
        # A copy that claims all of REF on both haplotypes leaves no room for another.
        chosen = [np.isin(own.verdicts["cluster"], stacked) for own in sides]
        again = copies[0].take(chosen[0]), copies[1].take(chosen[1])
        strict = match(sequences, *again, replace(matching, whole_ref=True), threads, cancel)
        for own, places, new in zip(sides, chosen, strict, strict=True):
            new.verdicts["group"] += sum(map(len, copies))
            new.verdicts["cluster"] = own.verdicts["cluster"][places]
            own.verdicts[places], own.replays[places] = new
    _join_groups([own.verdicts for own in sides], sources)
    sides = list(map(_best_copies, sides, sources))
    sides[0].verdicts["scorer"] = -1
    for name in ("group", "cluster"):  # Their numbers must stay below the count of records.
        old = np.concatenate([own.verdicts[name] for own in sides])
        numbers = np.unique(old, return_inverse=True)[1]
        sides[0].verdicts[name], sides[1].verdicts[name] = np.split(numbers, [len(truth)])
    return sides


def _copies(calls: Calls, sample: str | None) -> tuple[Calls, Array]:
    """What is matched of a side, and the record that each of those is a copy of."""
    if sample != EVERY_ALT:
        return calls, np.arange(len(calls))
    numbers, examples = distinct_fields(calls, "ref", "alt")
    choices = list(map(_genotypes, examples))
    genotypes = np.array([pair for own in choices for pair in own], np.int16).reshape(-1, 2)
    firsts = offsets_of(list(map(len, choices)))
    counts = np.diff(firsts)[numbers]
    sources = np.repeat(np.arange(len(calls)), counts)
    copy = np.arange(len(sources)) - offsets_of(counts)[sources]
    copies = calls.take(sources)
    copies.records["genotype"] = genotypes[firsts[numbers[sources]] + copy]
    return copies, sources


def _genotypes(fields: Fields) -> list[tuple[int, int]]:
    alts = enumerate(fields.alt.split(","), 1)
    usable = [number for number, alt in alts if _BASES.fullmatch(alt) and alt != fields.ref]
    return list(combinations_with_replacement([0, *usable], 2))[1:]


def _stacked_clusters(side: Matched, sources: Array) -> Array:
    """Where a match puts two copies of a record on one haplotype: a padded indel has room."""
    verdicts = side.verdicts
    copies, haplotypes = np.nonzero(
        (side.replays["allele"] > 0) & (verdicts["matched"] > 0)[:, None]
    )
    places = np.stack((sources[copies], verdicts["group"][copies], haplotypes))
    order = np.lexsort(places)
    is_repeat = ~np.diff(places[:, order], prepend=-1).any(axis=0)
    clusters: Array = verdicts["cluster"][copies[order[is_repeat]]]
    return clusters


def _join_groups(verdicts: list[Array], sources: tuple[Array, ...]) -> None:
    """Where several copies of a record are matched, the one that is kept must stand for all."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = []
    for own, records in zip(verdicts, sources, strict=True):
        groups, records = own["group"][own["matched"] > 0], records[own["matched"] > 0]
        pairs.append(np.stack((groups[1:], groups[:-1]))[:, records[1:] == records[:-1]])
    links, size = np.concatenate(pairs, axis=1), 2 * sum(map(len, verdicts)) + 1
    graph = coo_array((np.ones(links.shape[1]), (links[0], links[1])), (size, size))
    _, joined = connected_components(graph, directed=False)
    for own in verdicts:
        own["group"] = joined[own["group"]]


def _best_copies(side: Matched, sources: Array) -> Matched:
    verdicts = side.verdicts
    best_first = np.lexsort((verdicts["kind"] != ALLELE_MATCH, verdicts["matched"] == 0, sources))
    kept = best_first[np.diff(sources, prepend=-1) > 0]
    return Matched(verdicts[kept], side.replays[kept])
