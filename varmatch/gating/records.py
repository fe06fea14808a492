"""Questions about all the records of a batch at once."""

import re
from dataclasses import replace

import numpy as np

from varmatch.arrays import Array, number_keys, offsets_of
from varmatch.metrics.assessment import Side
from varmatch.metrics.outcomes import measures
from varmatch.metrics.regions import CONFIDENT, TARGETED
from varmatch.native import native
from varmatch.vcf.calls import Calls, describe, places
from varmatch.vcf.genome import Batch

NEAR = 30
"""Bases within which records are taken to be parts of one event."""

_CONTIG_SALT = np.uint64(0x9E3779B97F4A7C15)
_REF_ALT_GT = re.compile(rb"[^\t]*\t[^\t]*\t[^\t]*")


def fingerprints(calls: Calls, batch: Batch, *, zygosity: bool = True) -> Array:
    """A 64-bit hash of each record's place and called alleles, whatever their padding or phase."""
    # C sums a digest for each contig, so each record is given a contig of its own.
    records, contigs = calls.records.copy(), calls.records["contig"]
    records["contig"] = np.arange(len(calls))
    if not zygosity:
        records["genotype"] = native.constant("VM_LISTED")
    offsets = offsets_of(batch.lengths[contigs])
    digests = np.zeros(len(calls), np.uint64)
    sequences = native.struct("vm_sequences", bases=None, offsets=offsets)
    describe(Calls(records, calls.text), sequences, digests)
    salted: Array = digests + contigs.astype(np.uint64) * _CONTIG_SALT
    return salted


def is_matched(side: Side, filter_name: str = "ALL") -> Array:
    """Which records would count as TP if all were confident."""
    inside = np.full((len(side), 1), 1 << CONFIDENT | 1 << TARGETED, np.uint64)
    return counted(replace(side, masks=inside), filter_name, ("TRUTH.TP", "QUERY.TP")[side.number])


def counted(side: Side, filter_name: str, heading: str) -> Array:
    """Which records the tables count under a heading, such as QUERY.FP."""
    return measures(side.outcomes, filter_name)[heading]


def extents(side: Side, rows: Array) -> tuple[Array, Array]:
    """Starts and ends on one axis, on which the contigs lie far apart."""
    origins = side.calls.records["contig"][rows].astype(np.int64) << 32
    return origins + side.shapes["start"][rows], origins + side.shapes["end"][rows]


def ref_spans(calls: Calls) -> tuple[Array, Array]:
    """Like extents, but of all of REF."""
    starts = places(calls)
    return starts, starts + calls.records["ref_length"]


def are_near(first: tuple[Array, Array], second: tuple[Array, Array], reach: int = NEAR) -> Array:
    """Which spans of the first set come within `reach` bases of one of the second."""
    begun = np.searchsorted(np.sort(second[0]), first[1] + reach)
    ended = np.searchsorted(np.sort(second[1]), first[0] - reach, side="right")
    return np.greater(begun, ended)


def number_alike(first: Array, second: Array) -> tuple[list[Array], list[Array]]:
    """Numbers equal keys alike, and tells which of each set the other has not equally often."""
    numbers, distinct = number_keys(np.concatenate([first, second]))
    halves = np.split(numbers, [len(first)])
    differs = np.not_equal(*(np.bincount(own, minlength=len(distinct)) for own in halves))
    return halves, [differs[own] for own in halves]


def components(tails: Array, heads: Array, nodes: int) -> Array:
    """For each node of a graph, the number of its connected part."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(heads)), (tails, heads)), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


def alleles_of(calls: Calls, rows: Array) -> Array:
    """REF, ALT and GT with tabs between, copied so that the batch's text can be let go."""
    text, starts = calls.text.data, calls.records["text"][rows].tolist()
    found = (_REF_ALT_GT.match(text, start) for start in starts)
    return np.array([each and each[0] for each in found], object)
