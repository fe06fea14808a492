"""All that the gate found: as text, JUnit XML, Markdown, JSON, HTML and a table of changes."""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from varmatch.gating.changes import Changes, Variant
from varmatch.gating.checks import Check
from varmatch.gating.rows import KINDS_BEHIND, MOST_LISTED, RowCounts, RowPair
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import with_suffix
from varmatch.results.text import as_csv
from varmatch.text import text_table
from varmatch.version import __version__

SCHEMA_VERSION = (1, 0)
_MOST_DETAILED = 20
"""Failures whose variants a terminal or a pull request shows."""
_MOST_SHOWN = 50
_LONGEST_ALLELE = 40
_CHANGE_WORDS = {"new_fp": "new FP", "gone_fp": "gone FP"}
_VARIANT_TITLES = ("Change", "Position", "Alleles", "GT")
_TITLES = (
    *("Stratum", "Type", "Filter", "Lost", "Gained", "New FP", "Gone FP"),
    *("Recall was", "Recall", "Precision was", "Precision"),
)
_MOST_CHANGES = 2000
"""In the JSON and the page. The CSV has them all."""
_MOST_TABLES = 100
"""Failures whose variants the page lists."""
_MARKDOWN_BYTES = 60_000  # GitHub refuses a comment of more than 65,536 characters.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&@#$]|:(?=//)")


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
        failed.sort(key=lambda own: -losses.get((own.stratum, own.type, own.filter), 0))
        return sorted(failed, key=lambda own: own.stratum == WHOLE_RUN)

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
        if not any(row.is_moved_by_rewriting for row in self.totals):
            return []
        cause = "Some calls are only written differently"
        if not self.rows[0].same_rules:
            cause = "The matching rules differ between the runs"
        return [f"{cause}. That moves the rates but is no change."]

    @property
    def headline(self) -> str:
        if not self.failures:
            return f"Gate passed: none of {len(self.checks):,} checks failed"
        return f"Gate FAILED: {len(self.failures):,} of {len(self.checks):,} checks failed"

    def text(self) -> str:
        lines = [f"Run:      {self.run['name']}", f"Baseline: {self.baseline['name']}", ""]
        lines += text_table([_TITLES[1:], *(_row_texts(row)[1:] for row in self.totals)], labels=2)
        lines += self.remarks
        for number, check in enumerate(self.findings):
            is_detailed = number < _MOST_DETAILED
            lines += [""] * (number <= _MOST_DETAILED)
            lines.append(f"FAIL {_place_of(check)}: {check.message} [{check.rule}]")
            lines += (f"  {line}" for line in _variant_lines(check, _MOST_SHOWN) if is_detailed)
        return "\n".join([*lines, "", f"{self.headline}."])


def _row_texts(row: RowPair) -> list[str]:
    """A compared row's values under _TITLES."""
    counts = (f"{count:,}" for shift in row.shifts.values() for count in shift[:2])
    rates = (text for name in row.shifts for text in row.rate_texts(name))
    return [_stratum_name(row.key.stratum), *row.key[1:], *counts, *rates]


def _stratum_name(stratum: str) -> str:
    return "whole run" if stratum == WHOLE_RUN else stratum


def _place_of(check: Check) -> str:
    return f"{_stratum_name(check.stratum)}, {check.type} ({check.filter})"


def _variant_row(variant: Variant) -> list[str]:
    ref, alt = (
        text if len(text) <= _LONGEST_ALLELE else f"{text[:_LONGEST_ALLELE]}...({len(text):,})"
        for text in (variant.ref, variant.alt)
    )
    change = _CHANGE_WORDS.get(variant.change, variant.change)
    return [change, f"{variant.chrom}:{variant.pos}", f"{ref}>{alt}", variant.gt]


def _variant_lines(check: Check, most: int) -> Iterator[str]:
    shown = check.variants[:most]
    yield from text_table(map(_variant_row, shown), labels=4)
    if check.variant_count > len(shown):
        yield f"and {check.variant_count - len(shown):,} more"


def write_reports(decision: Decision, prefix: Path) -> None:
    texts = {".xml": _junit, ".md": _markdown, ".json": _json, ".html": _html}
    for suffix, make in texts.items():
        path = with_suffix(prefix, f".gate{suffix}")
        path.write_text(make(decision), encoding="utf-8", errors="replace")
    _write_changes(decision, with_suffix(prefix, ".gate.changes.csv.gz"))


def _write_changes(decision: Decision, path: Path) -> None:
    variants = decision.changes.first()
    rows = ((*each[:-2], ";".join(each.filters), ";".join(each.strata)) for each in variants)
    with gzip.open(path, "wt", compresslevel=1, encoding="utf-8", newline="") as file:
        file.write(as_csv([Variant._fields]))
        while block := list(islice(rows, 10_000)):
            file.write(as_csv(block))


