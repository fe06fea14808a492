"""The output modes: which VCFs each writes, and what goes in them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.exclusions import Limits
from varmatch.compat.vcfeval import notation
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.source import Source
from varmatch.compat.vcfeval.statuses import COMMON_ALLELE, MATCHED, ROW, UNMATCHED, Statuses
from varmatch.results.annotated import contig_lines
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import header_text
from varmatch.vcf.writer import VcfWriter

_SPLIT = {
    "tp-baseline": (TRUTH, MATCHED),
    "fn": (TRUTH, UNMATCHED),
    "fn-ca": (TRUTH, COMMON_ALLELE),
    "tp": (QUERY, MATCHED),
    "fp": (QUERY, UNMATCHED),
    "fp-ca": (QUERY, COMMON_ALLELE),
}
_ANNOTATED = ("baseline", "calls")
_KEYS = (("SYNC", "BASE"), ("SYNC", "CALL", "CALL_WEIGHT"))
_FIELDS = {
    "SYNC": ("INFO", ".", "Integer", "The group; the baseline's and the call's if they differ"),
    "BASE": ("INFO", "1", "String", "Baseline status: TP, FN, FN_CA, OUT or IGN"),
    "CALL": ("INFO", "1", "String", "Call status: TP, FP, FP_CA, OUT or IGN"),
    "CALL_WEIGHT": ("INFO", "1", "Float", "Baseline records per call in the group, unless 1"),
    "BS": ("INFO", ".", "Integer", "The group; the truth's and the query's if they differ"),
    "ORP": ("INFO", "1", "String", "POS before decomposition"),
    "ORL": ("INFO", "1", "String", "Length of REF before decomposition"),
    "GT": ("FORMAT", "1", "String", "Genotype"),
    "BD": ("FORMAT", "1", "String", "Decision: TP, FP, FN or N"),
    "BK": ("FORMAT", "1", "String", "Kind of match: gm (genotype), am (allele) or lm (local)"),
    "BI": ("FORMAT", "1", "String", "More on the decision"),
    "QQ": ("FORMAT", "1", "Float", "Score"),
}


class VcfOutput:
    """Is given the batches in order."""

    def __init__(
        self, folder: Path, flags: Vcfeval, genome: Genome, sources: list[Source], limits: Limits
    ) -> None:
        self._flags, self._genome, self._sources, self._limits = flags, genome, sources, limits
        self._next_contig = 0
        self._files = {
            name: VcfWriter(folder / f"{name}.vcf{'.gz' * flags.gzip}", genome, head)
            for name, head in self._headers()
        }

    def _headers(self) -> Iterator[tuple[str, str]]:
        mode, headers = self._flags.output_mode, [source.header for source in self._sources]
        origin = ("ORP", "ORL") if self._flags.decompose else ()
        contigs = contig_lines(self._genome)
        if mode == "split":
            for name, (side, status) in _SPLIT.items():
                if status != COMMON_ALLELE or self._flags.reports_common_alleles:
                    yield name, _header(headers[side].lines, origin, headers[side].samples)
        elif mode == "annotate":
            for name, header, keys in zip(_ANNOTATED, headers, _KEYS, strict=True):
                yield name, _header(header.lines, (*origin, *keys), header.samples)
        elif mode == "combine":
            yield "output", _header(contigs, (*_KEYS[0], *_KEYS[1], "GT"), ("BASELINE", "CALLS"))
        else:
            filters = [line for line in headers[QUERY].lines if line.startswith("##FILTER=")]
            keys = ("BS", "GT", "BD", "BK", "BI", "QQ")
            yield "output", _header(contigs + filters, keys, ("TRUTH", "QUERY"))

    def add(self, last_contig: int, sides: Sequence[Statuses]) -> None:
        """Writes every contig up to this one; those in no batch have only ignored lines."""
        contigs, self._next_contig = range(self._next_contig, last_contig + 1), last_contig + 1
        if self._flags.output_mode == "split":
            self._split(sides)
            return
        rows, records = [], []
        for side, source in enumerate(self._sources):
            statuses = source.with_ignored(sides[side], contigs, self._limits)
            rows.append(statuses.rows)
            records.append(notation.records(statuses.rows, source.lines(statuses), side))
        if self._flags.output_mode == "annotate":
            for name, own_rows, own in zip(_ANNOTATED, rows, records, strict=True):
                self._files[name].add_lines(own_rows, list(map(notation.annotated, own)))
        else:
            self._merge(rows, records[TRUTH] + records[QUERY])

    def finish(self) -> None:
        self.add(len(self._genome.names) - 1, [Statuses(np.empty(0, ROW), [])] * 2)
        for file in self._files.values():
            file.finish()

    def _split(self, sides: Sequence[Statuses]) -> None:
        for side, statuses in enumerate(sides):
            lines = self._sources[side].lines(statuses)
            for name, file in self._files.items():
                if _SPLIT[name][0] == side:
                    chosen = statuses.rows["status"] == _SPLIT[name][1]
                    file.add_lines(statuses.rows[chosen], list(compress(lines, chosen.tolist())))

    def _merge(self, sides: list[Array], records: list[notation.Record]) -> None:
        """The nth baseline record over some bases shares a line with the nth call over them."""
        rows = np.concatenate(sides)
        rank = np.concatenate([_rank_in_place(own) for own in sides])
        keys = np.stack((rank, rows["end"], rows["start"], rows["contig"]))
        order = np.lexsort(keys)
        firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
        ordered, leads = [records[index] for index in order.tolist()], rows[order[firsts]]
        columns = [source.column for source in self._sources]
        merger = notation.Merger(columns, self._flags.output_mode == "ga4gh")
        bounds = [*firsts.tolist(), len(ordered)]
        lines = [
            merger.line(self._genome.names[contig].encode(), ordered[first:last])
            for contig, first, last in zip(
                leads["contig"].tolist(), bounds, bounds[1:], strict=False
            )
        ]
        self._files["output"].add_lines(leads, lines)


def _header(lines: Iterable[str], keys: Sequence[str], samples: Sequence[str]) -> str:
    """Meta lines, with our own declarations of some keys in place of any that they have."""
    starts = {key: f"##{_FIELDS[key][0]}=<ID={key}," for key in keys}
    replaced = tuple(starts.values())
    kept = [line for line in lines if line.startswith("##") and not line.startswith(replaced)]
    for key, start in starts.items():
        kept.append(start + 'Number={},Type={},Description="{}">'.format(*_FIELDS[key][1:]))
    return header_text(kept, samples)


def _rank_in_place(rows: Array) -> Array:
    """How many of the sorted rows before each have its contig, start and end."""
    places = np.stack([rows[key] for key in ("contig", "start", "end")])
    is_first = np.diff(places, prepend=-1).any(axis=0)
    numbers = np.arange(len(rows))
    ranks: Array = numbers - np.maximum.accumulate(np.where(is_first, numbers, 0))
    return ranks
