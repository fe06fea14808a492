"""Writes VCF text, plain or as BGZF: as a stream, or a part at a time with an index."""

import os
import shutil
import struct
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from strata.io import bgzf
from strata.io.atomic import atomic_write
from strata.io.textfile import decode
from strata.tasks import in_order
from varmatch.arrays import Array, empty, offsets_of
from varmatch.native import native
from varmatch.vcf.genome import Genome

_TABIX_LIMIT = 1 << 29
_WINDOW_BITS = 14
_LINES_AT_ONCE, _LINES_PER_TASK = 16_384, 32_768
_BUFFER_SIZE = 12 * bgzf.BLOCK_SIZE  # Stays in a core's cache until it is compressed.


def write_vcf(
    file: IO[bytes], pieces: Iterable[bgzf.Buffer], compressed: bool, pool: Executor | None = None
) -> None:
    """A whole file without an index, in place of what `file` holds."""
    if file.tell():  # On ext4, truncating even an empty file makes closing it wait for the disk.
        file.seek(0)
        file.truncate()
    if compressed:
        tasks = (partial(bgzf.compress, piece) for piece in pieces)
        file.writelines(blocks for blocks, _ in in_order(tasks, pool, ahead=8))
        file.write(bgzf.END_MARKER)
    else:
        file.writelines(pieces)
    file.flush()


class Text(NamedTuple):
    """Compressed lines, and the virtual offset of each from the start of the data."""

    data: bytes
    offsets: Array


class ContigLines(NamedTuple):
    """Some lines in order: their contigs' names, a vm_line for each, and the lines themselves."""

    contigs: list[str]
    lines: Array
    texts: list[Text]


def compress_lines(text: bgzf.Buffer, starts: Array) -> Text:
    data, sizes = bgzf.compress(text)
    block, within = np.divmod(starts, bgzf.BLOCK_SIZE)
    return Text(data, (offsets_of(sizes)[block] << 16 | within).astype(np.uint64))


def _window_changes(lines: Array) -> Array:
    """The lines that start or end in another window of the index than the line before."""
    changes = np.zeros(len(lines), bool)
    for key in lines["contig"], lines["start"] >> _WINDOW_BITS, (lines["end"] - 1) >> _WINDOW_BITS:
        changes[1:] |= key[1:] != key[:-1]
    changes[0] = True
    return np.flatnonzero(changes)


