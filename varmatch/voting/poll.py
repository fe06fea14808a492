"""Holds the election in every batch, writes the VCF as it goes, and sums up."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from strata.regions import RegionSet
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.comparison.inputs import Inputs
from varmatch.comparison.prepare import BatchAccount, Prepared
from varmatch.metrics.regions import Regions, in_column
from varmatch.vcf.feeds import ReadAgainError
from varmatch.vcf.genome import BasePool, Batch
from varmatch.vcf.writer import ContigLines
from varmatch.voting.election import Election, Rules
from varmatch.voting.tally import Tally, count_votes, covered_by, with_gaps_closed
from varmatch.voting.vcf import ConsensusVcf

_FEW_CALLS = 0.6


class Poll(NamedTuple):
    tally: Tally
    agreed: RegionSet
    conflicts: RegionSet
    warnings: list[str]


class _Part(NamedTuple):
    accounts: Sequence[BatchAccount]
    lines: ContigLines
    tally: Tally


def take_poll(labels: list[str], read: Inputs, rules: Rules, path: Path, workers: Workers) -> Poll:
    samples = {calls.sample for calls in read.call_sets}
    sample = samples.pop() if len(samples) == 1 else None
    vcf = ConsensusVcf(path, read.genome, labels, sample or "CONSENSUS")
    tally, accounts = Tally(), []
    work = partial(_vote, labels, read, rules, vcf, BasePool())
    try:
        for part in read.sweep(workers, work, "Voting"):
            accounts.append(part.accounts)
            vcf.add(part.lines)
            tally.add(part.tally)
        read.settle(accounts)
    except ReadAgainError:
        return take_poll(labels, read.read_whole(), rules, path, workers)
    vcf.finish()
    conflicts = RegionSet().union(*tally.conflicts)
    conflicts = with_gaps_closed(conflicts, rules.matching.local_distance)
    covered = _covered(labels, read, rules.min_support or 1).union(*tally.uncovered)
    warnings = list(dict.fromkeys(_warnings(labels, read, tally)))
    agreed = conflicts.complement(read.genome.lengths).intersection(covered)  # In genome order.
    return Poll(tally, agreed, conflicts, warnings)


def _vote(
    labels: list[str],
    read: Inputs,
    rules: Rules,
    vcf: ConsensusVcf,
    room: BasePool,
    batch: Batch,
    threads: int,
) -> _Part:
    """On any thread."""
    with room.borrow(batch) as bases:
        batch.read_bases(read.reference, bases)
        inputs, accounts = zip(*(own.prepare(batch, bases) for own in read.preparers), strict=True)
        # Ties fall by the calls themselves, so that the order of the inputs plays no part.
        checksums = [tuple(own.digests.values()) for own in accounts]
        ranked = sorted(range(len(labels)), key=lambda own: (checksums[own], labels[own]))
        voters_of = partial(_callable, labels, read.regions, batch)
        outcome = Election(rules, ranked, voters_of, batch.sequences(bases), threads).hold(inputs)
    tally = count_votes(batch, outcome, len(labels), bool(read.regions.strata))
    return _Part(accounts, vcf.measure(batch, outcome), tally)


def _callable(labels: list[str], regions: Regions, batch: Batch, records: Prepared) -> Array:
    masks, columns = regions.mark(batch, *records), regions.subsets
    inputs = np.full(len(masks), 2 ** len(labels) - 1, np.uint64)
    for number, label in enumerate(labels):
        if label in columns:
            inputs[~in_column(masks, columns[label])] ^= np.uint64(1 << number)
    return inputs


def _covered(labels: list[str], read: Inputs, least: int) -> RegionSet:
    """Where so many inputs could call. Nothing is known of a contig that has no calls at all."""
    written = (name for calls in read.call_sets for name in calls.contigs)
    names, lengths = set(read.genome.renaming(written).values()), read.genome.lengths
    called = RegionSet.from_lengths({name: lengths[name] for name in lengths if name in names})
    given = {own.name: own.intervals for own in read.regions.strata}
    return covered_by(least, [given.get(label, called) for label in labels])


def _warnings(labels: list[str], read: Inputs, tally: Tally) -> Iterator[str]:
    yield from read.notes
    for own in read.regions.strata:
        if not len(own.intervals):
            yield f"The callable regions of {own.name} are empty, so its silence is never a vote."
    most = max(calls.kept for calls in read.call_sets)
    for label, calls in zip(labels, read.call_sets, strict=True):
        yield from checks.skip_notes(read.genome, calls)
        if calls.kept < _FEW_CALLS * most and label not in read.regions.names:
            yield (
                f"{calls.name} has {calls.kept:,} passing calls, and another input {most:,}. Its"
                f" silence is a vote for the reference, unless --callable {label}:BED says where"
                " it could call."
            )
    if tally.unproven:
        yield "Some matchings are not proven optimal, so a few records may have more support."
