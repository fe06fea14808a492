"""A VCF's header: its samples, contigs and fields. The rest may be anything."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from strata.errors import Code
from strata.io.textfile import TextFile, decode

FIXED_COLUMNS = 9
EVERY_ALT = "ALT"
"""The sample name that stands for a record's ALT alleles, whatever the genotypes."""
ZERO_BYTE = (
    "the line holds a zero byte, so the file is damaged or is not text",
    "Copy or make the file again",
)

_DECLARATION = re.compile(r"##(INFO|FORMAT|contig)=<(?:.*?,)??\s*ID=([^,>]+)")
_LENGTH = re.compile(r"[<,]\s*length=(\d{1,18})\s*[,>]")
_NUMBER, _TYPE = (re.compile(rf"[<,]\s*{key}=(\w*)") for key in ("Number", "Type"))
_DESCRIPTION = re.compile(r",\s*Description=.*")
_RECORD = re.compile(rb"[^\t]+\t\d+\t[^\t]*\t[A-Za-z]+\t[^\t\d][^\t]*(\t[^\t]*){3}")
_TITLES = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


class Field(NamedTuple):
    """An ##INFO or ##FORMAT line. What it does not say is empty, and so is Number=."""

    section: str
    key: str
    number: str
    type: str
    ending: str
    """The line from the comma before Description on, or just the closing bracket."""


@dataclass(frozen=True)
class Header:
    lines: list[str]
    samples: list[str]
    contig_lengths: dict[str, int]
    declared: frozenset[tuple[str, str]]
    """Such as ("INFO", "DP") or ("contig", "chr1")."""
    fields: list[Field]

    @property
    def columns(self) -> int:
        return FIXED_COLUMNS + len(self.samples)

    def locate(self, field: str) -> tuple[tuple[str, ...], str]:
        """The sections in which to seek QUAL, INFO.X, FORMAT.X or X, and the key.

        A bare name belongs where it is declared, to the sample if to both.
        """
        if field == "QUAL":
            return ("QUAL",), field
        if found := re.fullmatch(r"(INFO|FORMAT)[./](.+)", field):
            return (found[1],), found[2]
        both = "FORMAT", "INFO"
        return tuple(own for own in both if (own, field) in self.declared)[:1] or both, field

    def with_contig_names(self, names: Mapping[str, str]) -> list[str]:
        """The lines, with each contig renamed unless its new name is declared as well."""

        def renamed(line: str) -> str:
            found = _DECLARATION.match(line)
            name = names.get(found[2]) if found and found[1] == "contig" else None
            if not found or not name or ("contig", name) in self.declared:
                return line
            return line[: found.start(2)] + name + line[found.end(2) :]

        return list(map(renamed, self.lines))


def read_header(file: TextFile) -> Header:
    lines = [decode(line).rstrip() for line in file.read_header(_is_header)]
    declared, lengths, fields = set(), {}, []
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise Code.DAMAGED.error(*ZERO_BYTE, file.name, number)
        if found := _DECLARATION.match(line):
            declared.add((found[1], found[2]))
            if found[1] != "contig":
                fields.append(_field(found[1], found[2], line))
            elif (length := _LENGTH.search(line)) and int(length[1]):
                lengths[found[2]] = int(length[1])
    return Header(lines, _samples(lines, file), lengths, frozenset(declared), fields)


def header_text(lines: Iterable[str], samples: Sequence[str]) -> str:
    """Any lines of a header, after a version and before the titles that every reader needs."""
    kept = [line for line in lines if line and not _is_titles(line)]
    versions = [line for line in kept if line.startswith("##fileformat=")]
    titles = "\t".join([*_TITLES, *samples] if samples else _TITLES[:-1])
    others = (line for line in kept if line not in versions)
    return "\n".join([versions[0] if versions else "##fileformat=VCFv4.2", *others, titles, ""])


def _field(section: str, key: str, line: str) -> Field:
    number, kind = (found[1] if (found := own.search(line)) else "" for own in (_NUMBER, _TYPE))
    ending = _DESCRIPTION.search(line)
    return Field(section, key.strip(), number, kind, ending[0] if ending else ">")


def _is_titles(line: str) -> bool:
    return line[:6].upper() == "#CHROM"


def _is_header(line: bytes) -> bool:
    return line.startswith(b"#") or not line.strip()


def _samples(lines: list[str], file: TextFile) -> list[str]:
    titles = list(filter(_is_titles, lines))
    if len(set(titles)) > 1:
        raise Code.MALFORMED.error("there are two different #CHROM lines", "Keep one", file.name)
    if titles:
        return named_samples(titles[0], file.name, lines.index(titles[0]) + 1)
    start = file.peek(1 << 20)
    first = start.partition(b"\n")[0].rstrip()
    if _RECORD.match(first):
        return [str(number + 1) for number in range(first.count(b"\t") + 1 - FIXED_COLUMNS)]
    if not start and not any(lines):
        remedy = "A VCF with no calls still has a header"
        raise Code.EMPTY.error("the file is empty", remedy, file.name)
    if not start:
        remedy = "Check whether the file was cut short"
        raise Code.DAMAGED.error("the header has no #CHROM line", remedy, file.name, len(lines))
    looks = "a FASTA file, not a VCF" if first.startswith(b">") else "not a VCF"
    remedy = "A VCF has a #CHROM line, then records of at least 8 tab-separated columns"
    raise Code.WRONG_FORMAT.error(f"this is {looks}", remedy, file.name, len(lines) + 1)


def named_samples(titles: str, name: str, line: int) -> list[str]:
    """Columns are read by position, so any others would be taken for what they are not."""
    columns = [title.strip() for title in titles.split("\t" if "\t" in titles else None)]
    if [title.upper() for title in columns[:FIXED_COLUMNS]] not in (_TITLES, _TITLES[:-1]):
        cause = f"the columns are {some_of(columns, FIXED_COLUMNS)}, so this is not a whole VCF"
        remedy = f"A VCF's are {', '.join(_TITLES)} and the samples"
        raise Code.WRONG_FORMAT.error(cause, remedy, name, line)
    return columns[FIXED_COLUMNS:]


def choose_sample(header: Header, wanted: str | None, name: str, flag: str) -> int | None:
    """The sample's place among the samples; None to take every ALT."""
    samples = header.samples
    if wanted is None and len(samples) <= 1:
        return 0 if samples else None
    if wanted is not None and samples.count(wanted) == 1:
        return samples.index(wanted)
    if wanted == EVERY_ALT and wanted not in samples:
        return None
    if wanted is None:
        cause = f"there are {len(samples)} samples and none is chosen"
    else:
        cause = f"there is {'more than one' if wanted in samples else 'no'} sample {wanted!r}"
    remedy = f"Give {flag} one of: {some_of(samples, 30)}" if samples else f"Leave out {flag}"
    raise Code.BAD_SAMPLE.error(cause, remedy, name)


def some_of(names: list[str], most: int = 4) -> str:
    """A list short enough for a message."""
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
