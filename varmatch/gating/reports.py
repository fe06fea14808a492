"""A decision as files: JUnit XML, Markdown, JSON, HTML and a table of changes."""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from varmatch.gating.changes import DriftedVariant, Variant
from varmatch.gating.checks import IMPROVED, TOO_FEW, Check
from varmatch.gating.decision import (
    MOST_DETAILED,
    TITLES,
    VARIANT_TITLES,
    Decision,
    place_of,
    row_texts,
    variant_lines,
    variant_row,
    variant_titles,
)
from varmatch.gating.rows import KINDS_BEHIND, MOST_LISTED, RowCounts, RowPair
from varmatch.gating.rules import FLOORS, TOTALS
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import with_suffix
from varmatch.results.text import as_csv, as_list_cell
from varmatch.version import __version__

SCHEMA_VERSION = (1, 1)
_MOST_CHANGES = 2000
"""In the JSON and the page. The CSV has them all."""
_MOST_TABLES = 100
"""Findings of each status whose variants the page lists."""
_MARKDOWN_BYTES = 60_000  # GitHub refuses a comment of more than 65,536 characters.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&@#$]|:(?=//)")
_STATUS_WORDS = {IMPROVED: "improved", TOO_FEW: "too few to tell", "failed": "FAIL"}
"""A row of the page takes the last that one of its checks has."""


def write_reports(decision: Decision, prefix: Path) -> None:
    texts = {".xml": _junit, ".md": _markdown, ".json": _json, ".html": _html}
    for suffix, make in texts.items():
        path = with_suffix(prefix, f".gate{suffix}")
        path.write_text(make(decision), encoding="utf-8", errors="replace")
    _write_changes(decision, with_suffix(prefix, ".gate.changes.csv.gz"))


def _write_changes(decision: Decision, path: Path) -> None:
    variants = decision.changes.first()
    rows = (
        (*each[:-2], ";".join(each.filters), as_list_cell(each.strata, ";")) for each in variants
    )
    with gzip.open(path, "wt", compresslevel=1, encoding="utf-8", newline="") as file:
        file.write(as_csv([Variant._fields]))
        while block := list(islice(rows, 10_000)):
            file.write(as_csv(block))


def _junit(decision: Decision) -> str:
    """A suite for each rule, and a case for each of its checks."""
    by_rule: defaultdict[str, list[Check]] = defaultdict(list)
    for check in decision.checks:
        by_rule[check.rule].append(check)
    # A night without checks still needs a suite to name its run.
    suites: dict[str, list[Check]] = by_rule or {"varmatch gate": []}
    root = ElementTree.Element("testsuites", _suite("varmatch gate", decision.checks, decision))
    for rule, checks in suites.items():
        suite = ElementTree.SubElement(root, "testsuite", _suite(rule, checks, decision))
        properties = ElementTree.SubElement(suite, "properties")
        for role, about in (("run", decision.run), ("baseline", decision.baseline or "none")):
            ElementTree.SubElement(properties, "property", name=role, value=str(about))
        for check in checks:
            name = f"{place_of(check)}: {check.measure}"
            case = ElementTree.SubElement(suite, "testcase", classname=rule, name=name, time="0")
            if tag := _junit_tag(check, decision):
                message = {"message": check.message}
                details = {"failure": message | {"type": check.measure}, "skipped": message}
                first = f"Improved: {check.message}" if check.mark == IMPROVED else check.message
                lines = [first, *variant_lines(check, MOST_LISTED)]
                ElementTree.SubElement(case, tag, details.get(tag, {})).text = "\n".join(lines)
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _junit_tag(check: Check, decision: Decision) -> str | None:
    """A failure that was accepted must not fail the build by way of its test report."""
    failed = "skipped" if decision.is_accepted else "failure"
    return {"failed": failed, TOO_FEW: "skipped", IMPROVED: "system-out"}.get(check.status)


def _suite(name: str, checks: Sequence[Check], decision: Decision) -> dict[str, str]:
    tags = [_junit_tag(check, decision) for check in checks]
    counts = {"tests": len(checks), "failures": tags.count("failure"), "errors": 0, "time": 0}
    counts["skipped"] = tags.count("skipped")
    return {"name": name} | {key: str(count) for key, count in counts.items()}


def _markdown(decision: Decision) -> str:
    run, baseline = (_escaped(str(own or "none")) for own in (decision.run, decision.baseline))
    titles, *totals = decision.totals
    blocks = [
        f"## {decision.headline}",
        f"- Run: {run}\n- Baseline: {baseline}",
        _table(titles, totals, 2),
        *map(_escaped, decision.remarks),
        *(f"> {_escaped(warning)}" for warning in decision.warnings),
    ]
    size = sum(len(block.encode(errors="replace")) + 2 for block in blocks)
    for block, left in _finding_blocks(decision):
        if (size := size + len(block.encode(errors="replace")) + 2) > _MARKDOWN_BYTES:
            blocks.append(f"The HTML report has {left}.")
            break
        blocks.append(block)
    return "\n\n".join(blocks) + "\n"


