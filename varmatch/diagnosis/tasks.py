"""Takes records to the reads, some hundreds at a time, here or on other processes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from strata.io.fasta import Reference
from varmatch.diagnosis.evidence import Evidence, weigh
from varmatch.diagnosis.loci import LONGEST, Locus, Neighbourhood, Rules
from varmatch.diagnosis.piles import Pile
from varmatch.diagnosis.reads import Reads
from varmatch.explanation.site import Site
from varmatch.options import is_allele_mode
from varmatch.results.causes import Cause
from varmatch.results.errors import Error, as_error
from varmatch.results.records import AnnotatedRecord, open_regions
from varmatch.results.runinfo import Runinfo, ploidy_of

RECORDS_PER_TASK = 500
_MARGIN = 1_000  # Of reference and records around each one that is asked about.
_LONGEST_STRETCH = 10_000


class Finding(NamedTuple):
    depth: int
    poorly_mapped: int
    evidence: Evidence

    @property
    def cause(self) -> Cause:
        return self.evidence.cause(self.depth, self.poorly_mapped)


@dataclass(frozen=True)
class Task:
    vcf: Path
    reads: Reads
    rules: Rules
    stretches: list[tuple[Site, list[Error]]]
    """The reference, and the records on it. A true positive may stand as an Error here."""

    def __call__(self) -> list[Finding]:
        findings: dict[object, Finding] = {}
        with open_regions(self.vcf) as read_region, self.reads.open() as file:
            for contig, stretches in groupby(self.stretches, lambda own: own[0].contig):
                loci = [
                    (locus, _pile(locus, records), records)
                    for site, errors in stretches
                    for near in [read_region(contig, site.start, site.start + len(site.bases))]
                    for locus, records in self._loci(site, near, errors)
                ]
                self.reads.fill(file, contig, [pile for _, pile, _ in loci])
                for locus, pile, records in loci:
                    evidence = weigh(locus, pile.pieces)
                    for record in records:
                        depth, poor = pile.depths[record.pos - 1]
                        findings[_key(as_error(record))] = Finding(depth, poor, evidence)
        return [findings[_key(error)] for _, errors in self.stretches for error in errors]

    def _loci(
        self, site: Site, records: list[AnnotatedRecord], errors: list[Error]
    ) -> Iterator[tuple[Locus, list[AnnotatedRecord]]]:
        """An error of the PASS rows is judged without the filtered calls."""
        keys, places = set(map(_key, errors)), {error.pos for error in errors}
        wanted: dict[bool, set[int]] = {}
        for record in records:
            if record.pos in places and _key(error := as_error(record)) in keys:
                wanted.setdefault(error.in_pass, set()).add(id(record))
        end = site.start + len(site.bases)
        inside = [
            own
            for own in records
            if (site.start < own.pos and own.pos + len(own.ref) <= end + 1) or own.pos in places
        ]
        for passing, own in wanted.items():
            yield from Neighbourhood(site, inside, passing, self.rules).loci(own)


def rules_of(info: Runinfo) -> Rules:
    options = info["options"]
    return Rules(ploidy_of(info), is_allele_mode(options["modes"][0]), bool(options.get("somatic")))


def _key(error: Error) -> object:
    return error.key, error.in_pass, error.in_all


def _pile(locus: Locus, records: list[AnnotatedRecord]) -> Pile:
    depths = {record.pos - 1: [0, 0] for record in records}
    return Pile(min(locus.start, *depths), max(locus.end, max(depths) + 1), locus.anchor, depths)


def stretches_of(
    errors: Sequence[Error], fasta: Reference, contigs: dict[str, int]
) -> Iterator[tuple[Site, list[Error]]]:
    """Sorted records that lie close share one."""
    for close in _close(errors):
        name, start = close[0].chrom, max(close[0].pos - 1 - _MARGIN, 0)
        end = max(own.pos + min(len(own.ref), LONGEST) for own in close) + _MARGIN
        bases = fasta.fetch(contigs[name], start, end).tobytes().decode()
        yield Site(name, start, bases, [], []), close


def _close(errors: Iterable[Error]) -> list[list[Error]]:
    runs: list[list[Error]] = []
    for error in errors:
        last = runs[-1] if runs and runs[-1][0].chrom == error.chrom else None
        if last and last[0].pos <= error.pos <= min(
            last[-1].pos + _MARGIN, last[0].pos + _LONGEST_STRETCH
        ):
            last.append(error)
        else:
            runs.append([error])
    return runs
