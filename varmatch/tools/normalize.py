"""`varmatch normalize`: left-aligned, parsimonious records, in order."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np

from strata.errors import InputError
from strata.reference import Reference
from strata.textfile import TextFile
from varmatch.arrays import Array
from varmatch.comparison.settings import PathLike, Progress, Running
from varmatch.comparison.workers import Workers
from varmatch.inputs import checks
from varmatch.inputs.bcf import open_vcf
from varmatch.inputs.callset import CallSet
from varmatch.inputs.header import Header, read_header, some_of
from varmatch.inputs.spill import Spill
from varmatch.native import native
from varmatch.tools.ordering import Window, sort_blocks
from varmatch.tools.output import check_outputs, open_output, write_text
from varmatch.tools.rewriter import Rewriter
from varmatch.tools.rows import TYPES, Block, read_chunks

_log = logging.getLogger("varmatch")
_CHANGES = ("realigned", "split", "decomposed")
_CLASSES = [(kind, many) for many in (False, True) for kind in TYPES]


@dataclass(frozen=True)
class NormalizedClass:
    """What happened to one class of records. The last two count by the class after any split."""

    type: str
    multiallelic: bool
    records: int
    realigned: int
    split: int
    decomposed: int
    redundant: int
    written: int


def normalize(
    vcf: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    split: bool = False,
    decompose: bool = False,
    drop_duplicates: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[NormalizedClass]:
    """Write a VCF's records left-aligned, parsimonious and sorted, and count them by class.

    The output is BGZF if its name ends in .gz or .bgz; "-" is standard output. `split` gives each
    ALT its own record, and `decompose` each SNP and indel within an ALT.
    """
    check_outputs([output], [vcf, reference])
    suffix = os.path.splitext(output)[1].lower()
    if suffix in (".bcf", ".bz2", ".xz", ".zst"):
        raise InputError(f"cannot write {suffix} files", "End the name in .vcf or .vcf.gz", output)
    with ExitStack() as stack:
        file = stack.enter_context(open_output(output))
        fasta = stack.enter_context(Reference(reference))
        text, _ = stack.enter_context(open_vcf(vcf))
        spill = stack.enter_context(closing(Spill()))
        workers = stack.enter_context(Workers(Running(threads=threads, progress=progress)))
        header = read_header(text)
        rewriter = Rewriter(fasta, header, text.name, split or decompose, decompose)
        tally = _Tally(CallSet(text.name, header, spill), rewriter, drop_duplicates)
        job = _Job(rewriter, tally, file, suffix in (".gz", ".bgz"), workers)
        job.run(text, header, spill)
        tally.check()
    _drop_stale_indexes(output)
    return tally.classes()


def _drop_stale_indexes(output: PathLike) -> None:
    """An earlier output's index would quietly lead readers to the wrong records."""
    for index in (f"{os.fspath(output)}.tbi", f"{os.fspath(output)}.csi"):
        if os.path.isfile(output) and os.path.isfile(index):
            os.unlink(index)
            _log.warning(f"{index}: removed, since it was the index of the file now replaced.")


def _flagged(rows: Array, flag: str) -> Array:
    return np.asarray(rows["flags"] & native.constant(f"VM_ROW_{flag.upper()}"), bool)


def _classes(rows: Array) -> Array:
    return np.asarray(rows["type"] + len(TYPES) * _flagged(rows, "multiallelic"))


def _repeats(rows: Array) -> Array:
    """Which sorted rows have the place and the alleles of an earlier one."""
    positions, contigs = rows["position"], rows["contig"]
    follows = np.append(False, (positions[1:] == positions[:-1]) & (contigs[1:] == contigs[:-1]))
    shared = np.flatnonzero(follows | np.roll(follows, -1))
    places, digests = np.cumsum(~follows[shared]), rows["digest"][shared]
    order = np.lexsort((digests, places))
    places, digests = places[order], digests[order]
    repeats = np.zeros(len(rows), bool)
    repeats[shared[order[1:]]] = (
        (places[1:] == places[:-1]) & (digests[1:] == digests[:-1]) & (digests[1:] != 0)
    )
    return repeats


