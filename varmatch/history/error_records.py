"""Picks the errors out of an annotated VCF, in blocks that a region can be looked up in."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from strata.errors import Code
from varmatch.history.blobs import pack
from varmatch.history.description import check_text
from varmatch.history.metric_rows import MetricRow
from varmatch.metrics.outcomes import BY_FILTERED, FILTERS, TP, UNMATCHED, measures, pack_outcome
from varmatch.results.files import UNCHANGED_FILES
from varmatch.results.records import read_records
from varmatch.vcf.calls import QUERY, TRUTH

_BLOCK_RECORDS = 1000


class ErrorRecord(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str
    decision: str
    type: str
    kind: str | None
    gt: str
    score: float | None
    group: int
    strata: list[str]
    filters: list[str]
    """The rows, of ALL and PASS, in which it is an error."""


def read_error_blocks(path: Path, whole_run: list[MetricRow]) -> list[dict[str, Any]]:
    """Rows for the errors table. They must add up to the run's totals."""
    blocks: list[dict[str, Any]] = []
    seen: Counter[tuple[str, str, str]] = Counter()
    for chrom, records in groupby(_errors(path), lambda record: record.chrom):
        check_text(chrom, "a contig's name")
        while block := list(islice(records, _BLOCK_RECORDS)):
            seen.update((each.type, name, each.decision) for each in block for name in each.filters)
            blocks.append(
                {
                    "number": len(blocks),
                    "chrom": chrom,
                    "first_base": min(each.pos for each in block),
                    "last_base": max(each.pos + len(each.ref) - 1 for each in block),
                    "records": pack(block),
                }
            )
    for row in whole_run:
        found = [seen[row["type"], row["filter"], decision] for decision in ("FN", "FP")]
        if found != [row["truth_fn"], row["query_fp"]]:
            cause = "its errors are not those that extended.csv counts"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
    return blocks


def _errors(path: Path) -> Iterator[ErrorRecord]:
    for each in read_records(path, errors_only=True):
        side, error = (TRUTH, "FN") if each.side == "truth" else (QUERY, "FP")
        filters = _rows(side, each.decision == "TP", each.passes, each.outbid == "filter")
        if filters and each.decision in (error, "TP"):
            kind = None if each.kind == "." else each.kind
            score = each.score if math.isfinite(each.score) else None
            fields = each.chrom, each.pos, each.ref, each.alt, error, each.type, kind, each.gt
            yield ErrorRecord(*fields, score, each.group, list(each.strata), list(filters))


@cache
def _rows(side: int, is_tp: bool, passes: bool, outbid_by_filtered: bool) -> tuple[str, ...]:
    """The rows in which the tables count such a record as an error."""
    outcome = pack_outcome(
        side, TP if is_tp else UNMATCHED, passes, BY_FILTERED * outbid_by_filtered
    )
    heading = "TRUTH.FN" if side == TRUTH else "QUERY.FP"
    return tuple(name for name in FILTERS if measures(outcome, name)[heading][0])
