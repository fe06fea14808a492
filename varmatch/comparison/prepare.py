"""Makes one call set's part of a batch ready to match, and keeps the account of its records."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from strata.io.bed import RegionFile, parse_locations, read_regions
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.metrics.regions import Region, intersect
from varmatch.metrics.svs import NO_TYPE
from varmatch.options import PathLike
from varmatch.vcf.calls import LARGE, PASSES, UNCOMPARED, Calls, describe, describe_svs
from varmatch.vcf.feeds import Feed, Misfit
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.reader import CallSet
from varmatch.vcf.rewriting import NO_ALLELE, Rewriting, call_keys, distinct_fields, rewrite

OVER_MAX_LENGTH = "over_max_length"


class Limit(NamedTuple):
    """A BED file or locations that a record's REF must touch, or else its POS. Neither is none."""

    bed: PathLike | None = None
    locations: str | None = None
    pos_only: bool = False


class Limits:
    """Regions as bcftools and vcfeval apply them, before matching. A record must be in them all."""

    def __init__(self, genome: Genome, limits: Iterable[Limit]) -> None:
        self._regions = [
            (Region.place("targets", file, genome), limit.pos_only)
            for limit in limits
            if (file := _read_limit(limit, genome)) is not None
        ]
        self.shared = intersect([region for region, _ in self._regions], genome)
        """What they have in common, which a run records as its targets."""

    def exclusions(self, batch: Batch, calls: Calls) -> Iterator[tuple[str, Array]]:
        for region, pos_only in self._regions:
            yield "outside_targets", ~region.touches(batch, calls, pos_only=pos_only)


def _read_limit(limit: Limit, genome: Genome) -> RegionFile | None:
    if limit.locations is not None:
        regions = parse_locations(limit.locations, genome.lengths)
        for name in regions.contigs:
            checks.check_overlap(genome, {f"the location {name}": [name]})
        file = RegionFile(regions, {}, f"the locations {limit.locations}", None)
    elif limit.bed is not None:
        file = read_regions(limit.bed)
    else:
        return None
    checks.check_has_intervals(file)
    checks.check_overlap(genome, {file.name: file.regions.contigs})
    return file


@dataclass(frozen=True, kw_only=True)
class Exclusions:
    """Which of a call set's records to leave out, wherever they lie."""

    only_filters: Collection[str] = ()
    """Those that are filtered, and by none but these."""
    non_ref: bool = False
    duplicates: bool = False
    spare_repeated_truth: bool = False
    """Whether a duplicate stays if the truth repeats its allele too."""
    max_length: int | None = None
    """Those with a longer allele."""

    def find(
        self, batch: Batch, sequences: Any, calls: Calls, shapes: Array, truth: CallSet
    ) -> Iterator[tuple[str, Array]]:
        """Each reason, with a flag for every record."""
        if self.only_filters:
            yield "filtered", _has_only_filters(calls, self.only_filters)
        if self.non_ref:
            yield "non_ref", _calls_non_ref(calls)
        if self.duplicates:
            duplicates = _is_duplicate(calls, sequences)
            if duplicates.any() and self.spare_repeated_truth:
                duplicates &= ~_is_repeated_in(batch.calls(truth), calls, sequences)
            yield "duplicate", duplicates
        if self.max_length is not None:
            yield OVER_MAX_LENGTH, _has_longer_allele(calls, shapes, self.max_length)


def _has_longer_allele(calls: Calls, shapes: Array, limit: int) -> Array:
    """A shape has only the greatest change, which may be a loss where the other ALT is a gain."""
    sizes, changes = calls.records["ref_length"].astype(np.int64), shapes["length_change"]
    flags: Array = sizes + np.maximum(changes, 0) > limit
    is_diploid = (calls.records["genotype"] > 0).all(axis=1)
    for index in np.flatnonzero(is_diploid & ~flags & (sizes - changes > limit)).tolist():
        alts = calls.fields(index).alt.split(",")
        flags[index] = any(len(alts[own - 1]) > limit for own in calls.records["genotype"][index])
    return flags


def overlooking(calls: Calls, filters: Collection[str]) -> Calls:
    """As if these filters had not been applied; the very same object if that changes nothing."""
    if not (overlooked := _has_only_filters(calls, filters)).any():
        return calls
    records = calls.records.copy()
    records["flags"][overlooked] |= PASSES
    return Calls(records, calls.text)