def _finding_blocks(decision: Decision) -> Iterator[tuple[str, str]]:
    """Each with words for what is left out if the comment ends before it."""
    for section in decision.sections:
        kind = "failures" if section.status == "failed" else f"under {section.title!r}"
        for number, check in enumerate(section.findings):
            heading = "" if number else f"### {section.title}\n\n"
            left = f"{len(section.findings) - number:,} more {kind}"
            yield heading + _finding(check, is_detailed=number < MOST_DETAILED), left


def _finding(check: Check, is_detailed: bool) -> str:
    place, words = _escaped(place_of(check)), _escaped(f"{check.message} [{check.rule}]")
    if not (is_detailed and check.variants):
        return f"**{place}**: {words}"
    shown = check.variants[:20]
    table = _table(variant_titles(check), map(variant_row, shown), 5)
    summary = f"<summary>Variants: {len(shown):,} of {check.variant_count:,}</summary>"
    return f"**{place}**: {words}\n\n<details>{summary}\n\n{table}\n\n</details>"


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    rule = [":--" if number < labels else "--:" for number in range(len(titles))]
    lines = [titles, rule, *(list(map(_escaped, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _json(decision: Decision) -> str:
    return json.dumps(as_document(decision), allow_nan=False) + "\n"


def as_document(decision: Decision) -> dict[str, Any]:
    """The JSON report, which is also what the history keeps as a night's verdict."""
    place = ("rule", "measure", "stratum", "type", "filter", "limit")
    limits = (check for check in decision.checks if check.measure in FLOORS | TOTALS)
    return {
        "schema_version": list(SCHEMA_VERSION),
        "version": __version__,
        "passed": decision.verdict != "failed",
        "verdict": decision.verdict,
        "headline": decision.headline,
        "run": vars(decision.run),
        "baseline": decision.baseline and vars(decision.baseline),
        "warnings": decision.warnings,
        "remarks": decision.remarks,
        "check_count": len(decision.checks),
        "failures": list(map(_check_values, decision.failures)),
        "too_few": list(map(_check_values, decision.with_status(TOO_FEW))),
        "improvements": list(map(_check_values, decision.with_status(IMPROVED))),
        "limits": [{name: getattr(check, name) for name in place} for check in limits],
        "strata": list(map(_row_values, decision.rows)),
        "change_count": len(decision.changes),
        "changes": [each._asdict() for each in decision.changes.first(_MOST_CHANGES)],
    }


def _check_values(check: Check) -> dict[str, Any]:
    return vars(check) | {"variants": list(map(_without_strata, check.variants))}


def _without_strata(variant: Variant | DriftedVariant) -> dict[str, Any]:
    """A variant may be behind the failures of hundreds of strata, and each would name them all."""
    return {name: value for name, value in variant._asdict().items() if name != "strata"}


def _row_values(row: RowPair) -> dict[str, Any]:
    values: dict[str, Any] = row.key._asdict()
    for metric, shift in row.shifts.items():
        values |= zip(KINDS_BEHIND[metric], shift[:2], strict=True)
    return values | {"run": _rates(row.run), "baseline": row.baseline and _rates(row.baseline)}


def _rates(counts: RowCounts) -> dict[str, Any]:
    return counts._asdict() | {rate: counts.shown(rate) for rate in KINDS_BEHIND}


def _html(decision: Decision) -> str:
    from varmatch.reporting.templates import render

    words: dict[tuple[str, ...], str] = {
        (check.stratum, check.type, check.filter): word
        for status, word in _STATUS_WORDS.items()
        for check in decision.with_status(status)
    }
    changed = [
        row
        for row in decision.rows
        if row.key.stratum != WHOLE_RUN and any(any(shift) for shift in row.shifts.values())
    ]
    changed.sort(key=lambda row: -row.net_loss)
    return render(
        "gate/report.html",
        decision=decision,
        place_of=place_of,
        titles=TITLES,
        change_titles=VARIANT_TITLES,
        variant_titles=variant_titles,
        most_detailed=_MOST_TABLES,
        variant_rows=lambda variants: map(variant_row, variants),
        strata=[[words.get(each.key, "pass"), *row_texts(each)] for each in changed],
        changes=[
            [*variant_row(each), each.type, ", ".join(each.filters), ", ".join(each.strata)]
            for each in decision.changes.first(_MOST_CHANGES)
        ],
    )