class _Tally:
    """Counts what is read and written, and judges whether the file fits the reference."""

    def __init__(self, calls: CallSet, rewriter: Rewriter, drop_duplicates: bool) -> None:
        self._calls, self._genome, self._drop = calls, rewriter.genome, drop_duplicates
        calls.contigs = rewriter.seen
        names = ("records", *_CHANGES, "redundant", "written")
        self._counts = {name: np.zeros(len(_CLASSES), np.int64) for name in names}

    def _add(self, name: str, classes: Array) -> None:
        self._counts[name] += np.bincount(classes, minlength=len(_CLASSES))

    def read(self, rows: Array) -> None:
        classes = _classes(rows)
        self._add("records", classes)
        for change in _CHANGES:
            self._add(change, classes[_flagged(rows, change)])
        self._calls.mismatches.update(rows["contig"][_flagged(rows, "ref_mismatch")].tolist())
        for fault in ("ref_mismatch", "values_lost", "unusable"):
            if len(lines := rows["line"][_flagged(rows, fault)]):
                first, line = self._calls.first_skipped, int(lines.min())
                first[fault] = min(first.get(fault, line), line)
                self._calls.skipped[fault] += len(lines)

    def write(self, block: Block) -> Block:
        """What to write of a sorted block."""
        if not len(block):
            return block
        classes, repeats = _classes(block.rows), _repeats(block.rows)
        self._add("redundant", classes[repeats])
        if self._drop and repeats.any():
            block, classes = block.take(~repeats), classes[~repeats]
        self._add("written", classes)
        return block

    def unwrite(self) -> None:
        """All that was written will be shown to `write` again."""
        self._counts["written"][:] = 0
        if not self._drop:
            self._counts["redundant"][:] = 0

    def check(self) -> None:
        calls, genome = self._calls, self._genome
        contigs = {calls.name: list(calls.contigs)}
        checks.check_overlap(genome, contigs)
        notes = [*checks.length_notes(genome, calls), *checks.renaming_notes(genome, contigs)]
        unknown = [name for name in calls.contigs if genome.number(name) is None]
        unplaced = sum(calls.contigs[name] for name in unknown)
        checks.check_mismatches(genome, calls, calls.kept - unplaced)
        if unknown:
            notes.append(
                f"{calls.name}: records not realigned, since the reference lacks their contig:"
                f" {unplaced:,} ({some_of(unknown)})."
            )
        for fault, words in {
            "ref_mismatch": "not realigned, since their REF differs from the reference",
            "values_lost": "split with . for a field whose values do not fit their alleles",
            "unusable": "copied as they are, since POS, REF, ALT or GT is malformed",
        }.items():
            if count := calls.skipped[fault]:
                first = f"first at line {calls.first_skipped[fault]}"
                notes.append(f"{calls.name}: records {words}: {count:,} ({first}).")
        for note in notes:
            _log.warning(note)

    def classes(self) -> list[NormalizedClass]:
        counts = np.column_stack(list(self._counts.values())).tolist()
        return [
            NormalizedClass(kind, many, *own)
            for (kind, many), own in zip(_CLASSES, counts, strict=True)
            if any(own)
        ]


@dataclass
class _Job:
    rewriter: Rewriter
    tally: _Tally
    file: IO[bytes]
    compressed: bool
    workers: Workers

    def run(self, text: TextFile, header: Header, spill: Spill) -> None:
        """Stream while the input is in order; if it turns out not to be, sort and start over."""
        blocks, window, unread = self._read(text, header, True), Window(), list[Block]()
        self._write(self._stream(blocks, window, unread))
        if window.held:
            # Sorting before realigning as well reads each contig of the reference just once.
            rest = sort_blocks(chain(unread, blocks), spill)
            everything = chain(self._read_back(), window.held, self._rewrite(rest))
            in_order = sort_blocks(everything, spill)
            self.tally.unwrite()
            self._write(in_order)

    def _read(self, text: TextFile, header: Header, is_input: bool) -> Iterator[Block]:
        for chunk, _ in read_chunks(text, header, self.workers, lambda chunk: None):
            yield self.rewriter.place(chunk, is_input)

    def _rewrite(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            yield from self.rewriter.rewrite(block)
            self.tally.read(block.rows)

    def _stream(
        self, blocks: Iterator[Block], window: Window, unread: list[Block]
    ) -> Iterator[Block]:
        """Stops at the first sign of disorder, and then leaves something held in the window."""
        for block in blocks:
            if not window.keeps_contig_order(block):
                unread.append(block)
                window.held.append(Block())
                return
            is_in_order = True
            for rewritten in self._rewrite([block]):
                is_in_order &= window.add(rewritten)
                if is_in_order:
                    yield window.release()
            if not is_in_order:
                return
        yield window.release(everything=True)
        window.held.clear()

    def _read_back(self) -> Iterator[Block]:
        with TextFile(self.file.name) as text:
            for block in self._read(text, read_header(text), False):
                yield from self.rewriter.rewrite(block)  # Changes nothing, but describes the rows.

    def _write(self, blocks: Iterable[Block]) -> None:
        lines = (self.tally.write(block).text.data for block in blocks)
        pieces = chain([memoryview(self.rewriter.header_text())], lines)
        write_text(self.file, pieces, self.compressed, self.workers)
