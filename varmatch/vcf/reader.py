"""Reads a whole VCF or BCF once, and serves its calls a batch of contigs at a time.

They wait on disk, so that memory follows the largest contig and not the genome.
"""

import os
import tempfile
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from strata.errors import Code
from strata.io.textfile import decode
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import Calls, in_order
from varmatch.vcf.header import Header, choose_sample, read_header
from varmatch.vcf.scanner import Room, lacks_final_newline, scan, scan_file, slices
from varmatch.vcf.skips import (
    FLAWS,
    SKIP_REASONS,
    USE_ALLELES,
    Occurrences,
    add_tallies,
    read_tallies,
)
from varmatch.vcf.tumour import find_tumour
from varmatch.vcf.values import Values

_MOST_32_BITS = 2**32 - 1


class Spill:
    """A nameless temporary file that threads append arrays to and read them back from."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - lives until close()
        self._lock = threading.Lock()
        self._size = 0

    def close(self) -> None:
        self._file.close()

    def append(self, *arrays: Array) -> int:
        """Store the arrays one after another, and return where the first starts."""
        with self._lock:
            start = self._size
            self._size += sum(array.nbytes for array in arrays)
        offset = start
        for array in arrays:
            rest = array.view("u1").data
            while rest:
                written = self._write(rest, offset)
                rest, offset = rest[written:], offset + written
        return start

    def _write(self, data: memoryview, offset: int) -> int:
        try:
            return os.pwrite(self._file.fileno(), data, offset)
        except OSError as error:
            hint = f"{error.strerror} (set TMPDIR to use another temporary folder)"
            raise OSError(error.errno, hint, tempfile.gettempdir()) from error

    def read_into(self, offset: int, *arrays: Array) -> None:
        for array in arrays:
            rest = array.view("u1").data
            while rest:
                count = os.preadv(self._file.fileno(), [rest], offset)
                if not count:
                    raise OSError("a temporary file lost its end")
                rest, offset = rest[count:], offset + count


@dataclass(frozen=True)
class _Tokens:
    """What a chunk of text held. Its records and their text are in the spill."""

    offset: int
    text_length: int
    line_count: int
    contigs: list[str]
    contig_counts: list[int]
    filters: set[bytes]
    scored: int
    skipped: dict[str, Occurrences]
    flawed: dict[str, Occurrences]


def _tokenize(
    options: Any, value_room: int, room: Room, spill: Spill, text: memoryview
) -> tuple[_Tokens, int]:
    """Of whole lines, on any thread."""
    most = native.call("vm_most_records", len(text))
    fields = room("text", "char", 3 * len(text) + value_room * most)
    filters = room("filters", "vm_slice", most)
    out = native.struct("vm_tokens", text=fields, filters=filters)

    def run(state: Any, records: Array) -> int:
        return native.call("vm_tokenize", options, state, records, out)

    records, contigs, lines = scan(text, room, "vm_record", run)
    counts = [len(records)] if len(contigs) == 1 else np.bincount(records["contig"]).tolist()
    return _Tokens(
        offset=spill.append(records, fields[: out.text_length]),
        text_length=out.text_length,
        line_count=lines,
        contigs=contigs,
        contig_counts=counts,
        filters=set(slices(fields.data, filters[: out.filter_count])),
        scored=out.scored,
        skipped=read_tallies(SKIP_REASONS, out.skipped, text),
        flawed=read_tallies(FLAWS, out.flawed, text),
    ), lines


class CallSet:
    """The file's records in any order, and an account of those that were skipped."""

    def __init__(self, name: str, header: Header, spill: Spill) -> None:
        self.name, self.header = name, header
        self.sample: str | None = None
        self.score_field = "QUAL"
        self.sha256 = ""
        self.contigs: Counter[str] = Counter()
        """The number of kept records under each name, as the file writes it."""
        self.filters: set[str] = set()
        self.scored = 0
        self.skipped: Counter[str] = Counter()
        self.first_skipped: dict[str, int] = {}
        """The line of the first record skipped for each reason."""
        self.tallies: dict[str, Occurrences] = {}
        """What the tokenizer skipped, by reason, and the flaws of records that it kept."""
        self.mismatches: Counter[int] = Counter()
        """The records whose REF differs, by their contig's number in the reference."""
        self.lacks_final_newline = False
        self.line_count = len(header.lines)
        self._spill = spill
        self._chunks: list[tuple[_Tokens, int]] = []
        self._chunks_of: defaultdict[str, list[int]] = defaultdict(list)

    @property
    def kept(self) -> int:
        return self.contigs.total()

    def add(self, chunk: _Tokens) -> None:
        """Take the file's next chunk."""
        for name, count in zip(chunk.contigs, chunk.contig_counts, strict=True):
            self.contigs[name] += count
            self._chunks_of[name].append(len(self._chunks))
        for reason, tally in chunk.skipped.items():
            self.skipped[reason] += tally.times
            self.first_skipped.setdefault(reason, self.line_count + tally.line)
        add_tallies(self.tallies, chunk.skipped | chunk.flawed, self.line_count)
        self.filters.update(name for text in chunk.filters for name in decode(text).split(";"))
        self.scored += chunk.scored
        self._chunks.append((chunk, self.line_count))
        self.line_count += chunk.line_count
        if self.line_count > _MOST_32_BITS:
            cause = f"there are over {_MOST_32_BITS:,} lines"
            raise Code.TOO_LARGE.error(cause, "Split it", self.name)

    def load(self, numbers: Mapping[str, int]) -> Calls:
        """The records on the named contigs, sorted, with each contig given its number."""
        places = sorted({place for name in numbers for place in self._chunks_of.get(name, ())})
        chunks = [self._chunks[place] for place in places]
        records = empty("vm_record", sum(self.contigs[name] for name in numbers))
        text = empty("char", sum(chunk.text_length for chunk, _ in chunks))
        count, text_length = 0, np.zeros(1, np.int64)
        for chunk, first_line in chunks:
            source = self._read(chunk).struct(), chunk.text_length
            contigs = np.array([numbers.get(name, -1) for name in chunk.contigs], np.int32)
            out = records[count:], text, text_length
            count += native.call("vm_append_records", *source, contigs, first_line, *out)
        if text_length[0] > _MOST_32_BITS:
            cause = "one contig's alleles pass 4 GB"
            raise Code.TOO_LARGE.error(cause, "Split the file", self.name)
        return in_order(Calls(records, text[: text_length[0]]))

    def _read(self, chunk: _Tokens) -> Calls:
        records, text = (
            empty("vm_record", sum(chunk.contig_counts)),
            empty("char", chunk.text_length),
        )
        self._spill.read_into(chunk.offset, records, text)
        return Calls(records, text)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What to take from a file."""

    sample: str | None = None
    sample_flag: str = "--sample"
    """How messages name the option that chooses the sample."""
    score: str | None = None
    """QUAL, INFO.X, FORMAT.X or a bare X; None reads no score."""
    ploidy: int = 2
    alleles_only: bool = False
    skip_filtered: bool = False
    as_vcfeval: bool = False
    """A filter beside PASS fails, one long allele skips its record, and no record needs a GT."""
    somatic: bool = False
    """Without a `sample`, take the tumour. Its calls need no genotype."""
    values: Values | None = None
    keep_info: bool = False
    annotated: bool = False


def read_vcf(
    path: str | os.PathLike[str],
    reading: Reading,
    spill: Spill,
    pool: Executor | None = None,
    ahead: int = 8,
    on_lines: Callable[[int], None] = lambda count: None,
) -> CallSet:
    with open_vcf(path) as (text, stored):
        header = read_header(text)
        calls = CallSet(text.name, header, spill)
        wanted = find_tumour(header) if reading.somatic and not reading.sample else reading.sample
        sample = choose_sample(header, wanted, text.name, reading.sample_flag)
        calls.sample = None if sample is None else header.samples[sample]
        sections, key = header.locate(reading.score or "QUAL")
        calls.score_field = f"{sections[0]}.{key}" if sections in (("INFO",), ("FORMAT",)) else key
        options = native.struct(
            "vm_tokenizer",
            columns=header.columns,
            sample=-1 if sample is None else sample,
            ploidy=reading.ploidy,
            alleles_only=reading.alleles_only,
            skip_filtered=reading.skip_filtered,
            as_vcfeval=reading.as_vcfeval,
            somatic=reading.somatic,
            values=reading.values and reading.values.plan(header),
            keep_info=reading.keep_info,
            annotated=reading.annotated,
            **(_score_options(sections, key) if reading.score else {}),
        )
        tokenize = partial(
            _tokenize, options, reading.values.room if reading.values else 0, Room(), spill
        )
        for chunk, _ in scan_file(text, header, tokenize, pool, ahead):
            calls.add(chunk)
            on_lines(chunk.line_count)
        calls.sha256 = stored.sha256
        calls.lacks_final_newline = lacks_final_newline(text)
    if calls.skipped["no_genotype"] and not calls.kept and not reading.as_vcfeval:
        line = calls.first_skipped["no_genotype"]
        cause = "the records have no genotypes"
        raise Code.UNUSABLE_RECORDS.error(cause, USE_ALLELES, calls.name, line)
    return calls


def _score_options(sections: Sequence[str], key: str) -> dict[str, Any]:
    places, encoded = sum(native.constant(f"VM_IN_{own}") for own in sections), os.fsencode(key)
    return {"score_in": places, "score_key": encoded, "score_key_length": len(encoded)}
