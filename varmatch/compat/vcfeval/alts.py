"""--sample ALT against genotypes: a record stands for any diploid genotype of its alleles."""

import re
from itertools import combinations_with_replacement

import numpy as np

from varmatch.arrays import Array, offsets_of
from varmatch.comparison.dialect import Matcher
from varmatch.native import native
from varmatch.vcf.calls import Calls, Fields
from varmatch.vcf.rewriting import distinct_fields

_BASES = re.compile("[ABCDGHKMNRSTVWY]+")


def match_any_genotype(matcher: Matcher, sides: list[Calls], side: int) -> tuple[Array, Array]:
    """Offers the matcher a copy of each record for each genotype, and keeps the best verdict."""
    offered = sides.copy()
    offered[side], sources = _with_every_genotype(sides[side])
    verdicts = list(matcher(*offered))
    own = verdicts[side]
    has_allele = own["kind"] == native.constant("VM_ALLELE_MATCH")
    best_first = np.lexsort((~has_allele, own["matched"] == 0, sources))
    verdicts[side] = own[best_first[np.searchsorted(sources, np.arange(len(sides[side])))]]
    verdicts[0]["scorer"] = -1
    for name in ("group", "cluster"):  # Their numbers must stay below the count of records.
        numbers = np.unique(np.concatenate([each[name] for each in verdicts]), return_inverse=True)
        verdicts[0][name], verdicts[1][name] = np.split(numbers[1], [len(verdicts[0])])
    return verdicts[0], verdicts[1]


def _with_every_genotype(calls: Calls) -> tuple[Calls, Array]:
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
