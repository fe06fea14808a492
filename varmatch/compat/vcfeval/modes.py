"""The output modes: which VCFs each writes, and what goes in them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.prepare import Limits
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.source import Source
from varmatch.compat.vcfeval.statuses import (
    COMMON_ALLELE,
    IGNORED,
    MATCHED,
    OUTSIDE,
    ROW,
    UNMATCHED,
    Statuses,
)
from varmatch.metrics.outcomes import LOCAL_MATCH
from varmatch.results.annotated import contig_lines
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.columns import ALT, FILTER, FORMAT, INFO, POS, REF, gt_of
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import header_text
from varmatch.vcf.writer import VcfWriter

_SPLIT = {
    "tp-baseline": (TRUTH, MATCHED),
    "fn": (TRUTH, UNMATCHED),
    "fn-ca": (TRUTH, COMMON_ALLELE),
    "tp": (QUERY, MATCHED),
    "fp": (QUERY, UNMATCHED),
    "fp-ca": (QUERY, COMMON_ALLELE),
}
_ANNOTATED = ("baseline", "calls")
_KEYS = (("SYNC", "BASE"), ("SYNC", "CALL", "CALL_WEIGHT"))
_FIELDS = {
    "SYNC": ("INFO", ".", "Integer", "The group; the baseline's and the call's if they differ"),
    "BASE": ("INFO", "1", "String", "Baseline status: TP, FN, FN_CA, OUT or IGN"),
    "CALL": ("INFO", "1", "String", "Call status: TP, FP, FP_CA, OUT or IGN"),
    "CALL_WEIGHT": ("INFO", "1", "Float", "Baseline records per call in the group, unless 1"),
    "BS": ("INFO", ".", "Integer", "The group; the truth's and the query's if they differ"),
    "ORP": ("INFO", "1", "String", "POS before decomposition"),
    "ORL": ("INFO", "1", "String", "Length of REF before decomposition"),
    "GT": ("FORMAT", "1", "String", "Genotype"),
    "BD": ("FORMAT", "1", "String", "Decision: TP, FP, FN or N"),
    "BK": ("FORMAT", "1", "String", "Kind of match: gm (genotype), am (allele) or lm (local)"),
    "BI": ("FORMAT", "1", "String", "More on the decision"),
    "QQ": ("FORMAT", "1", "Float", "Score"),
}
_STATUSES = (
    (b"BASE=IGN", b"BASE=OUT", b"BASE=TP", b"BASE=FN_CA", b"BASE=FN"),
    (b"CALL=IGN", b"CALL=OUT", b"CALL=TP", b"CALL=FP_CA", b"CALL=FP"),
)
_OURS = re.compile(
    rb"(?:^|;)(?:SYNC|BASE|CALL|CALL_WEIGHT|(?:BASE|CALL)_ALTERNATE)(?:=[^;]*|(?=;|$))"
)
_END = re.compile(rb"(?:[^\t]*\t){7}(?:[^\t]*;)?END=(\d{1,18})")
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


class VcfOutput:
    """Is given the batches in order."""

    def __init__(
        self, folder: Path, flags: Vcfeval, genome: Genome, sources: list[Source], limits: Limits
    ) -> None:
        self._flags, self._genome, self._sources, self._limits = flags, genome, sources, limits
        self._next_contig = 0
        self._files = {
            name: VcfWriter(folder / f"{name}.vcf{'.gz' * flags.gzip}", genome, head)
            for name, head in self._headers()
        }

    def _headers(self) -> Iterator[tuple[str, str]]:
        mode, headers = self._flags.output_mode, [source.header for source in self._sources]
        origin = ("ORP", "ORL") if self._flags.decompose else ()
        contigs = contig_lines(self._genome)
        if mode == "split":
            for name, (side, status) in _SPLIT.items():
                if status != COMMON_ALLELE or self._flags.reports_common_alleles:
                    yield name, _header(headers[side].lines, origin, headers[side].samples)
        elif mode == "annotate":
            for name, header, keys in zip(_ANNOTATED, headers, _KEYS, strict=True):
                yield name, _header(header.lines, (*origin, *keys), header.samples)
        elif mode == "combine":
            yield "output", _header(contigs, (*_KEYS[0], *_KEYS[1], "GT"), ("BASELINE", "CALLS"))
        else:
            filters = [line for line in headers[QUERY].lines if line.startswith("##FILTER=")]
            keys = ("BS", "GT", "BD", "BK", "BI", "QQ")
            yield "output", _header(contigs + filters, keys, ("TRUTH", "QUERY"))

    def add(self, last_contig: int, sides: Sequence[Statuses]) -> None:
        """Writes every contig up to this one; those in no batch have only ignored lines."""
        contigs, self._next_contig = range(self._next_contig, last_contig + 1), last_contig + 1
        if self._flags.output_mode == "split":
            self._split(sides)
            return
        rows, records = [], []
        for side, source in enumerate(self._sources):
            statuses = source.with_ignored(sides[side], contigs, self._limits)
            rows.append(statuses.rows)
            records.append(_records(statuses.rows, source.lines(statuses), side))
        if self._flags.output_mode == "annotate":
            for name, own_rows, own in zip(_ANNOTATED, rows, records, strict=True):
                self._copy(name, own_rows, list(map(_annotated, own)))
        else:
            self._merge(rows, records[TRUTH] + records[QUERY])

    def finish(self) -> None:
        self.add(len(self._genome.names) - 1, [Statuses(np.empty(0, ROW), [])] * 2)
        for file in self._files.values():
            file.finish()

    def _split(self, sides: Sequence[Statuses]) -> None:
        for side, statuses in enumerate(sides):
            lines = self._sources[side].lines(statuses)
            for name in self._files:
                if _SPLIT[name][0] == side:
                    chosen = statuses.rows["status"] == _SPLIT[name][1]
                    self._copy(name, statuses.rows[chosen], list(compress(lines, chosen.tolist())))

    def _copy(self, name: str, rows: Array, lines: list[bytes]) -> None:
        """These lines keep their INFO, so the index must find them as far as their END."""
        places = rows[["contig", "start", "end"]].copy()
        for index in (index for index, line in enumerate(lines) if b"END=" in line):
            if found := _END.match(lines[index]):
                length = self._genome.lengths[self._genome.names[places["contig"][index]]]
                places["end"][index] = max(places["end"][index], min(int(found[1]), length))
        self._files[name].add_lines(places, lines)

    def _merge(self, sides: list[Array], records: list[Record]) -> None:
        """The nth baseline record over some bases shares a line with the nth call over them."""
        rows = np.concatenate(sides)
        rank = np.concatenate([_rank_in_place(own) for own in sides])
        keys = np.stack((rank, rows["end"], rows["start"], rows["contig"]))
        order = np.lexsort(keys)
        firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
        ordered, leads = [records[index] for index in order.tolist()], rows[order[firsts]]
        columns = [source.column for source in self._sources]
        merger = _Merger(columns, self._flags.output_mode == "ga4gh")
        bounds = [*firsts.tolist(), len(ordered)]
        lines = [
            merger.line(self._genome.names[contig].encode(), ordered[first:last])
            for contig, first, last in zip(
                leads["contig"].tolist(), bounds, bounds[1:], strict=False
            )
        ]
        self._files["output"].add_lines(leads, lines)


def _header(lines: Iterable[str], keys: Sequence[str], samples: Sequence[str]) -> str:
    """Meta lines, with our own declarations of some keys in place of any that they have."""
    starts = {key: f"##{_FIELDS[key][0]}=<ID={key}," for key in keys}
    replaced = tuple(starts.values())
    kept = [line for line in lines if line.startswith("##") and not line.startswith(replaced)]
    for key, start in starts.items():
        kept.append(start + 'Number={},Type={},Description="{}">'.format(*_FIELDS[key][1:]))
    return header_text(kept, samples)


def _rank_in_place(rows: Array) -> Array:
    """How many of the sorted rows before each have its contig, start and end."""
    places = np.stack([rows[key] for key in ("contig", "start", "end")])
    is_first = np.diff(places, prepend=-1).any(axis=0)
    numbers = np.arange(len(rows))
    ranks: Array = numbers - np.maximum.accumulate(np.where(is_first, numbers, 0))
    return ranks


def _records(rows: Array, lines: list[bytes], side: int) -> list[Record]:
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


def _annotated(record: Record) -> bytes:
    """The record's own line, with its status in place of any earlier run's."""
    columns = record.line.split(b"\t", INFO + 1)
    old, new = columns[INFO], _status_info([record])
    if b"BASE" in old or b"CALL" in old or b"SYNC" in old:  # Far quicker than the pattern.
        old = _OURS.sub(b"", old).lstrip(b";")
    columns[INFO] = new if old in (b".", b"") else old + b";" + new
    return b"\t".join(columns)


class _Merger:
    """Writes a baseline record, a call, or both, as one line with two samples."""

    def __init__(self, sample_columns: Sequence[int], ga4gh: bool) -> None:
        self._sample_columns, self._ga4gh = sample_columns, ga4gh

    def line(self, contig: bytes, present: Sequence[Record]) -> bytes:
        calls, filters = [(b".", b"."), (b".", b".")], b"."
        for own in present:
            columns = own.line.split(b"\t")
            sample = columns[self._sample_columns[own.side]]
            calls[own.side] = columns[ALT], gt_of(columns[FORMAT], sample)
            filters = columns[FILTER] if own.side == QUERY and self._ga4gh else filters
        alts, gts = _merge_alleles(calls[TRUTH], calls[QUERY], self._ga4gh)
        rest = _decisions(present, gts) if self._ga4gh else (_status_info(present), b"GT", *gts)
        return b"\t".join((contig, columns[POS], b".", columns[REF], alts, b".", filters, *rest))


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
