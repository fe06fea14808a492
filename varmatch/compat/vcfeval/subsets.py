"""Which records each of vcfeval's ROC files counts."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array
from varmatch.compat.regions import read_region
from varmatch.compat.vcfeval.flags import TYPES, ZYGOSITIES, Vcfeval
from varmatch.compat.vcfeval.statuses import is_padded
from varmatch.metrics.assessment import Side
from varmatch.metrics.outcomes import BREAKDOWNS, HETALT, has
from varmatch.metrics.regions import Region
from varmatch.results.text import as_file_name
from varmatch.vcf.calls import Fields
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.rewriting import NO_ALLELE, distinct_fields

_FILE_NAMES = {"hom": "homozygous", "het": "heterozygous"}
_SNP, _MNP, _INDEL, _NO_SEQUENCE = range(4)
"""Of a record's called alleles, the one that comes last here gives its type."""

Part = str | Region
"""A value of --roc-subset or of --roc-regions."""


class Selection(NamedTuple):
    """The records of one ROC file: those that are in all its parts."""

    parts: tuple[Part, ...]
    stem: str
    is_rescaled: bool
    """Whether it has baseline records of its own, to whose TPs its weights are scaled."""
    by_allele: bool = False
    """Whether a right allele with a wrong genotype counts as a match."""

    @property
    def name(self) -> str:
        return _name(self.parts) or "ALL"

    def holds(self, members: dict[str, Array], batch: Batch, side: Side) -> Array:
        """`members` is the side's `subset_members`."""
        inside = np.ones(len(side), bool)
        for part in self.parts:
            inside &= members[part] if isinstance(part, str) else part.touches(batch, side.calls)
        return inside


def selections(flags: Vcfeval, genome: Genome) -> list[Selection]:
    """That of all records comes first."""
    chosen = [Selection((), "weighted", False)]
    for parts in _combinations(flags, genome):
        stem = as_file_name(_name(parts).lower())
        if not flags.roc_cross_join and isinstance(parts[0], str):
            stem = _FILE_NAMES.get(parts[0], stem)
        is_rescaled = flags.rescale_regions or all(isinstance(part, str) for part in parts)
        chosen.append(Selection(parts, stem, is_rescaled))
    if flags.reports_common_alleles:
        chosen += [each._replace(stem=f"allele_{each.stem}", by_allele=True) for each in chosen]
    if len({each.stem for each in chosen}) < len(chosen):
        remedy = "Give --roc-regions other labels"
        raise Code.CONFLICT.error("two ROC files would have one name", remedy)
    return chosen


def _combinations(flags: Vcfeval, genome: Genome) -> list[tuple[Part, ...]]:
    presets = flags.roc_subsets or (() if flags.roc_regions else ("snp", "non-snp"))
    regions = (read_region(name, path, genome)[0] for name, path in flags.roc_regions)
    kinds: list[list[Part]] = [list(regions)]
    kinds += ([name for name in names if name in presets] for names in (ZYGOSITIES, TYPES))
    if flags.roc_cross_join:
        return list(product(*filter(None, kinds)))
    return [(part,) for parts in kinds for part in parts]


def _name(parts: tuple[Part, ...]) -> str:
    names = (own.upper().replace("-", "_") if isinstance(own, str) else own.name for own in parts)
    return "+".join(names)


def subset_members(side: Side) -> dict[str, Array]:
    """For each value of --roc-subset, which records it holds."""
    traits, types = side.shapes["traits"], _types(side)
    return {
        "hom": has(traits, BREAKDOWNS["homalt"]),
        "het": has(traits, BREAKDOWNS["het"] | HETALT),
        "snp": types == _SNP,
        "non-snp": types != _SNP,
        "mnp": types == _MNP,
        "indel": types == _INDEL,
    }


def _types(side: Side) -> Array:
    """By the alleles as they are written. Only a few records need a look at their text."""
    records = side.calls.records
    types = np.where(records["ref_length"] == 1, _SNP, _MNP)
    types[side.shapes["length_change"] != 0] = _INDEL
    may_be_padded = (types == _MNP) & (records["ref_length"] == 2)
    doubtful = may_be_padded | (records["genotype"] == NO_ALLELE).any(axis=1)
    numbers, examples = distinct_fields(side.calls.take(doubtful), "ref", "gt")
    types[doubtful] = np.array(list(map(_type, examples)), int)[numbers]
    return types


def _type(fields: Fields) -> int:
    ref, alts = fields.ref, fields.alt.split(",")
    numbers = [int(number) for number in re.findall(r"\d+", fields.gt)]
    called = [alts[number - 1] for number in numbers if number] if numbers else alts
    if not all(map(str.isalpha, called)):
        return _NO_SEQUENCE
    if any(len(alt) != len(ref) for alt in called):
        return _INDEL
    return _SNP if len(ref) <= 1 + is_padded(fields) else _MNP
