"""The rows of a BED file, a Picard interval list or a GFF.

C reads them. BED lines that it rejects, as a spreadsheet's are, go through the reader of tables,
and then to C again as plain rows.
"""

import re
import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strata.errors import Code, InputError
from strata.io import tables
from strata.io.tables import SPACES, TableColumn, TableHeader, TableReader, split, whole_number
from strata.io.textfile import TextFile, decode
from strata.native import native
from strata.regions import MAX_LENGTH

Integers = NDArray[np.int32]

_BED, _PICARD, _GFF = (native.constant(f"ST_FORMAT_{name}") for name in ("BED", "PICARD", "GFF"))
_SEQUENCE, _MALFORMED = native.constant("ST_BED_SEQUENCE"), native.constant("ST_BED_MALFORMED")
_FORMS = {
    _BED: "A BED row holds a contig, a 0-based start and an end, as whole numbers",
    _PICARD: "A row of an interval list holds a contig, a 1-based start and an end",
    _GFF: "A GFF row holds a 1-based start and an end in columns 4 and 5",
}
_FAULTS = {
    _MALFORMED: "is not an interval",
    native.constant("ST_BED_NEGATIVE"): "has a position before the start of the contig",
    native.constant("ST_BED_REVERSED"): "ends before it starts",
    native.constant("ST_BED_TOO_LARGE"): f"has a position above the limit of {MAX_LENGTH}",
}
_OTHER_KINDS = {
    "a FASTA file": re.compile(r">"),
    "a VCF file": re.compile(r"##fileformat=VCF|#CHROM\s+POS\s+ID\s+REF|BCF\x02"),
    "a FASTA index": re.compile(r"\S+\t\d+\t\d{1,3}\t(60\t6[12]|70\t7[12]|80\t8[12])$"),
    "binary data": re.compile(r"[^\0]*\0"),
}
_COMMENT = re.compile(r'[\s"]*(track|browser)(?!\S)(?!\s+\d+\s+\d)|@[A-Z]{2}\s')
_BED_ROW = re.compile(r"\s*\S+\s+-?\d+\s+-?\d+(\s|$)", re.ASCII)
_GFF_ROW = re.compile(r"(([^\t]*\t){3}|(\S+ +){3})\d+\s+\d+\s+\S+\s+[-+.?]\s+[012.](\s|$)")
_PICARD_ROW = re.compile(r"\S+\s+\d+\s+\d+\s+[-+](\s|$)")
_TWO_NUMBERS = re.compile(r'[\s,;"][-+]?\d[\d.eE+]*[\s,;"]+[-+]?\d')
# C would take these for a contig's name: "chr1" in quotes, and the start of chr1,5,9,exon 1 2.
_ODD_CONTIG = re.compile(r'\s*("|[^\s,;]+[,;]"?\d[^\s,;]*[,;]"?\d)')
_AFTER_CONTIG = re.compile(r'\s*(?:"[^"]*"|[^\s,;]*) *([,;]?)')
# Unquoted, as in chr1,1,500,2,500 or chr1<tab>1 500<tab>2 500. Both also read as 1 to 500.
_COMMA_THOUSANDS = re.compile(r"^[^,\n]*,\d{1,3}(,\d{3})*,[1-9]\d{0,2}(,\d{3})+(,|\s*$)", re.M)
_SPACE_THOUSANDS = re.compile(r" *\S+ *\t *\d+( +\d[^\t]*\t *| *\t *\d+ +)\d")
_QUOTED_BARE_CELL = re.compile(rb'"(?<![^,;\n]")([^",;\n]*)"(?![^,;\r\n])')


@dataclass
class Names:
    """A column of text: distinct values, and for each row the index of its value or -1."""

    values: list[str]
    ids: Integers


@dataclass
class Rows:
    """Intervals as they were given, 0-based and half-open."""

    contigs: Names
    starts: NDArray[Any]
    ends: NDArray[Any]
    labels: Names | None
    has_warned: bool = False


@dataclass
class _ParsedRows:
    rows: Rows
    lines: int
    """Up to the one that stopped the reading."""
    stop: int
    fault: InputError | None
    latin_1: list[str]


def read_rows(file: TextFile, labels: bool) -> Rows:
    """Read a file to its end, telling its format from its first lines."""
    table = _Bed(file)
    form = table.format()
    labels = labels and form == _BED
    parse = partial(table.parse_chunk, labels) if form == _BED else partial(_parse, form, labels)
    line = file.lines_read
    parts, latin_1 = [], []
    for chunk in file.map_chunks(parse):
        line += chunk.lines
        if fault := chunk.fault:
            raise fault.code.error(fault.cause, fault.remedy, file.name, line)
        parts.append(chunk.rows)
        latin_1 += chunk.latin_1
        if chunk.stop == _SEQUENCE:
            break
    for _ in file.blocks():  # The checksums cover a GFF's sequence too.
        pass
    if latin_1:
        tables.warn_of_latin_1(file.name, latin_1[0])
    return Rows(
        _join_names([part.contigs for part in parts]),
        _join([part.starts for part in parts]),
        _join([part.ends for part in parts]),
        _join_names([part.labels for part in parts if part.labels]) if labels else None,
        table.has_warned or bool(latin_1),
    )


