"""Reads numbers out of the store. A row is chosen by any of type, subtype, filter and stratum."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from strata.errors import Code
from strata.io.bed import parse_locations
from strata.io.fasta import ContigResolver
from varmatch.history import blobs
from varmatch.history.rows import ErrorRecord, MetricRow, key_of, with_rates
from varmatch.history.runs import FIELDS, NEWEST_FIRST, NotStoredError, RunSelection
from varmatch.history.schema import COUNTS, KEYS, curves, errors, metrics, runs, sheets
from varmatch.results.files import RUNINFO
from varmatch.results.runinfo import Runinfo

Choice = Mapping[str, str | None]

COMPARED = ("recall", "precision", "f1", "truth_total", "truth_fn", "query_fp")
IN_TREND = (*FIELDS, "time", "accepted")
"""What a trend tells of each run."""
_METRICS = [column for column in metrics.c if column.name != "run_id"]


def run_metrics(connection: sa.Connection, run_id: int, choice: Choice) -> list[MetricRow]:
    own = sa.select(*_METRICS).where(metrics.c.run_id == run_id, *_chosen(metrics, choice))
    return _rows(connection, _in_key_order(connection, own, metrics))


def run_metrics_json(connection: sa.Connection, run_id: int, choice: Choice) -> bytes:
    """The rows of `run_metrics` as a JSON array."""
    if choice.get("stratum") is not None:
        return to_json(run_metrics(connection, run_id, choice))
    own = sa.select(sheets.c.json).where(sheets.c.run_id == run_id, *_chosen(sheets, choice))
    arrays = map(blobs.as_json, connection.scalars(_in_key_order(connection, own, sheets)))
    return b"[%b]" % b",".join(memoryview(array)[1:-1] for array in arrays)


def run_curves(connection: sa.Connection, run_id: int, choice: Choice) -> list[MetricRow]:
    """A row for each point."""
    own = curves.select().where(curves.c.run_id == run_id, *_chosen(curves, choice))
    points = [
        {name: curve[name] for name in KEYS} | dict(zip(("threshold", *COUNTS), point, strict=True))
        for curve in _rows(connection, _in_key_order(connection, own, curves))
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
    connection: sa.Connection, selection: RunSelection, choice: Choice, metric: str, limit: int
) -> list[MetricRow]:
    """One row's metric in the newest runs that have the row, oldest first."""
    value = metrics.c[metric].label("value")
    bounds = [metrics.c.get(f"{metric}_{end}", sa.null()).label(end) for end in ("lower", "upper")]
    newest = (
        sa.select(runs.c.id.label("run"), *runs.c[IN_TREND], value, *bounds)
        .join_from(runs, metrics)
        .where(*selection.conditions(), *_chosen(metrics, choice))
        .order_by(*NEWEST_FIRST)
        .limit(limit)
    )
    return _rows(connection, newest)[::-1]


def latest_run_ids(connection: sa.Connection, selection: RunSelection) -> list[int]:
    """The newest run of each sample and pipeline."""
    series = runs.c.sample, runs.c.pipeline
    place = sa.func.row_number().over(partition_by=series, order_by=NEWEST_FIRST)
    ranked = sa.select(runs.c.id, place.label("place")).where(*selection.conditions()).subquery()
    return sorted(connection.scalars(sa.select(ranked.c.id).where(ranked.c.place == 1)))


def strata_of(connection: sa.Connection, run_ids: list[int]) -> list[str]:
    own = metrics.c.run_id.in_(run_ids), *_chosen(metrics, {"subtype": "*", "filter": "PASS"})
    return sorted(connection.scalars(sa.select(metrics.c.stratum).where(*own).distinct()))


def values_of(connection: sa.Connection, field: str) -> list[str]:
    """Every sample, say, that a run has."""
    return sorted(filter(None, connection.scalars(sa.select(runs.c[field]).distinct())))


def runinfo(connection: sa.Connection, run_id: int) -> Runinfo:
    """It was checked when the run was added."""
    info: Runinfo = json.loads(b"".join(blobs.read_file(connection, run_id, RUNINFO)))
    return info


def run_errors(
    connection: sa.Connection, run_id: int, region: str | None, stratum: str
) -> Iterator[ErrorRecord]:
    """In the VCF's order: those in the stratum whose REF overlaps the region, as tabix has it."""
    info = runinfo(connection, run_id)
    if stratum not in ("*", *(each["name"] for each in info["regions"]["strata"])):
        raise NotStoredError(f"run {run_id} has no stratum {stratum!r}", "See its metrics")
    blocks = sa.select(errors.c.records).where(errors.c.run_id == run_id)
    start, end = -1, 2**40
    if region is not None:
        chrom, start, end = _span(region, [each["name"] for each in info["reference"]["contigs"]])
        near = errors.c.last_base > start, errors.c.first_base <= end
        blocks = blocks.where(errors.c.chrom == chrom, *near)
    for block in connection.scalars(blocks.order_by(errors.c.number)).all():
        for record in map(ErrorRecord._make, blobs.unpack(block)):
            overlaps = record.pos <= end and record.pos + len(record.ref) - 1 > start
            if overlaps and (stratum == "*" or stratum in record.strata):
                yield record


def _span(region: str, contigs: list[str]) -> tuple[str, int, int]:
    spans = list(parse_locations(region, contigs))
    if len(spans) != 1:
        cause = f"{region!r} is not one region"
        raise Code.BAD_OPTION.error(cause, "Write it as chr1 or chr1:1000-2000")
    name, start, end = spans[0]
    if (number := ContigResolver(contigs).resolve(name)) is None:
        raise NotStoredError(f"the run's reference has no contig {name!r}", "Check the region")
    return contigs[number], start, end


def _chosen(table: sa.Table, choice: Choice) -> list[sa.ColumnElement[bool]]:
    return [table.c[name] == choice[name] for name in KEYS if choice.get(name) is not None]


def _in_key_order(connection: sa.Connection, select: Any, table: sa.Table) -> Any:
    """By code point in either database, whatever its locale."""
    keys = [table.c[name] for name in KEYS if name in table.c]
    is_postgres = connection.dialect.name == "postgresql"
    return select.order_by(*(key.collate("C") if is_postgres else key for key in keys))


def _rows(connection: sa.Connection, select: Any) -> list[MetricRow]:
    result = connection.execute(select)
    names = list(map(str, result.keys()))
    return [dict(zip(names, row, strict=False)) for row in result.all()]
