"""The output modes: which VCFs each writes, and what goes in them."""

from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.exclusions import Limits
from varmatch.compat.vcfeval import notation
from varmatch.compat.vcfeval.files import header_text, own_header
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.statuses import COMMON_ALLELE, MATCHED, ROW, UNMATCHED, Statuses
from varmatch.compat.vcfeval.source import Source
from varmatch.results.annotated import contig_lines
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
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
                    yield name, own_header(headers[side], origin)
        elif mode == "annotate":
            for name, header, keys in zip(_ANNOTATED, headers, _KEYS, strict=True):
                yield name, own_header(header, (*origin, *keys))
        elif mode == "combine":
            yield (
                "output",
                header_text(contigs, (*_KEYS[0], *_KEYS[1], "GT"), ("BASELINE", "CALLS")),
            )
        else:
            filters = [line for line in headers[QUERY].lines if line.startswith("##FILTER=")]
            keys = ("BS", "GT", "BD", "BK", "BI", "QQ")
            yield "output", header_text(contigs + filters, keys, ("TRUTH", "QUERY"))

    def add(self, last_contig: int, ledgers: Sequence[Statuses]) -> None:
        """Writes every contig up to this one; those in no batch have only ignored lines."""
        contigs, self._next_contig = range(self._next_contig, last_contig + 1), last_contig + 1
        if self._flags.output_mode == "split":
            self._split(ledgers)
            return
        rows, records = [], []
        for side, source in enumerate(self._sources):
            ledger = source.with_ignored(ledgers[side], contigs, self._limits)
            rows.append(ledger.rows)
            records.append(notation.records(ledger.rows, source.lines(ledger), side))
        if self._flags.output_mode == "annotate":
            for name, own_rows, own in zip(_ANNOTATED, rows, records, strict=True):
                self._files[name].add_lines(own_rows, list(map(notation.annotated, own)))
        else:
            self._merge(rows, records[TRUTH] + records[QUERY])

    def finish(self) -> None:
        self.add(len(self._genome.names) - 1, [Statuses(np.empty(0, ROW), [])] * 2)
        for file in self._files.values():
            file.finish()

    def _split(self, ledgers: Sequence[Statuses]) -> None:
        for side, ledger in enumerate(ledgers):
            lines = self._sources[side].lines(ledger)
            for name, file in self._files.items():
                if _SPLIT[name][0] == side:
                    chosen = ledger.rows["status"] == _SPLIT[name][1]
                    file.add_lines(ledger.rows[chosen], list(compress(lines, chosen.tolist())))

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


def _rank_in_place(rows: Array) -> Array:
    """How many of the sorted rows before each have its contig, start and end."""
    places = np.stack([rows[key] for key in ("contig", "start", "end")])
    is_first = np.diff(places, prepend=-1).any(axis=0)
    numbers = np.arange(len(rows))
    ranks: Array = numbers - np.maximum.accumulate(np.where(is_first, numbers, 0))
    return ranks
