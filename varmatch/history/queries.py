"""Reads numbers out of the store. A row is chosen by any of type, subtype, filter and stratum."""

import difflib
import json
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from strata.errors import Code
from strata.io.bed import parse_locations
from strata.io.fasta import ContigResolver
from varmatch.history import blobs
from varmatch.history.catalog import NEWEST_FIRST, chosen, count_runs
from varmatch.history.interface import Choice
from varmatch.history.rows import ErrorRecord, MetricRow, in_blocks, key_of, with_rates
from varmatch.history.runs import FIELDS, NotStoredError, RunSelection, series_name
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
    rows = in_choice(metrics, {**choice, "type": choice.get("type") or TYPES, "subtype": ["*"]})
    own = sa.select(*metrics.c[names]).where(metrics.c.run_id.in_(run_ids), *rows)
    return connection.execute(own).all()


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
    newest = newest_runs(selection, limit, has_row)
    wanted = [own for name in names for own in (name, f"{name}_lower", f"{name}_upper")]
    columns = [metrics.c[own] for own in dict.fromkeys([*KEYS, *wanted]) if own in metrics.c]
    rows = sa.select(metrics.c.run_id, *columns).where(*in_choice(metrics, choice))
    ids = newest.with_only_columns(runs.c.id)
    ruled = limits.select().where(limits.c.run_id.in_(ids), *in_choice(limits, choice))
    bounds = {tuple(row[:-1]): row[-1] for row in connection.execute(ruled)}
    points = []
    for row in as_rows(connection, rows.where(metrics.c.run_id.in_(ids))):
        key = {name: row[name] for name in KEYS}
        place = row["run_id"], row["stratum"], row["type"], row["filter"]
        for name in dict.fromkeys(names):
            ends = {end: row.get(f"{name}_{end}") for end in ("lower", "upper")}
            bound = bounds.get((*place, _LIMITED.get(name))) if row["subtype"] == "*" else None
            own = {"value": row[name], **ends, "metric": name, **key, "limit": bound}
            points.append((row["run_id"], own))
    return in_series(connection, newest, points, {**choice, "metric": names})


def newest_runs(selection: RunSelection, limit: int, *conditions: Any) -> sa.Select[Any]:
    columns = runs.c.id.label("run"), *runs.c[IN_TREND], runs.c.verdict
    own = sa.select(*columns).where(*chosen(selection), *conditions)
    return own.order_by(*NEWEST_FIRST).limit(limit)


def in_series(
    connection: sa.Connection, newest: Any, points: list[tuple[int, MetricRow]], choice: Choice
) -> list[MetricRow]:
    """Gives each point its run's fields, and a name for the line that it lies on."""
    described = {row["run"]: row for row in as_rows(connection, newest)[::-1]}
    ages = {run_id: age for age, run_id in enumerate(described)}
    varied = [name for name, values in choice.items() if len(set(values)) > 1]
    named = []
    for run_id, point in points:
        run = described[run_id]
        words = series_name(run["sample"], run["pipeline"]), *(point[name] for name in varied)
        named.append(run | point | {"series": " · ".join(words)})
    return sorted(named, key=lambda point: (ages[point["run"]], point["series"]))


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
    return sorted(map(tuple, connection.execute(counted.group_by(*pair))))


def runinfo(connection: sa.Connection, run_id: int) -> Runinfo:
    """It was checked when the run was added."""
    info: Runinfo = json.loads(b"".join(blobs.read_file(connection, run_id, RUNINFO)))
    return info


def every_error(connection: sa.Connection, run_id: int, *blocks: Any) -> Iterator[ErrorRecord]:
    """In the VCF's order. A block is fetched only when it is reached."""
    own = sa.select(errors.c.number).where(errors.c.run_id == run_id, *blocks)
    block = sa.select(errors.c.records).filter_by(run_id=run_id)
    for number in connection.scalars(own.order_by(errors.c.number)).all():
        yield from in_blocks(connection.scalars(block.filter_by(number=number)).all())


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


def in_choice(table: sa.Table, choice: Choice) -> list[sa.ColumnElement[bool]]:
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
