"""Errors over many runs, from the index: those that recur, come and go, or differ."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from varmatch.arrays import Array
from varmatch.history import index, queries
from varmatch.history.catalog import chosen, read_run, read_runs
from varmatch.history.index import Marks
from varmatch.history.interface import Choice
from varmatch.history.runs import NotStoredError, Run, RunSelection
from varmatch.history.schema import LARGEST_ID, runs, variants
from varmatch.history.variants import ErrorTable, Recurrence
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.regions import WHOLE_RUN

_FIRST_BATCH = 500


def check_indexed(connection: sa.Connection, run_ids: Sequence[int]) -> None:
    """A run outside the index would seem to have no errors."""
    asked = runs.c.id.in_([each for each in run_ids if 0 < each <= LARGEST_ID])
    indexed = connection.scalars(sa.select(runs.c.id).where(asked, runs.c.benchmark.is_not(None)))
    if others := set(run_ids) - set(indexed):
        cause = f"run {read_run(connection, min(others)).id} has metrics, but no list of errors"
        raise NotStoredError(cause, "Compare its calls with varmatch, and add that run")


def error_table(connection: sa.Connection, run_ids: Sequence[int], changing: bool) -> ErrorTable:
    check_indexed(connection, run_ids)
    marks = Marks(connection, run_ids)
    wanted = np.zeros(marks.limit, bool)
    for name in FILTERS:
        counts = np.zeros(marks.limit, np.int32)
        for run_id in run_ids:
            counts[marks.of(run_id, name)] += 1
        wanted |= (counts > 0) & ((counts < len(run_ids)) | (not changing))
    found = index.read_variants(connection, np.flatnonzero(wanted).tolist())
    numbers = sorted(found, key=lambda own: (found[own].chrom, found[own].pos, own))
    errors = {name: marks.table(np.array(numbers, int), run_ids, name) for name in FILTERS}
    return ErrorTable(list(run_ids), [found[number] for number in numbers], errors)


class _Tally(NamedTuple):
    """The fields of a Recurrence, for every variant number."""

    errors: Array
    runs: Array
    flips: Array
    since: Array


def recurring(
    connection: sa.Connection,
    selection: RunSelection,
    choice: Choice,
    *,
    flaky: bool,
    last: int,
    limit: int,
    offset: int,
) -> list[Recurrence]:
    """Errors of at least two of the newest runs, or that came or went at least twice."""
    newest = read_runs(connection, *chosen(selection), runs.c.benchmark.is_not(None), limit=last)
    queries.check_strata(connection, choice["stratum"], selection)
    marks, (filter_name,) = Marks(connection, (run.id for run in newest)), choice["filter"]
    tally = _tally(newest[::-1], marks, filter_name)
    first, second = (tally.flips, tally.errors) if flaky else (tally.errors, tally.flips)
    numbers = np.flatnonzero(first > 1)
    ranked = numbers[np.lexsort((-second[numbers], -first[numbers]))].tolist()
    conditions: list[Any] = [
        variants.c[name].in_(choice[name]) for name in ("type", "decision") if choice[name]
    ]
    if choice["stratum"] and WHOLE_RUN not in choice["stratum"]:
        conditions.append(index.in_any(choice["stratum"]))
    versions = {run.id: run.version for run in newest}
    found: list[Recurrence] = []
    at, size = 0, _FIRST_BATCH
    while len(found) < offset + limit and (batch := ranked[at : at + size]):
        rows = index.read_variants(connection, batch, *conditions)
        for number in filter(rows.__contains__, batch):
            errors, assessed, flips, since = (int(own[number]) for own in tally)
            counts = {"errors": errors, "runs": assessed, "flips": flips}
            began = {"since": since or None, "since_version": versions.get(since)}
            found.append(Recurrence(**vars(rows[number]), **counts, **began))  # type: ignore[arg-type]
        at, size = at + size, 2 * size
    return found[offset : offset + limit]


def _tally(oldest_first: list[Run], marks: Marks, filter_name: str) -> _Tally:
    """Flips are counted within a series: what one caller finds and another misses is not flaky."""
    tally = _Tally(*np.zeros((4, marks.limit), np.int32))
    seen, began, ended = np.full((3, marks.limit), -1, np.int32)
    age = {run.id: place for place, run in enumerate(oldest_first)}
    in_order, step = sorted(oldest_first, key=lambda run: (run.benchmark, run.series)), 0
    for _, group in groupby(in_order, lambda run: run.benchmark):
        alike, first_step = list(group), step
        for _, series in groupby(alike, lambda run: run.series):
            before = None
            for run in series:
                now = marks.of(run.id, filter_name)
                last_seen = seen[now]
                tally.errors[now] += 1
                tally.runs[now[last_seen < first_step]] += len(alike)
                seen[now] = step
                new = now if before is None else now[last_seen != step - 1]
                began[new] = run.id
                if before is not None:
                    tally.flips[new] += 1
                    tally.flips[before[seen[before] != step]] += 1
                before, step = now, step + 1
            lasting = now[ended[now] < age[run.id]]  # The series that ran last has the last word.
            tally.since[lasting], ended[lasting] = began[lasting], age[run.id]
    return tally