class VcfWriter:
    """Indexed BGZF if the name ends in .gz, and otherwise plain text.

    The file grows in place, so it belongs in a folder that is published once it is finished.
    """

    def __init__(self, path: Path, genome: Genome, head: str) -> None:
        self._path, self._is_plain = path, path.suffix != ".gz"
        self._head = self._encoded(head)
        path.write_bytes(self._head)
        self._is_csi = max(genome.lengths.values(), default=0) > _TABIX_LIMIT
        self._size = 0
        """Like the offsets, it counts from the end of the head."""
        self._contigs: dict[str, int] = {}
        self._leaders, self._offsets = [empty("vm_line", 0)], [np.empty(0, np.uint64)]

    def _encoded(self, head: str) -> bytes:
        return head.encode() if self._is_plain else bgzf.compress(head.encode())[0]

    def format(
        self, function: str, source: Any, lines: Array, contigs: Sequence[str], threads: int = 1
    ) -> ContigLines:
        """The text that a C function, such as vm_format_lines, makes of `source`. On any thread."""
        tasks = [lines[at : at + _LINES_PER_TASK] for at in range(0, len(lines), _LINES_PER_TASK)]
        with ThreadPoolExecutor(threads) as pool:
            run = pool.map if threads > 1 else map
            parts = list(run(partial(self._format, function, source), tasks))
        used = [contigs[number] for number in np.flatnonzero(np.bincount(lines["contig"])).tolist()]
        return ContigLines(used, lines, [text for part in parts for text in part])

    def _format(self, function: str, source: Any, lines: Array) -> list[Text]:
        texts = []
        buffer, offsets = empty("char", _BUFFER_SIZE), np.empty(len(lines) + 1, np.int64)
        while len(lines):
            count = native.call(function, source, lines, len(lines), buffer, len(buffer), offsets)
            if not count:
                buffer = empty("char", 2 * len(buffer))
                continue
            text, starts = buffer[: offsets[count]].data, offsets[:count].astype(np.uint64)
            texts.append(
                Text(bytes(text), starts)
                if self._is_plain
                else compress_lines(text, offsets[:count])
            )
            lines = lines[count:]
        return texts

    def add(self, part: ContigLines) -> None:
        """A part may go on with the contig that the one before it ended in."""
        if not len(part.lines):
            return
        offsets = []
        with open(self._path, "ab") as file:
            for text in part.texts:
                offsets.append(text.offsets + np.uint64(self._size << 16))
                self._size += file.write(text.data)
        firsts = _window_changes(part.lines)
        leaders = part.lines[firsts]
        leaders["followers"] = np.diff(firsts, append=len(part.lines)) - 1
        numbers = [self._contigs.setdefault(name, len(self._contigs)) for name in part.contigs]
        leaders["contig"] = np.array(numbers)[np.unique(leaders["contig"], return_inverse=True)[1]]
        self._leaders.append(leaders)
        self._offsets.append(np.concatenate(offsets)[firsts])

    def add_lines(self, places: Array, lines: list[bytes]) -> None:
        """In order, with the contig, start and end of each line."""
        blocks = (lines[at : at + _LINES_AT_ONCE] for at in range(0, len(lines), _LINES_AT_ONCE))
        if self._is_plain:
            with open(self._path, "ab") as file:
                file.writelines(b"\n".join([*block, b""]) for block in blocks)
            return
        texts = []
        for block in blocks:
            starts = offsets_of(np.fromiter(map(len, block), np.int64, len(block)) + 1)
            texts.append(compress_lines(b"\n".join([*block, b""]), starts[:-1]))
        indexed = np.zeros(len(places), native.dtype("vm_line"))
        for key in ("contig", "start", "end"):
            indexed[key] = places[key]
        firsts = np.flatnonzero(np.diff(places["contig"], prepend=-1)).tolist()
        contigs = [decode(lines[first].partition(b"\t")[0]) for first in firsts]
        self.add(ContigLines(contigs, indexed, texts))

    def replace_head(self, head: str) -> None:
        """For one that only the records could complete. It costs a copy, if the head differs."""
        if (encoded := self._encoded(head)) != self._head:
            with open(self._path, "rb") as old:
                os.unlink(self._path)
                old.seek(len(self._head))
                with open(self._path, "wb") as new:
                    new.write(encoded)
                    shutil.copyfileobj(old, new, 1 << 20)
            self._head = encoded

    def finish(self) -> None:
        if self._is_plain:
            return
        with open(self._path, "ab") as file:
            file.write(bgzf.END_MARKER)
        lines, end = np.concatenate(self._leaders), np.array([self._size << 16], np.uint64)
        offsets = np.concatenate([*self._offsets, end]) + np.uint64(len(self._head) << 16)
        arguments = lines, len(lines), offsets, self._is_csi
        room = empty("char", native.call("vm_index_lines", *arguments, None))
        contigs = room[: native.call("vm_index_lines", *arguments, room)].tobytes()
        with atomic_write(f"{self._path}.{'csi' if self._is_csi else 'tbi'}") as file:
            index = b"".join([self._index_header(), contigs, bytes(8)])
            file.writelines([bgzf.compress(index)[0], bgzf.END_MARKER])

    def _index_header(self) -> bytes:
        names = b"".join(name.encode() + b"\0" for name in self._contigs)
        # The VCF preset: format 2, contig in column 1, position in 2, and # starting a comment.
        layout = struct.pack("<7i", 2, 1, 2, 0, ord("#"), 0, len(names)) + names
        count = struct.pack("<i", len(self._contigs))
        if self._is_csi:
            return b"CSI\1" + struct.pack("<3i", _WINDOW_BITS, 6, len(layout)) + layout + count
        return b"TBI\1" + count + layout
