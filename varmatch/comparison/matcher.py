"""Runs the C matcher on one batch."""

import re
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array, empty, offsets_of
from varmatch.metrics.assessment import new_replays, replays_struct
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import Calls, Fields
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.rewriting import distinct_fields

_BASES = re.compile("[ABCDGHKMNRSTVWY]+")
_LETTERS = {
    "E": "VM_EDIT_COST",
    "V": "VM_ALLELES_ONLY",
    "B": "VM_TRUTH_FIRST",
    "Q": "VM_QUERY_FIRST",
}


class Matched(NamedTuple):
    """Of one side: for each record a vm_verdict, and a row with a vm_replay for each haplotype."""

    verdicts: Array
    replays: Array


def match(
    sequences: Any,
    truth: Calls,
    query: Calls,
    matching: Matching,
    threads: int = 1,
    cancel: Array | None = None,
) -> list[Matched]:
    """Of the truth and of the query. Setting cancel[0] raises CancelledError."""
    options = native.struct(
        "vm_matcher",
        modes=[_bits(mode) for mode in matching.modes],
        mode_count=len(matching.modes),
        ploidy=matching.ploidy,
        threads=threads,
        budget=min(matching.budget, 2**62),
        local_distance=matching.local_distance,
        whole_ref=matching.whole_ref,
        vcfeval_rules=matching.vcfeval_rules,
        distances=len(matching.modes) > 1,
        cancel=cancel,
    )
    sides, sources = [truth, query], {}
    for side in _sides_of_any_genotype(matching):
        sides[side], sources[side] = _with_every_genotype(sides[side])
    verdicts = [empty("vm_verdict", len(calls)) for calls in sides]
    structs = [calls.struct() for calls in sides]
    width = native.call("vm_count_haplotypes", options, *structs)
    replays = [new_replays(len(calls), width) for calls in sides]
    native.call("vm_match", options, sequences, *structs, *verdicts, *map(replays_struct, replays))
    for side, own in sources.items():
        kept = _keep_best_copies(verdicts, side, own, len((truth, query)[side]))
        replays[side] = replays[side][kept]
    return list(map(Matched, verdicts, replays))


def _bits(mode: str) -> int:
    return sum(native.constant(_LETTERS[letter]) for letter in mode if letter in _LETTERS)


def _sides_of_any_genotype(matching: Matching) -> list[int]:
    """For vcfeval, a record of the sample ALT stands for any diploid genotype of its alleles."""
    samples = matching.truth_sample, matching.query_sample
    is_open = matching.vcfeval_rules and not matching.alleles_only
    return [side for side, sample in enumerate(samples) if is_open and sample == EVERY_ALT]


def _with_every_genotype(calls: Calls) -> tuple[Calls, Array]:
    """A copy of each record for each genotype, and the record that each copy is of."""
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


def _keep_best_copies(verdicts: list[Array], side: int, sources: Array, count: int) -> Array:
    """Leave each of the side's `count` records the verdict of its best copy; return those."""
    own = verdicts[side]
    _join_groups(verdicts, own["group"][own["matched"] != 0], sources[own["matched"] != 0])
    has_allele = own["kind"] == native.constant("VM_ALLELE_MATCH")
    best_first = np.lexsort((~has_allele, own["matched"] == 0, sources))
    kept: Array = best_first[np.searchsorted(sources, np.arange(count))]
    verdicts[side] = own[kept]
    verdicts[0]["scorer"] = -1
    for name in ("group", "cluster"):  # Their numbers must stay below the count of records.
        numbers = np.unique(np.concatenate([each[name] for each in verdicts]), return_inverse=True)
        verdicts[0][name], verdicts[1][name] = np.split(numbers[1], [len(verdicts[0])])
    return kept


def _join_groups(verdicts: list[Array], groups: Array, sources: Array) -> None:
    """Where several copies of a record are matched, the one that is kept must stand for all."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    is_linked = (sources[1:] == sources[:-1]) & (groups[1:] != groups[:-1])
    links, size = (groups[1:][is_linked], groups[:-1][is_linked]), sum(map(len, verdicts))
    _, joined = connected_components(coo_array((np.ones(is_linked.sum()), links), (size, size)))
    for own in verdicts:
        own["group"] = joined[own["group"]]
