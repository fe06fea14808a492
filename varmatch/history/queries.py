"""Reads numbers out of the store. A row is chosen by any of type, subtype, filter and stratum."""

import difflib
import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from strata.errors import Code
from strata.io.bed import parse_locations
from strata.io.fasta import ContigResolver
from varmatch.history import blobs
from varmatch.history.catalog import NEWEST_FIRST, chosen, count_runs
from varmatch.history.interface import Choice
from varmatch.history.rows import ErrorRecord, MetricRow, key_of, with_rates
from varmatch.history.runs import FIELDS, NotStoredError, RunSelection, as_list, series_name
from varmatch.history.schema import (
    COUNTS,
    KEYS,
    curves,
    errors,
    labels,
    limits,
    metrics,
    runs,
    sheets,
)
from varmatch.metrics.outcomes import FILTERS, TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.results.files import RUNINFO
from varmatch.results.runinfo import Runinfo

COMPARED = ("recall", "precision", "f1", "truth_total", "truth_fn", "query_fp")
IN_TREND = (*FIELDS, "time", "accepted")
"""What a trend tells of each run."""
_METRICS = [column for column in metrics.c if column.name != "run_id"]
_LIMITED = {"truth_fn": "max_fn", "query_fp": "max_fp"}
_LIMITED |= {rate: f"min_{rate}" for rate in ("recall", "precision", "f1")}


def run_metrics(connection: sa.Connection, run_id: int, choice: Choice) -> list[MetricRow]:
    own = sa.select(*_METRICS).where(metrics.c.run_id == run_id, *in_choice(metrics, choice))
    return as_rows(connection, _in_key_order(connection, own, metrics))


def whole_types(
    connection: sa.Connection, run_ids: Sequence[int], choice: Choice, names: tuple[str, ...]
) -> Sequence[Any]:
    """Some columns of the rows without a subtype."""
    # With every key named, a stratum is looked up and not searched for.
    keys = {"type": choice.get("type") or TYPES, "filter": choice.get("filter") or FILTERS}
    rows = in_choice(metrics, {**choice, **keys, "subtype": ["*"]})
    own = sa.select(*metrics.c[names]).where(metrics.c.run_id.in_(run_ids), *rows)
    return connection.execute(own).all()


def largest_changes(
    connection: sa.Connection,
    pairs: Sequence[tuple[int, int]],
    filter_name: str,
    name: str,
    most: int,
) -> Iterator[Sequence[Any]]:
    """For each pair of runs: the score, stratum and type of the rows in which a count changed most.

    The score is the change squared, over the sum: about χ² if the counts were independent.
    """
    old, new = metrics.alias(), metrics.alias()
    before, after = (sa.cast(own.c[name], sa.Double) for own in (old, new))
    score = ((after - before) * (after - before) / (after + before)).label("score")
    rows = sa.select(score, new.c.stratum, new.c.type).where(
        *in_choice(new, {"type": TYPES, "subtype": ["*"], "filter": [filter_name]}),
        *(old.c[key] == new.c[key] for key in KEYS),
        old.c.run_id == sa.bindparam("old"),
        new.c.run_id == sa.bindparam("new"),
        before != after,
    )
    rows = rows.order_by(score.desc(), new.c.stratum, new.c.type).limit(most)
    return (connection.execute(rows, {"old": first, "new": last}).all() for first, last in pairs)


def run_metrics_json(connection: sa.Connection, run_id: int, choice: Choice) -> bytes:
    """The rows of `run_metrics` as a JSON array."""
    if choice.get("stratum"):
        return to_json(run_metrics(connection, run_id, choice))
    own = sa.select(sheets.c.json).where(sheets.c.run_id == run_id, *in_choice(sheets, choice))
    arrays = map(blobs.as_json, connection.scalars(_in_key_order(connection, own, sheets)))
    return b"[%b]" % b",".join(memoryview(array)[1:-1] for array in arrays)


def run_curves(connection: sa.Connection, run_id: int, choice: Choice) -> list[MetricRow]:
    """A row for each point."""
    own = curves.select().where(curves.c.run_id == run_id, *in_choice(curves, choice))
    points = [
        {name: curve[name] for name in KEYS} | dict(zip(("threshold", *COUNTS), point, strict=True))
        for curve in as_rows(connection, _in_key_order(connection, own, curves))
        for point in blobs.unpack(curve["points"])
    ]
    return with_rates(points)


def changes(
    connection: sa.Connection, run_id: int, baseline_id: int, choice: Choice
) -> list[MetricRow]:
    """A row for each row of either run. A change is the run's value less the baseline's."""
    new, old = (
        {key_of(row): row for row in run_metrics(connection, each, choice)}
        for each in (run_id, baseline_id)
    )
    rows = []
    for key in sorted(new | old):
        row = key._asdict()
        for name in COMPARED:
            after, before = new.get(key, {}).get(name), old.get(key, {}).get(name)
            change = None if after is None or before is None else after - before
            row |= {name: after, f"{name}_baseline": before, f"{name}_change": change}
        rows.append(row)
    return rows


