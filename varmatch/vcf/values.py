"""Where a file has the numbers that records are binned by, and those numbers for a batch."""

import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.native import native
from varmatch.options import VAF
from varmatch.vcf.calls import Calls
from varmatch.vcf.header import Header

KEYS = ("TRUTH_VALUES", "QUERY_VALUES")
"""The INFO entry that holds each side's values."""


class Values(NamedTuple):
    """What to keep of each record of one side."""

    side: int
    fields: Sequence[str]
    vaf_field: str | None = None
    """Has the allele fraction, in place of the usual sources."""

    @property
    def room(self) -> int:
        """The most text that they add to a record."""
        return native.constant("VM_VALUE_ROOM") * (1 + len(self.fields))

    def plan(self, header: Header) -> Any:
        """A vm_value_plan for a file."""
        found = [
            (number, source)
            for number, field in enumerate(self.fields)
            for source in (self._vaf_sources(header) if field == VAF else _sources(field, header))
        ]
        keys = os.fsencode("\t".join([KEYS[self.side], *(own.key for _, own in found), ""]))
        rows = [
            (number, native.constant(f"VM_IN_{own.section}"), native.constant(f"VM_{own.layout}"))
            for number, own in found
        ]
        return native.struct(
            "vm_value_plan",
            sources=np.array(rows, native.dtype("vm_source")),
            source_count=len(rows),
            keys=keys,
            keys_length=len(keys),
            value_count=len(self.fields),
        )

    def _vaf_sources(self, header: Header) -> Iterator["_Source"]:
        if self.vaf_field:
            for own in _sources(self.vaf_field, header, "BY_ALT"):
                are_depths = own.layout == "BY_ALLELE"
                yield own._replace(layout="SHARE_OF_DEPTHS") if are_depths else own
            return
        for key in ("AF", "VAF", "FA", "FREQ"):
            yield from _sources(f"FORMAT.{key}", header, "BY_ALT")
        yield _Source("FORMAT", "AD", "SHARE_OF_DEPTHS")
        yield _Source("FORMAT", "", "SHARE_OF_TIERS")
        # Beside AC or AN, INFO/AF is the allele's frequency among genotypes, and not among reads.
        counts_genotypes = {("INFO", "AC"), ("INFO", "AN")} & header.declared
        for key in ("VAF", "TVAF") if counts_genotypes else ("VAF", "TVAF", "AF"):
            yield from _sources(f"INFO.{key}", header, "BY_ALT")


class _Source(NamedTuple):
    section: str
    key: str
    layout: str
    """A vm_layout: how an ALT's value follows from the field's list."""


def _sources(field: str, header: Header, layout: str = "FIRST_VALUE") -> Iterator[_Source]:
    """`layout` holds unless the header says that the field has a value for each allele."""
    sections, key = header.locate(field)
    for section in sections:
        numbers = {own.number for own in header.fields if (own.section, own.key) == (section, key)}
        if "R" in numbers or (key == "AD" and "1" not in numbers):
            yield _Source(section, key, "BY_ALLELE")
        else:
            yield _Source(section, key, "BY_ALT" if "A" in numbers else layout)


def read_values(calls: Calls, side: int, count: int) -> Array:
    """A row for each record, with NaN where it has no value."""
    values, key = np.empty((len(calls), count)), KEYS[side].encode()
    if count:
        native.call("vm_read_values", calls.struct(), key, len(key), count, values)
    return values
