"""The headers of the output VCFs, and the writing of their lines."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from strata.io.textfile import decode
from varmatch.arrays import Array, offsets_of
from varmatch.native import native
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import Header
from varmatch.vcf.writer import IndexedVcf, Part, compress_lines

_LINES_AT_ONCE = 16_384
_TITLES = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO")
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


def header_text(lines: Iterable[str], keys: Sequence[str], samples: Sequence[str]) -> str:
    """Meta lines, with our own declarations of some keys in place of any that they have."""
    starts = {key: f"##{_FIELDS[key][0]}=<ID={key}," for key in keys}
    replaced = tuple(starts.values())
    kept = [line for line in lines if line.startswith("##") and not line.startswith(replaced)]
    if not kept or not kept[0].startswith("##fileformat"):
        kept.insert(0, "##fileformat=VCFv4.2")
    for key, start in starts.items():
        kept.append(start + 'Number={},Type={},Description="{}">'.format(*_FIELDS[key][1:]))
    titles = (*_TITLES, "FORMAT", *samples) if samples else _TITLES
    return "\n".join([*kept, "\t".join(titles)]) + "\n"


def own_header(header: Header, keys: Sequence[str]) -> str:
    return header_text(header.lines, keys, header.samples)


class VcfFile:
    """Indexed BGZF if its name ends in .gz, and otherwise plain text."""

    def __init__(self, path: Path, genome: Genome, head: str) -> None:
        self._path = path
        self._indexed = IndexedVcf(path, genome, head) if path.suffix == ".gz" else None
        if not self._indexed:
            path.write_bytes(head.encode())

    def add(self, rows: Array, lines: list[bytes]) -> None:
        """Whole contigs, in order, with a row for each line."""
        blocks = (lines[at : at + _LINES_AT_ONCE] for at in range(0, len(lines), _LINES_AT_ONCE))
        if not self._indexed:
            with open(self._path, "ab") as file:
                file.writelines(b"\n".join(block) + b"\n" for block in blocks)
            return
        texts = []
        for block in blocks:
            starts = offsets_of(np.fromiter(map(len, block), np.int64, len(block)) + 1)
            texts.append(compress_lines(b"\n".join([*block, b""]), starts[:-1]))
        places = np.zeros(len(rows), native.dtype("vm_line"))
        for key in ("contig", "start", "end"):
            places[key] = rows[key]
        firsts = np.flatnonzero(np.diff(rows["contig"], prepend=-1)).tolist()
        contigs = [decode(lines[first].partition(b"\t")[0]) for first in firsts]
        self._indexed.add(Part(contigs, places, texts))

    def finish(self) -> None:
        if self._indexed:
            self._indexed.finish()
