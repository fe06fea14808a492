"""Runs the C normalizer on blocks of records, holding one contig's bases at a time."""

import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from strata.errors import Code
from strata.io.fasta import Reference
from strata.io.textfile import decode
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.columns import ALT, INFO
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import Header, header_text
from varmatch.vcf.scanner import TYPES, Block, ScannedBlock

# Standard fields, which older files leave undeclared or declare as Number=.
_USUAL_NUMBERS = {
    "INFO": {"A": "AC AF CIGAR MLEAC MLEAF", "R": "AD ADF ADR"},
    "FORMAT": {"A": "EC", "R": "AD ADF ADR", "G": "GL GP PL PP"},
}
# In ALT, as in G[2:5[, and in the INFO key by which callers name a translocation's other contig.
_MATES = {
    ALT: re.compile(rb"([\[\]])([^\[\],]+)(?=:\d+[\[\]])"),
    INFO: re.compile(rb"(^CHR2=|;CHR2=)([^;]+)"),
}


@dataclass(frozen=True)
class Steps:
    """The flags of `normalize`, as vm_normalizer names them."""

    split: bool
    decompose: bool
    drop_duplicates: bool
    keep_haplotypes: bool
    keep_places: bool = False
    stagger: bool = False


class Rewriter:
    """Contigs have the reference's numbers, and those that it lacks come after them."""

    def __init__(self, fasta: Reference, header: Header, name: str, steps: Steps) -> None:
        self.genome = Genome(fasta.names, fasta.lengths.tolist(), fasta.path)
        self.seen: Counter[str] = Counter()
        """The number of records under each contig name, as the file writes it."""
        self._fasta, self._header, self._name = fasta, header, name
        self._names = list(fasta.names)
        self._numbers: dict[str, int] = {}
        self._room, self._loaded = empty("char", 0), -1
        self._taken = np.empty((len(header.samples), 2), np.int64)
        numbers = _numbers(header, name) if steps.split else b""
        self._options = {"numbers": numbers, "numbers_length": len(numbers), **asdict(steps)}

    def header_text(self) -> str:
        """The file's own, with the reference's names for its contigs."""
        header = self._header
        names = self.genome.renaming(key for section, key in header.declared if section == "contig")
        return header_text(header.with_contig_names(names), header.samples)

    def place(self, chunk: ScannedBlock) -> Block:
        """The chunk's block, with its contigs numbered."""
        rows = chunk.block.rows
        counts = np.bincount(rows["contig"]).tolist()
        self.seen.update(dict(zip(chunk.contigs, counts, strict=True)))
        rows["contig"] = np.array(list(map(self._number, chunk.contigs)), np.int32)[rows["contig"]]
        return chunk.block

    def _number(self, name: str) -> int:
        number = self._numbers.get(name, self.genome.number(name))
        if number is None:
            number = self._numbers[name] = len(self._names)
            self._names.append(name)
        return number

    def rewrite(self, blocks: Iterable[Block], count: Callable[[Array], None]) -> Iterator[Block]:
        """The normal forms of sorted blocks. `count` gets the rows, with their types and flags."""
        waiting: list[Block] = []
        for block in filter(len, blocks):
            waiting.append(block)
            # Waiting for as much again as was left over bounds the work on a long overlap.
            if len(waiting) == 1 or sum(map(len, waiting)) >= 2 * len(waiting[0]):
                block = Block.join(waiting)
                done = yield from self._rewrite(block, is_cut=True)
                count(block.rows[:done])
                waiting = [block.take(np.arange(done, len(block)))]
        block = Block.join(waiting)
        yield from self._rewrite(block, is_cut=False)
        count(block.rows)

    def _rewrite(self, block: Block, is_cut: bool) -> Generator[Block, None, int]:
        """Returns how many rows are done. Those that the next block may overlap are not."""
        text_room, row_room = len(block.text) * 5 // 4 + 4096, len(block) * 5 // 4 + 16
        out, done = _OutputRoom(text_room, row_room), 0
        for contig, rows in block.runs():
            options = self._contig_options(contig, is_cut and done + len(rows) == len(block))
            while True:
                native.call("vm_normalize", options, block.text, rows, len(rows), out.struct)
                rows, done = rows[out.struct.rows_read :], done + out.struct.rows_read
                if not out.struct.is_full:
                    break
                if out.struct.row_count:
                    yield _rename_mates(out.block(), self.genome)
                else:  # One group of overlapping records makes more than there is room for.
                    text_room, row_room = 2 * text_room, 2 * row_room
                out = _OutputRoom(text_room, row_room)
        if out.struct.row_count:
            yield _rename_mates(out.block(), self.genome)
        return done

    def _contig_options(self, contig: int, is_cut: bool) -> Any:
        if contig != self._loaded:
            self._taken[:] = -1
        name, bases = self._names[contig].encode(), self._bases(contig)
        return native.struct(
            "vm_normalizer",
            contig=name,
            name_length=len(name),
            bases=bases,
            base_count=0 if bases is None else len(bases),
            is_cut=is_cut,
            samples=len(self._taken),
            taken=self._taken,
            **self._options,
        )

    def _bases(self, contig: int) -> Array | None:
        if contig >= len(self._fasta.names):
            return None
        length = int(self._fasta.lengths[contig])
        if len(self._room) <= length:
            self._room = empty("char", 0)  # Freed first, so that the two are never held together.
            self._room = empty("char", length + 1)
        if contig != self._loaded:
            self._fasta.read_into(contig, self._room[:length])
            self._loaded = contig
        return self._room[:length]


