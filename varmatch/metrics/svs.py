"""Structural variants: what is known of each, and their counts by type, size and stratum."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from varmatch.arrays import Array, number_keys
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table, f1_score, precision, ratio, recall
from varmatch.metrics.regions import CONFIDENT, TARGETED, Regions, in_column, masks_struct
from varmatch.native import enum_names, native
from varmatch.vcf.calls import QUERY

TYPES = tuple(name.upper() for name in enum_names("vm_sv_type", "VM_SV_"))
SV_TYPES = TYPES[1:]
NO_TYPE, DEL, INS, DUP, INV, BND = range(len(TYPES))
MATCHES = ("none", "exact", "near", "position")
UNMATCHED, EXACT, NEAR, BY_POSITION = range(len(MATCHES))
_SIZE_EDGES = (20, 50, 100, 300, 1000, 10_000, 100_000)

SV = np.dtype(
    [
        ("side", "u1"),
        ("contig", "i4"),  # Its number in the reference.
        ("position", "i4"),
        ("start", "i4"),
        ("end", "i4"),
        ("only_inserts", "u1"),
        ("type", "u1"),
        ("size", "i4"),  # -1 if it is not known.
        ("copies", "u1"),
        ("passes", "?"),
        ("stretch", "i4", 2),  # That gave its credit; empty if there is none.
        ("match", "u1", len(FILTERS)),
        ("credit", "f4", len(FILTERS)),  # NaN if nothing is spelt.
        ("same_genotype", "?", len(FILTERS)),
    ]
)


def is_large_enough(svs: Array, least_size: int) -> Array:
    """One whose size is not known is."""
    found: Array = (svs["size"] >= least_size) | (svs["size"] < 0)
    return found


class UnmatchedSvs:
    """How many errors are so large that the sequence score may find them near matches."""

    def __init__(self, least_size: int) -> None:
        self._least_size, self.count = least_size, 0

    def measure(self, assessment: Assessment) -> int:
        changes = (side.shapes["length_change"][side.errors] for side in assessment.sides)
        return sum(int((np.abs(own) >= self._least_size).sum()) for own in changes)

    def add(self, count: int) -> None:
        self.count += count


def mark_svs(svs: Array, regions: Regions) -> Array:
    """As other records are, by their extents. They must be in the order of their contigs."""
    return regions.mark_extents(svs["contig"], svs["start"], svs["end"], svs["only_inserts"])


def sv_table(
    svs: Array, masks: Array, columns: Mapping[str, int], least_size: int, by_genotype: bool
) -> Table:
    """A row for each Type, Size, Subset and Filter. A Subset is named by its mask column."""
    edges = [least_size, *(edge for edge in _SIZE_EDGES if edge > least_size)]
    kinds, counts = _tally(svs, masks, edges)
    counts = counts[:, list(columns.values())]
    labels, blocks = [], []
    for type_name, size_name, chosen in _classes(kinds, edges):
        labels += [(type_name, size_name, name, own) for name in columns for own in FILTERS]
        own = [_measures(kinds[chosen], number) for number in range(len(FILTERS))]
        sums = [[counts[chosen][flags].sum(axis=0) for flags in each.values()] for each in own]
        blocks.append(np.transpose(sums, (1, 2, 0)).reshape(len(own[0]), -1))
    table = dict(zip(("Type", "Size", "Subset", "Filter"), np.array(labels, object).T, strict=True))
    return _with_rates(table, dict(zip(own[0], np.hstack(blocks), strict=True)), by_genotype)


_KIND = np.dtype(
    [(name, "u1") for name in ("side", "type", "bin", "passes", "confident")]
    + [("match", "u1", len(FILTERS)), ("same_genotypes", "u1")]
)


def _tally(svs: Array, masks: Array, edges: list[int]) -> tuple[Array, Array]:
    """The kinds of SV that count alike, and how many of each are in each column."""
    reported = in_column(masks, TARGETED)
    svs, masks = svs[reported], masks[reported]
    kinds = np.zeros(len(svs), _KIND)
    for name in ("side", "type", "passes", "match"):
        kinds[name] = svs[name]
    kinds["bin"] = np.searchsorted(edges, svs["size"], "right")
    kinds["confident"] = in_column(masks, CONFIDENT)
    kinds["same_genotypes"] = svs["same_genotype"] @ (1 << np.arange(len(FILTERS)))
    rows, distinct = number_keys(kinds)
    counts = np.zeros((len(distinct), 64 * masks.shape[1]), np.int64)
    native.call("vm_count_columns", rows, masks_struct(masks), len(svs), counts.shape[1], counts)
    return distinct, counts


def _classes(kinds: Array, edges: list[int]) -> Iterator[tuple[str, str, Array]]:
    sizes = [*(f"{low}_{high - 1}" for low, high in pairwise(edges)), f"{edges[-1]}_PLUS"]
    for number, name in enumerate(("*", *SV_TYPES)):
        chosen = (kinds["type"] == number) | (name == "*")
        yield name, "*", chosen
        for size, size_name in enumerate(sizes if number != BND else (), 1):
            yield name, size_name, chosen & (kinds["bin"] == size)


def _measures(kinds: Array, filter_number: int) -> dict[str, Array]:
    match, confident = kinds["match"][:, filter_number], kinds["confident"] != 0
    is_query = kinds["side"] == QUERY
    truth = ~is_query & confident
    query = is_query & ((kinds["passes"] != 0) | (FILTERS[filter_number] == "ALL"))
    found, right = truth & (match != UNMATCHED), query & confident & (match != UNMATCHED)
    measures = {
        "TRUTH.TOTAL": truth,
        "TRUTH.TP": found,
        "TRUTH.FN": truth & ~found,
        "QUERY.TOTAL": query,
        "QUERY.TP": right,
        "QUERY.FP": query & confident & ~right,
        "QUERY.UNK": query & ~confident,
    }
    for title, own in (("TRUTH.TP", found), ("QUERY.TP", right)):
        measures |= {f"{title}.{MATCHES[how]}": own & (match == how) for how in range(1, 4)}
    measures["TRUTH.TP.same_gt"] = found & (kinds["same_genotypes"] >> filter_number & 1 != 0)
    return measures


def _with_rates(labels: Table, counts: Table, by_genotype: bool) -> Table:
    found = recall(counts["TRUTH.TP"], counts["TRUTH.TOTAL"])
    right = precision(counts["QUERY.TP"], counts["QUERY.FP"])
    if not by_genotype:
        counts["TRUTH.TP.same_gt"] = np.full(len(found), np.nan)
    rates = {
        "METRIC.Recall": found,
        "METRIC.Precision": right,
        "METRIC.Frac_NA": ratio(counts["QUERY.UNK"], counts["QUERY.TOTAL"]),
        "METRIC.F1_Score": f1_score(found, right, 0),
        "METRIC.GT_Concordance": ratio(counts["TRUTH.TP.same_gt"], counts["TRUTH.TP"]),
    }
    totals = {title: own for title, own in counts.items() if title.count(".") == 1}
    return labels | totals | rates | counts
