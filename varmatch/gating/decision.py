"""All that the gate found, its wording as plain text, and its public face."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varmatch.gating.changes import Changes, Variant
from varmatch.gating.checks import Check
from varmatch.gating.rows import RowPair
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.text import text_table

if TYPE_CHECKING:
    import pandas as pd

MOST_DETAILED = 20
"""Failures whose variants a terminal or a pull request shows."""
MOST_SHOWN = 50
_LONGEST_ALLELE = 40
_CHANGE_WORDS = {"new_fp": "new FP", "gone_fp": "gone FP"}
VARIANT_TITLES = ("Change", "Position", "Alleles", "GT")
TITLES = (
    *("Stratum", "Type", "Filter", "Lost", "Gained", "New FP", "Gone FP"),
    *("Recall was", "Recall", "Precision was", "Precision"),
)


@dataclass(frozen=True)
class Decision:
    run: dict[str, Any]
    baseline: dict[str, Any]
    """Each has the run's name, its query's path and its time."""
    rows: list[RowPair]
    changes: Changes
    checks: list[Check]
    warnings: list[str]

    @cached_property
    def failures(self) -> list[Check]:
        """The worst-hit stratum first, and the whole run last."""
        losses: dict[tuple[str, ...], float] = {row.key: row.net_loss for row in self.rows}
        failed = [check for check in self.checks if not check.passed]
        return sorted(
            failed,
            key=lambda each: (
                each.stratum == WHOLE_RUN,
                -losses.get((each.stratum, each.type, each.filter), 0),
            ),
        )

    @cached_property
    def findings(self) -> list[Check]:
        """The failures as people read them: ALL and PASS are one where they say the same."""
        merged: dict[tuple[object, ...], Check] = {}
        for check in self.failures:
            places = tuple(variant[:6] for variant in check.variants)
            key = check.rule, check.stratum, check.type, check.message, places
            twin = merged.get(key)
            merged[key] = replace(twin, filter=f"{twin.filter}, {check.filter}") if twin else check
        return list(merged.values())

    @property
    def totals(self) -> list[RowPair]:
        return [row for row in self.rows if row.key.stratum == WHOLE_RUN]

    @property
    def remarks(self) -> list[str]:
        words = "Some calls are only written differently. That moves the rates but is no change."
        if not self.rows[0].same_rules:
            words = (
                "The matching rules differ between the runs. That moves the rates but is no change."
            )
        return [words] * any(row.is_moved_by_rewriting for row in self.totals)

    @property
    def headline(self) -> str:
        if not self.failures:
            return f"Gate passed: none of {len(self.checks):,} checks failed"
        return f"Gate FAILED: {len(self.failures):,} of {len(self.checks):,} checks failed"

    def text(self) -> str:
        lines = [f"Run:      {self.run['name']}", f"Baseline: {self.baseline['name']}", ""]
        lines += text_table([TITLES[1:], *(row_texts(row)[1:] for row in self.totals)], labels=2)
        lines += self.remarks
        for number, check in enumerate(self.findings):
            is_detailed = number < MOST_DETAILED
            lines += [""] * (number <= MOST_DETAILED)
            lines.append(f"FAIL {place_of(check)}: {check.message} [{check.rule}]")
            lines += (f"  {line}" for line in variant_lines(check, MOST_SHOWN) if is_detailed)
        return "\n".join([*lines, "", f"{self.headline}."])


def row_texts(row: RowPair) -> list[str]:
    """A compared row's values under TITLES."""
    counts = (f"{count:,}" for shift in row.shifts.values() for count in shift[:2])
    rates = (run.shown(name) for name in row.shifts for run in (row.baseline, row.run) if run)
    return [
        stratum_name(row.key.stratum),
        *row.key[1:],
        *counts,
        *("n/a" if rate is None else f"{rate:.6f}" for rate in rates),
    ]


def stratum_name(stratum: str) -> str:
    return "whole run" if stratum == WHOLE_RUN else stratum


def place_of(check: Check) -> str:
    return f"{stratum_name(check.stratum)}, {check.type} ({check.filter})"


def variant_row(variant: Variant) -> list[str]:
    ref, alt = (
        text if len(text) <= _LONGEST_ALLELE else f"{text[:_LONGEST_ALLELE]}...({len(text):,})"
        for text in (variant.ref, variant.alt)
    )
    change = _CHANGE_WORDS.get(variant.change, variant.change)
    return [change, f"{variant.chrom}:{variant.pos}", f"{ref}>{alt}", variant.gt]


def variant_lines(check: Check, most: int) -> Iterator[str]:
    shown = check.variants[:most]
    yield from text_table(map(variant_row, shown), labels=4)
    if check.variant_count > len(shown):
        yield f"and {check.variant_count - len(shown):,} more"


class GateResult:
    """True if the gate passed. As a string, it is what `varmatch gate` prints."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self.passed: bool = not decision.failures
        self.failures: list[Check] = list(decision.failures)
        """The checks that failed, each with the first variants behind it."""
        self.warnings: list[str] = list(decision.warnings)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self._decision.text()

    def __repr__(self) -> str:
        return f"<varmatch.GateResult: {self._decision.headline}>"

    @cached_property
    def changes(self) -> "pd.DataFrame":
        """A row for each truth variant lost or gained, and each false positive new or gone."""
        import pandas as pd

        return pd.DataFrame(list(self._decision.changes.first()), columns=list(Variant._fields))
