"""All that the gate found, and its wording as plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from varmatch.gating.cells import Cell
from varmatch.gating.changes import Changes, Variant
from varmatch.gating.checks import Check
from varmatch.metrics.regions import WHOLE_RUN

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
    cells: list[Cell]
    changes: Changes
    checks: list[Check]
    warnings: list[str]

    @cached_property
    def failures(self) -> list[Check]:
        """The worst-hit stratum first, and the whole run last."""
        losses: dict[tuple[str, ...], float] = {cell.key: cell.net_loss for cell in self.cells}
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
    def totals(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.key.stratum == WHOLE_RUN]

    @property
    def remarks(self) -> list[str]:
        words = "Some calls are only written differently. That moves the rates but is no change."
        if not self.cells[0].same_rules:
            words = (
                "The matching rules differ between the runs. That moves the rates but is no change."
            )
        return [words] * any(cell.is_moved_by_rewriting for cell in self.totals)

    @property
    def headline(self) -> str:
        if not self.failures:
            return f"Gate passed: none of {len(self.checks):,} checks failed"
        return f"Gate FAILED: {len(self.failures):,} of {len(self.checks):,} checks failed"

    def text(self) -> str:
        lines = [f"Run:      {self.run['name']}", f"Baseline: {self.baseline['name']}", ""]
        lines += aligned([TITLES[1:], *(cell_row(cell)[1:] for cell in self.totals)], labels=2)
        lines += self.remarks
        for number, check in enumerate(self.findings):
            is_detailed = number < MOST_DETAILED
            lines += [""] * (number <= MOST_DETAILED)
            lines.append(f"FAIL {place_of(check)}: {check.message} [{check.rule}]")
            lines += (f"  {line}" for line in variant_lines(check, MOST_SHOWN) if is_detailed)
        return "\n".join([*lines, "", f"{self.headline}."])


def cell_row(cell: Cell) -> list[str]:
    """A compared cell's values under TITLES."""
    counts = (f"{count:,}" for shift in cell.shifts.values() for count in shift[:2])
    rates = (run.shown(name) for name in cell.shifts for run in (cell.baseline, cell.run) if run)
    return [
        stratum_name(cell.key.stratum),
        *cell.key[1:],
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
    yield from aligned(list(map(variant_row, shown)), labels=4)
    if check.variant_count > len(shown):
        yield f"and {check.variant_count - len(shown):,} more"


def aligned(rows: Sequence[Sequence[str]], labels: int) -> Iterator[str]:
    """The first `labels` columns go to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        padded = (text.ljust(n) if at < labels else text.rjust(n) for at, (text, n) in cells)
        yield "  ".join(padded).rstrip()
