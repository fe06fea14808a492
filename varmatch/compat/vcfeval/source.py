"""An input's own lines, read a second time and served in any order."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from strata.errors import InputError
from strata.io import bgzf
from strata.io.textfile import decode
from strata.tasks import Workers
from varmatch.arrays import Array, offsets_of
from varmatch.comparison.exclusions import Limits
from varmatch.compat.vcfeval.statuses import ROW, Statuses
from varmatch.native import native
from varmatch.options import PathLike
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import Calls, Fields
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.header import FIXED_COLUMNS, read_header
from varmatch.vcf.reader import CallSet
from varmatch.vcf.spill import Spill

POS, REF, ALT, FILTER, INFO, FORMAT = 1, 3, 4, 6, 7, 8
_PLACE = np.dtype([(name, ROW[name]) for name in ("contig", "start", "end", "line")])


class _Chunk(NamedTuple):
    offset: int
    size: int
    line_count: int
    places: Array


class Source:
    """The text waits, compressed, in a spill. With `every_line`, so does where each line lies."""

    def __init__(self, calls: CallSet, genome: Genome, spill: Spill, every_line: bool) -> None:
        self.header, self._calls, self._genome = calls.header, calls, genome
        self._spill, self._every_line = spill, every_line
        self.column = FIXED_COLUMNS + self.header.samples.index(calls.sample) if calls.sample else 0
        """Of the sample; 0 if every ALT is taken."""
        per_allele = (own for own in self.header.fields if own.number in ("A", "R", "G"))
        self._per_allele = {(own.section, own.key.encode()) for own in per_allele}
        self._number: Callable[[bytes], int | None] = cache(lambda own: genome.number(decode(own)))

    def read(self, path: PathLike, workers: Workers) -> None:
        with open_vcf(path) as (text, stored):
            first = len(read_header(text).lines) + 1
            self._chunks = list(text.map_chunks(self._store, workers.pool))
            if stored.sha256 != self._calls.sha256:
                raise InputError("the file changed while it was read", "Run again", stored.name)
        self._firsts = first + offsets_of([chunk.line_count for chunk in self._chunks])
        for chunk, line in zip(self._chunks, self._firsts[:-1].tolist(), strict=True):
            chunk.places["line"] += line
        places = np.concatenate([np.empty(0, _PLACE), *(chunk.places for chunk in self._chunks)])
        self._chunks = [chunk._replace(places=places[:0]) for chunk in self._chunks]
        self._places = places[np.lexsort((places["start"], places["contig"]))]

    def _store(self, text: memoryview) -> _Chunk:
        data, places = bytes(text), []
        for number, line in enumerate(data.split(b"\n") if self._every_line else ()):
            if line.strip() and not line.startswith(b"#"):
                name, position, _, ref, _ = line.split(b"\t", 4)
                is_placed = position.isdigit() and len(position) < 20 and int(position) < 2**31
                if is_placed and (contig := self._number(name)) is not None:
                    start = max(int(position) - 1, 0)
                    places.append((contig, start, min(start + (len(ref) or 1), 2**31 - 1), number))
        packed = np.frombuffer(bgzf.compress(data)[0], np.uint8)
        offset = self._spill.append(packed)
        return _Chunk(offset, len(packed), data.count(b"\n"), np.array(places, _PLACE))

    def with_ignored(self, ledger: Statuses, contigs: range, limits: Limits) -> Statuses:
        """Adds a row for each line of these contigs that has none, and sorts the rows."""
        first, last = np.searchsorted(self._places["contig"], (contigs.start, contigs.stop))
        places = self._places[first:last]
        places = places[~np.isin(places["line"], ledger.rows["line"])]
        ignored = np.zeros(len(places), ROW)
        ignored[list(_PLACE.names or ())], ignored["piece"] = places, -1
        for _, outside in limits.exclusions(*self._as_batch(ignored, contigs)):
            ignored["line"][outside] = 0
        rows = np.concatenate((ledger.rows, ignored[ignored["line"] > 0]))
        order = np.lexsort([rows[key] for key in ("line", "end", "start", "contig")])
        return ledger._replace(rows=rows[order])

    def _as_batch(self, rows: Array, contigs: range) -> tuple[Batch, Calls]:
        names = self._genome.names[contigs.start : contigs.stop]
        lengths = np.array([self._genome.lengths[name] for name in names], np.int64)
        records = np.zeros(len(rows), native.dtype("vm_record"))
        records["contig"], records["position"] = rows["contig"] - contigs.start, rows["start"]
        records["ref_length"] = rows["end"] - rows["start"]
        batch = Batch(names, np.arange(contigs.start, contigs.stop), lengths, {})
        return batch, Calls(records, np.empty(0, np.uint8))

    def lines(self, ledger: Statuses) -> list[bytes]:
        """The line of each row, without its line end."""
        rows = ledger.rows
        found = np.empty(len(rows), object)
        order = np.argsort(rows["line"], kind="stable")
        wanted = rows["line"][order].astype(np.int64)
        bounds = np.searchsorted(wanted, self._firsts)
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            own = slice(bounds[number], bounds[number + 1])
            found[order[own]] = self._chunk_lines(number)[wanted[own] - self._firsts[number]]
        lines = [
            own if len(own := line.rstrip()) == len(line) else self._filled(own)
            for line in found.tolist()
        ]
        for index in np.flatnonzero(rows["piece"] >= 0).tolist():
            piece = ledger.pieces[rows["piece"][index]]
            lines[index] = self._as_piece(lines[index], int(rows["start"][index]), piece)
        return lines

    def _filled(self, line: bytes) -> bytes:
        """Empty last samples went with the trailing blanks."""
        missing = self.header.columns - 1 - line.count(b"\t")
        return line + b"\t." * missing if self.header.samples else line

    def _chunk_lines(self, number: int) -> Array:
        packed = np.empty(self._chunks[number].size, np.uint8)
        self._spill.read_into(self._chunks[number].offset, packed)
        return np.array(bytes(bgzf.inflate(packed.data)).split(b"\n"), object)

    def _as_piece(self, line: bytes, start: int, piece: Fields) -> bytes:
        """What describes the old alleles is dropped, other samples' values included."""
        columns = line.split(b"\t")
        info = [
            entry
            for entry in columns[INFO].split(b";")
            if (key := entry.partition(b"=")[0]) not in (b".", b"END", b"ORP", b"ORL")
            and ("INFO", key) not in self._per_allele
        ]
        columns[INFO] = b";".join([*info, b"ORP=%b;ORL=%d" % (columns[POS], len(columns[REF]))])
        columns[POS] = b"%d" % (start + 1)
        columns[REF], columns[ALT] = piece.ref.encode(), piece.alt.encode()
        samples = [b"."] * len(columns[FIXED_COLUMNS:])
        if self.column:
            pairs = zip(columns[FORMAT].split(b":"), columns[self.column].split(b":"), strict=False)
            kept = {key: value for key, value in pairs if ("FORMAT", key) not in self._per_allele}
            kept[b"GT"] = piece.gt.encode()
            columns[FORMAT] = b":".join(kept)
            samples[self.column - FIXED_COLUMNS] = b":".join(kept.values())
        return b"\t".join(columns[:FIXED_COLUMNS] + samples)
