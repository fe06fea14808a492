"""Gathers the counts behind each ROC file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from strata.io.bed import read_regions
from varmatch.arrays import Array, number_keys
from varmatch.comparison import checks
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.statuses import COMMON_ALLELE, MATCHED, OUTSIDE, Statuses
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import BREAKDOWNS, HETALT, has
from varmatch.metrics.regions import Region
from varmatch.results.text import as_file_name
from varmatch.vcf.genome import Batch, Genome

_FILE_NAMES = {"ALL": "weighted", "HOM": "homozygous", "HET": "heterozygous"}


class Selection(NamedTuple):
    """The records of one ROC file: all, a preset subset, or those in some regions."""

    name: str
    region: Region | None = None
    by_allele: bool = False
    """Whether a right allele with a wrong genotype counts as a match."""

    @property
    def stem(self) -> str:
        own = as_file_name(self.name.lower())
        return "allele_" * self.by_allele + (
            own if self.region else _FILE_NAMES.get(self.name, own)
        )

    def holds(self, batch: Batch, side: Side) -> Array:
        if self.region:
            return self.region.touches(batch, side.calls)
        traits, is_indel = side.shapes["traits"], side.shapes["length_change"] != 0
        is_snp = ~is_indel & (side.calls.records["ref_length"] == 1)
        subsets: dict[str, Array] = {
            "ALL": np.ones(len(side), bool),
            "HOM": has(traits, BREAKDOWNS["homalt"]),
            "HET": has(traits, BREAKDOWNS["het"] | HETALT),
            "SNP": is_snp,
            "NON_SNP": ~is_snp,
            "MNP": ~is_snp & ~is_indel,
            "INDEL": is_indel,
        }
        return subsets[self.name]


def selections(flags: Vcfeval, genome: Genome) -> list[Selection]:
    """ALL comes first."""
    presets = flags.roc_subsets or (() if flags.roc_regions else ("snp", "non-snp"))
    chosen = [
        Selection(name.upper().replace("-", "_")) for name in dict.fromkeys(["all", *presets])
    ]
    for name, path in flags.roc_regions:
        file = read_regions(path)
        checks.check_overlap(genome, {file.name: file.regions.contigs})
        chosen.append(Selection(name, Region.place(name, file, genome)))
    if flags.reports_common_alleles:
        chosen += [each._replace(by_allele=True) for each in chosen]
    if len({each.stem for each in chosen}) < len(chosen):
        remedy = "Give --roc-regions other labels"
        raise Code.CONFLICT.error("two ROC files would have one name", remedy)
    return chosen


@dataclass
class Tally:
    baseline: int = 0
    baseline_found: int = 0
    parts: list[tuple[Array, Array]] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.baseline += other.baseline
        self.baseline_found += other.baseline_found
        self.parts += other.parts

    def by_score(self) -> tuple[Array, Array]:
        """Each score or NaN, and a row of its weighted TPs, its FPs and its TPs."""
        nothing = np.empty(0), np.empty((0, 3))
        return _sum_by(*map(np.concatenate, zip(nothing, *self.parts, strict=True)))


def tally(selection: Selection, assessment: Assessment, ledgers: tuple[Statuses, Statuses]) -> Tally:
    baseline, calls = (
        ledger.rows[selection.holds(assessment.batch, side) & (ledger.rows["status"] != OUTSIDE)]
        for side, ledger in zip(assessment.sides, ledgers, strict=True)
    )
    right = (MATCHED, COMMON_ALLELE) if selection.by_allele else (MATCHED,)
    is_right = np.isin(calls["status"], right)
    counts = np.stack((calls["weight"] * is_right, ~is_right, is_right), axis=1)
    scores = np.where(np.isfinite(calls["score"]), calls["score"], np.nan)
    found = int(np.isin(baseline["status"], right).sum())
    return Tally(len(baseline), found, [_sum_by(scores, counts)])


def _sum_by(scores: Array, counts: Array) -> tuple[Array, Array]:
    numbers, distinct = number_keys(scores)
    return distinct, np.stack([np.bincount(numbers, own, len(distinct)) for own in counts.T], 1)
