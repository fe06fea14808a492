"""Turns the scored batches of one query, or a finished run's scores, into their files."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.positions import Hints, match_by_position
from varmatch.comparison.scoring import Scored
from varmatch.metrics.edits import EditCounts, mark_edits
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import TARGETED, WHOLE_RUN, Regions, in_column, intersect
from varmatch.metrics.sizes import Sizes
from varmatch.metrics.svs import SV, is_large_enough, mark_svs, sv_table
from varmatch.options import Matching, is_allele_mode
from varmatch.results import files, sequence
from varmatch.results.result import Result
from varmatch.results.runinfo import ContigInfo, Runinfo, SequenceInfo
from varmatch.results.tables import select, write_text
from varmatch.vcf.genome import Genome


class Scoring(NamedTuple):
    """The options that the tables depend on."""

    haplotypes: int
    """One in allele modes."""
    by_genotype: bool
    sv_size: int
    sv_credit: float

    @classmethod
    def of(cls, matching: Matching) -> "Scoring | None":
        by_genotype = not is_allele_mode(matching.modes[0])
        haplotypes = matching.ploidy if by_genotype else 1
        own = cls(haplotypes, by_genotype, matching.sv_size, matching.sv_credit)
        return own if matching.sequence else None

    @classmethod
    def of_run(cls, info: Runinfo) -> "Scoring | None":
        own = info.get("sequence")
        return own and cls(own["haplotypes"], own["by_genotype"], own["sv_size"], own["sv_credit"])


class _Part(NamedTuple):
    edits: list[tuple[EditCounts, bytes]]
    svs: list[Array]
    hints: list[Hints]


class SequenceWriter:
    """Is fed as a collector is. Edits belong to places, so bins of values are no Subsets here."""

    def __init__(self, prefix: Path, genome: Genome, regions: Regions, scoring: Scoring) -> None:
        self._prefix, self._genome, self._regions, self._scoring = prefix, genome, regions, scoring
        self._counts = EditCounts()
        self._svs = [np.zeros(0, SV)]
        self._hints = [Hints(np.zeros(0, bool), [])]
        sequence.start_edits(prefix)

    def measure(self, scored: Scored) -> _Part:
        return _Part(list(map(self._count, scored.edits)), scored.svs, scored.hints)

    def add(self, part: _Part) -> None:
        for counts, packed in part.edits:
            self._counts.add(counts)
            sequence.append_edits(self._prefix, packed)
        self._svs += part.svs
        self._hints += part.hints

    def _count(self, edits: Array) -> tuple[EditCounts, bytes]:
        masks = mark_edits(edits, self._regions)
        if self._regions.targets:
            reported = in_column(masks, TARGETED)
            edits, masks = edits[:, reported], masks[reported]
        return EditCounts.of(edits, masks), sequence.pack_edits(edits)

    def add_run(self, run: Result) -> None:
        """For a recount, in place of the batches."""
        for edits in sequence.read_edits(
            run.path(files.EDITS), list(self._genome.lengths.values())
        ):
            self.add(_Part([self._count(edits)], [], []))
        self._svs.append(sequence.read_svs(run.path(files.SV_RECORDS), self._genome.names))

    def write(self, contigs: Iterable[ContigInfo], sizes: Mapping[str, Sizes]) -> SequenceInfo:
        regions, scoring, names = self._regions, self._scoring, self._genome.names
        subsets = [WHOLE_RUN, *(stratum.name for stratum in regions.strata)]
        columns = {name: regions.subsets[name] for name in subsets}
        spans = {contig["name"]: contig.get("span", 0) for contig in contigs}
        svs, masks = self._decided_svs()
        reported = self._counts.contigs | set(svs["contig"].tolist())
        whole = sum(spans[names[contig]] for contig in reported)
        bases = {name: scoring.haplotypes * size for name, size in self._sizes(whole, sizes)}
        edits = self._counts.table(columns, bases)
        counts = sv_table(svs, masks, columns, scoring.sv_size, scoring.by_genotype)
        sequence.write_table(self._prefix, files.SEQUENCE_CSV, edits)
        sequence.write_table(self._prefix, files.SV_CSV, counts)
        sequence.write_svs(self._prefix, svs, names)
        windows = sorted(
            (contig, start, end) for (contig, end), start in self._counts.unproven.items()
        )
        lines = (f"{names[contig]}\t{start}\t{end}\n" for contig, start, end in windows)
        write_text(self._prefix, files.UNPROVEN_WINDOWS, "".join(lines))
        return {
            "haplotypes": scoring.haplotypes,
            "by_genotype": scoring.by_genotype,
            "sv_size": scoring.sv_size,
            "sv_credit": scoring.sv_credit,
            "unproven_windows": len(windows),
            "edits": _whole_run(edits),
            "svs": _whole_run(select(counts, counts["Size"] == "*")),
        }

    def _decided_svs(self) -> tuple[Array, Array]:
        """Those that are reported, in order, and their masks."""
        svs = np.concatenate(self._svs)
        flags, breakends = zip(*self._hints, strict=True)
        junctions = [junction for own in breakends for junction in own]
        match_by_position(svs, Hints(np.concatenate(flags), junctions))
        svs = svs[is_large_enough(svs, self._scoring.sv_size)]
        svs = svs[np.lexsort((svs["side"], svs["position"], svs["contig"]))]
        masks = mark_svs(svs, self._regions)
        reported = in_column(masks, TARGETED)
        return svs[reported], masks[reported]

    def _sizes(self, whole: int, sizes: Mapping[str, Sizes]) -> Iterator[tuple[str, int]]:
        """The assessed bases of each Subset."""
        regions = self._regions
        bounds = intersect(
            [own for own in (regions.confident, regions.targets) if own], self._genome
        )
        yield WHOLE_RUN, bounds.intervals.size if bounds else whole
        for stratum in regions.strata:
            own = sizes[stratum.name]
            if bounds and regions.targets:
                yield stratum.name, stratum.unpack().overlap_size(bounds.intervals)
            else:
                yield stratum.name, own.size if own.confident_size is None else own.confident_size


def _whole_run(table: Table) -> list[Any]:
    """JSON has no NaN and no infinity."""
    rows = select(table, table["Subset"] == WHOLE_RUN)
    kept = {title: own.tolist() for title, own in rows.items() if title not in ("Subset", "Size")}
    return [
        dict(zip(kept, map(_finite, row), strict=True)) for row in zip(*kept.values(), strict=True)
    ]


def _finite(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
