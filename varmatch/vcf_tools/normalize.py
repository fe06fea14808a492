"""`varmatch normalize`: left-aligned, parsimonious records, in order."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import IO

import numpy as np

from strata.errors import Code
from strata.io.atomic import check_outputs, open_output
from strata.io.fasta import Reference
from strata.io.textfile import TextFile
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.native import native
from varmatch.options import PathLike, Progress, Running
from varmatch.vcf.bcf import Rereadable, open_vcf
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import Header, read_header, some_of
from varmatch.vcf.reader import CallSet, Spill
from varmatch.vcf.scanner import TYPES, Block, RowScanner, lacks_final_newline
from varmatch.vcf.writer import write_vcf
from varmatch.vcf_tools.ordering import DisorderError, sort_blocks, sort_stream
from varmatch.vcf_tools.rewriter import Rewriter, Steps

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
    keep_haplotypes: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[NormalizedClass]:
    """Write a VCF's records left-aligned, parsimonious and sorted, and count them by class.

    The output is BGZF if its name ends in .gz or .bgz; "-" is standard output. `split` gives each
    ALT its own record, and `decompose` each SNP and indel within an ALT. With that or
    `keep_haplotypes`, no indel moves past another call of its sample.
    """
    check_outputs([output], [vcf, reference])
    steps = Steps(split or decompose, decompose, drop_duplicates, keep_haplotypes or decompose)
    running = Running(threads=threads, progress=progress)
    classes = rewrite_file(vcf, reference, output, steps, running)
    for index in drop_stale_indexes(output):
        _log.warning(f"{index}: removed, since it was the index of the file now replaced.")
    return classes


class Editor:
    """What is done to a file before and after its records are rewritten. This one does nothing."""

    def __init__(self, header: Header, genome: Genome, name: str) -> None:
        pass

    def header(self, text: str) -> str:
        return text

    def select(self, block: Block) -> Block:
        """Of sorted records, those that are to be rewritten."""
        return block

    def text(self, block: Block) -> bytes | memoryview:
        """What to write for rewritten records."""
        return block.text.data


def rewrite_file(
    vcf: PathLike,
    reference: PathLike,
    output: PathLike,
    steps: Steps,
    running: Running,
    new_editor: Callable[[Header, Genome, str], Editor] = Editor,
) -> list[NormalizedClass]:
    suffix = os.path.splitext(output)[1].lower()
    if suffix in (".bcf", ".bz2", ".xz", ".zst"):
        remedy = "End the name in .vcf or .vcf.gz"
        raise Code.UNSUPPORTED.error(f"cannot write {suffix} files", remedy, output)
    with ExitStack() as stack:
        file = stack.enter_context(open_output(output))
        fasta = stack.enter_context(Reference(reference))
        source = Rereadable(vcf, stack)  # A file that is far out of order is read twice.
        spill = stack.enter_context(closing(Spill()))
        workers = stack.enter_context(Workers(running.threads, running.progress))
        job = _Job(fasta, steps, new_editor, file, suffix in (".gz", ".bgz"), spill, workers)
        try:
            with open_vcf(source) as text:
                summary = job.run(text, sort_stream)
        except DisorderError:
            with open_vcf(source) as text:
                summary = job.run(text, partial(sort_blocks, spill=spill))
        summary.check()
    return summary.classes()


def drop_stale_indexes(output: PathLike) -> list[str]:
    """An earlier output's index would quietly lead readers to the wrong records."""
    indexes = f"{os.fspath(output)}.tbi", f"{os.fspath(output)}.csi"
    stale = list(filter(os.path.isfile, indexes)) if os.path.isfile(output) else []
    for index in stale:
        os.unlink(index)
    return stale


def _flagged(rows: Array, flag: str) -> Array:
    return np.asarray(rows["flags"] & native.constant(f"VM_ROW_{flag.upper()}"), bool)


