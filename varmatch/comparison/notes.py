"""Warnings about a finished comparison: what a reader should know before trusting its numbers."""

from collections.abc import Iterator, Mapping
from typing import Any

OUTSIDE_CONFIDENT = "outside_confident"
_NOT_CALLS = ("reference_call", "no_call", "no_sequence")
_REMOVED = {
    "reference_call": "reference calls",
    "no_call": "without a call",
    "filtered": "filtered, by FILTER or FT",
    "outside_targets": "outside the targets",
    OUTSIDE_CONFIDENT: "outside the confident regions",
}


def why_unassessed(removed: Mapping[str, int], if_filtered: str) -> str:
    """The reason that removed most of a file. In a gVCF, also that which removed most calls."""
    ranked = sorted(filter(removed.__getitem__, removed), key=lambda reason: -removed[reason])
    if not ranked:
        return "It has no records."
    named = dict.fromkeys(ranked[:1] + [own for own in ranked if own not in _NOT_CALLS][:1])
    parts = (
        f"{removed[own]:,} {_REMOVED.get(own, 'skipped as ' + own.replace('_', ' '))}"
        for own in named
    )
    remedy = f" To keep filtered records, {if_filtered}." if "filtered" in named else ""
    return f"Of its records ({sum(removed.values()):,}): {' and '.join(parts)}.{remedy}"


def _removed(account: dict[str, Any]) -> dict[str, int]:
    """Of a side with nothing assessed, whose compared records must all be UNK."""
    return {**account["skipped"], OUTSIDE_CONFIDENT: account["compared"]}


def result_notes(facts: dict[str, Any]) -> Iterator[str]:
    """From the contents of runinfo."""
    totals = [row for row in facts["totals"] if row["Filter"] == "ALL"]
    truth, found, calls, right, wrong = (
        sum(row[name] for row in totals)
        for name in ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TOTAL", "QUERY.TP", "QUERY.FP")
    )
    if not truth:
        why = why_unassessed(_removed(facts["truth"]), "pass --usefiltered-truth")
        yield f"No truth record was assessed, so recall means nothing. {why}"
    if not right + wrong:
        why = why_unassessed(_removed(facts["query"]), "leave out --pass-only")
        what = "No query call was assessed" if calls else "The query has no calls here"
        yield f"{what}{', so recall is 0' if truth and not found else ''}. {why}"
    elif truth >= 100 and found < truth / 2 and right > wrong and not facts["regions"]["targets"]:
        yield (
            f"Only {found / truth:.0%} of the truth was found, though most calls are right. If the"
            " query is an exome or a panel, give its target BED with -T."
        )
    if calls and not facts["curves"]:
        yield f"No call has a {facts['score_field']}, so there are no curves. See --roc."
    if unproven := facts["clusters"]["unproven"]:
        yield (
            f"The matching is valid but not proven optimal in {unproven:,} clusters"
            f" ({facts['clusters']['unproven_records']:,} records), which the run's .unproven.bed"
            " lists. A larger --budget may match more."
        )
