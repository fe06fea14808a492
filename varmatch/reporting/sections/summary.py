"""How good is it, and what undermines the numbers?"""

from collections.abc import Iterator, Sequence
from typing import Any

from varmatch.reporting.runs import TYPES, Run
from varmatch.results.runinfo import matching_revision

# Reference calls and the like say nothing against the numbers, and stand under provenance.
_LEFT_OUT = {"filtered": "filtered", "outside_targets": "outside the targets"}


def ranked(runs: Sequence[Run]) -> list[Run]:
    """By F1 over SNPs and indels together."""
    return sorted(runs, key=lambda run: -(run.overall().f1 or 0))


def ranks(runs: Sequence[Run]) -> list[int]:
    """Of ranked runs; equals share one."""
    scores = [run.overall().f1 or 0 for run in runs]
    return [scores.index(score) + 1 for score in scores]


def warnings(runs: Sequence[Run]) -> list[str]:
    """Each once, naming the runs that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for run in runs:
        for text in dict.fromkeys(_own_warnings(run)):
            concerned.setdefault(text, []).append(run.label)
    own = [
        text if len(labels) == len(runs) else f"{', '.join(labels)}: {text}"
        for text, labels in concerned.items()
    ]
    return [*_unlike(runs), *own]


def left_out(run: Run) -> Iterator[str]:
    """Records that the user's own options or the truth's filters set aside."""
    for side in ("truth", "query") if run.facts else ():
        for reason, words in _LEFT_OUT.items():
            if count := run.facts[side]["skipped"].get(reason):
                yield f"{count:,} {side} record{'s' * (count != 1)} {words}"


def _own_warnings(run: Run) -> Iterator[str]:
    everything, passing = run.overall("ALL"), run.overall()
    if run.facts:
        yield from map(str, run.facts["warnings"])
    elif not everything.truth:
        yield "No truth record was assessed, so recall means nothing."
    elif everything.truth >= 100 and (everything.recall or 0) < 0.5 < (everything.precision or 0):
        yield (
            "Less than half of the truth was found, though most calls are right. If the query is"
            " an exome or a panel, compare it within its target BED."
        )
    if everything.calls and not passing.calls:
        yield "No assessed call passes its filters. Only the rows for all calls count them."


def _unlike(runs: Sequence[Run]) -> Iterator[str]:
    totals = {tuple(run.score(name).truth for name in TYPES) for run in runs}
    ours = [run.facts for run in runs if run.facts]
    if len(totals) > 1 or len({basis(facts) for facts in ours}) > 1:
        yield "These runs differ in their truth or regions, so the ranking is not like for like."
    if len({facts["options"]["modes"][0] for facts in ours}) > 1:
        yield "These runs were matched in different modes, so the ranking is not like for like."
    if len(set(map(matching_revision, ours))) > 1:
        yield "These runs differ in their matching rules, so the ranking is not like for like."


def basis(facts: dict[str, Any]) -> tuple[str, ...]:
    """What decides which truth records a run assesses."""
    regions = (facts["regions"][name] for name in ("confident", "targets"))
    return facts["truth"]["digest"], *(own["digest"] if own else "" for own in regions)
