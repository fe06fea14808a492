"""Reads a VCF or BCF once, and serves its calls a batch at a time.

Those of a large file wait on disk, unless the batches keep up with the reading.
"""

import os
import tempfile
import threading
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from strata.errors import Code
from strata.io.textfile import TextFile
from varmatch.arrays import Array, empty
from varmatch.native import native
from varmatch.vcf.bcf import narrow, open_vcf
from varmatch.vcf.calls import END, Calls, in_order
from varmatch.vcf.header import Header, choose_sample, read_header
from varmatch.vcf.scanner import lacks_final_newline, scan_file
from varmatch.vcf.skips import SKIP_REASONS, USE_ALLELES, Occurrences, add_tallies
from varmatch.vcf.tokens import Chunk, Fetch, Holds, Tokenizer, copied
from varmatch.vcf.tumour import find_tumour
from varmatch.vcf.values import Values

Span = tuple[int, int]

_MOST_32_BITS = 2**32 - 1
_BYTES_IN_MEMORY = 24 << 20


class Spill:
    """A nameless temporary file that threads append arrays to and read them back from.

    It is made when it is first needed.
    """

    def __init__(self) -> None:
        self._file: BinaryIO | None = None
        self._descriptor = -1
        self._lock = threading.Lock()
        self._size = 0

    def close(self) -> None:
        if self._file:
            self._file.close()

    def append(self, *arrays: Array) -> int:
        """Store the arrays one after another, and return where the first starts."""
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - until close()
                self._descriptor = self._file.fileno()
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
            return os.pwrite(self._descriptor, data, offset)
        except OSError as error:
            hint = f"{error.strerror} (set TMPDIR to use another temporary folder)"
            raise OSError(error.errno, hint, tempfile.gettempdir()) from error

    def read_into(self, offset: int, *arrays: Array) -> None:
        for array in arrays:
            rest = array.view("u1").data
            while rest:
                count = os.preadv(self._descriptor, [rest], offset)
                if not count:
                    raise OSError("a temporary file lost its end")
                rest, offset = rest[count:], offset + count


class CallSet:
    """The file's records in any order, and an account of those that were skipped.

    With a scope, all but `records` and `names` leave out the records that lie outside it.
    """

    def __init__(self, name: str, header: Header, spill: Spill) -> None:
        self.name, self.header = name, header
        self.sample: str | None = None
        self.score_field = "QUAL"
        self.sha256 = ""
        self.records = 0
        self.names: list[str] = []
        """Those of `contigs`, in the order in which they were met."""
        self.contigs: Counter[str] = Counter()
        """The number of kept records under each name, as the file writes it."""
        self.filters: set[str] = set()
        self.scored = 0
        self.skipped: Counter[str] = Counter()
        self.first_skipped: dict[str, int] = {}
        """The line of the first record skipped for each reason."""
        self.tallies: dict[str, Occurrences] = {}
        """What the tokenizer skipped, by reason, and the flaws of records that it kept."""
        self.first_places: dict[str, tuple[str, int]] = {}
        """With a scope: the contig and the end of the first record of each tally."""
        self.mismatches: Counter[int] = Counter()
        """The records whose REF differs, by their contig's number in the reference."""
        self.lacks_final_newline = False
        self.line_count = len(header.lines)
        self.may_spill = True
        self._spill, self._bytes = spill, 0
        self._chunks_of: defaultdict[str, list[tuple[Chunk, int]]] = defaultdict(list)
        """With the place of the name among each chunk's contigs."""

    @property
    def kept(self) -> int:
        return self.contigs.total()

    @property
    def unseen(self) -> int:
        """How many records lie outside the scope."""
        return max(self.records - self.kept - self.unkept, 0)

    @property
    def unkept(self) -> int:
        return sum(own.times for reason, own in self.tallies.items() if reason in SKIP_REASONS)

    @property
    def is_large(self) -> bool:
        return self._bytes > _BYTES_IN_MEMORY

    def keep(self, calls: Calls) -> Fetch:
        """Of a chunk, on any thread."""
        if not (self.may_spill and self.is_large):
            own = copied(calls)
            return lambda: own
        offset = self._spill.append(calls.records, calls.text)
        return partial(_read_back, self._spill, offset, len(calls), len(calls.text))

    def add(self, chunk: Chunk) -> None:
        """Take the file's next chunk."""
        account, chunk.lines_before = chunk.account, self.line_count
        for place, (name, count) in enumerate(zip(chunk.contigs, account.counts, strict=True)):
            if name not in self.contigs:
                self.names.append(name)
            self.contigs[name] += count
            self._chunks_of[name].append((chunk, place))
        for reason, tally in account.tallies.items():
            if reason in SKIP_REASONS:
                self.skipped[reason] += tally.times
                self.first_skipped.setdefault(reason, self.line_count + tally.line)
        add_tallies(self.tallies, account.tallies, self.line_count)
        self.first_places = account.places | self.first_places
        self.filters |= account.filters
        self.scored += account.scored
        self.records += chunk.kept + chunk.skipped
        if chunk.fetch:
            self._bytes += chunk.kept * native.dtype("vm_record").itemsize + chunk.text_length
        self.line_count += chunk.line_count
        if self.line_count > _MOST_32_BITS:
            cause = f"there are over {_MOST_32_BITS:,} lines"
            raise Code.TOO_LARGE.error(cause, "Split it", self.name)

    def take_contig(self, name: str, other: "CallSet") -> None:
        """Serve one contig from another reading of the same file."""
        self._chunks_of[name] = other._chunks_of[name]

    def load(self, numbers: Mapping[str, int], spans: Sequence[Span] | None = None) -> Calls:
        """The records on the named contigs, sorted, with each contig given its number.

        With a span for each number, only the records that touch it.
        """
        chunks = self._wanted(numbers, spans)
        records = empty("vm_record", sum(chunk.kept for chunk in chunks))
        text = empty("char", sum(chunk.text_length for chunk in chunks))
        count, text_length = 0, np.zeros(1, np.int64)
        for chunk in sorted(chunks, key=lambda chunk: chunk.lines_before):
            assert chunk.fetch, "a batch asks for records that were released"
            source = chunk.fetch().struct(), chunk.text_length, chunks[chunk], chunk.lines_before
            count += native.call("vm_append_records", *source, records[count:], text, text_length)
        if text_length[0] > _MOST_32_BITS:
            cause = "one contig's alleles pass 4 GB"
            raise Code.TOO_LARGE.error(cause, "Split the file", self.name)
        return in_order(Calls(records[:count], text[: text_length[0]]))

    def most_records(self, numbers: Mapping[str, int], spans: Sequence[Span]) -> int:
        """No fewer than `load` would give."""
        return sum(chunk.kept for chunk in self._wanted(numbers, spans))

    def _wanted(
        self, numbers: Mapping[str, int], spans: Sequence[Span] | None
    ) -> dict[Chunk, Array]:
        """The chunks that may have such records, each with a vm_wanted for each of its contigs."""
        chunks: dict[Chunk, Array] = {}
        for name, number in numbers.items():
            start, end = spans[number] if spans else (0, END)
            for chunk, place in self._chunks_of.get(name, ()):
                if chunk.starts[place] < end and chunk.ends[place] > start:
                    if chunk not in chunks:
                        chunks[chunk] = np.zeros(len(chunk.contigs), native.dtype("vm_wanted"))
                    chunks[chunk][place] = number, start, end
        return chunks


