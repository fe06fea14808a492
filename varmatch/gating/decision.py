"""All that the gate found, and the words and tables that its reports share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from varmatch.gating.changes import Changes, DriftedVariant, Variant
from varmatch.gating.checks import IMPROVED, TOO_FEW, Check
from varmatch.gating.rows import KINDS_BEHIND, RowPair
from varmatch.gating.sources import About
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.text import text_table

MOST_DETAILED = 20
"""Findings whose variants a terminal or a pull request shows."""
TITLES = (
    *("Stratum", "Type", "Filter", "Lost", "Gained", "New FP", "Gone FP"),
    *("Recall was", "Recall", "Precision was", "Precision"),
)
VARIANT_TITLES = ("Change", "Position", "Alleles", "GT")
_TITLES_ALONE = ("Type", "Filter", "FN", "FP", "Recall", "Precision")
_MOST_SHOWN, _MOST_SHOWN_IF_PASSED = 50, 10
_LONGEST_ALLELE = 40
_CHANGE_WORDS = {"new_fp": "new FP", "gone_fp": "gone FP"}


class Section(NamedTuple):
    """The findings of one status."""

    status: str
    title: str
    tag: str
    findings: list[Check]


@dataclass(frozen=True)
class Decision:
    run: About
    baseline: About | None
    """None if the run was judged alone, as on a first night."""
    rows: list[RowPair]
    changes: Changes
    checks: list[Check]
    warnings: list[str]
    is_accepted: bool = False
    """Whether the run is taken as the new baseline whatever the checks say."""
    failing_since: str | None = None
    """The first of the failed nights that came straight before this one."""

    @property
    def verdict(self) -> str:
        if self.is_accepted:
            return "accepted"
        return "failed" if self.failures else "passed"

    @cached_property
    def failures(self) -> list[Check]:
        return self.with_status("failed")

    def with_status(self, status: str) -> list[Check]:
        """The worst-hit stratum first, or the most improved, and the whole run last."""
        rows: dict[tuple[str, ...], RowPair] = {row.key: row for row in self.rows}

        def move(check: Check) -> float:
            if (row := rows.get((check.stratum, check.type, check.filter))) is None:
                return 0
            if _is_drift(check):
                return check.variant_count / max(row.total(check.measure), 1)
            return row.net_gain if status == IMPROVED else row.net_loss

        found = sorted((own for own in self.checks if own.status == status), key=move, reverse=True)
        return sorted(found, key=lambda own: own.stratum == WHOLE_RUN)

    @cached_property
    def sections(self) -> list[Section]:
        failed = ("Accepted changes", "ACCEPTED") if self.is_accepted else ("Failures", "FAIL")
        names = {
            "failed": failed,
            TOO_FEW: ("Too few to tell", "UNSURE"),
            IMPROVED: ("Improvements", "IMPROVED"),
        }
        every = (Section(key, *own, _merged(self.with_status(key))) for key, own in names.items())
        return [section for section in every if section.findings]

    @property
    def totals(self) -> list[Sequence[str]]:
        """The table of the whole run, titles first."""
        rows = [row for row in self.rows if row.key.stratum == WHOLE_RUN]
        if self.baseline:
            return [TITLES[1:], *(row_texts(row)[1:] for row in rows)]
        return [_TITLES_ALONE, *map(_texts_alone, rows)]

    @property
    def remarks(self) -> list[str]:
        remarks = []
        if any(row.is_moved_by_rewriting for row in self.rows if row.key.stratum == WHOLE_RUN):
            cause = "Some calls are only written differently"
            if not self.rows[0].same_rules:
                cause = "The matching rules differ between the runs"
            remarks.append(f"{cause}. That moves the rates but is no change.")
        if self.failing_since and self.verdict == "failed":
            remarks.append(f"Every night has failed since {self.failing_since}.")
        return remarks

    @property
    def headline(self) -> str:
        start = {"passed": "Gate passed", "failed": "Gate FAILED", "accepted": "Run accepted"}
        if not self.baseline and not self.failures:
            return f"{start[self.verdict]}: it had no baseline, and becomes the baseline"
        failed = f"{len(self.failures):,}" if self.failures else "none"
        parts = [f"{start[self.verdict]}: {failed} of {len(self.checks):,} checks failed"]
        if count := sum(check.status == TOO_FEW for check in self.checks):
            parts.append(f"{count:,} got worse with too few to tell")
        if count := sum(check.status == IMPROVED for check in self.checks):
            parts.append(f"{count:,} improved")
        return ", ".join(parts)

    def text(self) -> str:
        lines = [f"Run:      {self.run}", f"Baseline: {self.baseline or 'none'}", ""]
        lines += text_table(self.totals, labels=2)
        lines += self.remarks
        for section in self.sections:
            most = _MOST_SHOWN if section.status == "failed" else _MOST_SHOWN_IF_PASSED
            for number, check in enumerate(section.findings):
                lines += [""] * (number <= MOST_DETAILED)
                lines.append(f"{section.tag} {place_of(check)}: {check.message} [{check.rule}]")
                if number < MOST_DETAILED:
                    lines += (f"  {line}" for line in variant_lines(check, most))
        return "\n".join([*lines, "", f"{self.headline}."])


def _merged(checks: list[Check]) -> list[Check]:
    """As people read them: ALL and PASS are one where they say the same."""
    merged: dict[tuple[object, ...], Check] = {}
    for check in checks:
        places = tuple(variant[:6] for variant in check.variants)
        key = check.rule, check.stratum, check.type, check.message, places
        twin = merged.get(key)
        merged[key] = replace(twin, filter=f"{twin.filter}, {check.filter}") if twin else check
    return list(merged.values())


def row_texts(row: RowPair) -> list[str]:
    """A compared row's values under TITLES."""
    counts = (f"{count:,}" for shift in row.shifts.values() for count in shift[:2])
    rates = (text for name in row.shifts for text in row.rate_texts(name))
    return [_stratum_name(row.key.stratum), *row.key[1:], *counts, *rates]


