"""`consensus`, from its arguments to its files."""

import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from strata.regions import RegionSet
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.comparison.inputs import CallFile, Inputs, read_inputs
from varmatch.comparison.prepare import BatchAccount, Prepared
from varmatch.comparison.scheduling import map_batches
from varmatch.metrics.regions import in_column
from varmatch.options import Counting, Matching, PathLike, Progress, Running
from varmatch.results.files import PAGE, with_suffix
from varmatch.results.staging import Staging
from varmatch.results.text import label_files
from varmatch.vcf.genome import BasePool, Batch, plan_batches
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import Reading
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.writer import ContigLines
from varmatch.voting.election import MOST_INPUTS, Election, Voter
from varmatch.voting.page import render_page
from varmatch.voting.tally import Tally, count_votes, covered_by, with_gaps_closed
from varmatch.voting.vcf import ConsensusVcf

_log = logging.getLogger("varmatch")
_FEW_CALLS = 0.6
_AGREED, _CONFLICTS = ".agreed.bed", ".conflicts.bed"


@dataclass(frozen=True)
class Consensus:
    """The files of a consensus. `vcf` and `agreed` serve `compare` as its truth and -f."""

    vcf: Path
    agreed: Path
    conflicts: Path
    page: Path
    records: int
    conflict_count: int
    warnings: list[str]


