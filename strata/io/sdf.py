"""RTG's SDF, a reference as a folder: versions 9 to 13, packed or not, in any number of files."""

import os
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from strata import tasks
from strata.errors import Code, InputError
from strata.native import native

Bases = NDArray[np.uint8]

_VERSIONS = range(9, 14)
_FIRST_WITH_CHECKSUMS = 11
_HISTOGRAM_BYTES = 3 * 1000 * 8
_BLOCK_BASES, _BLOCK_BYTES = map(native.constant, ("ST_SDF_BLOCK_BASES", "ST_SDF_BLOCK_BYTES"))
_HIGHEST_CODE = 4
_PIECE = 1 << 18
_GIVE_FASTA = "Give the reference's FASTA instead"


class _Header(NamedTuple):
    version: int
    bases: int
    contigs: int
    is_packed: bool


def is_sdf(folder: str) -> bool:
    """Paired reads are two SDFs in one folder. One that has lost its main index is still an SDF."""
    signs = "mainIndex", "left/mainIndex", "seqdata0"
    return any(os.path.exists(os.path.join(folder, sign)) for sign in signs)


class Sdf:
    """Threads may share it. A contig that is read whole is checked against its checksum."""

    def __init__(self, path: str) -> None:
        self._path = path
        if os.path.isdir(os.path.join(path, "left")):
            raise self._refusal("paired reads")
        header = self._read_header()
        self._is_packed = header.is_packed
        counts, sizes = self._file_index("sequenceIndex0").T.tolist()
        if sum(counts) != header.contigs or sum(sizes) != header.bases:
            raise self._damage("sequenceIndex0 and mainIndex disagree")
        # Places count the bases of all files end to end, since a contig runs on into the next.
        self._file_starts: list[int] = np.cumsum([0, *sizes]).tolist()
        self._starts, self._checksums = self._read_pointers(counts, header.version)
        self.lengths: NDArray[np.int64] = np.diff(self._starts, append=header.bases)
        if self._starts[0] or (self.lengths < 0).any():
            raise self._damage("its contigs do not follow one another")
        self.names = self._read_names(header.contigs)
        with ExitStack() as opened:
            self._files = [opened.enter_context(self._open_data(*own)) for own in enumerate(sizes)]
            self.close = opened.pop_all().close

    def read_into(self, index: int, out: Bases) -> None:
        filled = 0
        for codes in self._checked_codes(index):
            filled += len(self._letters(codes, out[filled:]))

    def read_part(self, index: int, start: int, out: Bases) -> None:
        first, filled = int(self._starts[index]) + start, 0
        for codes in self._codes(first, first + len(out)):
            filled += len(self._letters(codes, out[filled:]))

    def fetch(self, index: int, start: int, end: int) -> Bases:
        self.read_part(index, start, bases := np.empty(end - start, np.uint8))
        return bases

    def check(self, index: int) -> None:
        for _ in self._checked_codes(index):
            pass

    def stream(self, index: int) -> Iterator[Bases]:
        return (self._letters(codes, np.empty_like(codes)) for codes in self._checked_codes(index))

    def _checked_codes(self, index: int) -> Iterator[Bases]:
        start, checksum = int(self._starts[index]), 0
        for codes in self._codes(start, start + int(self.lengths[index])):
            checksum = crc32(codes.data, checksum)
            yield codes
        if self._checksums is not None and checksum & 0xFF != self._checksums[index]:
            raise self._damage(f"contig {self.names[index]!r} fails its checksum")

    def _codes(self, start: int, end: int) -> Iterator[Bases]:
        """In pieces that stay in the processor's cache."""
        while start < end:
            tasks.check()
            number = bisect_right(self._file_starts, start) - 1
            count = min(end, start + _PIECE, self._file_starts[number + 1]) - start
            yield self._read_codes(number, start - self._file_starts[number], count)
            start += count

    def _read_codes(self, number: int, start: int, count: int) -> Bases:
        block, skipped = divmod(start, _BLOCK_BASES)
        offset = block * _BLOCK_BYTES if self._is_packed else start
        size = self._stored_size(start + count) - offset
        stored = os.pread(self._files[number].fileno(), size, offset)
        if len(stored) != size:
            raise self._damage(f"seqdata{number} is cut short")
        if not self._is_packed:
            return np.frombuffer(stored, np.uint8)
        codes = np.empty(size // _BLOCK_BYTES * _BLOCK_BASES, np.uint8)
        native.call("st_sdf_unpack", stored, size // _BLOCK_BYTES, codes)
        return codes[skipped : skipped + count]

    def _letters(self, codes: Bases, room: Bases) -> Bases:
        if native.call("st_sdf_letters", codes, len(codes), room) > _HIGHEST_CODE:
            raise self._damage("it holds a code that is no base")
        return room[: len(codes)]

    def _stored_size(self, bases: int) -> int:
        return -(-bases // _BLOCK_BASES) * _BLOCK_BYTES if self._is_packed else bases

    def _read_header(self) -> _Header:
        data, at = self._read("mainIndex"), 0

        def take(layout: str) -> tuple[Any, ...]:
            nonlocal at
            values = struct.unpack_from(f">{layout}", data, at)
            at += struct.calcsize(f">{layout}")
            return values

        try:
            version, kind, bases, contigs, residues = take("q8xi16xqqI")
            if version not in _VERSIONS:
                cause = f"this SDF has version {version}, and only 9 to 13 can be read"
                raise Code.UNSUPPORTED.error(cause, _GIVE_FASTA, self._path)
            has_qualities, arm, machine = take(f"{8 * residues}x?24x{_HISTOGRAM_BYTES}xii8x")
            for _ in ("command", "comment", "working folder"):
                take(f"{take('I')[0]}x")
            is_packed, has_names = take("9x?x?")
        except struct.error:
            raise self._damage("mainIndex is cut short") from None
        if kind or has_qualities or arm or machine:
            raise self._refusal("proteins" if kind else "reads")
        if not has_names or contigs < 1:
            raise self._refusal("no named sequences")
        return _Header(version, bases, contigs, is_packed)

    def _read_pointers(
        self, counts: list[int], version: int
    ) -> tuple[NDArray[np.int64], Bases | None]:
        """Each contig's start follows the checksum of the one before, and the last's comes last."""
        has_checksums = version >= _FIRST_WITH_CHECKSUMS
        entry = np.dtype([*[("checksum", "u1")] * has_checksums, ("start", ">i4")])
        starts, checksums = [], b""
        for number, count in enumerate(counts):
            data, size = self._read(f"seqpointer{number}"), count * entry.itemsize
            if len(data) != size + (has_checksums and number == len(counts) - 1):
                raise self._damage(f"seqpointer{number} has the wrong size")
            own = np.frombuffer(data, entry, count)["start"]
            starts.append(own.astype(np.int64) + self._file_starts[number])
            checksums += data[:: entry.itemsize]
        listed = np.frombuffer(checksums[1:], np.uint8) if has_checksums else None
        return np.concatenate(starts), listed

    def _read_names(self, count: int) -> list[str]:
        files = len(self._file_index("nameIndex0"))
        data = b"".join(self._read(f"namedata{number}") for number in range(files))
        *names, rest = data.decode("latin-1").split("\0")
        if rest or len(names) != count or not all(names):
            raise self._damage(f"it does not name its {count:,} contigs")
        if len(set(names)) < count:
            cause = "two contigs of this SDF have one name"
            raise Code.MALFORMED.error(cause, "Give each contig its own name", self._path)
        return names

    def _open_data(self, number: int, bases: int) -> BinaryIO:
        path = self._part(f"seqdata{number}")
        if path.stat().st_size != self._stored_size(bases):
            raise self._damage(f"{path.name} has the wrong size")
        return open(path, "rb")

    def _file_index(self, name: str) -> NDArray[np.int64]:
        """For each data file, the number of entries that start in it, and its size."""
        data = self._read(name)
        if not data or len(data) % 16:
            raise self._damage(f"{name} has the wrong size")
        table = np.frombuffer(data, ">i8").astype(np.int64).reshape(-1, 2)
        if (table < 0).any():
            raise self._damage(f"{name} holds a negative count")
        return table

    def _read(self, name: str) -> bytes:
        return self._part(name).read_bytes()

    def _part(self, name: str) -> Path:
        if not (path := Path(self._path, name)).is_file():
            raise self._damage(f"{name} is missing")
        return path

    def _damage(self, cause: str) -> InputError:
        remedy = "Copy or format it again, or give the reference's FASTA"
        return Code.DAMAGED.error(f"this SDF is damaged: {cause}", remedy, self._path)

    def _refusal(self, content: str) -> InputError:
        remedy = "Give the SDF or the FASTA of the reference genome"
        return Code.WRONG_FORMAT.error(f"this SDF holds {content}", remedy, self._path)
