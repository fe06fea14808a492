"""Where does it fail?"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting.runs import ReportedRun, Score

_MOST_RANKED, _MOST_IN_PANEL = 8, 4
_MOST_ROWS, _MOST_CELLS = 1500, 8000  # Keep the page small however many strata there are.
SIMILAR = "Similar against unique sequence"
_FAMILIES = {
    SIMILAR: r"similar|unique|segdup|duplication|lowmap",
    "Low-complexity sequence": r"low_?complex|homopol|tandem|simplerepeat|dust",
    "Dense variants": r"^dense|within\d+bp|complexindel|comphet",
}


class StratumRow(NamedTuple):
    name: str
    type: str
    score: Score
    excess: float


class RateAxis(NamedTuple):
    """From `low` to 1."""

    low: float

    def at(self, value: float) -> str:
        return f"{100 * max(value - self.low, 0) / (1 - self.low):.1f}%"

    @property
    def start(self) -> str:
        return f"{100 * self.low:.6g}%"


class ForestPlot(NamedTuple):
    """Recall and precision of some strata, under those of the whole run."""

    type: str
    whole: Score
    rows: list[StratumRow]
    axis: RateAxis


class StrataSection(NamedTuple):
    rows: list[StratumRow]
    """By falling excess."""
    hidden: int
    worst: list[ForestPlot]
    panels: dict[str, list[ForestPlot]]
    are_few: bool
    """`worst` holds every row that has a variant, so panels would only repeat them."""


class StratumGap(NamedTuple):
    name: str
    type: str
    truth: int
    f1: list[float | None]
    best: float | None
    spread: float | None
    error_gap: int


def stratify(run: ReportedRun) -> StrataSection:
    rows = [
        StratumRow(name, own, run.score(own, name), run.score(own, name).excess(run.score(own)))
        for name in run.strata
        for own in TYPES
    ]
    rows.sort(key=lambda row: (_is_empty(row), -row.excess))
    used = [row for row in rows if not _is_empty(row)]
    worst = list(_plots(run, used, _MOST_RANKED))
    are_few = len(used) == sum(len(plot.rows) for plot in worst)
    panels = {}
    for title in () if are_few else _FAMILIES:
        members = [row for row in used if family(row.name) == title]
        if plots := list(_plots(run, members, _MOST_IN_PANEL, with_rest=True)):
            panels[title] = plots
    hidden = max(len(rows) - _MOST_ROWS, 0)
    return StrataSection(rows[:_MOST_ROWS], hidden, worst, panels, are_few)


def family(name: str) -> str | None:
    """The title of its panel. A union such as "lowcomplexity_or_gc_or_similar" has none."""
    titles = [title for title, own in _FAMILIES.items() if re.search(own, name, re.IGNORECASE)]
    return titles[0] if len(titles) == 1 else None


def is_rest(name: str) -> bool:
    """Whether it is all that lies outside some kind of region, as "unique" is."""
    return bool(re.match(r"not_?in|unique", name, re.IGNORECASE))


def differences(runs: Sequence[ReportedRun]) -> tuple[list[StratumGap], int]:
    """Each run's F1 by stratum, where their errors differ most first; and how many are left out."""
    strata = [set(run.strata) for run in runs]
    rows = []
    for name in dict.fromkeys(name for run in runs for name in run.strata):
        for own in TYPES:
            scores = [run.score(own, name) for run in runs]
            errors = [each.errors for each, has in zip(scores, strata, strict=True) if name in has]
            f1 = [score.f1 for score in scores]
            known = [value for value in f1 if value is not None]
            spread = max(known) - min(known) if len(known) > 1 else None
            best, truth = max(known) if spread else None, max(score.truth for score in scores)
            rows.append(StratumGap(name, own, truth, f1, best, spread, max(errors) - min(errors)))
    most = _MOST_CELLS // (len(runs) + 5)
    return sorted(rows, key=lambda row: -row.error_gap)[:most], max(len(rows) - most, 0)


def _is_empty(row: StratumRow) -> bool:
    return not row.score.truth and not row.score.calls


def _plots(
    run: ReportedRun, rows: list[StratumRow], most: int, with_rest: bool = False
) -> Iterator[ForestPlot]:
    """`with_rest` adds a stratum of everything else, such as "unique", for contrast."""
    for variant_type in TYPES:
        own = [row for row in rows if row.type == variant_type]
        shown = own[:most]
        if with_rest:
            shown += _rest(run, shown, own[most:])
        if shown:
            whole = run.score(variant_type, WHOLE_RUN)
            yield ForestPlot(
                variant_type, whole, shown, _axis([whole, *(row.score for row in shown)])
            )


def _rest(run: ReportedRun, shown: list[StratumRow], others: list[StratumRow]) -> list[StratumRow]:
    """A listed complement, or else that of a lone stratum."""
    if any(is_rest(row.name) for row in shown):
        return []
    if len(shown) != 1:
        return [row for row in others if is_rest(row.name)][-1:]
    whole = run.score(shown[0].type)
    rest = whole.plus(shown[0].score, times=-1)
    return [StratumRow("Everywhere else", shown[0].type, rest, rest.excess(whole))]


def _axis(scores: list[Score]) -> RateAxis:
    """Holds every rate, and the intervals of all but the smallest strata, which run off it."""
    values = [
        rate for score in scores for rate in (score.recall, score.precision) if rate is not None
    ]
    for score in scores:
        if min(score.truth, score.calls) >= 30:
            values += (own[0] for own in (score.recall_interval, score.precision_interval) if own)
    span = max(1 - min(values, default=0), 1e-4)
    unit = 10.0 ** math.floor(math.log10(span))
    return RateAxis(max(1 - math.ceil(span / unit) * unit, 0))
