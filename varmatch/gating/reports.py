"""The gate's files: JUnit XML, Markdown, JSON, HTML, and a table of every change."""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from varmatch.gating import decision as wording
from varmatch.gating.changes import Variant
from varmatch.gating.checks import Check
from varmatch.gating.decision import Decision
from varmatch.gating.rows import KINDS_BEHIND, MOST_LISTED, RowCounts, RowPair
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import with_suffix
from varmatch.results.text import as_csv
from varmatch.version import __version__

SCHEMA_VERSION = (1, 0)
_MOST_CHANGES = 2000
"""In the JSON and the page. The CSV has them all."""
_MOST_TABLES = 100
"""Failures whose variants the page lists."""
_MARKDOWN_BYTES = 60_000  # GitHub refuses a comment of more than 65,536 characters.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&@#$]|:(?=//)")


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
            name = f"{wording.place_of(check)}: {check.measure}"
            case = ElementTree.SubElement(suite, "testcase", classname=rule, name=name, time="0")
            if not check.passed:
                details = {"message": check.message, "type": check.measure}
                failure = ElementTree.SubElement(case, "failure", details)
                failure.text = "\n".join(
                    [check.message, *wording.variant_lines(check, MOST_LISTED)]
                )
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
        _table(wording.TITLES[1:], (wording.row_texts(row)[1:] for row in decision.totals), 2),
        *decision.remarks,
        *(f"> {_escaped(warning)}" for warning in decision.warnings),
    ]
    size = sum(len(block.encode(errors="replace")) + 2 for block in blocks)
    for number, check in enumerate(decision.findings):
        block = _finding(check, is_detailed=number < wording.MOST_DETAILED)
        if (size := size + len(block.encode(errors="replace")) + 2) > _MARKDOWN_BYTES:
            blocks.append(f"The HTML report has {len(decision.findings) - number:,} more failures.")
            break
        blocks.append(block)
    return "\n\n".join(blocks) + "\n"


def _finding(check: Check, is_detailed: bool) -> str:
    place, words = _escaped(wording.place_of(check)), _escaped(f"{check.message} [{check.rule}]")
    if not (is_detailed and check.variants):
        return f"**{place}**: {words}"
    shown = check.variants[:20]
    table = _table(wording.VARIANT_TITLES, map(wording.variant_row, shown), 4)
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
        wording=wording,
        most_detailed=_MOST_TABLES,
        variant_rows=lambda variants: map(wording.variant_row, variants),
        totals=[wording.row_texts(row)[1:] for row in decision.totals],
        strata=[
            ["FAIL" if each.key in failed else "pass", *wording.row_texts(each)] for each in changed
        ],
        changes=[
            [*wording.variant_row(each), each.type, ", ".join(each.filters), ", ".join(each.strata)]
            for each in decision.changes.first(_MOST_CHANGES)
        ],
    )
