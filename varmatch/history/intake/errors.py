"""Picks the errors out of an annotated VCF, in blocks that a region can be looked up in."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from strata.errors import InputError
from strata.io.textfile import TextFile, decode
from varmatch.history.blobs import pack
from varmatch.history.description import check_text
from varmatch.history.intake.tables import Key, Row
from varmatch.metrics.outcomes import BY_FILTERED, FILTERS, TP, UNMATCHED, measures, pack_outcome
from varmatch.results.text import CONFIDENT_TAG
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.header import read_header

_BLOCK_RECORDS = 1000
_REMEDY = "Give the files of one run, as they were written"
# FN, FP, or a truth TP whose calls are filtered. Most lines are never split.
_SUSPECT = re.compile(rb":(?:F[NP]:|0\t|0:\d+,)")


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


def read_error_blocks(path: Path, totals: dict[Key, Row]) -> list[Row]:
    """Rows for the errors table. They must add up to the run's totals."""
    blocks: list[Row] = []
    seen: Counter[tuple[str, str, str]] = Counter()
    for chrom, records in groupby(_records(path), lambda record: record.chrom):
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
    for (kind, subtype, name, stratum), row in totals.items():
        found = seen[kind, name, "FN"], seen[kind, name, "FP"]
        if subtype == stratum == "*" and found != (row["truth_fn"], row["query_fp"]):
            raise InputError("its errors are not those that extended.csv counts", _REMEDY, path)
    return blocks


def _records(path: Path) -> Iterator[ErrorRecord]:
    with TextFile(path) as file:
        read_header(file)
        for lines in file.map_chunks(_suspect_lines):
            for line in lines:
                try:
                    yield from _parse(decode(line))
                except (ValueError, LookupError) as error:
                    cause = f"the record {decode(line[:40])!r} is malformed"
                    raise InputError(cause, _REMEDY, path) from error


def _suspect_lines(chunk: memoryview) -> list[bytes]:
    text, lines, end = bytes(chunk), [], 0
    while found := _SUSPECT.search(text, end):
        end = text.index(b"\n", found.end())
        lines.append(text[text.rfind(b"\n", 0, found.start()) + 1 : end].rstrip(b"\r"))
    return lines


def _parse(line: str) -> Iterator[ErrorRecord]:
    chrom, pos, _, ref, alt, _, _, info_text, _, truth, query = line.split("\t")
    info = dict(item.partition("=")[::2] for item in info_text.split(";"))
    tags = info.get("Regions", "").split(",")
    strata = [unquote(tag) for tag in tags if tag and tag != CONFIDENT_TAG]
    if not 0 <= int(pos) < 2**40:
        raise ValueError(pos)
    for side, error, sample in ((TRUTH, "FN", truth), (QUERY, "FP", query)):
        gt, decision, kind, _, variant_type, _, score, _, passes, *rare = sample.split(":")
        if decision not in (error, "TP"):
            continue
        if filters := list(_rows(side, decision == "TP", passes == "1", rare[2:3] == ["1"])):
            verdict = error, variant_type, None if kind == "." else kind, gt, _finite(score)
            yield ErrorRecord(chrom, int(pos), ref, alt, *verdict, int(info["BS"]), strata, filters)


@cache
def _rows(side: int, is_tp: bool, passes: bool, outbid_by_filtered: bool) -> tuple[str, ...]:
    """The rows in which the tables count such a record as an error."""
    outcome = pack_outcome(
        side, TP if is_tp else UNMATCHED, passes, BY_FILTERED * outbid_by_filtered
    )
    heading = "TRUTH.FN" if side == TRUTH else "QUERY.FP"
    return tuple(name for name in FILTERS if measures(outcome, name)[heading][0])


def _finite(score: str) -> float | None:
    return float(score) if score != "." and math.isfinite(float(score)) else None
