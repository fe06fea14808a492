"""The consensus VCF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from varmatch.arrays import names_struct
from varmatch.native import native
from varmatch.results.annotated import contig_lines
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.header import header_text
from varmatch.vcf.writer import ContigLines, VcfWriter
from varmatch.voting.election import Outcome

FORMAT_VERSION = 1

_FIELDS = [
    '##FILTER=<ID=PASS,Description="All filters passed">',
    '##INFO=<ID=SOURCES,Number=.,Type=String,Description="The inputs that have this call">',
    '##INFO=<ID=SUPPORT,Number=1,Type=Integer,Description="How many they are">',
    '##INFO=<ID=VOTERS,Number=1,Type=Integer,Description="How many inputs could have called it">',
    '##INFO=<ID=CONFLICT,Number=0,Type=Flag,Description="It won a conflict, and not a vote">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
]


class ConsensusVcf(VcfWriter):
    def __init__(self, path: Path, genome: Genome, labels: Sequence[str], sample: str) -> None:
        lines = [f"##varmatchConsensus={FORMAT_VERSION}", *_FIELDS, *contig_lines(genome)]
        super().__init__(path, genome, header_text(lines, [sample]))
        self._labels = names_struct(labels)

    def measure(self, batch: Batch, outcome: Outcome) -> ContigLines:
        """On any thread."""
        records = outcome.calls.records
        lines = np.zeros(len(records), native.dtype("vm_line"))
        lines["records"][:, 0] = np.arange(len(records))
        lines["contig"], lines["start"] = records["contig"], records["position"]
        lines["end"] = records["position"] + records["ref_length"]
        consensus = native.struct(
            "vm_consensus",
            calls=outcome.calls.struct(),
            votes=outcome.written,
            contigs=names_struct(batch.names),
            inputs=self._labels,
        )
        return self.format("vm_format_consensus", consensus, lines, batch.names)
