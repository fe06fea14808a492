"""Which records say the same: by their fingerprints, or by the matcher if written differently.

Only the matcher needs the reference.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from strata.errors import Code, InputError
from strata.io.fasta import Reference
from varmatch.arrays import Array, number_keys, offsets_of
from varmatch.comparison.matcher import match
from varmatch.native import native
from varmatch.options import Matching, PathLike
from varmatch.results.runinfo import ContigInfo, Runinfo, has_bases, matching_revision, ploidy_of
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import Batch
from varmatch.vcf.rewriting import Rewriting, rewrite

_CONTIG_SALT = np.uint64(0x9E3779B97F4A7C15)
_REMEDY = "Pass the FASTA that the runs were made with, as -r FASTA (in Python, reference=)"


def fingerprints(calls: Calls, batch: Batch, *, zygosity: bool = True) -> Array:
    """A 64-bit hash of each record's place and called alleles, whatever their padding or phase."""
    # C sums a digest for each contig, so each record is given a contig of its own.
    records, contigs = calls.records.copy(), calls.records["contig"]
    records["contig"] = np.arange(len(calls))
    if not zygosity:
        records["genotype"] = native.constant("VM_LISTED")
        records["flags"] = 0
    offsets = offsets_of(batch.lengths[contigs])
    digests = np.zeros(len(calls), np.uint64)
    sequences = native.struct("vm_sequences", bases=None, offsets=offsets)
    describe(Calls(records, calls.text), sequences, digests)
    salted: Array = digests + contigs.astype(np.uint64) * _CONTIG_SALT
    return salted


def number_alike(first: Array, second: Array) -> tuple[list[Array], list[Array]]:
    """Numbers equal keys alike, and tells which of each set the other has not equally often."""
    numbers, distinct = number_keys(np.concatenate([first, second]))
    halves = np.split(numbers, [len(first)])
    differs = np.not_equal(*(np.bincount(own, minlength=len(distinct)) for own in halves))
    return halves, [differs[own] for own in halves]