def _junit(decision: Decision) -> str:
    """A suite for each rule, and a case for each of its checks."""
    by_rule: defaultdict[str, list[Check]] = defaultdict(list)
    for check in decision.checks:
        by_rule[check.rule].append(check)
    root = ElementTree.Element("testsuites", _suite("varmatch gate", decision.checks))
    for rule, checks in by_rule.items():
        suite = ElementTree.SubElement(root, "testsuite", _suite(rule, checks))
        for check in checks:
            name = f"{_place_of(check)}: {check.measure}"
            case = ElementTree.SubElement(suite, "testcase", classname=rule, name=name, time="0")
            if not check.passed:
                details = {"message": check.message, "type": check.measure}
                lines = [check.message, *_variant_lines(check, MOST_LISTED)]
                ElementTree.SubElement(case, "failure", details).text = "\n".join(lines)
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _suite(name: str, checks: Sequence[Check]) -> dict[str, str]:
    failures = sum(not check.passed for check in checks)
    counts = {"tests": len(checks), "failures": failures, "errors": 0, "time": 0}
    return {"name": name} | {key: str(count) for key, count in counts.items()}


def _markdown(decision: Decision) -> str:
    run, baseline = (_escaped(each["name"]) for each in (decision.run, decision.baseline))
    blocks = [
        f"## {decision.headline}",
        f"{run} against the baseline {baseline}.",
        _table(_TITLES[1:], (_row_texts(row)[1:] for row in decision.totals), 2),
        *decision.remarks,
        *(f"> {_escaped(warning)}" for warning in decision.warnings),
    ]
    size = sum(len(block.encode(errors="replace")) + 2 for block in blocks)
    for number, check in enumerate(decision.findings):
        block = _finding(check, is_detailed=number < _MOST_DETAILED)
        if (size := size + len(block.encode(errors="replace")) + 2) > _MARKDOWN_BYTES:
            blocks.append(f"The HTML report has {len(decision.findings) - number:,} more failures.")
            break
        blocks.append(block)
    return "\n\n".join(blocks) + "\n"


def _finding(check: Check, is_detailed: bool) -> str:
    place, words = _escaped(_place_of(check)), _escaped(f"{check.message} [{check.rule}]")
    if not (is_detailed and check.variants):
        return f"**{place}**: {words}"
    shown = check.variants[:20]
    table = _table(_VARIANT_TITLES, map(_variant_row, shown), 4)
    summary = f"<summary>Variants: {len(shown):,} of {check.variant_count:,}</summary>"
    return f"**{place}**: {words}\n\n<details>{summary}\n\n{table}\n\n</details>"


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    rule = [":--" if number < labels else "--:" for number in range(len(titles))]
    lines = [titles, rule, *(list(map(_escaped, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _json(decision: Decision) -> str:
    document = {
        "schema_version": SCHEMA_VERSION,
        "version": __version__,
        "passed": not decision.failures,
        "run": decision.run,
        "baseline": decision.baseline,
        "warnings": decision.warnings,
        "check_count": len(decision.checks),
        "failures": [
            vars(check) | {"variants": list(map(_without_strata, check.variants))}
            for check in decision.failures
        ],
        "strata": list(map(_row_values, decision.rows)),
        "change_count": len(decision.changes),
        "changes": [each._asdict() for each in decision.changes.first(_MOST_CHANGES)],
    }
    return json.dumps(document, allow_nan=False) + "\n"


def _without_strata(variant: Variant) -> dict[str, Any]:
    """A variant may be behind the failures of hundreds of strata, and each would name them all."""
    return dict(zip(Variant._fields[:-1], variant, strict=False))


def _row_values(row: RowPair) -> dict[str, Any]:
    values: dict[str, Any] = row.key._asdict()
    for metric, shift in row.shifts.items():
        values |= zip(KINDS_BEHIND[metric], shift[:2], strict=True)
    return values | {"run": _rates(row.run), "baseline": row.baseline and _rates(row.baseline)}


def _rates(counts: RowCounts) -> dict[str, Any]:
    return counts._asdict() | {rate: counts.shown(rate) for rate in KINDS_BEHIND}


def _html(decision: Decision) -> str:
    from varmatch.reporting.templates import render

    failed = {(check.stratum, check.type, check.filter) for check in decision.failures}
    changed = [
        row
        for row in decision.rows
        if row.key.stratum != WHOLE_RUN and any(any(shift) for shift in row.shifts.values())
    ]
    changed.sort(key=lambda row: -row.net_loss)
    return render(
        "gate/report.html",
        decision=decision,
        place_of=_place_of,
        titles=_TITLES,
        variant_titles=_VARIANT_TITLES,
        most_detailed=_MOST_TABLES,
        variant_rows=lambda variants: map(_variant_row, variants),
        totals=[_row_texts(row)[1:] for row in decision.totals],
        strata=[["FAIL" if each.key in failed else "pass", *_row_texts(each)] for each in changed],
        changes=[
            [*_variant_row(each), each.type, ", ".join(each.filters), ", ".join(each.strata)]
            for each in decision.changes.first(_MOST_CHANGES)
        ],
    )