def _read_back(spill: Spill, offset: int, count: int, text_length: int) -> Calls:
    records, text = empty("vm_record", count), empty("char", text_length)
    spill.read_into(offset, records, text)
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
    every_alt: bool = False
    """The sample gives only values: its GT and FT are passed over."""
    large: bool = False
    """Also keep the records with long or symbolic alleles, flagged, for the sequence score."""
    values: Values | None = None
    keep_info: bool = False
    annotated: bool = False


def read_vcf(
    path: str | os.PathLike[str], reading: Reading, spill: Spill, pool: Executor | None = None
) -> CallSet:
    with open_calls(path, reading, spill, pool) as (calls, chunks):
        for _ in chunks:
            pass
    check_has_genotypes(calls, reading)
    return calls


def check_has_genotypes(calls: CallSet, reading: Reading, remedy: str = USE_ALLELES) -> None:
    if calls.skipped["no_genotype"] and not calls.kept and not reading.as_vcfeval:
        line = calls.first_skipped["no_genotype"]
        cause = "the records have no genotypes"
        raise Code.UNUSABLE_RECORDS.error(cause, remedy, calls.name, line)


@contextmanager
def open_calls(
    path: str | os.PathLike[str],
    reading: Reading,
    spill: Spill,
    pool: Executor | None = None,
    ahead: int = 8,
    holds: Holds | None = None,
) -> Iterator[tuple[CallSet, Iterator[Chunk]]]:
    """The call set, which fills as the chunks are taken."""
    with open_vcf(path) as text:
        header = read_header(text)
        calls = CallSet(text.name, header, spill)
        wanted = find_tumour(header) if reading.somatic and not reading.sample else reading.sample
        sample = choose_sample(header, wanted, text.name, reading.sample_flag)
        calls.sample = None if sample is None else header.samples[sample]
        every_alt = reading.every_alt or sample is None
        if sample is None and reading.values and (tumour := find_tumour(header)):
            sample = header.samples.index(tumour)  # For its values alone.
        sections, key = header.locate(reading.score or "QUAL")
        calls.score_field = f"{sections[0]}.{key}" if sections in (("INFO",), ("FORMAT",)) else key
        needs_info = reading.keep_info or reading.annotated or reading.values or "INFO" in sections
        narrow(text, sample, bool(needs_info or reading.large))
        options = native.struct(
            "vm_tokenizer",
            columns=header.columns,
            sample=-1 if sample is None else sample,
            ploidy=reading.ploidy,
            alleles_only=reading.alleles_only,
            skip_filtered=reading.skip_filtered,
            as_vcfeval=reading.as_vcfeval,
            somatic=reading.somatic,
            large=reading.large,
            every_alt=every_alt,
            values=reading.values and reading.values.plan(header),
            keep_info=reading.keep_info,
            annotated=reading.annotated,
            **(_score_options(sections, key) if reading.score else {}),
        )
        room = reading.values.room if reading.values else 0
        scanned = scan_file(text, header, Tokenizer(options, room, calls.keep, holds), pool, ahead)
        with closing(_fill(calls, scanned, text)) as chunks:
            yield calls, chunks


def _fill(
    calls: CallSet, scanned: Iterator[tuple[Chunk, int]], text: TextFile
) -> Generator[Chunk, None, None]:
    for chunk, _ in scanned:
        calls.add(chunk)
        yield chunk
    calls.sha256 = text.sha256
    calls.lacks_final_newline = lacks_final_newline(text)


def _score_options(sections: Sequence[str], key: str) -> dict[str, Any]:
    places, encoded = sum(native.constant(f"VM_IN_{own}") for own in sections), os.fsencode(key)
    return {"score_in": places, "score_key": encoded, "score_key_length": len(encoded)}
