"""The records of one call set in one batch of contigs."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from strata.io.textfile import decode
from varmatch.arrays import Array, empty
from varmatch.native import native

TRUTH, QUERY = native.constant("VM_TRUTH"), native.constant("VM_QUERY")
PASSES, PHASED = native.constant("VM_PASSES"), native.constant("VM_PHASED")
LARGE, UNCOMPARED = native.constant("VM_LARGE"), native.constant("VM_UNCOMPARED")
END = 1 << 32
"""A position past every record, even one that lies beyond its contig."""


class Fields(NamedTuple):
    """A record's text. `filter` is empty if it passes, and `score` if it has none."""

    ref: str
    alt: str
    gt: str
    filter: str
    score: str
    info: str
    sample: str


@dataclass(frozen=True)
class Calls:
    """An array of vm_record, sorted by contig and position, and the text that it points into."""

    records: Array
    text: Array

    def __len__(self) -> int:
        return len(self.records)

    def struct(self) -> Any:
        return native.struct("vm_calls", records=self.records, count=len(self), text=self.text)

    def take(self, chosen: Array) -> Self:
        return type(self)(self.records[chosen], self.text)

    def bounds(self, contigs: int) -> Array:
        """The first record of each contig, and one past the last record."""
        return np.searchsorted(self.records["contig"], np.arange(contigs + 1, dtype=np.int32))

    def fields(self, index: int) -> Fields:
        """One record's text: for the few that are shown, not for loops over all."""
        start, size = int(self.records["text"][index]), 256
        wanted = len(Fields._fields)
        while (text := self.text[start : start + size].tobytes()).count(b"\t") < wanted:
            size *= 8
        return Fields(*map(decode, text.split(b"\t")[:wanted]))


def place_keys(contigs: Array | int, positions: Array | int) -> Any:
    """Contig and position as one number, far apart between contigs."""
    return np.int64(contigs) << 33 | positions


def places(calls: Calls) -> Array:
    found: Array = place_keys(calls.records["contig"], calls.records["position"])
    return found


def open_ends(ends: Array, lengths: Array | int) -> Array:
    """The last window of a contig also answers for the records that lie past its end."""
    return np.where(ends >= lengths, END, ends.astype(np.int64))


def in_order(calls: Calls) -> Calls:
    if native.call("vm_is_in_order", calls.struct()):
        return calls
    return calls.take(np.argsort(places(calls), kind="stable"))


def survey(calls: Calls, contigs: int) -> list[list[int]]:
    """For each contig: the number of its records, and where their REFs start and end."""
    found = np.empty((3, contigs), np.int64)
    native.call("vm_survey_records", calls.struct(), contigs, *found)
    rows: list[list[int]] = found.tolist()
    return rows


def describe(calls: Calls, sequences: Any, digests: Array | None = None) -> Array:
    """A vm_shape for each record; adds a checksum of the calls to each contig's digest."""
    shapes = empty("vm_shape", len(calls))
    native.call("vm_describe", calls.struct(), sequences, shapes, digests)
    return shapes


def describe_svs(calls: Calls, sequences: Any, ploidy: int = 2) -> Array:
    """A vm_sv for each record, whose alleles may be long or symbolic."""
    svs = empty("vm_sv", len(calls))
    native.call("vm_describe_svs", calls.struct(), sequences, ploidy, svs)
    return svs
