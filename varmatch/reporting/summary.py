"""How good a run is, what undermines its numbers, and what the other modes make of it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from varmatch.metrics.outcomes import TYPES
from varmatch.reporting.runs import ReportedRun
from varmatch.results.runinfo import Runinfo, matching_revision

# Reference calls and the like say nothing against the numbers, and stand under provenance.
_LEFT_OUT = {"filtered": "filtered", "outside_targets": "outside the targets"}
_MOST_DISAGREEMENTS = 100


def ranked(runs: Sequence[ReportedRun]) -> list[ReportedRun]:
    """By F1 over SNPs and indels together."""
    return sorted(runs, key=lambda run: -(run.overall().f1 or 0))


def ranks(runs: Sequence[ReportedRun]) -> list[int]:
    """Of ranked runs; equals share one."""
    scores = [run.overall().f1 or 0 for run in runs]
    return [scores.index(score) + 1 for score in scores]


def warnings(runs: Sequence[ReportedRun]) -> list[str]:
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


def left_out(run: ReportedRun) -> Iterator[str]:
    """Records that the user's own options or the truth's filters set aside."""
    sides = {"truth": run.runinfo["truth"], "query": run.runinfo["query"]} if run.runinfo else {}
    for side, calls in sides.items():
        for reason, words in _LEFT_OUT.items():
            if count := calls["skipped"].get(reason):
                yield f"{count:,} {side} record{'s' * (count != 1)} {words}"


def _own_warnings(run: ReportedRun) -> Iterator[str]:
    everything, passing = run.overall("ALL"), run.overall()
    if run.runinfo:
        yield from run.runinfo["warnings"]
    elif not everything.truth:
        yield "No truth record was assessed, so recall means nothing."
    elif everything.truth >= 100 and (everything.recall or 0) < 0.5 < (everything.precision or 0):
        yield (
            "Less than half of the truth was found, though most calls are right. If the query is"
            " an exome or a panel, compare it within its target BED."
        )
    if everything.calls and not passing.calls:
        yield "No assessed call passes its filters. Only the rows for all calls count them."


def _unlike(runs: Sequence[ReportedRun]) -> Iterator[str]:
    totals = {tuple(run.score(name).truth for name in TYPES) for run in runs}
    ours = [run.runinfo for run in runs if run.runinfo]
    if len(totals) > 1 or len({basis(runinfo) for runinfo in ours}) > 1:
        yield "These runs differ in their truth or regions, so the ranking is not like for like."
    if len({runinfo["options"]["modes"][0] for runinfo in ours}) > 1:
        yield "These runs were matched in different modes, so the ranking is not like for like."
    if len(set(map(matching_revision, ours))) > 1:
        yield "These runs differ in their matching rules, so the ranking is not like for like."


def basis(runinfo: Runinfo) -> tuple[str, ...]:
    """What decides which truth records a run assesses."""
    regions = runinfo["regions"]["confident"], runinfo["regions"]["targets"]
    return runinfo["truth"]["digest"], *(own["digest"] if own else "" for own in regions)


class Disagreement(NamedTuple):
    place: str
    truth: int
    query: int
    outcomes: dict[tuple[int, int], list[str]]
    """The modes that match so many truth and query records."""


class Modes(NamedTuple):
    rows: list[dict[str, Any]]
    disagreements: list[Disagreement]
    disagreement_count: int


def modes(run: ReportedRun) -> Modes | None:
    if not (table := run.columns(".modes.csv")):
        return None
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    places = run.columns(".modes.disagreements.csv")
    count = len(places.get("Contig", ()))
    step = max(-(-count // _MOST_DISAGREEMENTS), 1)
    disagreements = []
    for at in range(0, count, step):
        outcomes: dict[tuple[int, int], list[str]] = {}
        for mode in table["Mode"]:
            matched = places[f"{mode}.TRUTH.TP"][at], places[f"{mode}.QUERY.TP"][at]
            outcomes.setdefault(matched, []).append(mode)
        place = f"{places['Contig'][at]}:{places['Start'][at] + 1}-{places['End'][at]}"
        totals = places["TRUTH.TOTAL"][at], places["QUERY.TOTAL"][at]
        disagreements.append(Disagreement(place, *totals, outcomes))
    return Modes(rows, disagreements, count)
