"""The errors that the page lists: all of them, or beyond MOST_ERRORS a fair sample.

Each is a line of text with its neighbours and the reference under them, from which the browser
draws it. The lines are compressed once, and go into the page as they are stored.
"""

import zlib
from base64 import b64decode, b64encode
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from varmatch.arrays import Array, empty, names_struct
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import UNMATCHED, error_kinds, error_rows
from varmatch.native import native
from varmatch.options import is_allele_mode
from varmatch.reporting.causes import causes_of
from varmatch.reporting.runs import ReportedRun
from varmatch.results.annotated import open_annotated
from varmatch.results.files import VCF, with_suffix
from varmatch.results.runinfo import ploidy_of

MOST_ERRORS = 15_000
_MOST_BYTES = 1 << 28


class _Sample(NamedTuple):
    total: int
    hashes: Array
    lines: list[bytes]

    def least(self) -> "_Sample":
        """In the order of the hashes, so that any leading part is a fair sample too."""
        kept = np.argsort(self.hashes, kind="stable")[:MOST_ERRORS]
        return _Sample(self.total, self.hashes[kept], [self.lines[at] for at in kept.tolist()])


class ListedErrors:
    """A recount has no reference, and takes the bases that its source stored as `earlier`."""

    def __init__(self, earlier: dict[str, Any] | None = None) -> None:
        self._sample = _Sample(0, np.empty(0, np.uint64), [])
        self._bar = np.uint64(2**64 - 1)
        lines = _unpack(earlier) if earlier else []
        self._bases = {_site_key(line): line.rpartition(b"\t")[2] for line in lines}

    def measure(self, assessment: Assessment) -> _Sample:
        found = [_errors(side) for side in assessment.sides]
        errors, contigs, positions = map(np.concatenate, zip(*found, strict=True))
        hashes = _hashes(assessment.batch.numbers[contigs], positions)
        # What earlier batches beat would be dropped later, so skipping it changes no result.
        hopeful = np.flatnonzero(hashes <= self._bar)
        hopeful = hopeful[np.argsort(hashes[hopeful], kind="stable")[:MOST_ERRORS]]
        hopeful.sort()
        lines = _format(assessment, errors[hopeful].astype(native.dtype("vm_error")))
        if self._bases:
            lines = [line + self._bases.get(_site_key(line), b"") for line in lines]
        return _Sample(len(errors), hashes[hopeful], lines)

    def add(self, part: _Sample) -> None:
        total, hashes, lines = self._sample
        lines += part.lines
        self._sample = _Sample(total + part.total, np.append(hashes, part.hashes), lines)
        if len(lines) > 1.5 * MOST_ERRORS:
            self._sample = self._sample.least()
            self._bar = self._sample.hashes[-1]

    def summary(self) -> dict[str, Any]:
        return _pack(self._sample.total, self._sample.least().lines)


def _errors(side: Side) -> tuple[Array, Array, Array]:
    """Those of the PASS rows or of the ALL rows, with their contigs and positions."""
    is_error = side.decisions == UNMATCHED
    is_error[side.errors] = True
    records = np.flatnonzero(is_error)
    errors, outcomes = np.zeros(len(records), native.dtype("vm_error")), side.outcomes[records]
    errors["record"], errors["side"] = records, side.number
    errors["kind"] = error_kinds(outcomes)
    errors["counted"] = error_rows(outcomes, "PASS") + 2 * error_rows(outcomes, "ALL")
    return errors, side.calls.records["contig"][records], side.calls.records["position"][records]


def _hashes(contigs: Array, positions: Array) -> Array:
    """The errors of one position stay together."""
    mixed: Array = (contigs.astype(np.uint64) + 1) << 32 | positions.astype(np.uint64)
    for odd in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        mixed = (mixed ^ mixed >> 29) * np.uint64(odd)
    return mixed


def _format(assessment: Assessment, errors: Array) -> list[bytes]:
    sides, batch = [side.struct() for side in assessment.sides], assessment.batch
    contigs = names_struct(batch.names), batch.sequences(assessment.bases)
    buffer, used, lines = empty("char", 1 << 20), np.zeros(1, np.int64), []
    while len(errors):
        room = buffer, len(buffer), used
        count = native.call("vm_format_errors", *sides, *contigs, errors, len(errors), *room)
        lines += buffer[: used[0]].tobytes().split(b"\n")[:-1]
        errors, buffer = errors[count:], buffer if count else empty("char", 2 * len(buffer))
    return lines


def _site_key(line: bytes) -> tuple[bytes, ...]:
    """The contig, where its bases start, and where the error ends."""
    return tuple(line.split(b"\t", 3)[:3])


def _pack(total: int, lines: list[bytes]) -> dict[str, Any]:
    return {"total": total, "held": len(lines), "lines": _compress(lines)}


def _compress(lines: list[bytes]) -> str:
    return b64encode(isal_zlib.compress(b"\n".join(lines))).decode()


def _unpack(stored: dict[str, Any]) -> list[bytes]:
    try:
        text = zlib.decompressobj().decompress(b64decode(stored["lines"]), _MOST_BYTES)
    except zlib.error as error:
        raise ValueError(f"the list of errors cannot be read: {error}") from error
    return text.split(b"\n") if text else []


def _from_annotated(run: ReportedRun) -> dict[str, Any] | None:
    """For a run that stored no list. These errors have no reference under them."""
    if not run.runinfo or not with_suffix(run.prefix, VCF).is_file():
        return None
    errors = ListedErrors()
    with open_annotated(run.prefix, run.runinfo) as stored:
        for batch in stored.batches:
            errors.add(errors.measure(stored.assess(batch)))
    return errors.summary()


def list_errors(run: ReportedRun, most: int) -> dict[str, Any] | None:
    """What list.js is given; None for a run that is only tables."""
    if not run.runinfo or not (stored := run.details.get("errors") or _from_annotated(run)):
        return None
    if stored["held"] > most:
        stored = _pack(stored["total"], _unpack(stored)[:most])
    causes = causes_of(run.diagnosis, _unpack(stored)) if run.diagnosis else None
    options = run.runinfo["options"]
    return {
        "total": int(stored["total"]),
        "held": int(stored["held"]),
        "lines": stored["lines"],
        "causes": _compress(causes) if causes else None,
        "strata": [own["name"] for own in run.runinfo["regions"]["strata"]],
        "ploidy": ploidy_of(run.runinfo),
        "byAlleles": is_allele_mode(options["modes"][0]),
    }
