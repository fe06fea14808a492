"""The tables as they are now. A change here needs a migration, and a new REVISION.

A released migration never changes.
"""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

REVISION = "2"
VERSION_TABLE = "varmatch_version"
LARGEST_ID = 2**31 - 1

KEYS = ("type", "subtype", "filter", "stratum")
COUNTS = {
    "truth_total": "TRUTH.TOTAL",
    "truth_tp": "TRUTH.TP",
    "truth_fn": "TRUTH.FN",
    "query_total": "QUERY.TOTAL",
    "query_tp": "QUERY.TP",
    "query_fp": "QUERY.FP",
    "query_unk": "QUERY.UNK",
    "fp_gt": "FP.gt",
    "fp_al": "FP.al",
}
"""Each count, with its title in extended.csv."""
RATES = ("recall", "precision", "frac_na", "f1")
BOUNDS = tuple(f"{rate}_{end}" for rate in RATES[:3] for end in ("lower", "upper"))


class _UtcTime(sa.TypeDecorator[datetime]):
    """Stored without a zone, so that neither SQLite nor a server's setting can shift it."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


metadata = sa.MetaData()

runs = sa.Table(
    "varmatch_runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("fingerprint", sa.Text, nullable=False, unique=True),  # Of content and description.
    sa.Column("content", sa.Text, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("sample", sa.Text),
    sa.Column("pipeline", sa.Text),
    sa.Column("version", sa.Text),
    sa.Column("time", _UtcTime, nullable=False, index=True),
    sa.Column("accepted", sa.Boolean, nullable=False),
    sa.Column("layout", sa.Text),  # Equal for runs whose strata have the same names.
    sa.Column("benchmark", sa.Text),  # Null unless its errors are in the index.
    sa.Column("verdict", sa.Text),
    sa.Column("baseline", sa.Integer),  # It may have been removed since.
    sqlite_autoincrement=True,  # A link to a removed run must never lead to another.
)


def _part(name: str, *columns: sa.Column[Any], **options: Any) -> sa.Table:
    """A table whose rows belong to a run, and are deleted with it."""
    run = sa.ForeignKey(runs.c.id, ondelete="CASCADE")
    run_id = sa.Column("run_id", sa.Integer, run, primary_key=True)
    return sa.Table(name, metadata, run_id, *columns, **options)


def _key(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True)


def _filled(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


labels = _part("varmatch_labels", _key("key"), _filled("value"))

# A run's rows lie together, and a trend costs one look-up for each run: no other index is needed.
metrics = _part(
    "varmatch_metrics",
    *map(_key, KEYS),
    *(sa.Column(name, sa.BigInteger) for name in COUNTS),
    *(sa.Column(name, sa.Double) for name in RATES + BOUNDS),
    sqlite_with_rowid=False,
)

# The same rows again as JSON, all strata together: reading thousands cell by cell is too slow.
sheets = _part("varmatch_sheets", *map(_key, KEYS[:-1]), _filled("json", sa.LargeBinary))

curves = _part("varmatch_curves", *map(_key, KEYS), _filled("points", sa.LargeBinary))

errors = _part(
    "varmatch_errors",
    _key("number", sa.Integer),
    _filled("chrom"),
    _filled("first_base", sa.BigInteger),
    _filled("last_base", sa.BigInteger),
    _filled("records", sa.LargeBinary),
)

files = _part("varmatch_files", _key("suffix"), _filled("sha256"))

chunks = _part(
    "varmatch_chunks", _key("suffix"), _key("number", sa.Integer), _filled("data", sa.LargeBinary)
)

# The rows of a run's sequence.csv and sv.csv. They are JSON, so a new column is no migration.
scores = _part(
    "varmatch_scores", *map(_key, ("source", "stratum", "filter")), _filled("rows", sa.LargeBinary)
)

verdicts = _part("varmatch_verdicts", _filled("document", sa.LargeBinary))

limits = _part(
    "varmatch_limits",
    *map(_key, ("stratum", "type", "filter", "measure")),
    _filled("value", sa.Double),
    sqlite_with_rowid=False,
)

# Every variant that is an error of some run. See index.py.
variants = sa.Table(
    "varmatch_variants",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("key", sa.BigInteger, nullable=False, unique=True),
    _filled("decision"),
    _filled("chrom"),
    _filled("pos", sa.BigInteger),
    *map(_filled, ("ref", "alt", "gt", "type", "strata")),
    sa.Column("same_as", sa.Integer, index=True),  # Its left-aligned form, if that is another.
    sa.Index("ix_varmatch_variants_place", "chrom", "pos"),
)

marks = _part("varmatch_marks", _key("page", sa.Integer), _filled("marks", sa.LargeBinary))
