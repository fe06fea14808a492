"""Reads a whole VCF or BCF once, and serves its calls a batch of contigs at a time."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from strata.errors import InputError
from strata.io.textfile import TextFile, decode
from varmatch.arrays import empty
from varmatch.native import native
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import Calls
from varmatch.vcf.header import FIXED_COLUMNS, Header, choose_sample, read_header
from varmatch.vcf.skips import USE_ALLELES, Tally, add_tallies
from varmatch.vcf.spill import Spill
from varmatch.vcf.tokenizer import Chunk, Tokenizer

_MOST_32_BITS = 2**32 - 1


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
        self.tallies: dict[str, Tally] = {}
        """What the tokenizer skipped, by reason, and the flaws of records that it kept."""
        self.mismatches: Counter[int] = Counter()
        """The records whose REF differs, by their contig's number in the reference."""
        self.lacks_final_newline = False
        self._spill = spill
        self._lines = len(header.lines)
        self._chunks: list[tuple[Chunk, int]] = []
        self._chunks_of: defaultdict[str, list[int]] = defaultdict(list)

    @property
    def kept(self) -> int:
        return self.contigs.total()

    @property
    def line_count(self) -> int:
        return self._lines

    def add(self, chunk: Chunk) -> None:
        """Take the file's next chunk."""
        if error := chunk.error(self.name, self._lines):
            raise error
        for name, count in zip(map(decode, chunk.contigs), chunk.contig_counts, strict=True):
            self.contigs[name] += count
            self._chunks_of[name].append(len(self._chunks))
        for reason, tally in chunk.skipped.items():
            self.skipped[reason] += tally.times
            self.first_skipped.setdefault(reason, self._lines + tally.line)
        add_tallies(self.tallies, chunk.skipped | chunk.flawed, self._lines)
        self.filters.update(name for text in chunk.filters for name in decode(text).split(";"))
        self.scored += chunk.scored
        self._chunks.append((chunk, self._lines))
        self._lines += chunk.line_count
        if self._lines > _MOST_32_BITS:
            raise InputError(f"there are over {_MOST_32_BITS:,} lines", "Split it", self.name)

    def load(self, numbers: Mapping[str, int]) -> Calls:
        """The records on the named contigs, sorted, with each contig given its number."""
        places = sorted({place for name in numbers for place in self._chunks_of.get(name, ())})
        chunks = [self._chunks[place] for place in places]
        records = empty("vm_record", sum(self.contigs[name] for name in numbers))
        text = empty("char", sum(chunk.text_length for chunk, _ in chunks))
        count, text_length = 0, np.zeros(1, np.int64)
        for chunk, first_line in chunks:
            source = self._read(chunk).struct(), chunk.text_length
            contigs = _numbers(chunk.contigs, numbers)
            count += native.call(
                "vm_append_records",
                *source,
                contigs,
                first_line,
                records[count:],
                text,
                text_length,
            )
        if text_length[0] > _MOST_32_BITS:
            raise InputError("one contig's alleles pass 4 GB", "Split the file", self.name)
        return _in_order(Calls(records, text[: text_length[0]]))

    def _read(self, chunk: Chunk) -> Calls:
        calls = Calls(empty("vm_record", chunk.record_count), empty("char", chunk.text_length))
        self._spill.read_into(chunk.offset, calls.records, calls.text)
        return calls


def _numbers(names: Sequence[bytes], numbers: Mapping[str, int]) -> np.ndarray:
    return np.array([numbers.get(decode(name), -1) for name in names], np.int32)


def _in_order(calls: Calls) -> Calls:
    places = calls.records["contig"].astype(np.int64) << 32 | calls.records["position"]
    if (places[:-1] <= places[1:]).all():
        return calls
    return calls.take(np.argsort(places, kind="stable"))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What to take from a file."""

    sample: str | None = None
    sample_flag: str = "--sample"
    """How messages name the option that chooses the sample."""
    score: str | None = None
    """QUAL, INFO.X, FORMAT.X or a bare X; None reads no score."""
    alleles_only: bool = False
    skip_filtered: bool = False
    as_vcfeval: bool = False
    """A filter beside PASS fails, one long allele skips its record, and no record needs a GT."""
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
        sample = choose_sample(header, reading.sample, text.name, reading.sample_flag)
        calls.sample = None if sample is None else header.samples[sample]
        calls.score_field = _qualified(reading.score or "QUAL", header)
        tokenizer = Tokenizer(
            spill,
            columns=header.columns,
            sample=-1 if sample is None else sample,
            alleles_only=reading.alleles_only,
            skip_filtered=reading.skip_filtered,
            as_vcfeval=reading.as_vcfeval,
            keep_info=reading.keep_info,
            annotated=reading.annotated,
            **(_score_options(calls.score_field) if reading.score else {}),
        )
        for chunk in text.map_chunks(tokenizer, pool, ahead):
            calls.add(chunk)
            on_lines(chunk.line_count)
        calls.sha256 = stored.sha256
        calls.lacks_final_newline = check_end(text, header, calls.line_count)
    if calls.skipped["no_genotype"] and not calls.kept and not reading.as_vcfeval:
        line = calls.first_skipped["no_genotype"]
        raise InputError("the records have no genotypes", USE_ALLELES, calls.name, line)
    return calls


def check_end(file: TextFile, header: Header, lines: int) -> bool:
    """Whether a file that has been read lacks its last newline, the only sign of a plain cut."""
    unended = file.unended
    is_unended = bool(unended.strip()) and not unended.endswith(b"\r")
    if not is_unended or unended.startswith(b"#") or not header.samples:
        return is_unended
    columns = unended.rstrip().split(b"\t")
    if len(columns) == header.columns:
        keys, values = columns[FIXED_COLUMNS - 1].split(b":"), columns[-1].split(b":")
        is_no_call = columns[-1] in (b".", b"./.", b".|.")  # Often written without other fields.
        if is_no_call or (len(values) >= len(keys) and values[-1]):
            return True
    cause = "the file ends in the middle of a record, so it was cut short"
    remedy = "Copy or make it again; if it is whole, end it with a newline"
    raise InputError(cause, remedy, file.name, lines)


def _qualified(field: str, header: Header) -> str:
    """A bare name belongs where the header declares it, to the sample if to both."""
    for section in ("FORMAT", "INFO"):
        if field.startswith(f"{section}/"):
            return field.replace("/", ".", 1)
        if field != "QUAL" and (section, field) in header.declared:
            return f"{section}.{field}"
    return field


def _score_options(field: str) -> dict[str, Any]:
    section, _, key = field.partition(".")
    if field == "QUAL":
        return {"score_in": native.constant("VM_IN_QUAL")}
    if section in ("INFO", "FORMAT") and key:
        places = native.constant(f"VM_IN_{section}")
    else:
        key, places = field, native.constant("VM_IN_FORMAT") | native.constant("VM_IN_INFO")
    encoded = os.fsencode(key)
    return {"score_in": places, "score_key": encoded, "score_key_length": len(encoded)}