def consensus(
    inputs: Sequence[PathLike] | Mapping[str, PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    min_support: int | None = None,
    prefer: str | None = None,
    callable: Mapping[str, object] | None = None,
    samples: Mapping[str, str] | None = None,
    decompose: bool = False,
    ploidy: int = 2,
    skip_unusable: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Consensus:
    """Write the calls that most inputs, or `min_support` of them, have in any spelling.

    `prefer`, `callable` and `samples` name an input by its label, or by its file.
    """
    paths = label_files(inputs)
    _check_counts(len(paths), min_support)
    label = partial(_label, paths)
    regions = {label(name): own for name, own in (callable or {}).items()}
    chosen = {label(name): own for name, own in (samples or {}).items()}
    preferred = None if prefer is None else list(paths).index(label(prefer))
    matching = Matching(decompose=decompose, ploidy=ploidy, skip_unusable=skip_unusable)
    counting, running = Counting(strata=regions), Running(threads=threads, progress=progress)
    files = [_call_file(name, path, chosen.get(name), matching) for name, path in paths.items()]
    prefix, ending = _split_name(output)
    with (
        Staging(prefix, [*paths.values(), reference, *counting.paths()]) as staging,
        ExitStack() as resources,
        Workers(running.threads, running.progress) as workers,
    ):
        read = read_inputs(files, reference, matching, counting, workers, resources)
        election = Election(matching, min_support, preferred, workers.cancel)
        poll = _Poll(list(paths), read, election, with_suffix(staging.prefix, ending))
        tally = poll.run(workers)
        agreed, conflicts = poll.regions(tally)
        agreed.write_bed(with_suffix(staging.prefix, _AGREED))
        conflicts.write_bed(with_suffix(staging.prefix, _CONFLICTS))
        warnings = list(dict.fromkeys(_warnings(list(paths), read, tally)))
        rule = (
            f"{min_support} or more inputs" if min_support else "most inputs that could call them"
        )
        facts = {"agreed": agreed, "conflicts": conflicts, "warnings": warnings, "rule": rule}
        page = render_page(list(paths), tally, preferred=prefer and label(prefer), **facts)
        with_suffix(staging.prefix, PAGE).write_bytes(page)
    for warning in warnings:
        _log.warning("%s", warning)
    vcf, *beds, html = (with_suffix(prefix, own) for own in (ending, _AGREED, _CONFLICTS, PAGE))
    return Consensus(vcf, beds[0], beds[1], html, tally.written, len(conflicts), warnings)


def _check_counts(inputs: int, min_support: int | None) -> None:
    if not 2 <= inputs <= MOST_INPUTS:
        cause = f"a consensus cannot be made of {inputs} call set{'s' * (inputs != 1)}"
        raise Code.BAD_OPTION.error(cause, f"Give 2 to {MOST_INPUTS}")
    if min_support is not None and not 1 <= min_support <= inputs:
        cause = f"{inputs} inputs cannot give a support of {min_support}"
        raise Code.BAD_OPTION.error(cause, f"Give --min-support from 1 to {inputs}")


def _label(paths: Mapping[str, PathLike], name: str) -> str:
    if name in paths:
        return name
    found = [own for own, path in paths.items() if name in (os.fspath(path), Path(path).name)]
    if len(found) != 1:
        remedy = f"The inputs are {some_of(list(paths), MOST_INPUTS)}"
        raise Code.NOT_FOUND.error(f"no one input is named {name!r}", remedy)
    return found[0]


def _split_name(output: PathLike) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(.+)(\.vcf(?:\.gz)?)", os.fspath(output))):
        cause = "the output is not named as a VCF"
        raise Code.BAD_OPTION.error(cause, "End it with .vcf.gz or .vcf", output)
    return found[1], found[2]


def _call_file(label: str, path: PathLike, sample: str | None, matching: Matching) -> CallFile:
    flag = f"--sample {label}:NAME, with NAME"
    reading = Reading(sample=sample, sample_flag=flag, skip_filtered=True, ploidy=matching.ploidy)
    rewriting = Rewriting(diploid=True) if matching.decompose else None
    return CallFile(path, reading, rewriting=rewriting)


def _warnings(labels: list[str], read: Inputs, tally: Tally) -> Iterator[str]:
    yield from read.notes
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


class _Part(NamedTuple):
    accounts: list[BatchAccount]
    lines: ContigLines
    tally: Tally


class _Poll:
    """Holds the election in every batch, and writes the VCF as it goes."""

    def __init__(self, labels: list[str], read: Inputs, election: Election, path: Path) -> None:
        self._labels, self._read, self._election = labels, read, election
        samples = {calls.sample for calls in read.call_sets}
        sample = samples.pop() if len(samples) == 1 else None
        self._vcf = ConsensusVcf(path, read.genome, labels, sample or "CONSENSUS")
        self._batches, self._room = plan_batches(read.genome, read.call_sets), BasePool()

    def run(self, workers: Workers) -> Tally:
        tally, read, accounts = Tally(), self._read, []
        for part in map_batches(workers, self._vote, self._batches):
            accounts.append(part.accounts)
            self._vcf.add(part.lines)
            tally.add(part.tally)
        read.settle(accounts)
        self._vcf.finish()
        return tally

    def _vote(self, batch: Batch, threads: int) -> _Part:
        """On any thread."""
        voters, accounts = [], []
        with self._room.borrow(batch) as bases:
            batch.read_bases(self._read.reference, bases)
            for label, preparer in zip(self._labels, self._read.preparers, strict=True):
                records, account = preparer.prepare(batch, bases, self._election.cancel)
                rank_key = tuple(account.digests.values()), label
                voters.append(Voter(records, self._callable(batch, records), rank_key))
                accounts.append(account)
            outcome = self._election.hold(voters, batch.sequences(bases), threads)
        tally = count_votes(batch, outcome, len(voters), bool(self._read.regions.strata))
        return _Part(accounts, self._vcf.measure(batch, outcome), tally)

    def _callable(self, batch: Batch, records: Prepared) -> Array:
        regions = self._read.regions
        masks, columns = regions.mark(batch, *records), regions.subsets
        inputs = np.full(len(masks), 2 ** len(self._labels) - 1, np.uint64)
        for number, label in enumerate(self._labels):
            if label in columns:
                inputs[~in_column(masks, columns[label])] ^= np.uint64(1 << number)
        return inputs

    def regions(self, tally: Tally) -> tuple[RegionSet, RegionSet]:
        """Of agreement, and of conflict. Nothing is known of a contig that has no calls at all."""
        lengths = self._read.genome.lengths
        called = {name: lengths[name] for batch in self._batches for name in batch.names}
        given = {own.name: own.intervals for own in self._read.regions.strata}
        each = [given.get(label, RegionSet.from_lengths(called)) for label in self._labels]
        covered = covered_by(self._election.min_support or 1, each).union(*tally.uncovered)
        near = self._election.matching.local_distance
        conflicts = with_gaps_closed(RegionSet().union(*tally.conflicts), near)
        return covered.subtract(conflicts), conflicts
