"""Records that hap.py's preprocessing flags remove."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from varmatch.arrays import Array
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.rewriting import NO_ALLELE, Rewriting, call_keys, distinct_fields, rewrite


def has_only_filters(calls: Calls, names: Collection[str]) -> Array:
    """Whether each record is filtered, and by none but these."""
    numbers, examples = distinct_fields(calls, "filter")
    listed = [set(fields.filter.split(";")) <= set(names) for fields in examples]
    return np.array(listed, bool)[numbers]


def calls_non_ref(calls: Calls) -> Array:
    """Whether each GT uses <NON_REF>. A record that calls nothing else was never kept."""
    flags = np.zeros(len(calls), bool)
    for index in np.flatnonzero((calls.records["genotype"] == NO_ALLELE).any(axis=1)).tolist():
        fields = calls.fields(index)
        alts = fields.alt.split(",")
        flags[index] = alts[-1] == "<NON_REF>" and str(len(alts)) in re.split("[/|]", fields.gt)
    return flags


def is_duplicate(calls: Calls, sequences: Any) -> Array:
    """Whether an earlier record makes the same call, once both are normalized.

    `1/0` after `0/1` is a second copy. So is an indel that another position's record parts from
    the first, since left-aligning it would change the haplotype.
    """
    genotypes, positions = calls.records["genotype"], calls.records["position"]
    is_first_only = (genotypes[:, 0] > 0) & (genotypes[:, 1] <= 0)
    keys = call_keys(calls, sequences) + is_first_only
    order = np.argsort(keys, kind="stable")
    earlier, later = order[:-1], order[1:]
    ranks = np.cumsum(np.diff(positions, prepend=-1) != 0)
    is_parted = ranks[later] > ranks[earlier] + 1
    flags = np.zeros(len(calls), bool)
    flags[later] = (keys[earlier] == keys[later]) & ~is_parted
    return flags


def is_repeated_in(truth: Calls, calls: Calls, sequences: Any) -> Array:
    """Whether each record has an allele that the truth calls more than once, and so asks for."""
    truth = truth.take(describe(truth, sequences)["differs_from_reference"] == 0)
    keys, counts = np.unique(_alleles(truth, sequences)[1], return_counts=True)
    lines, own_keys = _alleles(calls, sequences)
    return np.isin(calls.records["line"], lines[np.isin(own_keys, keys[counts > 1])])


def _alleles(calls: Calls, sequences: Any) -> tuple[Array, Array]:
    """The line and the normalized key of each called ALT."""
    each = rewrite(calls, sequences, Rewriting(split=False, shift=False, gt="1"))
    return each.records["line"], call_keys(each, sequences)
