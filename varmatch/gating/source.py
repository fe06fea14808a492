"""What revision 1 of the matching rules read otherwise in a newer run's query.

A run keeps neither the labels beside PASS nor, once rewritten, a symbolic allele. They are in
the file that it read, if that is still there.
"""

import os
from contextlib import suppress

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array
from varmatch.gating.comparable import Facts
from varmatch.native import native
from varmatch.vcf.calls import PASSES, Calls
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import CallSet, Reading, read_vcf
from varmatch.vcf.rewriting import NO_ALLELE, distinct_fields
from varmatch.vcf.spill import Spill

_LISTED = native.constant("VM_LISTED")


def read_source(query: Facts, spill: Spill) -> CallSet | None:
    """With every name beside PASS as a filter. None if the file is gone or has changed."""
    reading = Reading(sample=query["sample"] or EVERY_ALT, alleles_only=True, as_vcfeval=True)
    with suppress(InputError, OSError):
        if os.path.isfile(query["path"]):
            source = read_vcf(query["path"], reading, spill)
            return source if source.sha256 == query["sha256"] else None
    return None


def with_labels_passing(calls: Calls, labels: set[str]) -> Calls:
    numbers, examples = distinct_fields(calls, "filter")
    is_labelled = np.array([labels.issuperset(own.filter.split(";")) for own in examples], bool)
    records = calls.records.copy()
    records["flags"][is_labelled[numbers]] |= PASSES
    return Calls(records, calls.text)


def are_read_in_part(calls: Calls) -> Array:
    """Which call an allele that is symbolic or too long, beside one that is compared."""
    found, slots = np.zeros(len(calls), bool), calls.records["genotype"]
    for row in np.flatnonzero(np.isin(slots, (NO_ALLELE, _LISTED)).any(axis=1)).tolist():
        _, alt, gt, *_ = calls.fields(row)
        has_unread = slots[row, 0] != _LISTED and "*" not in alt and "." not in gt
        found[row] = has_unread or any(mark in alt for mark in "<[]")
    return found
