"""The one reader of tables that people type, or save from a spreadsheet.

It finds the header and the titles, and splits lines into cells. Each kind of table says what its
columns are called and what a row means. A line that could be a faulty row is never passed over.
"""

import csv
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar, Generic, NamedTuple, TypeVar

from strata.errors import Code, InputError
from strata.io.textfile import TextFile, decode

T = TypeVar("T")

SPACES = " "
"""As a separator: any run of spaces and tabs."""
_SEPARATORS = "\t,;|" + SPACES
_HEADER_WITHIN = 100
_NO_CELLS = re.compile(r'[\s"]*#|[\s,;|"]*$|"?sep=.?[\s,;"]*$')  # The last is Excel's hint.
_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_PROSE = re.compile(r"(?!\S*:\d)\S+ +[^-+\d\s]")
_NUMBER = re.compile(r"([-+]?\d{1,30})(?:[.,](\d{1,30})|\.)?(?:[eE]([-+]?\d{1,3}))?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s]\d{3})+([.,]\d+)?")
log = logging.getLogger("varmatch.strata")
"""Its warnings start with a file's name, and show wherever those of varmatch do."""


def split(line: str, separator: str, strict: bool = False) -> list[str]:
    """The cells, trimmed and unquoted. None spans lines, so a stray quote spoils only its own."""
    if separator == SPACES:
        return list(map(unquote, _WORD.findall(line)))
    if '"' not in line:
        return list(map(str.strip, line.split(separator)))
    try:
        (cells,) = csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise Code.MALFORMED.error(f"the line is not CSV ({error})") from None
    if strict and "\n" in cells[-1]:
        raise Code.MALFORMED.error("a quote is not closed on its line")
    return list(map(str.strip, cells))


