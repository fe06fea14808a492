"""Runs the C matcher on one batch."""

from collections.abc import Sequence
from typing import Any

from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.calls import Calls

_LETTERS = {
    "E": "VM_EDIT_COST",
    "V": "VM_ALLELES_ONLY",
    "B": "VM_TRUTH_FIRST",
    "Q": "VM_QUERY_FIRST",
}


def match(
    sequences: Any,
    truth: Calls,
    query: Calls,
    modes: Sequence[str],
    *,
    budget: int,
    threads: int = 1,
    whole_ref: bool = False,
    vcfeval_rules: bool = False,
    local_distance: int,
    cancel: Array | None = None,
) -> tuple[Array, Array]:
    """A vm_verdict for each record of each side. Setting cancel[0] raises CancelledError."""
    options = native.struct(
        "vm_matcher",
        modes=[_bits(mode) for mode in modes],
        mode_count=len(modes),
        threads=threads,
        budget=min(budget, 2**62),
        local_distance=local_distance,
        whole_ref=whole_ref,
        vcfeval_rules=vcfeval_rules,
        distances=len(modes) > 1,
        cancel=cancel,
    )
    verdicts = empty("vm_verdict", len(truth)), empty("vm_verdict", len(query))
    native.call("vm_match", options, sequences, truth.struct(), query.struct(), *verdicts)
    return verdicts


def _bits(mode: str) -> int:
    return sum(native.constant(_LETTERS[letter]) for letter in mode if letter in _LETTERS)
