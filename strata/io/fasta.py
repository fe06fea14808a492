"""A reference genome: its contigs, under any of their names, and their bases.

A FASTA is read by a .fai that agrees with the file, or by a scan. A folder is an SDF.
"""

import os
import re
import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
from numpy.typing import NDArray

from strata import tasks
from strata.errors import Code, InputError
from strata.io.sdf import Bases as Bases
from strata.io.sdf import Sdf, is_sdf
from strata.io.seekable import PlainText, open_seekable
from strata.io.textfile import TextFile, decode
from strata.native import native
from strata.regions import MAX_LENGTH

FASTA_IN_FOLDER = "varmatch.fa"
"""What our own `rtg format` puts in a folder, in place of an SDF's files."""

# Below this many bytes to a contig, a scan is quicker than checking each line of a .fai.
_MIN_INDEXED_SIZE = 1 << 16
_MAX_HEADER = 1 << 16
_MAX_NAMES = 1 << 28
_STEP = 1 << 16
_READ_STEP = 1 << 25
_LINE_BASES = 80
_FASTA_START = re.compile(rb"(\s*\n)?>")
_PREFIXES = ("chr", "Chr", "CHR")
_MITOCHONDRION = ("M", "MT")


@dataclass(frozen=True)
class FastaIndex:
    """Each contig's name and length, and the range of the text that holds its lines."""

    names: list[str]
    lengths: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]


def _steps(text: PlainText, start: int, end: int) -> Iterator[memoryview]:
    for piece in text.pieces(start, end):
        yield from (memoryview(piece)[at : at + _STEP] for at in range(0, len(piece), _STEP))


