"""Writes the same calls in another way before they are matched, and tells equal records."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array, empty, number_keys
from varmatch.native import native
from varmatch.vcf.calls import Calls, Fields, in_order

REWRITTEN = native.constant("VM_REWRITTEN")
NO_ALLELE = native.constant("VM_NO_ALLELE")


@dataclass(frozen=True, kw_only=True)
class Rewriting:
    """A rewritten record is trimmed, and loses its unused ALTs. See vm_rewriter for the rest."""

    split: bool = True
    shift: bool = True
    join: bool = False
    as_vcfeval: bool = False
    diploid: bool = False
    whole_ref: bool = False
    gt: str | None = None


def rewrite(calls: Calls, sequences: Any, how: Rewriting, cancel: Array | None = None) -> Calls:
    """A new record keeps the line, filters and score of the one that it came from."""
    slots = [NO_ALLELE if slot == "." else int(slot) for slot in (how.gt or "1").split("/")]
    fields = asdict(how) | {"gt": how.gt and how.gt.encode() + b"\0"}
    options = native.struct("vm_rewriter", **fields, genotype=[slots[0], slots[-1]], cancel=cancel)
    old = len(calls.text)
    room = len(calls) + len(calls) // 8, 2 * old
    while True:
        records, text = empty("vm_record", room[0]), empty("char", old + room[1])
        out = native.struct(
            "vm_rewritten",
            records=records,
            text=text[old:],
            record_room=room[0],
            text_room=room[1],
            old_text_length=old,
        )
        native.call("vm_rewrite", options, sequences, calls.struct(), out)
        if old + out.text_length >= 2**32:
            cause = "one contig's decomposed records pass 4 GB"
            raise Code.TOO_LARGE.error(cause, "Do not decompose them")
        if out.record_count <= room[0] and out.text_length <= room[1]:
            break
        room = out.record_count, out.text_length
    text[:old] = calls.text
    return in_order(Calls(records[: out.record_count], text[: old + out.text_length]))


def call_keys(calls: Calls, sequences: Any = None, *, zygosity: bool = True) -> Array:
    """Equal for equal calls: as they are written, or given the `sequences`, once normalized."""
    keys = np.empty(len(calls), np.uint64)
    native.call("vm_call_keys", calls.struct(), sequences, zygosity, keys)
    return keys


def distinct_fields(calls: Calls, first: str, last: str = "") -> tuple[Array, list[Fields]]:
    """Numbers the records by a run of their fields, and gives one record of each number."""
    keys = np.empty(len(calls), np.uint64)
    run = (Fields._fields.index(name) for name in (first, last or first))
    native.call("vm_field_keys", calls.struct(), *run, keys)
    numbers, distinct = number_keys(keys)
    examples = np.empty(len(distinct), np.int64)
    examples[numbers] = np.arange(len(calls))
    return numbers, list(map(calls.fields, examples.tolist()))
