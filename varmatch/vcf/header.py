"""A VCF's header: the little of it that a comparison needs. The rest may be anything."""

import re
from dataclasses import dataclass

from strata.errors import InputError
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
_RECORD = re.compile(rb"[^\t]+\t\d+\t[^\t]*\t[A-Za-z]+\t[^\t\d][^\t]*(\t[^\t]*){3}")
_TITLES = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


@dataclass(frozen=True)
class Header:
    lines: list[str]
    samples: list[str]
    contig_lengths: dict[str, int]
    declared: frozenset[tuple[str, str]]
    """Such as ("INFO", "DP")."""

    @property
    def columns(self) -> int:
        return FIXED_COLUMNS + len(self.samples)


def read_header(file: TextFile) -> Header:
    lines = [decode(line).rstrip() for line in file.read_header(_is_header)]
    declared, lengths = set(), {}
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise InputError(*ZERO_BYTE, file.name, number)
        if found := _DECLARATION.match(line):
            declared.add((found[1], found[2]))
            if found[1] == "contig" and (length := _LENGTH.search(line)) and int(length[1]):
                lengths[found[2]] = int(length[1])
    return Header(lines, _samples(lines, file), lengths, frozenset(declared))


def _is_header(line: bytes) -> bool:
    return line.startswith(b"#") or not line.strip()


def _samples(lines: list[str], file: TextFile) -> list[str]:
    titles = [line for line in lines if line.upper().startswith("#CHROM")]
    if len(set(titles)) > 1:
        raise InputError("there are two different #CHROM lines", "Keep one", file.name)
    if titles:
        return _named_samples(titles[0], file.name, lines.index(titles[0]) + 1)
    start = file.peek(1 << 20)
    first = start.partition(b"\n")[0].rstrip()
    if _RECORD.match(first):
        return [str(number + 1) for number in range(first.count(b"\t") + 1 - FIXED_COLUMNS)]
    if not start and not any(lines):
        raise InputError("the file is empty", "A VCF with no calls still has a header", file.name)
    if not start:
        remedy = "Check whether the file was cut short"
        raise InputError("the header has no #CHROM line", remedy, file.name, len(lines))
    looks = "a FASTA file, not a VCF" if first.startswith(b">") else "not a VCF"
    remedy = "A VCF has a #CHROM line, then records of at least 8 tab-separated columns"
    raise InputError(f"this is {looks}", remedy, file.name, len(lines) + 1)


def _named_samples(titles: str, name: str, line: int) -> list[str]:
    """Columns are read by position, so any others would be taken for what they are not."""
    columns = [title.strip() for title in titles.split("\t" if "\t" in titles else None)]
    if [title.upper() for title in columns[:FIXED_COLUMNS]] not in (_TITLES, _TITLES[:-1]):
        cause = f"the columns are {some_of(columns, FIXED_COLUMNS)}, so this is not a whole VCF"
        raise InputError(cause, f"A VCF's are {', '.join(_TITLES)} and the samples", name, line)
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
    raise InputError(cause, remedy, name)


def some_of(names: list[str], most: int = 4) -> str:
    """A list short enough for a message."""
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
