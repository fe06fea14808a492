"""A whole VCF, tokenized once and then served a batch of contigs at a time."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from strata.errors import InputError
from strata.textfile import decode
from varmatch.arrays import empty
from varmatch.inputs.calls import Calls
from varmatch.inputs.header import Header
from varmatch.inputs.skips import Tally, add_tallies
from varmatch.inputs.spill import Spill
from varmatch.inputs.tokenizer import Chunk
from varmatch.native import native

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
