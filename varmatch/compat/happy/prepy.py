"""`prepy`: pre.py's flags as steps of `normalize`, and as edits before and after those."""

import re
import tempfile
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from strata.io.atomic import check_outputs
from varmatch.arrays import Array
from varmatch.comparison.prepare import Limits
from varmatch.compat.arguments import Parser
from varmatch.compat.happy.flags import (
    GENOTYPES,
    Happy,
    add_limits,
    add_preprocessing,
    add_running,
)
from varmatch.compat.happy.run import check_names_agree, limits_of
from varmatch.compat.htslib import write_bcf, write_index
from varmatch.compat.regions import is_outside
from varmatch.native import native
from varmatch.options import Running
from varmatch.vcf.columns import ALT, CHROM, FILTER, FORMAT, INFO, gt_of, lines_of
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import FIXED_COLUMNS, Header, header_text
from varmatch.vcf.scanner import Block
from varmatch.vcf_tools.normalize import Editor, drop_stale_indexes, rewrite_file
from varmatch.vcf_tools.rewriter import Steps

_SAMPLE = "SAMPLE"
_NON_REF = b"<NON_REF>"
_NO_SEQUENCE = (b".", b"*", b"<*>", _NON_REF)
_SEX_CHROMOSOMES = (b"X", b"Y", b"chrX", b"chrY")
_GT_LINE = '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
_REF_MISMATCH = native.constant("VM_ROW_REF_MISMATCH")


def parse(words: Sequence[str]) -> Happy:
    own = Parser("prepy", "Select, decompose and left-align a VCF's records, with pre.py's flags.")
    own.add_argument("vcf", help="a VCF or BCF")
    own.add_argument("output", help="ends in .vcf.gz or .bcf, which get an index, or in .vcf")
    for add_flags in (add_running, add_limits, add_preprocessing):
        add_flags(own)
    sexes = "male", "female", "auto", "none"
    own.add_argument("--gender", choices=sexes, help="male doubles haploid GTs on X and Y")
    own.flag("--bcf", help="write BCF, and add .bcf to a name without it")
    own.ignore("-w", "--window-size")
    return own.parse_args(words, Happy())


def run_prepy(flags: Happy, running: Running) -> None:
    output = flags.output.removesuffix(".bcf") + ".bcf" if flags.bcf else flags.output
    beds = flags.restrict_regions, flags.target_regions
    check_outputs([output], [flags.vcf, flags.reference, *beds])
    if not output.endswith(".bcf"):
        _write_indexed(flags, running, output)
        return
    Path(output).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        _write_indexed(flags, running, text := f"{folder}/records.vcf.gz")
        write_bcf(text, output)


def _write_indexed(flags: Happy, running: Running, output: str) -> None:
    decompose, shift = flags.decompose is not False, flags.leftshift or flags.bcftools_norm
    steps = Steps(
        split=decompose or flags.gvcf_both or flags.set_gt in GENOTYPES,
        decompose=decompose,
        drop_duplicates=flags.bcftools_norm,
        keep_haplotypes=True,
        keep_places=not shift,
        stagger=decompose,
    )
    rewrite_file(flags.vcf, flags.reference, output, steps, running, partial(_Edits, flags))
    drop_stale_indexes(output)
    if output.endswith(".gz"):
        write_index(output, "vcf")


