"""The annotated VCF as a Python object for each record: all, the errors, or those of a region.

annotated.py writes the file, and reads it in batches for whatever counts a whole genome.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from strata.errors import Code
from strata.io.textfile import TextFile, decode
from varmatch.results.files import UNCHANGED_FILES, with_suffix
from varmatch.results.text import CONFIDENT_TAG
from varmatch.vcf.header import read_header

# FN, FP, or a truth TP whose calls are filtered. Most lines are never split.
_MAYBE_ERROR = re.compile(rb":(?:F[NP]:|0\t|0:\d+,)")
_NAN_WITH_PAYLOAD = re.compile(r"\s*[+-]?nan\(\w*\)", re.IGNORECASE)
_DECISIONS = {"TP", "FP", "FN", "UNK", "."}  # The dot: this side has no record on the line.
_RIVALS = {"1": "filter", "0": "score", ".": ""}
_NOT_RARE = ("0,0", ".", ".")  # BO, BA and BF on a line that leaves them out.


class AnnotatedRecord(NamedTuple):
    """One side's record. The fields from `gt` to `passes` are GT, BD, BK, ... BP, in that order."""

    chrom: str
    pos: int
    ref: str
    alt: str
    side: str
    gt: str
    decision: str
    kind: str
    details: str
    type: str
    zygosity: str
    score: float
    """NaN if there is none."""
    haplotypes: str
    passes: bool
    filter: str
    group: int
    strata: tuple[str, ...]
    proven: bool
    weight: float
    """NaN unless it is a query TP."""
    outbid: str
    """BF: "filter" or "score" for what its rivals have against them; empty if it is not outbid."""
    outbid_below: float | None
    """BA: the score above which passing calls match it."""
    shifts: str
    """BO."""


def read_records(path: Path, *, errors_only: bool = False) -> Iterator[AnnotatedRecord]:
    """In the file's order. `errors_only` skips most lines that have no error in any row."""
    with TextFile(path) as file:
        read_header(file)
        for lines in file.map_chunks(_lines_with_errors if errors_only else _lines):
            for line in lines:
                yield from parse_line(decode(line), path)


def read_region(path: Path, contig: str, start: int, end: int) -> list[AnnotatedRecord]:
    """Those that overlap a 0-based, half-open region. Only that part of the file is read."""
    with open_regions(path) as read:
        return read(contig, start, end)


@contextmanager
def open_regions(path: Path) -> Iterator[Callable[[str, int, int], list[AnnotatedRecord]]]:
    """`read_region` for many regions, with the index read once."""
    import pysam

    def read(contig: str, start: int, end: int) -> list[AnnotatedRecord]:
        with _damage_in(path):
            lines = file.fetch(contig, start, end) if contig in contigs else ()
            return [record for line in lines for record in _records(line)]

    indexes = [index for kind in (".tbi", ".csi") if (index := with_suffix(path, kind)).exists()]
    if not indexes:
        raise Code.NOT_FOUND.error("its index is missing", "Make one with `tabix -p vcf`", path)
    with _damage_in(path):
        file = pysam.TabixFile(str(path), index=str(indexes[0]), encoding="utf-8")
        contigs = set(file.contigs)
    with file:
        yield read


@contextmanager
def _damage_in(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, LookupError) as error:
        remedy = "Run the comparison again"
        raise Code.DAMAGED.error("the file or its index is damaged", remedy, path) from error


def _lines(chunk: memoryview) -> list[bytes]:
    return list(filter(None, bytes(chunk).splitlines()))


def _lines_with_errors(chunk: memoryview) -> list[bytes]:
    text, lines, end = bytes(chunk), [], 0
    while found := _MAYBE_ERROR.search(text, end):
        end = text.index(b"\n", found.end())
        lines.append(text[text.rfind(b"\n", 0, found.start()) + 1 : end].rstrip(b"\r"))
    return lines


def parse_line(line: str, path: Path) -> list[AnnotatedRecord]:
    try:
        return list(_records(line))
    except (ValueError, LookupError) as error:
        cause = f"the record {line[:40]!r} is malformed"
        raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path) from error


def _records(line: str) -> Iterator[AnnotatedRecord]:
    chrom, pos, _, ref, alt, _, filters, info, _, truth, query = line.split("\t")
    first, _, others = info.partition(";")
    if not first.startswith("BS=") or not 0 <= int(pos) < 2**40:
        raise ValueError(line)
    place, group = (chrom, int(pos), ref, alt), int(first[3:])
    strata, proven, weight = (_remembered_info if len(others) < 4096 else _info)(others)
    for side, sample, own_filters in (("truth", truth, "PASS"), ("query", query, filters)):
        gt, decision, kind, details, kind_of_variant, zygosity, *rest = sample.split(":")
        if decision not in _DECISIONS:
            raise ValueError(decision)
        if decision != ".":
            score, haplotypes, passes, *rare = rest
            shifts, below, rivals = rare or _NOT_RARE
            yield AnnotatedRecord(
                *(*place, side, gt, decision, kind, details, kind_of_variant, zygosity),
                _score(score),
                *(haplotypes, passes == "1", own_filters, group, strata, proven),
                weight if side == "query" and decision == "TP" else math.nan,
                *(_RIVALS[rivals], None if below == "." else float(below), shifts),
            )


def _score(text: str) -> float:
    """QQ is as the query wrote it, so it may be in any form that C's strtod reads."""
    try:
        return math.nan if text == "." else float(text)
    except ValueError:
        if _NAN_WITH_PAYLOAD.fullmatch(text):
            return math.nan
        if "x" not in text.lower():
            raise
    try:
        return float.fromhex(text)
    except OverflowError:
        return -math.inf if "-0x" in text.lower() else math.inf


def _info(text: str) -> tuple[tuple[str, ...], bool, float]:
    """The strata, whether the matching is proven, and the weight."""
    info = dict(item.partition("=")[::2] for item in text.split(";"))
    tags = info.get("Regions", "").split(",")
    strata = tuple(unquote(tag) for tag in tags if tag and tag != CONFIDENT_TAG)
    return strata, "UNPROVEN" not in info, float(info.get("CALL_WEIGHT", 1))


_remembered_info = lru_cache(256)(_info)  # Most lines repeat a neighbour's.
