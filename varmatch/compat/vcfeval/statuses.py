"""Each record's status and weight, by vcfeval's rules."""

from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import ALLELE_MATCH, HETALT, has
from varmatch.metrics.regions import CONFIDENT, Region, Regions, in_column
from varmatch.vcf.calls import Calls, Fields
from varmatch.vcf.genome import Batch
from varmatch.vcf.rewriting import REWRITTEN

IGNORED, OUTSIDE, MATCHED, COMMON_ALLELE, UNMATCHED = range(5)

ROW = np.dtype(
    [
        ("contig", "i4"),  # Its number in the reference.
        ("start", "i4"),
        ("end", "i4"),
        ("line", "u4"),
        ("label", "u4"),
        ("piece", "i4"),  # For part of a decomposed line, its place in `pieces`; else -1.
        ("status", "u1"),
        ("kind", "u1"),
        ("two_alts", "?"),
        ("weight", "f8"),
        ("score", "f8"),
    ]
)


class Statuses(NamedTuple):
    """A ROW for each record of a side in a batch, and the fields of the decomposed ones."""

    rows: Array
    pieces: list[Fields]


def judge(
    assessment: Assessment, region: Region | None, common_alleles: bool
) -> tuple[Statuses, Statuses]:
    """A matched call counts wherever it lies, if some of the baseline that it matched is inside."""
    baseline, calls = (_statuses(assessment, side, common_alleles) for side in assessment.sides)
    inside = [_is_inside(region, assessment.batch, side.calls) for side in assessment.sides]
    paired = [own.rows["status"] != UNMATCHED for own in (baseline, calls)]
    groups = [side.verdicts["group"] for side in assessment.sides]
    size = len(baseline.rows) + len(calls.rows)
    found = np.bincount(groups[0][paired[0] & inside[0]], minlength=size)
    own = groups[1][paired[1]]
    calls.rows["weight"][paired[1]] = found[own] / np.bincount(own, minlength=size)[own]
    baseline.rows["status"][~inside[0]] = OUTSIDE
    calls.rows["status"][np.where(paired[1], calls.rows["weight"] == 0, ~inside[1])] = OUTSIDE
    return baseline, calls


def _is_inside(region: Region | None, batch: Batch, calls: Calls) -> Array:
    """Whether the region has any of REF after its padding, or else both flanks of an insertion."""
    if region is None:
        return np.ones(len(calls), bool)
    records = calls.records
    starts, inserts = records["position"], records["ref_length"] == 1
    spans = starts + ~inserts, (starts + records["ref_length"] + inserts).astype(np.int32), inserts
    masks = Regions(region, None, []).mark_extents(batch.numbers[records["contig"]], *spans)
    inside, if_padded = region.touches(batch, calls), in_column(masks, CONFIDENT)
    for index in np.flatnonzero(inside != if_padded).tolist():
        inside[index] ^= is_padded(calls.fields(index))
    return inside


def is_padded(fields: Fields) -> bool:
    """Whether every ALT starts with the first base of REF."""
    return all(alt.startswith((fields.ref[0], "*")) for alt in fields.alt.split(","))


def _statuses(assessment: Assessment, side: Side, common_alleles: bool) -> Statuses:
    records, verdicts = side.calls.records, side.verdicts
    rows = np.zeros(len(side), ROW)
    rows["contig"] = assessment.batch.numbers[records["contig"]]
    rows["start"], rows["end"] = records["position"], records["position"] + records["ref_length"]
    rows["line"], rows["score"] = records["line"], records["score"]
    rows["label"], rows["kind"] = verdicts["label"], verdicts["kind"]
    rows["two_alts"] = has(side.shapes["traits"], HETALT)
    has_allele = (verdicts["kind"] == ALLELE_MATCH) & common_alleles
    unmatched = np.where(has_allele, COMMON_ALLELE, UNMATCHED)
    rows["status"] = np.where(verdicts["matched"] & 1, MATCHED, unmatched)
    rewritten = np.flatnonzero(records["flags"] & REWRITTEN)
    rows["piece"] = -1
    rows["piece"][rewritten] = np.arange(len(rewritten))
    return Statuses(rows, list(map(side.calls.fields, rewritten.tolist())))