class _Edits(Editor):
    def __init__(self, flags: Happy, header: Header, genome: Genome, name: str) -> None:
        self._flags, self._genome, self._name = flags, genome, name
        self._limits = Limits(genome, limits_of(flags))
        self._drops_uncalled = flags.decompose is not False or flags.leftshift or flags.gvcf_both
        self._samples = header.samples if len(header.samples) > 1 else [_SAMPLE]
        self._prefixes = [re.sub(r"[^\w.]", "_", name) + "_" for name in self._samples]
        self._formats = [
            own for own in header.fields if own.section == "FORMAT" and own.key != "GT"
        ]

    def header(self, text: str) -> str:
        """With --set-gt, each sample's FORMAT keys become INFO keys."""
        if not self._flags.set_gt:
            return text
        lines = [line for line in text.splitlines() if not line.startswith("##FORMAT=")]
        lines += (
            f"##INFO=<ID={prefix}{own.key},Number=.,Type={own.type or 'String'}{own.ending}"
            for prefix in self._prefixes
            for own in self._formats
        )
        return header_text([*lines, _GT_LINE], [_SAMPLE])

    def select(self, block: Block) -> Block:
        if self._limits.shared:
            block = block.take(~self._outside(block))
        if not self._flags.fixchr:
            names = {line.partition(b"\t")[0].decode(errors="replace") for line in lines_of(block)}
            check_names_agree(self._genome, names, self._name)
        wanted = [self._is_wanted(line.split(b"\t")) for line in lines_of(block)]
        return block.take(np.array(wanted, bool))

    def _outside(self, block: Block) -> Array:
        rows, extents = block.rows, np.empty((len(block), 2), np.int32)
        native.call("vm_row_extents", block.text, rows, len(rows), extents)
        placed = np.flatnonzero((rows["contig"] < len(self._genome.names)) & (extents[:, 0] >= 0))
        placed = placed[np.argsort(rows["contig"][placed], kind="stable")]
        outside, places = np.ones(len(rows), bool), (rows["contig"][placed], *extents[placed].T)
        outside[placed] = is_outside(self._limits, self._genome, *places)
        return outside

    def _is_wanted(self, columns: list[bytes]) -> bool:
        """pre.py leaves out a call of <NON_REF> whether it is asked to or not."""
        flags = self._flags
        if (flags.pass_only or flags.filters_only) and columns[FILTER] not in (b".", b"PASS"):
            names = set(columns[FILTER].decode(errors="replace").split(";"))
            if "PASS" not in names and (flags.pass_only or names <= set(flags.filters_only)):
                return False
        if not columns[ALT].endswith(_NON_REF):
            return True
        return columns[ALT].count(b",") + 1 not in (_called(columns) or ())

    def text(self, block: Block) -> bytes:
        if self._flags.bcftools_norm:
            block = block.take(block.rows["flags"] & _REF_MISMATCH == 0)
        records = (self._edited(line.split(b"\t")) for line in lines_of(block))
        return b"".join(b"\t".join(columns) + b"\n" for columns in records if columns)

    def _edited(self, columns: list[bytes]) -> list[bytes] | None:
        if self._flags.set_gt:
            columns = self._with_one_sample(columns)
        if self._drops_uncalled and not _calls_something(columns):
            return None
        if self._flags.gender == "male" and columns[CHROM] in _SEX_CHROMOSOMES and _has_gt(columns):
            columns[FIXED_COLUMNS:] = map(_doubled, columns[FIXED_COLUMNS:])
        return columns

    def _with_one_sample(self, columns: list[bytes]) -> list[bytes]:
        samples = [own.split(b":") for own in columns[FIXED_COLUMNS:]]
        keys = columns[FORMAT].split(b":") if samples else []
        entries = [] if columns[INFO] == b"." else [columns[INFO]]
        entries += (
            b"%b%b=%b" % (prefix.encode(), key, value.replace(b";", b"%3B"))
            for prefix, values in zip(self._prefixes, samples, strict=False)
            for key, value in zip(keys, values, strict=False)
            if key != b"GT" and value != b"."
        )
        if self._flags.set_gt in GENOTYPES:
            gt = GENOTYPES[self._flags.set_gt].encode()
            gt = gt.replace(b"1", b"0") if columns[ALT] == b"." else gt
        else:
            gt = gt_of(*columns[FORMAT : FORMAT + 2]) if samples else b"."
        return [*columns[:INFO], b";".join(entries) or b".", b"GT", gt]


def _has_gt(columns: list[bytes]) -> bool:
    return len(columns) > FIXED_COLUMNS and columns[FORMAT][:3] in (b"GT", b"GT:")


def _called(columns: list[bytes]) -> set[int] | None:
    """The numbers of the ALTs that some sample has; None for a record without genotypes."""
    if not _has_gt(columns):
        return None
    return set().union(*(_numbers(own.partition(b":")[0]) for own in columns[FIXED_COLUMNS:]))


@lru_cache(1024)
def _numbers(gt: bytes) -> set[int]:
    return set(map(int, re.findall(rb"\d{1,9}", gt))) - {0}


def _calls_something(columns: list[bytes]) -> bool:
    """A GT that names an ALT which is not there is kept, for the next reader to refuse."""
    alts, called = columns[ALT].split(b","), _called(columns)
    numbers = range(1, len(alts) + 1) if called is None else called
    return any(number > len(alts) or alts[number - 1] not in _NO_SEQUENCE for number in numbers)


def _doubled(sample: bytes) -> bytes:
    gt, colon, rest = sample.partition(b":")
    return b"%b/%b%b%b" % (gt, gt, colon, rest) if gt.isdigit() else sample
