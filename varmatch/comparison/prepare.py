"""Makes one call set's part of a batch ready to match, and keeps the account of its records."""

import hashlib
from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from varmatch.arrays import Array
from varmatch.comparison.dialect import Dialect
from varmatch.comparison.writer import Later
from varmatch.native import native
from varmatch.options import Matching
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import Batch
from varmatch.vcf.reader import CallSet
from varmatch.vcf.rewriting import rewrite


class Prepared(NamedTuple):
    calls: Calls
    shapes: Array

    def without(self, flags: Array) -> "Prepared":
        return Prepared(self.calls.take(~flags), self.shapes[~flags]) if flags.any() else self


class Preparer:
    """Leaves out the records whose REF is not the reference's, and rewrites the rest if asked."""

    def __init__(
        self,
        call_set: CallSet,
        side: int,
        matching: Matching,
        dialect: Dialect,
        cancel: Array | None = None,
    ) -> None:
        self.call_set = call_set
        self.rewriting = dialect.rewriting(side, matching)
        self.checked = 0
        self.added = 0
        """How many more records there are for the rewriting."""
        self._exclusions, self._cancel = partial(dialect.exclusions, side), cancel
        self._digests: dict[str, int] = {}

    def prepare(self, batch: Batch, bases: Array | None) -> tuple[Prepared, Later]:
        """Only rewriting needs the bases. Nothing is counted until the later step is taken."""
        calls, sequences = batch.calls(self.call_set), batch.sequences(bases)
        digests = np.zeros(len(batch.names), np.uint64)
        read = Prepared(calls, describe(calls, sequences, digests))
        wrong = read.shapes["differs_from_reference"] != 0
        misfits, count = calls.take(wrong), len(calls)
        prepared, excluded = self._exclude(batch, sequences, read.without(wrong))
        before = len(prepared.calls)
        if self.rewriting:
            calls = rewrite(prepared.calls, sequences, self.rewriting, self._cancel)
            prepared = Prepared(calls, describe(calls, sequences))
        added = len(prepared.calls) - before

        def account() -> None:
            self.checked += count
            self.added += added
            self.call_set.skipped.update(excluded)
            self._digests.update(zip(batch.names, digests.tolist(), strict=True))
            self._skip_misfits(batch, misfits)

        return prepared, account

    def _exclude(
        self, batch: Batch, sequences: Any, records: Prepared
    ) -> tuple[Prepared, Counter[str]]:
        """A record counts under the first reason that it meets."""
        counts: Counter[str] = Counter()
        gone = np.zeros(len(records.calls), bool)
        for reason, flags in self._exclusions(batch, sequences, records):
            counts[reason] += int((flags & ~gone).sum())
            gone |= flags
        return records.without(gone), counts

    def _skip_misfits(self, batch: Batch, misfits: Calls) -> None:
        """An N just past a contig's end is a telomere. Any other has a REF that differs."""
        records, first = misfits.records, self.call_set.first_skipped
        is_n = (records["ref_length"] == 1) & (misfits.text[records["text"]].view("S1") == b"N")
        is_telomere = is_n & (records["position"] == batch.lengths[records["contig"]])
        self.call_set.mismatches.update(batch.numbers[records["contig"][~is_telomere]].tolist())
        for reason, chosen in (("telomere", is_telomere), ("ref_mismatch", ~is_telomere)):
            if len(lines := records["line"][chosen]):
                self.call_set.skipped[reason] += len(lines)
                first[reason] = min(int(lines.min()), first.get(reason, 2**32))

    def digest(self) -> str:
        """Of the calls themselves: compression, order, headers and unused fields play no part."""
        digests = sorted((name, value) for name, value in self._digests.items() if value)
        return hashlib.sha256(repr(digests).encode()).hexdigest()


class ContigFacts:
    """For each contig that was read: its length without end Ns, and a checksum of its bases."""

    def __init__(self) -> None:
        self.spans: dict[str, int] = {}
        self.checksums: dict[str, str] = {}

    def measure(self, batch: Batch, bases: Array) -> Later:
        spans = np.empty(len(batch.names), np.int64)
        native.call("vm_measure_contigs", batch.sequences(bases), len(spans), spans)
        contigs = np.split(bases, batch.offsets[1:-1])
        checksums = [f"{crc32(contig.data):08x}" for contig in contigs]

        def account() -> None:
            self.spans.update(zip(batch.names, spans.tolist(), strict=True))
            self.checksums.update(zip(batch.names, checksums, strict=True))

        return account

    def describe(self, name: str, length: int) -> dict[str, Any]:
        facts: dict[str, Any] = {"name": name, "length": length}
        if name in self.spans:
            facts |= {"span": self.spans[name], "crc32": self.checksums[name]}
        return facts
