"""What the front page says first: how each series stands, and which strata moved."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

import sqlalchemy as sa

from varmatch.history import Run, queries

_MOST_SERIES = 50
"""Whose strata are looked at."""
_MOST_MOVES, _MOST_EACH = 12, 4
_COUNTED = {"truth_fn": "missed", "query_fp": "false"}


@dataclass(frozen=True)
class Series:
    runs: list[Run]
    """Of one sample and pipeline, newest first."""

    @property
    def newest(self) -> Run:
        return self.runs[0]

    @cached_property
    def failing(self) -> list[Run]:
        """The unbroken stretch of failures up to now, among the runs that were judged."""
        judged = (run for run in self.runs if run.verdict)
        return list(takewhile(lambda run: run.verdict == "failed", judged))

    @cached_property
    def alike(self) -> list[Run]:
        """Those measured as the newest was, oldest first."""
        return [run for run in self.runs[::-1] if run.benchmark == self.newest.benchmark]


def by_series(runs: Iterable[Run]) -> list[Series]:
    """Those that fail first, and then by name."""
    own = defaultdict(list)
    for run in runs:
        own[run.sample, run.pipeline].append(run)
    return sorted(map(Series, own.values()), key=lambda own: (not own.failing, own.newest.series))


class Move(NamedTuple):
    """The errors of one kind in one stratum, over a series."""

    series: Series
    stratum: str
    type: str
    kind: str
    counts: list[int]
    step: int
    """The largest change from one run to the next that has lasted,"""
    after: Run
    """and the run that brought it."""

    @property
    def change(self) -> int:
        return self.counts[-1] - self.counts[0]


def moves(connection: sa.Connection, every: list[Series], filter_name: str) -> list[Move]:
    """From each series' first run to its newest: the largest against the scatter of a count."""
    ranked = sorted(_ends(connection, every, filter_name), key=lambda own: -own[0])
    most_each = max(_MOST_EACH, _MOST_MOVES // max(len(every), 1))
    found: list[Move] = []
    taken: Counter[int] = Counter()
    for _, series, *place in ranked:
        if len(found) < _MOST_MOVES and taken[series.newest.id] < most_each:
            taken[series.newest.id] += 1
            found.append(_follow(connection, series, filter_name, *place))
    return found


def _ends(
    connection: sa.Connection, every: list[Series], filter_name: str
) -> Iterator[tuple[float, Series, str, str, str]]:
    newest = sorted(every, key=lambda own: own.newest.time)[-_MOST_SERIES:]
    newest = [own for own in newest if len(own.alike) > 1]
    pairs = [(own.alike[0].id, own.newest.id) for own in newest]
    for name in _COUNTED:
        found = queries.largest_changes(connection, pairs, filter_name, name, _MOST_MOVES)
        for series, rows in zip(newest, found, strict=True):
            yield from ((score, series, stratum, kind, name) for score, stratum, kind in rows)


def _follow(
    connection: sa.Connection, series: Series, filter_name: str, stratum: str, kind: str, name: str
) -> Move:
    choice = {"filter": [filter_name], "stratum": [stratum], "type": [kind]}
    rows = queries.whole_types(
        connection, [run.id for run in series.alike], choice, ("run_id", name)
    )
    counts: dict[int, int] = dict(map(tuple, rows))
    runs = [run for run in series.alike if run.id in counts]
    values = [counts[run.id] for run in runs]
    # What was undone later is not to blame, so each count is cut to the least of those after it.
    lasting = list(accumulate(values[::-1], min if values[-1] > values[0] else max))[::-1]
    steps = [after - before for before, after in pairwise(lasting)]
    at = max(range(len(steps)), key=lambda own: abs(steps[own]))
    return Move(series, stratum, kind, _COUNTED[name], values, steps[at], runs[at + 1])
