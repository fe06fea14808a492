"""The matcher, for records that are written differently. Only it needs the reference."""

import os
from collections.abc import Sequence
from threading import Lock
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from strata.errors import InputError
from strata.io.fasta import Reference
from varmatch.arrays import Array
from varmatch.comparison.matcher import match
from varmatch.options import DEFAULT_BUDGET, Matching, PathLike
from varmatch.results.runinfo import matching_revision
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch

_REMEDY = "Pass the FASTA that the runs were made with, as -r FASTA (in Python, reference=)"


class Rematcher:
    """Uses the reference that is given, or else one that a run names. Threads may share it."""

    def __init__(
        self, given: PathLike | None, runs: Sequence[dict[str, Any]], cancel: Array
    ) -> None:
        named = [facts["reference"]["path"] for facts in runs]
        self._paths = list(dict.fromkeys(named if given is None else [os.fspath(given)]))
        self._checksums = {
            contig["name"]: contig["crc32"]
            for facts in runs
            for contig in facts["reference"]["contigs"]
            if "crc32" in contig
        }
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

    def bases(self, batch: Batch) -> Array:
        """The batch's contigs end to end, each checked against the runs' checksums."""
        faults = []
        for path in self._paths:
            try:
                return self._read(path, batch)
            except InputError as error:
                faults.append(f"{path}: {error.cause}")
        raise InputError(
            f"the reference is needed to {self._purpose} ({'; '.join(faults)})", _REMEDY
        )

    def groups(self, sequences: Any, first: Calls, second: Calls, mode: str) -> list[Array]:
        """For each record of each set, the number of its group of equivalents, or -1."""
        verdicts = self.verdicts(sequences, first, second, {"modes": [mode]}, 1)
        return [np.where(own["matched"] & 1, own["group"], -1) for own in verdicts]

    def verdicts(
        self, sequences: Any, first: Calls, second: Calls, options: dict[str, Any], threads: int
    ) -> list[Array]:
        """`options` are as in runinfo."""
        matching = Matching(
            modes=tuple(options["modes"][:1]),
            budget=options.get("budget", DEFAULT_BUDGET),
            whole_ref=options.get("whole_ref", False),
            local_distance=0,
        )
        return match(sequences, first, second, matching, threads, self._cancel)

    def _open(self, path: str) -> tuple[Reference, dict[str, int]]:
        with self._lock:
            if path not in self._opened:
                reference = Reference(path)
                numbers = {name: number for number, name in enumerate(reference.names)}
                self._opened[path] = reference, numbers
            return self._opened[path]

    def _read(self, path: str, batch: Batch) -> Array:
        # A run may have read its reference from a pipe, whose name now means something else.
        if path not in self._opened and not os.path.isfile(path):
            raise InputError("no such file")
        reference, numbers = self._open(path)
        bases = np.empty(batch.offsets[-1], np.uint8)
        for name, contig in zip(batch.names, np.split(bases, batch.offsets[1:-1]), strict=True):
            if name not in numbers or reference.lengths[numbers[name]] != len(contig):
                raise InputError(f"it has no contig {name} of {len(contig):,} bases")
            reference.read_into(numbers[name], contig)
            if f"{crc32(contig.data):08x}" != self._checksums.get(name):
                raise InputError(f"the bases of {name} are not those that the runs saw")
        return bases