class _OutputRoom:
    """Room for C to write a block in."""

    def __init__(self, text_room: int, row_room: int) -> None:
        self._text, self._rows = empty("char", text_room), empty("vm_row", row_room)
        self.struct = native.struct(
            "vm_normalized",
            text=self._text,
            rows=self._rows,
            text_room=text_room,
            row_room=row_room,
        )

    def block(self) -> Block:
        return Block(self._text[: self.struct.text_length], self._rows[: self.struct.row_count])


def _rename_mates(block: Block, genome: Genome) -> Block:
    """Gives the mates of breakends the reference's contig names. New lines go after the text."""

    def renamed(found: re.Match[bytes]) -> bytes:
        number = genome.number(decode(found[2]))
        return found[0] if number is None else found[1] + genome.names[number].encode()

    added = bytearray()
    for row in np.flatnonzero(block.rows["type"] == TYPES.index("symbolic")).tolist():
        old = block.columns(row)
        new = old.copy()
        for column, pattern in _MATES.items():
            new[column] = pattern.sub(renamed, old[column])
        if new != old:
            line = b"\t".join(new)
            block.rows["start"][row] = len(block.text) + len(added)
            block.rows["length"][row] = len(line)
            added += line + b"\n"
    if not added:
        return block
    return Block(np.concatenate([block.text, np.frombuffer(added, np.uint8)]), block.rows)


def _numbers(header: Header, name: str) -> bytes:
    """The fields that have a value for each allele or genotype, as vm_normalizer lists them."""
    if ("FORMAT", "LAA") in header.declared:
        cause = "records with local alleles (FORMAT/LAA) cannot be split"
        raise Code.UNSUPPORTED.error(cause, "Convert their fields to Number=A, R and G first", name)
    numbers = {
        (section, key): number
        for section, kinds in _USUAL_NUMBERS.items()
        for number, keys in kinds.items()
        for key in keys.split()
    }
    numbers |= {(own.section, own.key): own.number for own in header.fields if own.number}
    entries = (
        f"{section[0]}{number}{key}\t"
        for (section, key), number in numbers.items()
        if number in ("A", "R", "G")
    )
    return os.fsencode("".join(entries))