def trend(
    connection: sa.Connection,
    selection: RunSelection,
    choice: Choice,
    names: Sequence[str],
    limit: int,
) -> list[MetricRow]:
    """Some metrics of some rows in the newest runs that have any of the rows, oldest first."""
    has_row = sa.exists().where(metrics.c.run_id == runs.c.id, *in_choice(metrics, choice))
    described = NewestRuns(connection, selection, limit, has_row)
    points = []
    for name in dict.fromkeys(names):
        ends = (metrics.c.get(f"{name}_{end}", sa.null()).label(end) for end in ("lower", "upper"))
        same = (limits.c[key] == metrics.c[key] for key in ("run_id", "stratum", "type", "filter"))
        ruled = sa.and_(*same, limits.c.measure == _LIMITED.get(name, ""), metrics.c.subtype == "*")
        columns = metrics.c[name].label("value"), *ends, sa.literal(name).label("metric")
        rows = sa.select(metrics.c.run_id.label("run"), *columns, *metrics.c[KEYS])
        rows = rows.add_columns(limits.c.value.label("limit")).outerjoin(limits, ruled)
        own = metrics.c.run_id.in_(described.ids), *in_choice(metrics, choice)
        points += as_rows(connection, _in_key_order(connection, rows.where(*own), metrics))
    return described.in_series(points, {**choice, "metric": names})


class NewestRuns:
    """The runs of a trend."""

    def __init__(
        self, connection: sa.Connection, selection: RunSelection, limit: int, has_row: Any
    ) -> None:
        own = sa.select(runs.c.id.label("run"), *runs.c[IN_TREND], runs.c.verdict)
        own = own.where(*chosen(selection)).order_by(*NEWEST_FIRST).limit(limit)
        if count_runs(connection) > limit:  # Only then can a run without the row crowd one out.
            own = own.where(has_row)
        self._runs = as_rows(connection, own)[::-1]
        # Runs of one sample and pipeline lie on two lines if a label was given two values.
        repeated = [key for key, values in selection.labels.items() if len(as_list(values)) > 1]
        self._labels: defaultdict[int, list[str]] = defaultdict(list)
        for run_id, key, value in sorted(
            connection.execute(labels.select().where(labels.c.key.in_(repeated)))
        ):
            self._labels[run_id].append(f"{key}={value}")
        # Written into the statement, which may have only so many parameters.
        self.ids: Any = sa.bindparam(
            "ids", [own["run"] for own in self._runs], literal_execute=True
        )

    def in_series(self, points: list[MetricRow], choice: Choice) -> list[MetricRow]:
        """Oldest first. A point gains its run's fields, and a name for the line that it lies on."""
        varied = [name for name, values in choice.items() if len(set(values)) > 1]
        by_run, named = defaultdict(list), []
        for point in points:
            by_run[point["run"]].append(point)
        for run in self._runs:
            series = series_name(run["sample"], run["pipeline"])
            words = [series, *(own for own in self._labels[run["run"]] if own != run["pipeline"])]
            for point in by_run[run["run"]]:
                line = " · ".join([*words, *(point[name] for name in varied)])
                named.append({**run, **point, "series": line})
        return named


def latest_run_ids(connection: sa.Connection, selection: RunSelection) -> list[int]:
    """The newest run of each sample and pipeline."""
    series = runs.c.sample, runs.c.pipeline
    place = sa.func.row_number().over(partition_by=series, order_by=NEWEST_FIRST)
    ranked = sa.select(runs.c.id, place.label("place")).where(*chosen(selection)).subquery()
    return sorted(connection.scalars(sa.select(ranked.c.id).where(ranked.c.place == 1)))


def strata_of(connection: sa.Connection, *conditions: Any) -> dict[str, int]:
    """The names of these runs' strata, in order, and how many of the runs have each."""
    layouts = sa.select(sa.func.max(runs.c.id), sa.func.count()).where(*conditions)
    found: Counter[str] = Counter()
    rows = in_choice(metrics, {"type": TYPES, "subtype": ["*"]})
    names = sa.select(metrics.c.stratum).where(*rows)
    for run_id, count in connection.execute(layouts.group_by(runs.c.layout)).all():
        found.update(dict.fromkeys(connection.scalars(names.filter_by(run_id=run_id)), count))
    return dict(sorted(found.items()))


def check_strata(
    connection: sa.Connection, names: Sequence[str], among: RunSelection | Sequence[int]
) -> None:
    """A span of time without the stratum is no mistake, nor is a choice that leaves no run."""
    if not set(names) - {WHOLE_RUN}:
        return
    conditions: list[Any]
    if isinstance(among, RunSelection):
        conditions, owner = list(chosen(replace(among, since=None, until=None))), "no such run has"
        conditions = conditions if count_runs(connection, *conditions) else []
    else:
        conditions, owner = [runs.c.id.in_(among)], "neither run has"
        owner = f"run {among[0]} does not have" if len(among) == 1 else owner
    refuse_unknown(names, {WHOLE_RUN, *strata_of(connection, *conditions)}, owner)


