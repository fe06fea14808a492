"""What a run records of the reference's contigs, gathered from the windows that it reads."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32, crc32_combine

from strata.io.fasta import Reference
from varmatch.arrays import Array
from varmatch.native import native
from varmatch.results.runinfo import ContigInfo
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.reader import Span
from varmatch.vcf.scope import Scope

_END_STEP = 1 << 18


class Checksum(NamedTuple):
    """Of some bases of one contig. The first of a contig comes with its span."""

    number: int
    crc: int
    bases: int
    span: int | None


class Contigs:
    """With targets a checksum covers only the scope, whatever else was read."""

    def __init__(self, reference: Reference, genome: Genome, scope: Scope | None) -> None:
        self._reference, self._genome, self._scope = reference, genome, scope
        self._sums: dict[int, Checksum] = {}

    def measure(self, batch: Batch, bases: Array) -> list[Checksum]:
        sums, numbers, offsets = [], batch.numbers.tolist(), batch.offsets.tolist()
        scopes = list(map(self._parts, numbers))
        for place, start, end in batch.windows.tolist():
            number, own = numbers[place], bases[offsets[place] : offsets[place + 1]]
            for low, high in (part for part in scopes[place] if start < part[1] and part[0] < end):
                span = None
                if low == scopes[place][0][0] and low >= start:
                    span = _span(own) if end - start == len(own) else self._read_span(number)
                if high - low == len(own) and start > 0 and end == len(own):
                    self._reference.check(number)
                part = own[max(low, start) : min(high, end)]
                sums.append(Checksum(number, crc32(part.data), len(part), span))
        return sums

    def add(self, sums: list[Checksum]) -> None:
        for own in sums:
            if first := self._sums.get(own.number):
                own = first._replace(crc=crc32_combine(first.crc, own.crc, own.bases))
            self._sums[own.number] = own

    def summary(self) -> list[ContigInfo]:
        contigs = [ContigInfo(name=name, length=n) for name, n in self._genome.lengths.items()]
        for number, own in self._sums.items():
            contig, parts = contigs[number], self._parts(number)
            contig["span"] = own.span or 0
            if parts == [(0, contig["length"])]:
                contig["crc32"] = f"{own.crc:08x}"
            else:
                contig["windows"] = list(map(list, parts))
                contig["windows_crc32"] = f"{own.crc:08x}"
        return contigs

    def _parts(self, number: int) -> list[Span]:
        return (
            self._scope.on(number) if self._scope else [(0, int(self._reference.lengths[number]))]
        )

    def _read_span(self, number: int) -> int:
        """From its two ends inwards."""
        length = int(self._reference.lengths[number])
        starts = range(0, length, _END_STEP)
        first = next((start + own.argmax() for start, own in self._known(number, starts)), length)
        backwards = self._known(number, reversed(starts if first < length else ()))
        last = next((start + len(own) - own[::-1].argmax() for start, own in backwards), length)
        return int(last - first)

    def _known(self, number: int, starts: Iterable[int]) -> Iterator[tuple[int, Array]]:
        """The steps that hold more than N, each with a flag for every base that is not N."""
        for start in starts:
            bases = np.empty(min(_END_STEP, self._reference.lengths[number] - start), np.uint8)
            self._reference.read_part(number, start, bases)
            if (known := bases != ord("N")).any():
                yield start, known


def _span(bases: Array) -> int:
    """A contig's length without its end Ns."""
    return native.call("vm_measure_span", bases, len(bases))
