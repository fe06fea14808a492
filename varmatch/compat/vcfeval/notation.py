"""The lines of the modes that annotate: annotate, combine and ga4gh."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from varmatch.arrays import Array
from varmatch.compat.vcfeval.source import ALT, FILTER, FORMAT, INFO, POS, REF
from varmatch.compat.vcfeval.statuses import COMMON_ALLELE, IGNORED, MATCHED, OUTSIDE
from varmatch.metrics.outcomes import LOCAL_MATCH
from varmatch.vcf.calls import QUERY, TRUTH

_STATUSES = (
    (b"BASE=IGN", b"BASE=OUT", b"BASE=TP", b"BASE=FN_CA", b"BASE=FN"),
    (b"CALL=IGN", b"CALL=OUT", b"CALL=TP", b"CALL=FP_CA", b"CALL=FP"),
)
_OURS = re.compile(
    rb"(?:^|;)(?:SYNC|BASE|CALL|CALL_WEIGHT|(?:BASE|CALL)_ALTERNATE)(?:=[^;]*|(?=;|$))"
)
_NUMBER = re.compile(rb"\d+")
_GT = re.compile(rb"[/|]?((?:\d{1,9}|\.)(?:[/|](?:\d{1,9}|\.))*)")


class Record(NamedTuple):
    """A line, with its status."""

    line: bytes
    side: int
    label: int
    status: int
    kind: int
    two_alts: bool
    weight: float
    score: float


def records(rows: Array, lines: list[bytes], side: int) -> list[Record]:
    columns = (rows[name].tolist() for name in Record._fields[2:])
    return list(map(Record, lines, [side] * len(lines), *columns))


def _labels(key: bytes, present: Sequence[Record]) -> list[bytes]:
    labels = dict.fromkeys(b"%d" % own.label for own in present if own.status > OUTSIDE)
    return [key + b",".join(labels)] if labels else []


def _status_info(present: Sequence[Record]) -> bytes:
    entries: list[bytes] = []
    labels = _labels(b"SYNC=", present)
    for own in present:
        if own.status > OUTSIDE:
            entries, labels = entries + labels, []
        if own.weight and abs(own.weight - 1) > 0.001:
            entries.append((b"CALL_WEIGHT=%#.3g" % own.weight).rstrip(b"."))
        entries.append(_STATUSES[own.side][own.status])
    return b";".join(entries)


def annotated(record: Record) -> bytes:
    """The record's own line, with its status in place of any earlier run's."""
    columns = record.line.split(b"\t", INFO + 1)
    old, new = columns[INFO], _status_info([record])
    if b"BASE" in old or b"CALL" in old or b"SYNC" in old:  # Far quicker than the pattern.
        old = _OURS.sub(b"", old).lstrip(b";")
    columns[INFO] = new if old in (b".", b"") else old + b";" + new
    return b"\t".join(columns)


class Merger:
    """Writes a baseline record, a call, or both, as one line with two samples."""

    def __init__(self, sample_columns: Sequence[int], ga4gh: bool) -> None:
        self._sample_columns, self._ga4gh = sample_columns, ga4gh

    def line(self, contig: bytes, present: Sequence[Record]) -> bytes:
        calls, filters = [(b".", b"."), (b".", b".")], b"."
        for own in present:
            columns = own.line.split(b"\t")
            calls[own.side] = columns[ALT], _gt(columns, self._sample_columns[own.side])
            filters = columns[FILTER] if own.side == QUERY and self._ga4gh else filters
        alts, gts = _merge_alleles(calls[TRUTH], calls[QUERY], self._ga4gh)
        rest = _decisions(present, gts) if self._ga4gh else (_status_info(present), b"GT", *gts)
        return b"\t".join((contig, columns[POS], b".", columns[REF], alts, b".", filters, *rest))


def _gt(columns: list[bytes], sample: int) -> bytes:
    if columns[FORMAT][:3] in (b"GT", b"GT:"):
        return columns[sample].partition(b":")[0] or b"."
    pairs = zip(columns[FORMAT].split(b":"), columns[sample].split(b":"), strict=False)
    return dict(pairs).get(b"GT") or b"."


@lru_cache(4096)
def _merge_alleles(
    baseline: tuple[bytes, bytes], call: tuple[bytes, bytes], call_first: bool
) -> tuple[bytes, tuple[bytes, ...]]:
    """From each side's ALT and GT: the ALTs that either uses, and the GTs in terms of those."""
    sides = [(_with_case_folded(alts), _plain_gt(gt, alts)) for alts, gt in (baseline, call)]
    used = {alts[int(n) - 1] for alts, gt in sides for n in _NUMBER.findall(gt) if int(n)}
    offered = (alt for alts, _ in sides[:: -1 if call_first else 1] for alt in alts)
    merged = [alt for alt in dict.fromkeys(offered) if alt in used]
    return b",".join(merged) or b".", tuple(_renumbered(*own, merged) for own in sides)


def _plain_gt(gt: bytes, alts: bytes) -> bytes:
    """As VCF 4.2 has it, without a leading phase mark; missing if it is malformed."""
    count = 0 if alts in (b".", b"") else alts.count(b",") + 1
    found = _GT.fullmatch(gt)
    if not found or any(int(number) > count for number in _NUMBER.findall(gt)):
        return b"."
    return found[1].replace(b"|", b"/") if gt.startswith(b"/") else found[1]


def _with_case_folded(alts: bytes) -> list[bytes]:
    return [alt.upper() if alt.isalpha() else alt for alt in alts.split(b",")]


def _renumbered(alts: list[bytes], gt: bytes, merged: list[bytes]) -> bytes:
    def number(old: re.Match[bytes]) -> bytes:
        return b"%d" % (int(old[0]) and merged.index(alts[int(old[0]) - 1]) + 1)

    return _NUMBER.sub(number, gt)


def _decisions(present: Sequence[Record], gts: Sequence[bytes]) -> Iterator[bytes]:
    """INFO, FORMAT and the samples of a ga4gh line."""
    samples = [{b"GT": gt} for gt in gts]
    for own in present:
        samples[own.side] |= _decision(own)
    keys = list(samples[TRUTH] | samples[QUERY])
    yield b"".join(_labels(b"BS=", present)) or b"."
    yield b":".join(keys)
    for sample in samples:
        values = [sample.get(key, b".") for key in keys]
        while len(values) > 1 and values[-1] == b".":
            values.pop()
        yield b":".join(values)


def _decision(record: Record) -> dict[bytes, bytes]:
    if record.status in (IGNORED, OUTSIDE):
        return {b"BD": b"N", b"BI": b"non-confident"} if record.status == OUTSIDE else {b"BD": b"N"}
    error = b"FP" if record.side == QUERY else b"FN"
    if record.status == MATCHED:
        values = {b"BD": b"TP", b"BK": b"gm"}
    elif record.status == COMMON_ALLELE:
        values = {b"BD": error, b"BK": b"am"} | ({b"BI": b"multi"} if record.two_alts else {})
    else:
        values = {b"BD": error, b"BK": b"lm" if record.kind == LOCAL_MATCH else b"."}
    is_scored = record.side == QUERY and record.score == record.score
    return {b"QQ": b"%r" % record.score} | values if is_scored else values
