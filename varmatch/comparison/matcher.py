"""Runs the C matcher on one batch."""

from typing import Any, NamedTuple

from varmatch.arrays import Array, empty
from varmatch.metrics.assessment import new_replays, replays_struct
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import Calls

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
        subclones=matching.somatic,
        distances=len(matching.modes) > 1,
        cancel=cancel,
    )
    sides = truth, query
    verdicts = [empty("vm_verdict", len(calls)) for calls in sides]
    structs = [calls.struct() for calls in sides]
    width = native.call("vm_count_haplotypes", options, *structs)
    replays = [new_replays(len(calls), width) for calls in sides]
    native.call("vm_match", options, sequences, *structs, *verdicts, *map(replays_struct, replays))
    return list(map(Matched, verdicts, replays))


def _bits(mode: str) -> int:
    return sum(native.constant(_LETTERS[letter]) for letter in mode if letter in _LETTERS)
