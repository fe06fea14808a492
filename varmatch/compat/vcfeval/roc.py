"""The weighted ROC files and summary.txt: which records each counts, and its text."""

import logging
import shlex
from collections.abc import Sequence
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
from varmatch.metrics.rates import f1_score, precision, recall
from varmatch.metrics.regions import Region
from varmatch.results.text import as_file_name
from varmatch.text import text_table
from varmatch.vcf.genome import Batch, Genome
from varmatch.version import __version__

_FILE_NAMES = {"ALL": "weighted", "HOM": "homozygous", "HET": "heterozygous"}
_COUNTS = ("true_positives_baseline", "false_positives", "true_positives_call")
_RATES = ("false_negatives", "precision", "sensitivity", "f_measure")
_SUMMARY = "Threshold True-pos-baseline True-pos-call False-pos False-neg"
_SUMMARY += " Precision Sensitivity F-measure"
_NO_SCORE = "None"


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
class RocCounts:
    """Of one selection: its baseline records, and its calls by score."""

    baseline: int = 0
    baseline_found: int = 0
    parts: list[tuple[Array, Array]] = field(default_factory=list)

    def add(self, other: "RocCounts") -> None:
        self.baseline += other.baseline
        self.baseline_found += other.baseline_found
        self.parts += other.parts

    def by_score(self) -> tuple[Array, Array]:
        """Each score or NaN, and a row of its weighted TPs, its FPs and its TPs."""
        nothing = np.empty(0), np.empty((0, 3))
        return _sum_by(*map(np.concatenate, zip(nothing, *self.parts, strict=True)))


def count(selection: Selection, assessment: Assessment, statuses: Sequence[Statuses]) -> RocCounts:
    baseline, calls = (
        own.rows[selection.holds(assessment.batch, side) & (own.rows["status"] != OUTSIDE)]
        for side, own in zip(assessment.sides, statuses, strict=True)
    )
    right = (MATCHED, COMMON_ALLELE) if selection.by_allele else (MATCHED,)
    is_right = np.isin(calls["status"], right)
    counts = np.stack((calls["weight"] * is_right, ~is_right, is_right), axis=1)
    scores = np.where(np.isfinite(calls["score"]), calls["score"], np.nan)
    found = int(np.isin(baseline["status"], right).sum())
    return RocCounts(len(baseline), found, [_sum_by(scores, counts)])


def _sum_by(scores: Array, counts: Array) -> tuple[Array, Array]:
    numbers, distinct = number_keys(scores)
    return distinct, np.stack([np.bincount(numbers, own, len(distinct)) for own in counts.T], 1)


class _Roc(NamedTuple):
    """Running totals from the best score on. Calls without a score come last."""

    thresholds: list[str]
    counts: Array
    """A row of _COUNTS for each threshold."""
    baseline: int

    @property
    def totals(self) -> Array:
        return self.counts[-1:] if self.thresholds else np.zeros((1, len(_COUNTS)))

    def rates(self, counts: Array) -> Array:
        """A row of _RATES for each row of counts."""
        found, wrong, right = counts.T
        sensitivity, precise = recall(found, self.baseline), precision(right, wrong)
        missed = np.maximum(self.baseline - found, 0)
        return np.stack((missed, precise, sensitivity, f1_score(sensitivity, precise, 0)), 1)


def _curve_of(counted: RocCounts, flags: Vcfeval) -> _Roc:
    scores, counts = counted.by_score()
    order = np.argsort(scores if flags.sort_order == "ascending" else -scores)
    names = [_NO_SCORE if own != own else _fixed(own, 3) for own in scores[order].tolist()]
    last = {name: index for index, name in enumerate(names)}
    return _Roc(list(last), np.cumsum(counts[order], axis=0)[list(last.values())], counted.baseline)


def _fixed(value: float, decimals: int) -> str:
    """Halves round away from zero, as they do in vcfeval."""
    return f"{value * (1 + 1e-13):.{decimals}f}" if value == value else "NaN"


def _rate_texts(rates: list[float], count_decimals: int) -> list[str]:
    return [_fixed(rates[0], count_decimals), *(_fixed(rate, 4) for rate in rates[1:])]


def roc_text(
    selection: Selection,
    counted: RocCounts,
    whole: RocCounts,
    flags: Vcfeval,
    command: Sequence[str],
) -> str:
    """The sides may class one change differently, so a subset's weights are scaled to its TPs.

    A curve of regions has no baseline of its own, and so no rates.
    """
    curve, is_subset = _curve_of(counted, flags), not selection.region and selection.name != "ALL"
    if is_subset and (weight := curve.totals[0, 0]):
        curve.counts[:, 0] *= counted.baseline_found / weight
    totalled = _curve_of(whole, flags) if selection.region else curve
    has_rates = not selection.region and curve.baseline > 0
    section, _, key = flags.score_field.partition(".")
    head = [
        f"#Version varmatch {__version__}, ROC output 1.2",
        f"#CL {shlex.join(command)}",
        f"#selection: {selection.name}{' (baseline rescaled)' * is_subset}",
        f"#total baseline variants: {totalled.baseline}",
        f"#total call variants: {totalled.totals[0, 1:].sum():.0f}",
        f"#score field: {f'{key} ({section})' if key else section}",
    ]
    rows = [["#score", *_COUNTS, *_RATES * has_rates]]
    for name, counts in zip(curve.thresholds, curve.counts.tolist(), strict=True):
        rows.append([name, *(_fixed(value, 2) for value in counts)])
    if has_rates:
        for row, rates in zip(rows[1:], curve.rates(curve.counts).tolist(), strict=True):
            row += _rate_texts(rates, 2)
    lines = [*(" ".join(line.splitlines()) for line in head), *map("\t".join, rows)]
    return "\n".join(lines) + "\n"


def summary_text(counted: RocCounts, flags: Vcfeval) -> str:
    if not counted.baseline:
        return "0 total baseline variants, no summary statistics available\n"
    curve = _curve_of(counted, flags)
    rows = [_SUMMARY.split(), _summary_row(curve, _NO_SCORE, curve.totals)]
    if flags.curves and (best := _choose(curve, flags)) is not None:
        rows.insert(1, _summary_row(curve, curve.thresholds[best], curve.counts[best : best + 1]))
    elif flags.curves:
        logging.getLogger("varmatch").warning(
            "No threshold of %s meets the criterion, so the summary has only the totals."
            " See --vcf-score-field.",
            flags.score_field,
        )
    return "\n".join(text_table(rows, rule="-")) + "\n"


def _summary_row(curve: _Roc, threshold: str, counts: Array) -> list[str]:
    found, wrong, right = (_fixed(value, 0) for value in counts[0].tolist())
    return [threshold, found, right, wrong, *_rate_texts(curve.rates(counts)[0].tolist(), 0)]


def _choose(curve: _Roc, flags: Vcfeval) -> int | None:
    """The strictest threshold with the sensitivity, or the laxest with the precision or best F."""
    scored = len(curve.thresholds) - (_NO_SCORE in curve.thresholds)
    _, precise, sensitivity, f_measure = curve.rates(curve.counts[:scored]).T
    if flags.at_sensitivity is not None:
        good = np.flatnonzero(sensitivity >= flags.at_sensitivity)[:1]
    elif flags.at_precision is not None:
        good = np.flatnonzero(precise >= flags.at_precision)
    else:
        good = np.flatnonzero(f_measure == f_measure.max(initial=0))
    return int(good[-1]) if len(good) else None