def _has_only_filters(calls: Calls, names: Collection[str]) -> Array:
    """Whether each record is filtered, and by none but these."""
    numbers, examples = distinct_fields(calls, "filter")
    listed = [set(fields.filter.split(";")) <= set(names) for fields in examples]
    return np.array(listed, bool)[numbers]


def _calls_non_ref(calls: Calls) -> Array:
    """Whether each GT uses <NON_REF>. A record that calls nothing else was never kept."""
    flags = np.zeros(len(calls), bool)
    for index in np.flatnonzero((calls.records["genotype"] == NO_ALLELE).any(axis=1)).tolist():
        fields = calls.fields(index)
        alts = fields.alt.split(",")
        flags[index] = alts[-1] == "<NON_REF>" and str(len(alts)) in re.split("[/|]", fields.gt)
    return flags


def _is_duplicate(calls: Calls, sequences: Any) -> Array:
    """Whether an earlier record makes the same call, once both are normalized.

    `1/0` after `0/1` is a second copy. So is an indel that another position's record separates
    from the first, since left-aligning it would change the haplotype.
    """
    genotypes, positions = calls.records["genotype"], calls.records["position"]
    is_first_only = (genotypes[:, 0] > 0) & (genotypes[:, 1] <= 0)
    keys = call_keys(calls, sequences) + is_first_only
    order = np.argsort(keys, kind="stable")
    earlier, later = order[:-1], order[1:]
    ranks = np.cumsum(np.diff(positions, prepend=-1) != 0)
    is_separated = ranks[later] > ranks[earlier] + 1
    flags = np.zeros(len(calls), bool)
    flags[later] = (keys[earlier] == keys[later]) & ~is_separated
    return flags


def _is_repeated_in(truth: Calls, calls: Calls, sequences: Any) -> Array:
    """Whether each record has an allele that the truth calls more than once, and so asks for."""
    truth = truth.take(describe(truth, sequences)["differs_from_reference"] == 0)
    keys, counts = np.unique(_alleles(truth, sequences)[1], return_counts=True)
    lines, own_keys = _alleles(calls, sequences)
    return np.isin(calls.records["line"], lines[np.isin(own_keys, keys[counts > 1])])


def _alleles(calls: Calls, sequences: Any) -> tuple[Array, Array]:
    """The line and the normalized key of each called ALT."""
    each = rewrite(calls, sequences, Rewriting(split=False, shift=False, gt="1"))
    return each.records["line"], call_keys(each, sequences)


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
    misfits: dict[str, list[Misfit]]
    """By reason."""
    digests: dict[str, int]
    large: Calls | None
    """The records that the sequence score reads in full."""