def _classes(rows: Array) -> Array:
    return np.asarray(rows["type"] + len(TYPES) * _flagged(rows, "multiallelic"))


def _redundant(block: Block) -> Array:
    """Which sorted rows call nothing that another with their place and alleles does not."""
    positions, contigs = block.rows["position"], block.rows["contig"]
    follows = np.append(False, (positions[1:] == positions[:-1]) & (contigs[1:] == contigs[:-1]))
    shared = np.flatnonzero(follows | np.roll(follows, -1))
    shared = shared[np.lexsort((block.rows["digest"][shared], np.cumsum(~follows[shared])))]
    found, flags = np.empty(len(shared), np.uint8), np.zeros(len(block), bool)
    native.call("vm_find_redundant", block.text, block.rows[shared], len(shared), found)
    flags[shared] = found
    return flags


class _Summary:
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
        for fault in ("ref_mismatch", "values_lost", "unusable", "held", "passed_call"):
            if len(lines := rows["line"][_flagged(rows, fault)]):
                first, line = self._calls.first_skipped, int(lines.min())
                first[fault] = min(first.get(fault, line), line)
                self._calls.skipped[fault] += len(lines)

    def write(self, block: Block) -> Block:
        """What to write of a sorted block."""
        if not len(block):
            return block
        classes, repeats = _classes(block.rows), _redundant(block)
        self._add("redundant", classes[repeats])
        if self._drop and repeats.any():
            block, classes = block.take(~repeats), classes[~repeats]
        self._add("written", classes)
        return block

    def check(self) -> None:
        calls, genome = self._calls, self._genome
        contigs = {calls.name: list(calls.contigs)}
        checks.check_overlap(genome, contigs)
        notes = [*checks.length_notes(genome, calls), *checks.renaming_notes(genome, contigs)]
        unknown = [name for name in calls.contigs if genome.number(name) is None]
        unplaced = sum(calls.contigs[name] for name in unknown)
        checks.check_mismatches(genome, calls, calls.kept - unplaced)
        if calls.lacks_final_newline:
            notes.append(checks.newline_note(calls.name))
        if unknown:
            notes.append(
                f"{calls.name}: records not realigned, since the reference lacks their contig:"
                f" {unplaced:,} ({some_of(unknown)})."
            )
        for fault, words in {
            "ref_mismatch": "not realigned, since their REF differs from the reference",
            "values_lost": "split with . for a field whose values do not fit their alleles",
            "unusable": "copied as they are, since POS, REF, ALT or GT is malformed",
            "held": "not realigned or not decomposed, since another call of their sample is in"
            " the way",
            "passed_call": "moved past or onto another call of their sample, which can change its"
            " haplotypes (see --keep-haplotypes)",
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
    fasta: Reference
    steps: Steps
    new_editor: Callable[[Header, Genome, str], Editor]
    file: IO[bytes]
    compressed: bool
    spill: Spill
    workers: Workers

    def run(self, text: TextFile, sort: Callable[[Iterable[Block]], Iterator[Block]]) -> _Summary:
        """Records are sorted before rewriting too, so that each meets its neighbours."""
        header = read_header(text)
        rewriter = Rewriter(self.fasta, header, text.name, self.steps)
        calls = CallSet(text.name, header, self.spill)
        summary = _Summary(calls, rewriter, self.steps.drop_duplicates)
        editor = self.new_editor(header, rewriter.genome, text.name)
        with closing(RowScanner(header).read(text, self.workers, lambda chunk: None)) as chunks:
            blocks = map(editor.select, sort(rewriter.place(chunk) for chunk, _ in chunks))
            rewritten = sort(rewriter.rewrite(blocks, summary.read))
            lines = (editor.text(summary.write(block)) for block in rewritten)
            pieces = chain([editor.header(rewriter.header_text()).encode()], lines)
            write_vcf(self.file, pieces, self.compressed, self.workers.pool)
        calls.lacks_final_newline = lacks_final_newline(text)
        return summary