def refuse_unknown(names: Sequence[str], known: Collection[str], owner: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            remedy = f"Perhaps it is {close[0]!r}" if close else "See the list of strata"
            raise NotStoredError(f"{owner} the stratum {name!r}", remedy)


def values_of(connection: sa.Connection, field: str, *conditions: Any) -> dict[str, int]:
    """Every sample, say, that one of these runs has, and how many have it."""
    counted = sa.select(runs.c[field], sa.func.count()).where(*conditions).group_by(runs.c[field])
    return dict(sorted((name, count) for name, count in connection.execute(counted) if name))


def labels_of(connection: sa.Connection, *conditions: Any) -> list[tuple[str, str, int]]:
    pair = labels.c.key, labels.c.value
    counted = sa.select(*pair, sa.func.count()).join_from(labels, runs).where(*conditions)
    return sorted((key, own, n) for key, own, n in connection.execute(counted.group_by(*pair)))


def runinfo(connection: sa.Connection, run_id: int) -> Runinfo:
    """It was checked when the run was added."""
    info: Runinfo = json.loads(b"".join(blobs.read_file(connection, run_id, RUNINFO)))
    return info


def every_error(connection: sa.Connection, run_id: int, *blocks: Any) -> Iterator[ErrorRecord]:
    return map(ErrorRecord._make, chain.from_iterable(error_blocks(connection, run_id, *blocks)))


def error_blocks(connection: sa.Connection, run_id: int, *blocks: Any) -> Iterator[list[Any]]:
    """In the VCF's order. A block is fetched only when it is reached."""
    own = sa.select(errors.c.number).where(errors.c.run_id == run_id, *blocks)
    block = sa.select(errors.c.records).filter_by(run_id=run_id, number=sa.bindparam("number"))
    for number in connection.scalars(own.order_by(errors.c.number)).all():
        yield blobs.unpack(connection.execute(block, {"number": number}).scalar_one())


def run_errors(
    connection: sa.Connection, run_id: int, regions: Sequence[str], choice: Choice
) -> Iterator[ErrorRecord]:
    """In the VCF's order: those chosen whose REF overlaps any of the regions, as tabix has it."""
    check_strata(connection, choice["stratum"], [run_id])
    strata = set() if WHOLE_RUN in choice["stratum"] else set(choice["stratum"])
    types, decisions = choice["type"] or TYPES, choice["decision"] or ("FN", "FP")
    filters, spans, blocks = set(choice["filter"] or FILTERS), [], []
    if regions:
        contigs = [each["name"] for each in runinfo(connection, run_id)["reference"]["contigs"]]
        spans = [_span(region, contigs) for region in regions]
        blocks = [sa.or_(*(_block_overlaps(*span) for span in spans))]
    for record in every_error(connection, run_id, *blocks):
        if (
            record.type in types
            and record.decision in decisions
            and not filters.isdisjoint(record.filters)
            and not (strata and strata.isdisjoint(record.strata))
            and (not spans or any(_overlaps(record, *span) for span in spans))
        ):
            yield record


def _block_overlaps(chrom: str, start: int, end: int) -> sa.ColumnElement[bool]:
    return sa.and_(errors.c.chrom == chrom, errors.c.last_base > start, errors.c.first_base <= end)


def _overlaps(record: ErrorRecord, chrom: str, start: int, end: int) -> bool:
    return record.chrom == chrom and record.pos <= end and record.pos + len(record.ref) - 1 > start


def _span(region: str, contigs: list[str]) -> tuple[str, int, int]:
    spans = list(parse_locations(region, contigs))
    if len(spans) != 1:
        cause = f"{region!r} is not one region"
        raise Code.BAD_OPTION.error(cause, "Write it as chr1 or chr1:1000-2000")
    name, start, end = spans[0]
    if (number := ContigResolver(contigs).resolve(name)) is None:
        raise NotStoredError(f"the run's reference has no contig {name!r}", "Check the region")
    return contigs[number], start, end


def in_choice(table: sa.FromClause, choice: Choice) -> list[sa.ColumnElement[bool]]:
    return [table.c[name].in_(own) for name, own in choice.items() if own and name in table.c]


def _in_key_order(connection: sa.Connection, select: Any, table: sa.Table) -> Any:
    """By code point in either database, whatever its locale."""
    keys = [table.c[name] for name in KEYS if name in table.c]
    is_postgres = connection.dialect.name == "postgresql"
    return select.order_by(*(key.collate("C") if is_postgres else key for key in keys))


def as_rows(connection: sa.Connection, select: Any) -> list[MetricRow]:
    result = connection.execute(select)
    names = list(map(str, result.keys()))
    return [dict(zip(names, row, strict=False)) for row in result.all()]
