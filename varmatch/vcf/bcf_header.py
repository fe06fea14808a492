"""A BCF's header: the text of a VCF's, and the names that numbers in the records stand for."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from strata.errors import Code, InputError
from strata.io.textfile import MAX_HEADER_LINES, decode
from varmatch.arrays import Array
from varmatch.native import native
from varmatch.vcf.header import named_samples

_DECLARATION = re.compile(rb"##(contig|FILTER|INFO|FORMAT)=<(.*)>\s*")
_PAIR = re.compile(rb'(?:^|,)\s*([^=,]*?)\s*=\s*("(?:\\.|[^"\\])*"|[^,]*)')
_VERSION = re.compile(rb"##fileformat=VCFv(\d{1,3})\.(\d{1,3})")
_HTSLIB = re.compile(rb"^##\w+Version=.*\+htslib-(\d{1,3})\.(\d{1,3})", re.MULTILINE)
_USES = {
    section: native.constant(f"VM_BCF_{section.decode().upper()}")
    for section in (b"contig", b"FILTER", b"INFO", b"FORMAT")
}
_FLAG, _ANY_KEY = native.constant("VM_BCF_FLAG"), sum(_USES.values()) - _USES[b"contig"]


def damaged(what: str, name: str, line: int | None = None) -> InputError:
    cause = f"the BCF is truncated or corrupt: {what}"
    return Code.DAMAGED.error(cause, "Copy or make the file again", name, line)


class _Dictionary:
    """Names are numbered by IDX, or else in the order in which they are first declared."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._uses: dict[int, int] = {}
        self._size = 0

    def add(self, name: bytes, index: bytes | None, uses: int) -> bool:
        """False if the name and the number do not go together."""
        number = self._numbers.get(name, self._size)
        if index is not None:
            if not (index.isdigit() and len(index) < 10 and int(index) < MAX_HEADER_LINES):
                return False
            number = int(index)
        if name not in self._numbers and number in self._uses:
            return False
        self._uses[number] = self._uses.get(number, 0) | uses
        self._size = max(self._size, number + 1)
        return self._numbers.setdefault(name, number) == number

    def table(self, names: bytearray) -> Array:
        """A vm_bcf_name for each number. The names are added to `names`."""
        table = np.zeros(self._size, native.dtype("vm_bcf_name"))
        for name, number in self._numbers.items():
            table[number] = len(names), len(name), self._uses[number]
            names += name
        return table


@dataclass(frozen=True)
class BcfHeader:
    lines: list[bytes]
    """As a VCF has them."""
    samples: int
    contigs: list[str]
    """By number. One that no contig has is empty."""
    layout: dict[str, Any]
    """The fields of a vm_bcf_layout that follow from the header."""


def parse_header(text: bytes, minor_version: int, name: str) -> BcfHeader:
    if minor_version not in (1, 2):
        cause = f"BCF 2.{minor_version} is not supported, only 2.1 and 2.2"
        raise Code.UNSUPPORTED.error(cause, "Convert it with `bcftools view`", name)
    lines = text.rstrip(b"\0").rstrip().split(b"\n")
    if not lines[-1].startswith(b"#CHROM") or any(own.strip() and own[:1] != b"#" for own in lines):
        raise damaged("its header is not that of a VCF", name)
    samples = len(named_samples(decode(lines[-1]), name, len(lines)))
    contigs, keys = _Dictionary(), _Dictionary()
    keys.add(b"PASS", None, _USES[b"FILTER"])
    for number, line in enumerate(lines):
        if found := _DECLARATION.fullmatch(line):
            if not _declare(found, contigs if found[1] == b"contig" else keys):
                raise damaged("the line's ID or IDX cannot be used", name, number + 1)
            lines[number] = _without_index(found)
    names = bytearray()
    tables = {"contigs": contigs.table(names), "keys": keys.table(names)}
    layout = tables | {
        "names": bytes(names),
        "contig_count": len(tables["contigs"]),
        "key_count": len(tables["keys"]),
        "samples": samples,
        "is_2_1": minor_version == 1,
        "marks_first": minor_version > 1 and _marks_first_phase(text),
    }
    known = [decode(bytes(names[at : at + size])) for at, size, _ in tables["contigs"].tolist()]
    return BcfHeader(lines, samples, known, layout)


def _declare(line: re.Match[bytes], dictionary: _Dictionary) -> bool:
    pairs = {key: value.strip() for key, value in reversed(_PAIR.findall(line[2]))}
    name, index, uses = pairs.get(b"ID"), pairs.get(b"IDX"), _USES[line[1]]
    if name is None:
        return True
    if line[1] == b"INFO" and pairs.get(b"Type") == b"Flag":
        uses |= _FLAG
    # Writers differ in which lines they count, so without IDX a key must fit where it is used.
    if line[1] != b"contig" and index is not None:
        uses |= _ANY_KEY
    is_comment = line[1] == b"contig" and name.startswith(b"#")
    return b"\t" not in name and dictionary.add(name, index, 0 if is_comment else uses)


def _without_index(line: re.Match[bytes]) -> bytes:
    pairs = _PAIR.sub(lambda pair: b"" if pair[1] == b"IDX" else pair[0], line[2])
    return b"##%s=<%s>" % (line[1], pairs.removeprefix(b","))


def _marks_first_phase(text: bytes) -> bool:
    """Before 1.22, htslib left that bit clear in any version of VCF, so 0|1 would read as /0|1."""
    version = _VERSION.match(text)
    is_old = any((int(major), int(minor)) < (1, 22) for major, minor in _HTSLIB.findall(text))
    return version is not None and (int(version[1]), int(version[2])) >= (4, 4) and not is_old
