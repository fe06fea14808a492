"""Makes one call set's part of a batch ready to match, and keeps the account of its records."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from varmatch.arrays import Array
from varmatch.comparison.exclusions import Exclusions, Limits
from varmatch.native import native
from varmatch.results.runinfo import ContigInfo
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import Batch
from varmatch.vcf.reader import CallSet
from varmatch.vcf.rewriting import Rewriting, rewrite


class Prepared(NamedTuple):
    calls: Calls
    shapes: Array

    def without(self, flags: Array) -> "Prepared":
        return Prepared(self.calls.take(~flags), self.shapes[~flags]) if flags.any() else self


class BatchAccount(NamedTuple):
    """What became of one call set's records in one batch."""

    checked: int
    added: int
    excluded: Counter[str]
    misfits: dict[str, Array]
    """The records that do not fit the reference, by reason, with the reference's contig numbers."""
    digests: dict[str, int]


@dataclass
class Preparer:
    """Leaves out the records that misfit or are excluded, and rewrites the rest if asked."""

    calls: CallSet
    limits: Limits
    exclusions: Exclusions
    rewriting: Rewriting | None
    truth: CallSet
    checked: int = 0
    """How many records were checked against the reference."""
    added: int = 0
    """How many more records there are for the rewriting."""
    _digests: dict[str, int] = field(default_factory=dict)

    def prepare(
        self, batch: Batch, bases: Array | None, cancel: Array | None = None
    ) -> tuple[Prepared, BatchAccount]:
        """Only rewriting needs the bases. Nothing is counted until the account is added."""
        read, sequences = batch.calls(self.calls), batch.sequences(bases)
        digests = np.zeros(len(batch.names), np.uint64)
        prepared = Prepared(read, describe(read, sequences, digests))
        wrong = prepared.shapes["differs_from_reference"] != 0
        prepared, excluded = self._exclude(batch, sequences, prepared.without(wrong))
        before = len(prepared.calls)
        if self.rewriting:
            calls = rewrite(prepared.calls, sequences, self.rewriting, cancel)
            prepared = Prepared(calls, describe(calls, sequences))
        added, misfits = len(prepared.calls) - before, _by_reason(batch, read.take(wrong))
        by_contig = dict(zip(batch.names, digests.tolist(), strict=True))
        return prepared, BatchAccount(len(read), added, excluded, misfits, by_contig)

    def _exclude(
        self, batch: Batch, sequences: Any, records: Prepared
    ) -> tuple[Prepared, Counter[str]]:
        """A record counts under the first reason that it meets."""
        counts: Counter[str] = Counter()
        gone = np.zeros(len(records.calls), bool)
        for reason, flags in (
            *self.limits.exclusions(batch, records.calls),
            *self.exclusions.find(batch, sequences, *records, self.truth),
        ):
            counts[reason] += int((flags & ~gone).sum())
            gone |= flags
        return records.without(gone), counts

    def add(self, account: BatchAccount) -> None:
        self.checked += account.checked
        self.added += account.added
        self._digests.update(account.digests)
        self.calls.skipped.update(account.excluded)
        self.calls.mismatches.update(account.misfits["ref_mismatch"]["contig"].tolist())
        first = self.calls.first_skipped
        for reason, records in account.misfits.items():
            if len(records):
                self.calls.skipped[reason] += len(records)
                first[reason] = min(int(records["line"].min()), first.get(reason, 2**32))

    def digest(self) -> str:
        """Of the calls themselves: compression, order, headers and unused fields play no part."""
        digests = sorted((name, value) for name, value in self._digests.items() if value)
        return hashlib.sha256(repr(digests).encode()).hexdigest()


def _by_reason(batch: Batch, misfits: Calls) -> dict[str, Array]:
    """An N just past a contig's end is a telomere. Any other has a REF that differs."""
    records = misfits.records
    is_n = (records["ref_length"] == 1) & (misfits.text[records["text"]].view("S1") == b"N")
    is_telomere = is_n & (records["position"] == batch.lengths[records["contig"]])
    records["contig"] = batch.numbers[records["contig"]]
    return {"telomere": records[is_telomere], "ref_mismatch": records[~is_telomere]}


def measure_contigs(batch: Batch, bases: Array) -> dict[str, ContigInfo]:
    """By name, each with its length without end Ns, and a checksum of its bases."""
    spans = np.empty(len(batch.names), np.int64)
    native.call("vm_measure_contigs", batch.sequences(bases), len(spans), spans)
    contigs = zip(batch.names, np.split(bases, batch.offsets[1:-1]), spans.tolist(), strict=True)
    return {
        name: {"name": name, "length": len(own), "span": span, "crc32": f"{crc32(own.data):08x}"}
        for name, own, span in contigs
    }