def is_named_interval_list(name: str) -> bool:
    """The one way in which a file's name bears on how it is read."""
    return ".interval_list" in name[-20:]


class _Bed(TableReader[str]):
    """Its rows are lines as C reads them."""

    columns = (
        TableColumn("chrom", "chr|chrom|chromosome|contig|seq_?(id|names?)"),
        TableColumn(
            "start", "(chrom_?)?(start|begin)(_?pos(ition)?)?", ".*(start|begin|from|pos).*"
        ),
        TableColumn("end", "(chrom_?)?(end|stop)(_?pos(ition)?)?", ".*(end|stop|to).*"),
        TableColumn("name", "name|label|gene", is_optional=True),
    )

    def __init__(self, file: TextFile) -> None:
        self._is_in_head, self._has_format_line = True, False
        super().__init__(file)
        self._is_in_head = False

    def format(self) -> int:
        if any(line.startswith((b"@HD", b"@SQ")) for line in self.head):
            return _PICARD
        if is_named_interval_list(self.file.name) and _PICARD_ROW.match(self.first_row):
            return _PICARD
        if any(line.startswith(b"##gff-version") for line in self.head):
            return _GFF
        is_gff = _GFF_ROW.match(self.first_row) and not _BED_ROW.match(self.first_row)
        return _GFF if is_gff else _BED

    def parse_chunk(self, labels: bool, text: memoryview) -> _ParsedRows:
        """By the quickest of three ways that can read it."""
        if not self._is_usual():
            return self._parse_by_line(labels, text)
        chunk = _parse(_BED, labels, text)
        if not chunk.fault and not _has_odd_contig(chunk):
            return chunk
        if self.is_row(self.first_row) and (tabbed := _with_tabs(bytes(text))):
            chunk = _parse(_BED, labels, memoryview(tabbed))
            if not chunk.fault:
                return chunk
        return self._parse_by_line(labels, text)

    def _parse_by_line(self, labels: bool, text: memoryview) -> _ParsedRows:
        lines, rows, fault = str(text, "utf-8", "surrogateescape").split("\n")[:-1], [], None
        for line in lines:
            try:
                if "\0" in line:
                    raise Code.MALFORMED.error("", _FORMS[_BED])
                is_plain = self._is_usual() and _is_plain(line)
                rows.append(line if is_plain else self.row(line.rstrip()) or "")
            except InputError as error:
                fault = _not_an_interval(line, error)
                break
        plain = "\n".join([*rows, ""]).encode(errors="surrogateescape")
        chunk = _parse(_BED, labels, memoryview(plain or b"\n"))
        if chunk.fault:
            return replace(chunk, fault=_fault(lines[chunk.lines - 1], chunk.stop, _BED))
        return replace(chunk, lines=len(rows) + bool(fault), fault=fault)

    def parse(self, cells: list[str]) -> str:
        contig, first, last, label = [*cells, "", "", ""][:4]
        start, end = whole_number(first), whole_number(last)
        if start is None or end is None or len(contig.split()) != 1:
            raise Code.MALFORMED.error("", _FORMS[_BED])
        return f"{contig}\t{start}\t{end}\t{label}"

    def split_row(self, line: str) -> list[str]:
        after = _AFTER_CONTIG.match(line)
        separator = "\t" if line.count("\t") > 1 else (after and after[1]) or SPACES
        if separator == "," and _COMMA_THOUSANDS.match(line):
            remedy = "Write plain digits. If they are, add a header or save the file with tabs"
            raise Code.MALFORMED.error("its commas may be thousands separators", remedy)
        cells = split(line, separator, strict=True)
        if self.header and line[:1] == '"' and any(cells[len(self.header.titles) :]):
            remedy = "Give each column a title, or save the table without row names"
            raise Code.MALFORMED.error("it has more cells than the header", remedy)
        return cells

    def is_comment(self, line: str) -> bool:
        if self._is_in_head:
            self._refuse_other_kinds(line)
            if line.startswith("##FASTA"):
                return False
        return super().is_comment(line) or bool(_COMMENT.match(line))

    def is_row(self, line: str) -> bool:
        if self._is_usual() and (_BED_ROW.match(line) or _GFF_ROW.match(line)):
            return True
        is_other_format = self._is_in_head and (line.startswith("##FASTA") or self._has_format_line)
        return is_other_format or super().is_row(line)

    def as_header(self, line: str, number: int) -> TableHeader | None:
        header = None if _GFF_ROW.match(line) else super().as_header(line[:1000], number)
        if header and header.places[:3] == [0, 1, 2]:  # The fourth column labels any BED.
            return header._replace(places=[0, 1, 2, 3])
        return header

    def resembles_row(self, line: str) -> bool:
        return bool(_TWO_NUMBERS.search(line))

    def refuse_title(self, line: str, number: int) -> None:
        try:
            super().refuse_title(line, number)
        except InputError as error:
            fault = _not_an_interval(line, error)
            raise fault.code.error(fault.cause, fault.remedy, self.file.name, number) from None

    def _is_usual(self) -> bool:
        return self.header is None or self.header.is_in_usual_order

    def _refuse_other_kinds(self, line: str) -> None:
        self._has_format_line |= line.startswith(("@HD", "@SQ", "##gff-version"))
        for kind, pattern in _OTHER_KINDS.items():
            if pattern.match(line):
                remedy = "Give a BED file, a Picard interval list or a GFF/GTF file here"
                place = self.file.name, self.file.lines_read + 1
                raise Code.WRONG_FORMAT.error(f"this is {kind}", remedy, *place)