@dataclass
class Preparer:
    """Leaves out the records that misfit or are excluded, and rewrites the rest if asked."""

    feed: Feed
    limits: Limits
    exclusions: Exclusions
    rewriting: Rewriting | None
    truth: CallSet
    targets: Region | None = None
    """If only these and their margins are read: the records that the digest covers."""
    checked: int = 0
    """How many records were checked against the reference."""
    added: int = 0
    """How many more records there are for the rewriting."""
    _digests: Counter[str] = field(default_factory=Counter)

    @property
    def calls(self) -> CallSet:
        return self.feed.calls

    def prepare(
        self, batch: Batch, bases: Array | None, cancel: Array | None = None
    ) -> tuple[Prepared, BatchAccount]:
        """Only rewriting needs the bases. Nothing is counted until `settle` has the account."""
        read, sequences = batch.calls(self.calls), batch.sequences(bases)
        digests = np.zeros(len(batch.names), np.uint64)
        prepared = Prepared(read, describe(read, sequences, None if self.targets else digests))
        if self.targets:
            describe(read.take(self.targets.touches(batch, read)), sequences, digests)
        wrong = prepared.shapes["differs_from_reference"] != 0
        if len(shifted := _shifted_deletions(batch, read, wrong)):
            prepared = prepared._replace(calls=Calls(read.records.copy(), read.text))
            prepared.calls.records["flags"][shifted] |= UNCOMPARED
            wrong[shifted] = False
        prepared, excluded = self._exclude(batch, sequences, prepared.without(wrong))
        large = None
        unknown: dict[str, list[Misfit]] = {}
        if (flags := prepared.calls.records["flags"] & (LARGE | UNCOMPARED)).any():
            large, unknown, excluded["sequence_only"] = _large(
                batch, prepared.calls.take(flags != 0)
            )
            prepared = prepared.without(flags & UNCOMPARED != 0)
        before = len(prepared.calls)
        if self.rewriting:
            calls = rewrite(prepared.calls, sequences, self.rewriting, cancel)
            prepared = Prepared(calls, describe(calls, sequences))
        added, misfits = len(prepared.calls) - before, _by_reason(batch, read.take(wrong))
        by_contig = dict(zip(batch.names, digests.tolist(), strict=True))
        return prepared, BatchAccount(
            len(read), added, excluded, misfits | unknown, by_contig, large
        )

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

    def settle(self, accounts: Sequence[BatchAccount]) -> None:
        """Once, with the accounts of all batches."""
        calls = self.calls
        misfits: defaultdict[str, list[Misfit]] = defaultdict(list)
        for account in accounts:
            self.checked += account.checked
            self.added += account.added
            self._digests.update(account.digests)
            calls.skipped.update(account.excluded)
            for reason, own in account.misfits.items():
                misfits[reason] += own
        for misfit in misfits["ref_mismatch"]:
            calls.mismatches[misfit.contig] += misfit.records
        for reason in filter(misfits.get, misfits):
            calls.skipped[reason] += sum(own.records for own in misfits[reason])
            line = self.feed.first_line(misfits[reason])
            calls.first_skipped[reason] = min(line, calls.first_skipped.get(reason, line))
        unloaded = calls.records - calls.unkept - calls.skipped["unknown_contig"] - self.checked
        calls.skipped["outside_targets"] += unloaded

    def digest(self) -> str:
        """Of the calls themselves: compression, order, headers and unused fields play no part."""
        sums = ((name, value % 2**64) for name, value in self._digests.items())
        digests = sorted(own for own in sums if own[1])
        return hashlib.sha256(repr(digests).encode()).hexdigest()


def _shifted_deletions(batch: Batch, calls: Calls, wrong: Array) -> Array:
    """Sniffles 2.0 writes the bases after POS as REF, and N as ALT. Only --sequence reads these."""
    found = np.flatnonzero(wrong)
    own = calls.records[found]
    alt = own["text"].astype(np.int64) + own["ref_length"] + 1
    is_n = (calls.text[alt] == ord("N")) & (calls.text[alt + 1] == ord("\t"))
    fits = own["position"] + own["ref_length"] < batch.lengths[own["contig"]]
    shifted: Array = found[(own["flags"] & LARGE != 0) & (own["ref_length"] > 1) & is_n & fits]
    return shifted


def _large(batch: Batch, calls: Calls) -> tuple[Calls, dict[str, list[Misfit]], int]:
    """Those that can be scored, those that cannot, and how many of the first are not compared."""
    svs = describe_svs(calls, batch.sequences(None))
    is_uncompared = calls.records["flags"] & UNCOMPARED != 0
    is_unknown = is_uncompared & (svs["type"] == NO_TYPE) & (svs["is_spelt"] == 0)
    unknown = calls.records[is_unknown]
    unknown["contig"] = batch.numbers[unknown["contig"]]
    count = int((is_uncompared & ~is_unknown).sum())
    return calls.take(~is_unknown), {"unknown_symbolic": _firsts(unknown)}, count


def _by_reason(batch: Batch, misfits: Calls) -> dict[str, list[Misfit]]:
    """An N just past a contig's end is a telomere. Any other has a REF that differs."""
    if not len(records := misfits.records):
        return {}
    is_n = (records["ref_length"] == 1) & (misfits.text[records["text"]].view("S1") == b"N")
    is_telomere = is_n & (records["position"] == batch.lengths[records["contig"]])
    records["contig"] = batch.numbers[records["contig"]]
    return {
        "telomere": _firsts(records[is_telomere]),
        "ref_mismatch": _firsts(records[~is_telomere]),
    }


def _firsts(records: Array) -> list[Misfit]:
    records = records[np.argsort(records["line"])]
    contigs, firsts, counts = np.unique(records["contig"], return_index=True, return_counts=True)
    columns = contigs, counts, records["line"][firsts], records["position"][firsts]
    return list(map(Misfit, *(own.tolist() for own in columns)))
