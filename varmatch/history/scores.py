"""The two tables of `compare --sequence`: base-level scores, and structural variants."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from strata.errors import Code
from varmatch.history import queries
from varmatch.history.blobs import pack, unpack
from varmatch.history.interface import Choice
from varmatch.history.rows import MetricRow
from varmatch.history.runs import NotStoredError, RunSelection, check_text
from varmatch.history.schema import runs, scores
from varmatch.results.files import SEQUENCE_CSV, SV_CSV, UNCHANGED_FILES, with_suffix
from varmatch.results.tables import read_columns

_KEYS = {"type": "Type", "size": "Size", "filter": "Filter", "stratum": "Subset"}


class ScoreTable(NamedTuple):
    suffix: str
    keys: tuple[str, ...]
    values: dict[str, str]
    """Each value's name, with its title in the file."""


def _named(titles: str) -> dict[str, str]:
    plain = (own.removeprefix("METRIC.").removesuffix("_Score") for own in titles.split())
    return {
        own.lower().replace(".", "_"): title
        for own, title in zip(plain, titles.split(), strict=True)
    }


_RATES = "METRIC.Recall METRIC.Precision METRIC.F1_Score"
TABLES = {
    "sequence": ScoreTable(
        SEQUENCE_CSV,
        ("filter", "stratum"),
        _named(
            "TRUTH.EDITS QUERY.EDITS ERROR.EDITS BASE.TP BASE.FN BASE.FP"
            f" {_RATES} METRIC.QV HAPLOTYPE.BASES"
        ),
    ),
    "svs": ScoreTable(
        SV_CSV,
        tuple(_KEYS),
        _named(
            "TRUTH.TOTAL TRUTH.TP TRUTH.FN QUERY.TOTAL QUERY.TP QUERY.FP QUERY.UNK"
            f" {_RATES} METRIC.Frac_NA METRIC.GT_Concordance TRUTH.TP.same_gt"
            " TRUTH.TP.exact TRUTH.TP.near TRUTH.TP.position"
            " QUERY.TP.exact QUERY.TP.near QUERY.TP.position"
        ),
    ),
}


def read_scores(prefix: Path) -> Iterator[dict[str, Any]]:
    """What to store: the rows of each stratum and filter, with their places in the file."""
    for source, table in TABLES.items():
        if (path := with_suffix(prefix, table.suffix)).is_file():
            groups = defaultdict(list)
            for number, row in enumerate(_read_rows(path, table)):
                groups[row["stratum"], row["filter"]].append((number, row))
            for (stratum, name), own in groups.items():
                yield {"source": source, "stratum": stratum, "filter": name, "rows": pack(own)}


def _read_rows(path: Path, table: ScoreTable) -> Iterator[MetricRow]:
    """A rate of nothing is None, as is the QV of no errors."""
    columns, seen = read_columns(path), set()
    if not columns.keys() >= {*(_KEYS[name] for name in table.keys), *table.values.values()}:
        raise Code.WRONG_FORMAT.error("varmatch did not write this table", UNCHANGED_FILES, path)
    for number in range(len(columns["Subset"])):
        key = {name: columns[_KEYS[name]][number] for name in table.keys}
        for name, text in key.items():
            check_text(text, f"a row's {name}")
        if (place := tuple(key.values())) in seen:
            raise Code.DAMAGED.error(f"a second row for {' '.join(place)}", UNCHANGED_FILES, path)
        seen.add(place)
        yield key | {name: _finite(columns[title][number]) for name, title in table.values.items()}


def _finite(value: float) -> float | None:
    return value if isinstance(value, int) or math.isfinite(value) else None


def stored_rows(
    connection: sa.Connection, source: str, run_ids: Any, choice: Choice
) -> Iterator[tuple[int, MetricRow]]:
    """Each with its run, in the order of the files."""
    own = sa.select(scores.c.run_id, scores.c["rows"]).filter_by(source=source)
    own = own.where(scores.c.run_id.in_(run_ids), *queries.in_choice(scores, choice))
    named = [name for name in TABLES[source].keys if choice.get(name)]
    found, sizes = {}, {"*"}
    for run_id, packed in connection.execute(own).all():
        for number, row in unpack(packed):
            sizes.add(row.get("size", "*"))
            if all(row[name] in choice[name] for name in named):
                found[run_id, number] = row
    # The bins depend on a run's --sv-size.
    if len(sizes) > 1 and (unknown := sorted(set(choice.get("size", ())) - sizes)):
        remedy = f"The sizes are {', '.join(sorted(sizes))}"
        raise NotStoredError(f"there is no size {unknown[0]!r}", remedy)
    return ((run_id, found[run_id, number]) for run_id, number in sorted(found))


def run_scores(
    connection: sa.Connection, source: str, run_id: int, choice: Choice
) -> list[MetricRow]:
    if not connection.scalar(sa.select(_has_rows(source, run_id, {}))):
        cause = f"run {run_id} has no sequence or SV metrics"
        raise NotStoredError(cause, "Compare with --sequence, and add that run")
    queries.check_strata(connection, choice["stratum"], [run_id])
    return [row for _, row in stored_rows(connection, source, [run_id], choice)]


def trend(
    connection: sa.Connection,
    source: str,
    selection: RunSelection,
    choice: Choice,
    names: Sequence[str],
    limit: int,
) -> list[MetricRow]:
    """As queries.trend."""
    newest = queries.NewestRuns(connection, selection, limit, _has_rows(source, runs.c.id, choice))
    keys = TABLES[source].keys
    points = [
        {"run": run_id, "value": row[name], "metric": name, **{key: row[key] for key in keys}}
        for run_id, row in stored_rows(connection, source, newest.ids, choice)
        for name in dict.fromkeys(names)
    ]
    return newest.in_series(points, {**choice, "metric": names})


def _has_rows(source: str, run_id: Any, choice: Choice) -> sa.Exists:
    own = scores.c.run_id == run_id, scores.c.source == source
    return sa.exists().where(*own, *queries.in_choice(scores, choice))