def unquote(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def whole_number(cell: str) -> int | None:
    """50 from `50`, `50.0`, `50,0` or `5.0E+01`; None from what is no whole number.

    Raises if the cell could mean more than one.
    """
    if len(cell) < 20 and cell.isascii() and cell.isdigit():
        return int(cell)
    if _THOUSANDS.fullmatch(cell):
        cause = f"{cell!r} may have thousands separators"
        raise Code.MALFORMED.error(cause, "Write whole numbers as plain digits")
    if not (found := _NUMBER.fullmatch(cell)):
        return None
    whole, decimals, exponent = found.groups("")
    digits, places = int(whole + decimals), len(decimals) - int(exponent or 0)
    if places < 0:
        remedy = "Format the column as whole numbers where the table was made, and save it again"
        raise Code.MALFORMED.error(f"{cell!r} may be rounded, as it lacks its last digits", remedy)
    return None if digits % 10**places else int(digits // 10**places)


def title_key(title: str) -> str:
    """The same for any case and spacing of a column's title."""
    return re.sub(r"[\s_-]+", "_", title.strip().lstrip("# ").lower())


def warn_of_latin_1(source: str, name: str) -> None:
    log.warning("%s: %r is not UTF-8, and was read as Latin-1.", source, name[:80])


class TableColumn(NamedTuple):
    name: str
    titles: str
    """A pattern of the title keys that name it."""
    in_place: str = ""
    """Looser titles, for its usual place. A line that has all of these is a header too."""
    is_optional: bool = False


class TableHeader(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    places: list[int | None]
    """Where each column is."""

    @property
    def is_in_usual_order(self) -> bool:
        return self.places == list(range(len(self.places)))


class TableReader(Generic[T]):
    """A kind of table. Making one consumes the lines above the file's first row."""

    columns: ClassVar[tuple[TableColumn, ...]] = ()
    """In their usual order, which holds where there is no header."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.header: TableHeader | None = None
        self.first_row = ""
        self.has_warned = False
        """Of the lines above the first row."""
        self._titles: list[tuple[int, str]] = []
        self._commented: TableHeader | None = None
        self.head = file.read_header(self._is_above_rows)
        if not self.first_row and not self._titles:
            self.header = self.header or self._commented
        self._check_titles()

    def parse(self, cells: list[str]) -> T:
        """A row from its cells in the usual order. Raises InputError, without a place."""
        raise NotImplementedError

    def split_row(self, line: str) -> list[str]:
        """The cells of a line in the usual order, where no header says what separates them."""
        raise NotImplementedError

    def resembles_row(self, line: str) -> bool:
        """Whether a line that does not parse could be a faulty row, and so is no title."""
        return False

    def is_comment(self, line: str) -> bool:
        return bool(_NO_CELLS.match(line))

    def is_row(self, line: str) -> bool:
        try:
            self.parse(self.cells(line))
        except InputError:
            return False
        return True

    def rows(self, faults: list[InputError] | None = None) -> Iterator[tuple[int, T]]:
        """Each row with its line number. With a list of `faults`, these do not end the reading."""
        has_warned = False
        for number, data in self.file.byte_lines():
            line = decode(data)
            try:
                row = self.row(line)
            except InputError as error:
                placed = error.code.error(error.cause, error.remedy, self.file.name, number)
                if faults is None:
                    raise placed from None
                faults.append(placed)
                continue
            if row is not None:
                if not has_warned and line.encode() != data:
                    has_warned = True
                    warn_of_latin_1(f"{self.file.name}, line {number}", line)
                yield number, row

    def row(self, line: str) -> T | None:
        """None for a comment, an empty row, or the header again, as in joined files."""
        line = line.removeprefix("\ufeff")
        if self.is_comment(line):
            return None
        cells = self.cells(line)
        if self.header and cells == self._in_order(self.header.titles):
            return None
        return self.parse(cells)

    def cells(self, line: str) -> list[str]:
        """In the usual order."""
        if self.header is None:
            return self.split_row(line)
        if not self.header.is_in_usual_order:
            return self.cells_under_header(line, self.header)
        if self.header.separator != SPACES and "\r" not in line:
            cells = split(line, self.header.separator)
            if len(cells) == len(self.header.titles) and cells[1]:
                return cells
        return self.split_row(line)

    def cells_under_header(self, line: str, header: TableHeader) -> list[str]:
        has_tabs = header.separator == SPACES and line.count("\t") == len(header.titles) - 1
        cells = split(line, "\t" if has_tabs else header.separator, strict=True)
        if stray := next(filter(None, cells[len(header.titles) :]), None):
            raise stray_cell(stray, header)
        if header.separator == SPACES and len(cells) < len(header.titles):
            remedy = "Separate them by tabs or commas, which show which one is empty"
            raise Code.MALFORMED.error("the row has fewer cells than the header", remedy)
        return self._in_order(cells)

    def _in_order(self, cells: list[str]) -> list[str]:
        if self.header is None or self.header.is_in_usual_order:
            return cells
        by_place: dict[int | None, str] = dict(enumerate(cells))
        return [by_place.get(place, "") for place in self.header.places]

    def as_header(self, line: str, number: int) -> TableHeader | None:
        headers = []
        for separator in _SEPARATORS:
            with suppress(InputError):
                titles = split(line.lstrip("# "), separator)
                if places := self.places(titles, separator, line.lstrip().startswith("#")):
                    headers.append(TableHeader(number, separator, titles, places))
        if "\t\t" in line.strip():  # The tabs may only align the titles.
            headers.sort(key=lambda header: not header.is_in_usual_order)
        return next(iter(headers), None)

    def places(self, titles: list[str], separator: str, is_commented: bool) -> list[int | None]:
        """Where each column is, or nothing if these are not the titles of a header."""
        keys = list(map(title_key, titles))
        named = [
            [at for at, key in enumerate(keys) if re.fullmatch(column.titles, key)]
            for column in self.columns
        ]
        if self._has_titles_in_place(keys):
            named = self._mostly_in_place(named)
        needed = [at for at, own in zip(named, self.columns, strict=True) if not own.is_optional]
        taken = {found[0] for found in needed if len(found) == 1}
        if len(taken) < len(needed):
            return []
        return [
            next((at for at in found if not (column.is_optional and at in taken)), None)
            for found, column in zip(named, self.columns, strict=True)
        ]

    def _has_titles_in_place(self, keys: list[str]) -> bool:
        marked = [(at, own.in_place) for at, own in enumerate(self.columns) if own.in_place]
        return bool(marked) and all(
            at < len(keys) and re.fullmatch(titles, keys[at]) for at, titles in marked
        )

    def _mostly_in_place(self, named: list[list[int]]) -> list[list[int]]:
        """A column leaves its usual place only if the titles contradict the usual order."""
        titled = {at for found in named for at in found}
        needed = {at for at, column in enumerate(self.columns) if not column.is_optional}
        return [
            found
            if found and own not in found and (own in titled or needed.intersection(found))
            else [own]
            for own, found in enumerate(named)
        ]

    def _is_above_rows(self, data: bytes) -> bool:
        number, line = self.file.lines_read + 1, decode(data).rstrip(" ").removeprefix("\ufeff")
        if self.is_comment(line):
            if number <= _HEADER_WITHIN and not self._commented:
                self._commented = self.as_header(line, number)
            return True
        is_row = self.is_row(line)
        if not (is_row and self.header) and (header := self.as_header(line, number)):
            self.header = header
            return True
        if not (is_row or self.header or self._commented) and len(self._titles) < _HEADER_WITHIN:
            self._titles.append((number, line))
            return True
        self.first_row = line
        if self._commented and not self.header:
            self._weigh_comment(self._commented, is_row)
        return False

    def _weigh_comment(self, comment: TableHeader, fits_usual_order: bool) -> None:
        """A comment may list columns that the file no longer has, so it decides only in need."""
        self.header = comment
        if fits_usual_order:
            if not comment.is_in_usual_order and self.is_row(self.first_row):
                words = "is a comment, so its order of columns was not used. Remove the # to use it"
                log.warning("%s: line %d %s.", self.file.name, comment.line, words)
                self.has_warned = True
            self.header = None

    def _check_titles(self) -> None:
        """Without a header, only a few words in a single cell above the rows are a title."""
        has_header = bool(self.header or (self._commented and self.first_row))
        header, self.header = self.header, None  # As they were read.
        for number, line in self._titles:
            if self.resembles_row(line) or not (has_header or self.is_lone_title(line)):
                self.refuse_title(line, number)
            if not has_header:
                place = f"{self.file.name}, line {number}"
                log.warning("%s: %r was taken for a title.", place, line[:80])
                self.has_warned = True
        self.header = header

    def is_lone_title(self, line: str) -> bool:
        separator = next((own for own in "\t;," if self.first_row.count(own) > 1), None)
        if separator is None or "\r" in line or not self.is_row(self.first_row):
            return False
        first, *others = split(line, separator)
        return bool(_PROSE.match(first)) and not any(others)

    def refuse_title(self, line: str, number: int) -> None:
        try:
            self.parse(self.cells(line))
        except InputError as error:
            remedy = ". ".join(filter(None, [error.remedy, "If this is a title, start it with #"]))
            raise error.code.error(error.cause, remedy, self.file.name, number) from None


def stray_cell(cell: str, header: TableHeader) -> InputError:
    cause = f"the cell {cell!r} has no column; quote a cell that holds {header.separator!r}"
    return Code.MALFORMED.error(cause)
