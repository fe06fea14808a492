"""An input's own lines, read a second time and served in any order."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from strata.io import bgzf
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison.prepare import Limits
from varmatch.compat.regions import is_outside
from varmatch.compat.vcfeval.statuses import ROW, Statuses
from varmatch.native import native
from varmatch.options import PathLike
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import Fields
from varmatch.vcf.columns import ALT, FORMAT, INFO, POS, REF, lines_of
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import FIXED_COLUMNS, read_header
from varmatch.vcf.reader import CallSet, Spill
from varmatch.vcf.scanner import RowScanner, ScannedBlock

_PLACE = np.dtype([(name, ROW[name]) for name in ("contig", "start", "end", "line")])


class _Stored(NamedTuple):
    offset: int
    size: int
    lines_before: int


class Source:
    """The text waits, compressed, in a spill. With `every_line`, so does where each line lies."""

    def __init__(self, calls: CallSet, genome: Genome, spill: Spill, every_line: bool) -> None:
        self.header, self._calls, self._genome = calls.header, calls, genome
        self._spill, self._every_line = spill, every_line
        self.column = FIXED_COLUMNS + self.header.samples.index(calls.sample) if calls.sample else 0
        """Of the sample; 0 if every ALT is taken."""
        per_allele = [own for own in self.header.fields if own.number in ("A", "R", "G")]
        self._per_allele = {
            section: {own.key.encode() for own in per_allele if own.section == section}
            for section in ("INFO", "FORMAT")
        }
        self._scanner = RowScanner(self.header, needs_samples=bool(self.column))
        self._chunks: list[_Stored] = []

    def read(self, path: PathLike, workers: Workers) -> None:
        found = [np.empty(0, _PLACE)]
        with open_vcf(path) as text:
            read_header(text)
            for chunk, (offset, size) in self._scanner.read(text, workers, self._store):
                self._chunks.append(_Stored(offset, size, chunk.lines_before))
                if self._every_line:
                    found.append(self._place(chunk))
            if text.sha256 != self._calls.sha256:
                cause = "the file changed while it was read"
                raise Code.CONFLICT.error(cause, "Run again", text.name)
        places = np.concatenate(found)
        self._places = places[np.lexsort((places["start"], places["contig"]))]

    def _store(self, chunk: ScannedBlock) -> tuple[int, int]:
        packed = np.frombuffer(bgzf.compress(chunk.block.text.data)[0], np.uint8)
        return self._spill.append(packed), len(packed)

    def _place(self, chunk: ScannedBlock) -> Array:
        """Of the lines that have a position on a contig of the reference."""
        text, rows = chunk.block.text, chunk.block.rows
        places, extents = np.empty(len(rows), _PLACE), np.empty((len(rows), 2), np.int32)
        native.call("vm_row_extents", text, rows, len(rows), extents)
        contigs = self._genome.numbers(chunk.contigs)[rows["contig"]]
        places["contig"], places["line"] = contigs, rows["line"]
        places["start"], places["end"] = extents.T
        placed: Array = places[(contigs >= 0) & (extents[:, 0] >= 0)]
        return placed

    def with_ignored(self, statuses: Statuses, contigs: range, limits: Limits) -> Statuses:
        """Adds a row for each line of these contigs that has none, and sorts the rows."""
        first, last = np.searchsorted(self._places["contig"], (contigs.start, contigs.stop))
        places = self._places[first:last]
        places = places[~np.isin(places["line"], statuses.rows["line"])]
        ignored = np.zeros(len(places), ROW)
        ignored[list(_PLACE.names or ())], ignored["piece"] = places, -1
        outside = is_outside(limits, self._genome, places["contig"], places["start"], places["end"])
        rows = np.concatenate((statuses.rows, ignored[~outside]))
        order = np.lexsort([rows[key] for key in ("line", "end", "start", "contig")])
        return statuses._replace(rows=rows[order])

    def lines(self, statuses: Statuses) -> list[bytes]:
        """The line of each row, without its line end."""
        rows = statuses.rows
        found = np.empty(len(rows), object)
        order = np.argsort(rows["line"], kind="stable")
        wanted = rows["line"][order].astype(np.int64)
        firsts = np.searchsorted(wanted, [chunk.lines_before + 1 for chunk in self._chunks])
        for chunk, (first, last) in zip(self._chunks, pairwise([*firsts, len(rows)]), strict=True):
            if first < last:
                found[order[first:last]] = self._chunk_lines(chunk, wanted[first:last])
        lines: list[bytes] = found.tolist()
        for index in np.flatnonzero(rows["piece"] >= 0).tolist():
            piece = statuses.pieces[rows["piece"][index]]
            lines[index] = self._as_piece(lines[index], int(rows["start"][index]), piece)
        return lines

    def _chunk_lines(self, chunk: _Stored, numbers: Array) -> Array:
        packed = np.empty(chunk.size, np.uint8)
        self._spill.read_into(chunk.offset, packed)
        block = self._scanner(memoryview(bgzf.inflate(packed.data))).block
        block = block.take(np.searchsorted(block.rows["line"], numbers - chunk.lines_before))
        lines = np.array(list(lines_of(block)), object)
        last_bytes = block.text.view(np.uint8)[block.rows["start"] + block.rows["length"] - 1]
        for index in np.flatnonzero(last_bytes == ord("\t")).tolist():
            filled = lines[index].rstrip()  # Empty last samples are written as missing.
            lines[index] = filled + b"\t." * (self.header.columns - 1 - filled.count(b"\t"))
        return lines

    def _as_piece(self, line: bytes, start: int, piece: Fields) -> bytes:
        columns = line.split(b"\t")
        if piece.alt.count(",") < columns[ALT].count(b","):
            self._renumber(columns, piece.gt.encode())
        origin = b"ORP=%b;ORL=%d" % (columns[POS], len(columns[REF]))
        info = _without(columns[INFO], {b"END", b"ORP", b"ORL"})
        columns[POS], columns[INFO] = b"%d" % (start + 1), b";".join([*info, origin])
        columns[REF], columns[ALT] = piece.ref.encode(), piece.alt.encode()
        return b"\t".join(columns)

    def _renumber(self, columns: list[bytes], gt: bytes) -> None:
        """What counts on the old numbers of the ALTs is dropped, as are the other samples."""
        columns[INFO] = b";".join(_without(columns[INFO], self._per_allele["INFO"])) or b"."
        samples = [b"."] * len(columns[FIXED_COLUMNS:])
        if self.column:
            pairs = zip(columns[FORMAT].split(b":"), columns[self.column].split(b":"), strict=False)
            kept = {key: value for key, value in pairs if key not in self._per_allele["FORMAT"]}
            kept[b"GT"] = gt
            columns[FORMAT] = b":".join(kept)
            samples[self.column - FIXED_COLUMNS] = b":".join(kept.values())
        columns[FIXED_COLUMNS:] = samples


def _without(info: bytes, keys: set[bytes]) -> list[bytes]:
    return [own for own in info.split(b";") if own != b"." and own.partition(b"=")[0] not in keys]