def _texts_alone(row: RowPair) -> list[str]:
    rates = (row.rate_texts(name)[-1] for name in KINDS_BEHIND)
    return [*row.key[1:], f"{row.run.fn:,}", f"{row.run.fp:,}", *rates]


def _stratum_name(stratum: str) -> str:
    return "whole run" if stratum == WHOLE_RUN else stratum


def place_of(check: Check) -> str:
    return f"{_stratum_name(check.stratum)}, {check.type} ({check.filter})"


def _is_drift(check: Check) -> bool:
    return any(isinstance(own, DriftedVariant) for own in check.variants[:1])


def variant_titles(check: Check) -> tuple[str, ...]:
    return VARIANT_TITLES + ("First bad version",) * _is_drift(check)


def variant_row(variant: Variant | DriftedVariant) -> list[str]:
    change = _CHANGE_WORDS.get(variant.change, variant.change)
    alleles = alleles_text(variant.ref, variant.alt)
    cells = [change, f"{variant.chrom}:{variant.pos}", alleles, variant.gt]
    if isinstance(variant, DriftedVariant):
        cells.append(f"since {night_name(variant.first_bad_version, variant.first_bad_run)}")
    return cells


def alleles_text(ref: str, alt: str) -> str:
    return ">".join(
        text if len(text) <= _LONGEST_ALLELE else f"{text[:_LONGEST_ALLELE]}...({len(text):,})"
        for text in (ref, alt)
    )


def night_name(version: str | None, run_id: int) -> str:
    return f"{version} (run {run_id})" if version else f"run {run_id}"


def variant_lines(check: Check, most: int) -> Iterator[str]:
    shown = check.variants[:most]
    yield from text_table(map(variant_row, shown), labels=5)
    if check.variant_count > len(shown):
        yield f"and {check.variant_count - len(shown):,} more"