def components(tails: Array, heads: Array, nodes: int) -> Array:
    """For each node of a graph, the number of its connected part."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(heads)), (tails, heads)), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


@dataclass(frozen=True)
class Matcher:
    """Matches any two sets of calls of one batch."""

    sequences: Any
    matching: Matching
    threads: int
    cancel: Array

    def verdicts(self, first: Calls, second: Calls) -> list[Array]:
        sides = match(self.sequences, first, second, self.matching, self.threads, self.cancel)
        return [own.verdicts for own in sides]

    def equivalents(self, calls: list[Calls], left: list[Array]) -> list[Array]:
        """Takes both runs' calls, and which of them are left over without an identical one.

        Gives each leftover the number of its set of equivalents, below the number of calls, or -1.
        """
        if self.matching.alleles_only:
            return self._same_alleles(calls[0].take(left[0]), calls[1].take(left[1]))
        # The identical calls take part: an indel is not the same on either side of a SNP.
        pairs = list(zip(self.verdicts(*calls), left, strict=True))
        displaced = np.concatenate([own["cluster"][~matched(own) & ~rows] for own, rows in pairs])
        return [
            np.where(matched(own) & ~np.isin(own["cluster"], displaced), own["group"], -1)
            for own in (own[rows] for own, rows in pairs)
        ]

    def _same_alleles(self, old: Calls, new: Calls) -> list[Array]:
        """The matcher is content with one ALT of a record. Here each must have its equivalent."""
        (first, first_owners), (second, second_owners) = map(self._one_alt_each, (old, new))
        groups, records = self._groups_in_rounds(first, second), len(old) + len(new)
        owners, found = np.concatenate([first_owners, len(old) + second_owners]), groups >= 0
        sets = components(owners[found], records + groups[found], records + len(groups))[:records]
        sets = np.where(np.isin(sets, sets[owners[~found]]), -1, _renumbered(sets))
        return np.split(sets, [len(old)])

    def _one_alt_each(self, calls: Calls) -> tuple[Calls, Array]:
        """A record for each called ALT, and the number of the record that it came from."""
        numbered = Calls(calls.records.copy(), calls.text)
        numbered.records["line"] = np.arange(len(calls))
        each = rewrite(numbered, self.sequences, Rewriting(split=False, shift=False, gt="1"))
        return each, each.records["line"].astype(np.int64)

    def _groups_in_rounds(self, first: Calls, second: Calls) -> Array:
        """Of both sets end to end. A round matches one haplotype, so overlaps take more rounds."""
        groups = np.full(len(first) + len(second), -1)
        while True:
            rows = np.flatnonzero(groups < 0)
            old, new = np.split(groups < 0, [len(first)])
            verdicts = np.concatenate(self.verdicts(first.take(old), second.take(new)))
            if not (found := matched(verdicts)).any():
                return groups
            groups[rows[found]] = groups.max() + 1 + _renumbered(verdicts["group"][found])


def matched(verdicts: Array) -> Array:
    return np.asarray(verdicts["matched"] & 1, bool)


def _renumbered(numbers: Array) -> Array:
    return number_keys(numbers.astype(np.int64))[0]


class RunReference:
    """The reference that is given, or else one that a run names. Threads may share it."""

    def __init__(self, given: PathLike | None, runs: Sequence[Runinfo], cancel: Array) -> None:
        named = [info["reference"]["path"] for info in runs]
        self._ploidy = ploidy_of(runs[0])
        self._paths = list(dict.fromkeys(named if given is None else [os.fspath(given)]))
        self._recorded: defaultdict[str, list[ContigInfo]] = defaultdict(list)
        for contig in (own for info in runs for own in info["reference"]["contigs"]):
            self._recorded[contig["name"]].append(contig)
        self._purpose = "tell whether differently written records are equivalent"
        if len(set(map(matching_revision, runs))) > 1:
            self._purpose = "match both runs' calls again under one revision of the rules"
        self._cancel, self._lock = cancel, Lock()
        self._opened: dict[str, tuple[Reference, dict[str, int]]] = {}
        if given is not None:
            self._open(self._paths[0])

    def close(self) -> None:
        for reference, _ in self._opened.values():
            reference.close()

    def check_unlike_checksums(self) -> None:
        """Where one run read all of a contig and the other a part, only the bases can compare them.

        Without the reference that contig passes, as one does that a run never read.
        """
        paths = list(filter(os.path.isfile, self._paths))
        for name, own in self._recorded.items() if paths else ():
            if len({str(each.get("windows")) for each in own if "span" in each}) > 1:
                batch = Batch([name], np.array([0]), np.array([own[0]["length"]]), {})
                if not any(self._holds(path, batch) for path in paths):
                    cause = f"no reference at hand has the bases of {name} that both runs saw"
                    raise Code.NOT_COMPARABLE.error(cause, _REMEDY)

    def _holds(self, path: str, batch: Batch) -> bool:
        try:
            self._read(path, batch)
        except InputError:
            return False
        return True

    def matcher(self, batch: Batch, mode: str, threads: int = 1, **options: Any) -> Matcher:
        """On the batch's contigs, each checked against the runs' checksums."""
        matching = Matching(modes=(mode,), ploidy=self._ploidy, local_distance=0, **options)
        faults = {}
        for path in self._paths:
            try:
                sequences = batch.sequences(self._read(path, batch))
                return Matcher(sequences, matching, threads, self._cancel)
            except InputError as error:
                faults[f"{path}: {error.cause}"] = error.code
        cause = f"the reference is needed to {self._purpose} ({'; '.join(faults)})"
        raise next(iter(faults.values())).error(cause, _REMEDY)

    def _open(self, path: str) -> tuple[Reference, dict[str, int]]:
        with self._lock:
            if path not in self._opened:
                reference = Reference(path)
                numbers = {name: number for number, name in enumerate(reference.names)}
                self._opened[path] = reference, numbers
            return self._opened[path]

    def _read(self, path: str, batch: Batch) -> Array:
        # A run may have read its reference from a pipe, whose name now means something else.
        if path not in self._opened and not (os.path.isfile(path) or os.path.isdir(path)):
            raise Code.NOT_FOUND.error("no such file")
        reference, numbers = self._open(path)
        bases = np.empty(batch.offsets[-1], np.uint8)
        for name, contig in zip(batch.names, np.split(bases, batch.offsets[1:-1]), strict=True):
            if name not in numbers or reference.lengths[numbers[name]] != len(contig):
                cause = f"it has no contig {name} of {len(contig):,} bases"
                raise Code.INPUTS_DISAGREE.error(cause)
            reference.read_into(numbers[name], contig)
            if not all(has_bases(own, contig) for own in self._recorded[name]):
                cause = f"the bases of {name} are not those that the runs saw"
                raise Code.INPUTS_DISAGREE.error(cause)
        return bases
