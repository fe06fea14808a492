"""Runs the C tokenizer on a chunk of VCF text, and words the damage that it finds."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from strata.errors import InputError
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.header import ZERO_BYTE
from varmatch.vcf.skips import FLAWS, SKIP_REASONS, Tally, quote, read_tallies
from varmatch.vcf.spill import Spill

_FAULTS = {
    "VM_BAD_COLUMNS": (
        "the line {value} does not have the tab-separated columns that the header promises",
        "Check whether the file was cut short or edited",
    ),
    "VM_BAD_HEADER": (
        "a second header starts among the records",
        "Join VCF files with `bcftools concat`",
    ),
    "VM_BAD_BYTE": ZERO_BYTE,
}


@dataclass(frozen=True)
class Chunk:
    """What a chunk of text held. Its records and their text are in the spill."""

    offset: int
    record_count: int
    text_length: int
    line_count: int
    contigs: list[bytes]
    """Each name once; a record's `contig` is its place here."""
    contig_counts: list[int]
    filters: set[bytes]
    scored: int
    skipped: dict[str, Tally]
    flawed: dict[str, Tally]
    fault: tuple[str, str] | None

    def error(self, name: str, first_line: int) -> InputError | None:
        return self.fault and InputError(*self.fault, name, first_line + self.line_count)


class Tokenizer:
    """Called with chunks of whole lines, from any thread."""

    def __init__(self, spill: Spill, **options: Any) -> None:
        self._spill = spill
        self._options = native.struct("vm_tokenizer", **options)
        self._own = threading.local()

    def __call__(self, text: memoryview) -> Chunk:
        room = self._room(len(text))
        tokens = native.struct("vm_tokens", **room)
        fault = native.call("vm_tokenize", self._options, text, len(text), tokens)
        records, own_text = room["records"][: tokens.record_count], room["text"]
        contigs = _renumber(records, _slices(text, room["runs"][: tokens.run_count]))
        return Chunk(
            offset=self._spill.append(records, own_text[: tokens.text_length]),
            record_count=tokens.record_count,
            text_length=tokens.text_length,
            line_count=tokens.line_count,
            contigs=contigs,
            contig_counts=_counts(records, len(contigs)),
            filters=set(_slices(own_text.data, room["filters"][: tokens.filter_count])),
            scored=tokens.scored,
            skipped=read_tallies(SKIP_REASONS, tokens.skipped, text),
            flawed=read_tallies(FLAWS, tokens.flawed, text),
            fault=explain_fault(fault, text, tokens.faulty_value) if fault else None,
        )

    def _room(self, size: int) -> dict[str, Array]:
        """The thread's output buffers. Only the part that gets written takes up memory."""
        if size >= getattr(self._own, "size", 0):
            self._own.size = size = size + size // 4 + 1
            most = native.call("vm_most_records", size)
            self._own.room = {
                "records": empty("vm_record", most),
                "runs": empty("vm_slice", most),
                "filters": empty("vm_slice", most),
                "text": empty("char", 3 * size),
            }
        room: dict[str, Array] = self._own.room
        return room


def _slices(text: memoryview, slices: Array) -> list[bytes]:
    return [bytes(text[start : start + length]) for start, length in slices.tolist()]


def _renumber(records: Array, runs: list[bytes]) -> list[bytes]:
    """From runs of records to distinct contigs: an unsorted file has a run for every record."""
    places = {name: place for place, name in enumerate(dict.fromkeys(runs))}
    if len(places) < len(runs):
        records["contig"] = np.array([places[name] for name in runs])[records["contig"]]
    return list(places)


def _counts(records: Array, contigs: int) -> list[int]:
    return [len(records)] if contigs == 1 else np.bincount(records["contig"]).tolist()


def explain_fault(fault: int, text: memoryview, place: Any) -> tuple[str, str]:
    cause, remedy = _FAULTS[native.enum("vm_fault")[fault]]
    return cause.format(value=quote(text, place)), remedy
