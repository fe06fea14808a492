"""A BGZF VCF that is indexed as it is written."""

import os
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from strata.io import bgzf
from varmatch.arrays import Array, empty, offsets_of
from varmatch.native import native
from varmatch.vcf.genome import Genome

_TABIX_LIMIT = 1 << 29


class Text(NamedTuple):
    """Compressed lines, and the virtual offset of each from the start of the data."""

    data: bytes
    offsets: Array


class Part(NamedTuple):
    """Whole contigs: their names, a vm_line for each line, and the lines themselves."""

    contigs: list[str]
    lines: Array
    texts: list[Text]


def compress_lines(text: bgzf.Buffer, starts: Array) -> Text:
    data, sizes = bgzf.compress(text)
    block, within = np.divmod(starts, bgzf.BLOCK_SIZE)
    return Text(data, (offsets_of(sizes)[block] << 16 | within).astype(np.uint64))


class IndexedVcf:
    def __init__(self, path: Path, genome: Genome, head: str) -> None:
        self._path = path
        self._size = path.write_bytes(bgzf.compress(head.encode())[0])
        self._is_csi = max(genome.lengths.values(), default=0) > _TABIX_LIMIT
        self._contigs: list[str] = []
        self._index: list[bytes] = []

    def add(self, part: Part) -> None:
        offsets = []
        with open(self._path, "ab") as file:
            for text in part.texts:
                offsets.append(text.offsets + np.uint64(self._size << 16))
                self._size += file.write(text.data)
        offsets.append(np.array([self._size << 16], np.uint64))
        arguments = part.lines, len(part.lines), np.concatenate(offsets), self._is_csi
        index = empty("char", native.call("vm_index_lines", *arguments, None))
        self._index.append(index[: native.call("vm_index_lines", *arguments, index)].tobytes())
        self._contigs += part.contigs

    def finish(self) -> None:
        with open(self._path, "ab") as file:
            file.write(bgzf.END_MARKER)
        index = bgzf.compress(b"".join([self._index_header(), *self._index, bytes(8)]))[0]
        path = Path(os.fspath(self._path) + (".csi" if self._is_csi else ".tbi"))
        path.write_bytes(index + bgzf.END_MARKER)

    def _index_header(self) -> bytes:
        names = b"".join(name.encode() + b"\0" for name in self._contigs)
        # The VCF preset: format 2, contig in column 1, position in 2, and # starting a comment.
        layout = struct.pack("<7i", 2, 1, 2, 0, ord("#"), 0, len(names)) + names
        count = struct.pack("<i", len(self._contigs))
        if self._is_csi:
            return b"CSI\1" + struct.pack("<3i", 14, 6, len(layout)) + layout + count
        return b"TBI\1" + count + layout