def _scan(text: PlainText, path: str) -> FastaIndex:
    scanner = native.struct("st_fasta_scanner")
    header_room = np.empty(_STEP // 2 + 1, native.dtype("st_fasta_header"))
    name_room = np.empty(_STEP, np.uint8)
    found, name_text = [], bytearray()
    for piece in chain(_steps(text, 0, text.size), [b"\n"]):
        count = native.call("st_fasta_scan", scanner, piece, len(piece), header_room, name_room)
        if count < 0:
            cause = f"the character {chr(scanner.bad_byte)!r} is not a base"
            remedy = "A FASTA file holds lines of letters, each contig after a line >NAME"
            raise Code.MALFORMED.error(cause, remedy, path, scanner.newlines + 1)
        if count:
            found.append(header_room[:count].copy())
        name_text += name_room[: scanner.names_size].data
        if len(name_text) > _MAX_NAMES:
            cause = f"the contig names pass the limit of {_MAX_NAMES >> 20} MB"
            raise Code.TOO_LARGE.error(cause, "Check that this is the reference", path)
    headers = np.concatenate(found)
    names = [sys.intern(decode(name)) for name in bytes(name_text).split(b"\n")[:-1]]
    _check_names(names, headers["line"], path)
    return FastaIndex(
        names,
        lengths=np.diff(headers["bases"], append=scanner.bases),
        starts=np.minimum(headers["end"], text.size),
        ends=np.append(headers["start"][1:], text.size),
    )


def _check_names(names: list[str], lines: NDArray[np.int64], path: str) -> None:
    seen = {""}
    for name, line in zip(names, lines.tolist(), strict=True):
        if name in seen:
            cause = f"the contig name {name!r} is used twice" if name else "a contig has no name"
            raise Code.MALFORMED.error(cause, "Give each contig its own name", path, line)
        seen.add(name)


def _from_fai(text: PlainText, path: str) -> FastaIndex | None:
    """The .fai's index, if the headers and the ends of the contigs are all where it says.

    What lies between them is checked as it is read.
    """
    rows = _read_fai(path, limit=text.size // _MIN_INDEXED_SIZE)
    if not rows or len({name for name, _ in rows}) < len(rows):
        return None
    end, ends = 0, []
    for name, (length, start, line_bases, line_bytes) in rows:
        if not (0 < start - end <= _MAX_HEADER and length > 0 and 0 < line_bases < line_bytes):
            return None
        if start > text.size or _name_between(text, end, start) != name:
            return None
        full_lines, last_base = divmod(length - 1, line_bases)
        end = start + full_lines * line_bytes + last_base + 1
        if end > text.size or not _has_lines(text, start, end, line_bases, line_bytes):
            return None
        ends.append(end)
    if text.size - end > _MAX_HEADER or bytes(text.read(end, text.size)).strip():
        return None
    lengths, starts = np.array([numbers[:2] for _, numbers in rows], np.int64).T.copy()
    return FastaIndex([name for name, _ in rows], lengths, starts, np.array(ends, np.int64))


def _read_fai(path: str, limit: int) -> list[tuple[str, list[int]]]:
    """The rows of a .fai; none if it is missing, malformed or longer than the limit."""
    rows: list[tuple[str, list[int]]] = []
    if not os.path.isfile(path):
        return []
    try:
        with TextFile(path) as file:
            for _, line in file.lines():
                name, *numbers = line.split("\t")
                if len(numbers) != 4 or len(rows) == limit:
                    return []
                rows.append((name, list(map(int, numbers))))
    except ValueError:
        return []
    return rows


def _name_between(text: PlainText, start: int, end: int) -> str | None:
    """The contig's name, if the range holds blank lines and then one header line."""
    gap = bytes(text.read(start, end))
    before, _, header = gap.partition(b">")
    starts_line = before.endswith(b"\n") or (start == 0 and not before)
    if before.strip() or not starts_line or not header.strip():
        return None
    return decode(header.split()[0]) if header.find(b"\n") == len(header) - 1 else None


def _has_lines(text: PlainText, start: int, end: int, line_bases: int, line_bytes: int) -> bool:
    """Whether a contig begins and ends with lines of the stated width."""
    last_line = end - 1 - (end - 1 - start) % line_bytes
    first = bytes(text.read(start, min(start + min(line_bytes, _MAX_HEADER), end)))
    last = bytes(text.read(max(last_line - 1, end - _MAX_HEADER), end))
    return (
        first[:line_bases].isalpha()
        and not first[line_bases:].strip()
        and last.removeprefix(b"\n").isalpha()
        and (last.startswith(b"\n") or len(last) == _MAX_HEADER)
    )


class _Fasta:
    """In any compression or layout."""

    def __init__(self, path: str) -> None:
        self.path = path
        with TextFile(path) as file:
            start = file.peek(4096)
            if not _FASTA_START.match(start):
                cause = "this is not a FASTA file" if start.strip() else "the file is empty"
                code = Code.WRONG_FORMAT if start.strip() else Code.EMPTY
                raise code.error(cause, "A reference starts with a line >NAME", file.name, 1)
            self._text = open_seekable(file, self.path)
        try:
            self._index = _from_fai(self._text, f"{path}.fai") or _scan(self._text, path)
        except BaseException:
            self.close()
            raise
        self.names: list[str] = self._index.names
        self.lengths: NDArray[np.int64] = self._index.lengths
        self._marks: dict[int, list[int]] = {}
        self._widths: dict[int, tuple[int, int] | None] = {}

    def close(self) -> None:
        self._text.close()

    def read_into(self, index: int, out: Bases) -> None:
        self._copy(index, *self._range(index), out)

    def read_part(self, index: int, start: int, out: Bases) -> None:
        if not self._read_even_lines(index, out, start):
            out[:] = self.fetch(index, start, start + len(out))

    def _read_even_lines(self, index: int, out: Bases, start: int) -> bool:
        """Without a look at what comes before. False unless the lines are where they should be."""
        if index not in self._widths:
            self._widths[index] = self._even_width(index)
        if not (width := self._widths[index]):
            return False
        first_byte, last = self._range(index)[0], start + len(out) - 1
        (head, begin), (tail, end) = (_place(first_byte, *width, at) for at in (start, last))
        if any(self._text.read(line - 1, line) != b"\n" for line in (head, tail)):
            return False
        try:
            self._copy(index, begin, end + 1, out)
        except InputError:
            return False
        return True

    def _even_width(self, index: int) -> tuple[int, int] | None:
        """The bases and bytes of the first line, if the contig ends where such lines would."""
        (first_byte, last_byte), length = self._range(index), int(self.lengths[index])
        line, newline, _ = bytes(self._text.read(first_byte, first_byte + _STEP)).partition(b"\n")
        width = (len(line.rstrip()), len(line) + 1) if newline else (length, length + 1)
        if not line.rstrip().isalpha():
            return None
        end = _place(first_byte, *width, length - 1)[1]
        if not 0 < last_byte - end <= _STEP:
            return None
        ending = bytes(self._text.read(end, last_byte))
        return width if len(ending.rstrip()) == 1 else None

    def check(self, index: int) -> None:
        """A FASTA has no checksums."""

    def fetch(self, index: int, start: int, end: int) -> Bases:
        length = int(self.lengths[index])
        first_byte, last_byte = self._range(index)
        if end - start == length or last_byte - first_byte <= _STEP:
            bases = np.empty(length, np.uint8)
            self._copy(index, first_byte, last_byte, bases)
            return bases[start:end]
        marks = self._marks.get(index) or self._mark(index)
        first, last = bisect_right(marks, start) - 1, bisect_right(marks, end - 1)
        bases = np.empty(marks[last] - marks[first], np.uint8)
        last_byte = min(first_byte + last * _STEP, last_byte)
        self._copy(index, first_byte + first * _STEP, last_byte, bases)
        return bases[start - marks[first] : end - marks[first]]

    def stream(self, index: int) -> Iterator[Bases]:
        """A piece for each _STEP bytes of the contig's text."""
        total = 0
        for text in _steps(self._text, *self._range(index)):
            bases = np.empty(len(text), np.uint8)
            count = self._convert(index, text, bases)
            total += count
            yield bases[:count]
        if total != self.lengths[index]:
            raise self._mismatch(index)

    def _mark(self, index: int) -> list[int]:
        """Count the bases before every _STEP bytes, so that no line width need be trusted."""
        marks = [0]
        for bases in self.stream(index):
            marks.append(marks[-1] + len(bases))
        self._marks[index] = marks
        return marks

    def _range(self, index: int) -> tuple[int, int]:
        return int(self._index.starts[index]), int(self._index.ends[index])

    def _copy(self, index: int, start: int, end: int, out: Bases) -> None:
        if self._read_plain(start, end, out):
            return
        filled = 0
        for piece in self._text.pieces(start, end):
            filled += self._convert(index, piece, out[filled:])
        if filled != len(out):
            raise self._mismatch(index)

    def _read_plain(self, start: int, end: int, out: Bases) -> bool:
        """Without the GIL between pieces. If it fails, the slower way finds out why."""
        if (descriptor := self._text.descriptor) is None:
            return False
        for at in range(start, end, _READ_STEP):
            tasks.check()
            stop = min(at + _READ_STEP, end)
            if (count := native.call("st_fasta_read", descriptor, at, stop, out, len(out))) < 0:
                return False
            out = out[count:]
        return not len(out)

    def _convert(self, index: int, text: bytes | memoryview, out: Bases) -> int:
        count = native.call("st_fasta_copy", text, len(text), out, len(out))
        if count < 0:
            raise self._mismatch(index)
        return count

    def _mismatch(self, index: int) -> InputError:
        cause = f"contig {self.names[index]!r} does not hold the bases that its index counts"
        remedy = "Delete any .fai beside it, and do not change the file during a run"
        return Code.DAMAGED.error(cause, remedy, self.path)


def _place(first_byte: int, line_bases: int, line_bytes: int, position: int) -> tuple[int, int]:
    """Where the line of a base starts in the text, and where the base is."""
    line, column = divmod(position, line_bases)
    return first_byte + line * line_bytes, first_byte + line * line_bytes + column


def is_reference_folder(path: str) -> bool:
    return is_sdf(path) or os.path.isfile(os.path.join(path, FASTA_IN_FOLDER))


def _open(path: str) -> _Fasta | Sdf:
    if not os.path.isdir(path):
        return _Fasta(path)
    if os.path.isfile(inner := os.path.join(path, FASTA_IN_FOLDER)):
        return _Fasta(inner)
    if not is_sdf(path):
        remedy = "Give a FASTA file or an RTG SDF"
        raise Code.WRONG_FORMAT.error("this folder is not an SDF", remedy, path)
    return Sdf(path)


class Reference:
    """A FASTA in any compression or layout, or an SDF. Threads may share it; it writes no index."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._source = _open(self.path)
        self.names: list[str] = self._source.names
        self.lengths: NDArray[np.int64] = self._source.lengths
        if self.lengths.max() > MAX_LENGTH:
            self.close()
            name = self.names[self.lengths.argmax()]
            cause = f"contig {name!r} is longer than the limit of {MAX_LENGTH:,} bases"
            raise Code.TOO_LARGE.error(cause, "Split it into parts", path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.close()

    def read_into(self, index: int, out: Bases) -> None:
        """Fill a buffer of exactly the contig's length with its bases, in upper case."""
        if out.shape != (self.lengths[index],):
            raise ValueError(f"contig {self.names[index]} needs {self.lengths[index]} bytes")
        self._source.read_into(index, out)

    def read_part(self, index: int, start: int, out: Bases) -> None:
        """Likewise from `start` on. Unlike `fetch`, it does not check the rest of the contig."""
        if not 0 <= start <= self.lengths[index] - len(out):
            raise ValueError(f"contig {self.names[index]} has no {len(out)} bases from {start}")
        if len(out) == self.lengths[index]:
            self._source.read_into(index, out)
        elif len(out):
            self._source.read_part(index, start, out)

    def check(self, index: int) -> None:
        """Refuse damage that shows only in a whole contig, for one that was read in parts."""
        self._source.check(index)

    def fetch(self, index: int, start: int = 0, end: int | None = None) -> Bases:
        """The upper-case bases of a 0-based, half-open window, clipped to the contig."""
        length = int(self.lengths[index])
        start, end = max(start, 0), length if end is None else min(end, length)
        return self._source.fetch(index, start, end) if start < end else np.empty(0, np.uint8)

    def stream(self, index: int) -> Iterator[Bases]:
        """A contig's upper-case bases in small pieces."""
        return self._source.stream(index)


def write_fasta(path: str | os.PathLike[str], contigs: Mapping[str, Iterable[Bases]]) -> None:
    """A plain FASTA and its .fai, as htslib wants them, from each contig's `stream`.

    They grow in place, so they belong in a folder that is temporary or is published afterwards.
    """
    with open(path, "wb") as file, open(f"{os.fspath(path)}.fai", "w", encoding="utf-8") as index:
        for name, pieces in contigs.items():
            file.write(f">{name}\n".encode())
            start, length, rest = file.tell(), 0, np.empty(0, np.uint8)
            for piece in pieces:
                length, rest = length + len(piece), np.concatenate((rest, piece))
                full, rest = np.split(rest, [len(rest) - len(rest) % _LINE_BASES])
                lines = np.insert(full.reshape(-1, _LINE_BASES), _LINE_BASES, ord("\n"), axis=1)
                file.write(lines.tobytes())
            file.write(rest.tobytes() + b"\n" * bool(len(rest)))
            width = min(length, _LINE_BASES)
            index.write(f"{name}\t{length}\t{start}\t{width}\t{width + 1}\n")


class ContigResolver:
    """Finds a name among a reference's: as written, with or without "chr", or as M against MT."""

    def __init__(self, names: Sequence[str]) -> None:
        self._index = {name: index for index, name in enumerate(names)}

    def resolve(self, name: str) -> int | None:
        if name in self._index:
            return self._index[name]
        bare = name[3:] if name.startswith(_PREFIXES) else name
        spellings = [bare, *(_MITOCHONDRION if bare in _MITOCHONDRION else ())]
        aliases = (start + own for own in spellings for start in ("", *_PREFIXES))
        return next((self._index[alias] for alias in aliases if alias in self._index), None)