def _is_plain(line: str) -> bool:
    return bool(_BED_ROW.match(line)) and not (
        _ODD_CONTIG.match(line) or _SPACE_THOUSANDS.match(line)
    )


def _has_odd_contig(chunk: _ParsedRows) -> bool:
    names = chunk.rows.contigs.values
    joined = "".join(names)
    return any(mark in joined for mark in '",;') and any(map(_ODD_CONTIG.match, names))


def _with_tabs(text: bytes) -> bytes | None:
    """Lines of bare cells between commas or semicolons, which need no look at each."""
    text = _QUOTED_BARE_CELL.sub(rb"\1", text) if b'"' in text else text
    if any(mark in text for mark in (b'"', b"\t", b" ")) or (b";" in text and b"," in text):
        return None
    if _COMMA_THOUSANDS.search(text.decode("latin-1")):
        return None
    return text.translate(bytes.maketrans(b",;", b"\t\t"))


def _fault(line: str, stop: int, form: int) -> InputError:
    shown = decode(line[:80].encode(errors="surrogateescape")).rstrip()
    return Code.MALFORMED.error(f"{shown!r} {_FAULTS[stop]}", _FORMS[form])


def _not_an_interval(line: str, reason: InputError) -> InputError:
    cause = ": ".join(filter(None, [_fault(line, _MALFORMED, _BED).cause, reason.cause]))
    return Code.MALFORMED.error(cause, reason.remedy)


class _NameColumn:
    """Room for C to number the names of one column."""

    def __init__(self, size: int, capacity: int) -> None:
        self._text, self._ids = np.empty(size, np.uint8), np.empty(capacity, np.int32)
        self.struct = native.struct("st_bed_names", text=self._text, ids=self._ids)

    def finish(self, count: int, latin_1: list[str]) -> Names:
        text = self._text[: self.struct.size].tobytes()
        names = text.split(b"\n")[:-1]
        if not text.isascii():
            latin_1 += (decode(name) for name in names if decode(name).encode() != name)
        # Hundreds of strata may each name the same 100,000 contigs.
        return Names(list(map(sys.intern, map(decode, names))), self._ids[:count].copy())


def _parse(form: int, labels: bool, text: memoryview) -> _ParsedRows:
    capacity = len(text) // 6 + 1
    starts, ends = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    out = native.struct("st_bed_rows", starts=starts, ends=ends)
    contigs = _NameColumn(len(text), capacity)
    fourth = _NameColumn(len(text), capacity) if labels else None
    stop = native.call(
        "st_bed_parse", text, len(text), form, out, contigs.struct, fourth and fourth.struct
    )
    latin_1: list[str] = []
    rows = Rows(
        contigs.finish(out.count, latin_1),
        starts[: out.count].copy(),
        ends[: out.count].copy(),
        fourth.finish(out.count, latin_1) if fourth else None,
    )
    last_line = bytes(text[out.line_start : out.line_start + 80]).partition(b"\n")[0]
    fault = _fault(decode(last_line), stop, form) if stop in _FAULTS else None
    return _ParsedRows(rows, out.lines, stop, fault, latin_1)


def _join(parts: list[Integers]) -> Integers:
    return np.concatenate(parts) if parts else np.empty(0, np.int32)


def _join_names(parts: list[Names]) -> Names:
    if len(parts) == 1 and len(set(parts[0].values)) == len(parts[0].values):
        return parts[0]
    index: dict[str, int] = {}
    columns = []
    for part in parts:
        ids = [index.setdefault(value, len(index)) for value in part.values]
        columns.append(np.array([*ids, -1], np.int32).take(part.ids))
    return Names(list(index), _join(columns))
