"""Which calls of two runs are the same, though written differently.

Each function takes both runs' calls, and which of them are left over without an identical one.
For each leftover it gives the number of its set of equivalents, below the number of calls, or -1.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.gating.records import components
from varmatch.vcf.calls import Calls
from varmatch.vcf.rewriting import Rewriting, rewrite

Matcher = Callable[..., list[Array]]
"""Takes the sequences and two sets of calls, and gives the verdicts of each."""


def same_haplotypes(
    matcher: Matcher, sequences: Any, calls: list[Calls], left: list[Array]
) -> list[Array]:
    """The identical calls take part: an indel is not the same on either side of a SNP."""
    verdicts = matcher(sequences, *calls)
    pairs = list(zip(verdicts, left, strict=True))
    displaced = np.concatenate([own["cluster"][~_matched(own) & ~rows] for own, rows in pairs])
    return [
        np.where(_matched(own) & ~np.isin(own["cluster"], displaced), own["group"], -1)
        for own in (own[rows] for own, rows in pairs)
    ]


def same_alleles(
    matcher: Matcher, sequences: Any, calls: list[Calls], left: list[Array]
) -> list[Array]:
    """The matcher is content with one ALT of a record. Here each must have its equivalent."""
    old, new = (own.take(rows) for own, rows in zip(calls, left, strict=True))
    (first, first_owners), (second, second_owners) = (
        _one_alt_each(own, sequences) for own in (old, new)
    )
    groups = _groups_in_rounds(partial(matcher, sequences), first, second)
    owners, records = np.concatenate([first_owners, len(old) + second_owners]), len(old) + len(new)
    found = groups >= 0
    sets = components(owners[found], records + groups[found], records + len(groups))[:records]
    sets = np.where(np.isin(sets, sets[owners[~found]]), -1, _renumbered(sets))
    return np.split(sets, [len(old)])


def _matched(verdicts: Array) -> Array:
    return np.asarray(verdicts["matched"] & 1, bool)


def _renumbered(numbers: Array) -> Array:
    return number_keys(numbers.astype(np.int64))[0]


def _one_alt_each(calls: Calls, sequences: Any) -> tuple[Calls, Array]:
    """A record for each called ALT, and the number of the record that it came from."""
    numbered = Calls(calls.records.copy(), calls.text)
    numbered.records["line"] = np.arange(len(calls))
    each = rewrite(numbered, sequences, Rewriting(split=False, shift=False, gt="1"))
    return each, each.records["line"].astype(np.int64)


def _groups_in_rounds(matcher: Matcher, first: Calls, second: Calls) -> Array:
    """Of both sets end to end. A round matches one haplotype, so alleles that overlap take more."""
    groups = np.full(len(first) + len(second), -1)
    while True:
        rows = np.flatnonzero(groups < 0)
        old, new = np.split(groups < 0, [len(first)])
        verdicts = np.concatenate(matcher(first.take(old), second.take(new)))
        if not (found := _matched(verdicts)).any():
            return groups
        groups[rows[found]] = groups.max() + 1 + _renumbered(verdicts["group"][found])
