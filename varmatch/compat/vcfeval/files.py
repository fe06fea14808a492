"""The headers of the output VCFs."""

from collections.abc import Iterable, Sequence

from varmatch.vcf import header as vcf_header
from varmatch.vcf.header import Header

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
    for key, start in starts.items():
        kept.append(start + 'Number={},Type={},Description="{}">'.format(*_FIELDS[key][1:]))
    return vcf_header.header_text(kept, samples)


def own_header(header: Header, keys: Sequence[str]) -> str:
    return header_text(header.lines, keys, header.samples)
