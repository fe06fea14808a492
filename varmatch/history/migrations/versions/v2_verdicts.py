"""The gate's verdicts, sequence and SV metrics, and an index of the stored runs' errors."""

import sqlalchemy as sa
from alembic import op

from varmatch.history.index import index_stored_runs
from varmatch.history.migrations.tables import columns, create_part
from varmatch.history.runs import layout_digest

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for column in (*columns("layout benchmark verdict", sa.Text), *columns("baseline", sa.Integer)):
        op.add_column("varmatch_runs", column)
    create_part(
        "scores",
        *columns("source stratum filter", sa.Text, primary_key=True),
        *columns("rows", sa.LargeBinary, nullable=False),
    )
    create_part("verdicts", *columns("document", sa.LargeBinary, nullable=False))
    create_part(
        "limits",
        *columns("stratum type filter measure", sa.Text, primary_key=True),
        *columns("value", sa.Double, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "varmatch_variants",
        *columns("id", sa.Integer, primary_key=True, autoincrement=False),
        *columns("key", sa.BigInteger, nullable=False, unique=True),
        *columns("decision chrom", sa.Text, nullable=False),
        *columns("pos", sa.BigInteger, nullable=False),
        *columns("ref alt gt type strata", sa.Text, nullable=False),
        *columns("same_as", sa.Integer, index=True),
        sa.Index("ix_varmatch_variants_place", "chrom", "pos"),
    )
    create_part(
        "marks",
        *columns("page", sa.Integer, primary_key=True),
        *columns("marks", sa.LargeBinary, nullable=False),
    )
    _name_layouts(op.get_bind())
    index_stored_runs(op.get_bind())


def _name_layouts(connection: sa.Connection) -> None:
    strata = sa.text("SELECT DISTINCT stratum FROM varmatch_metrics WHERE run_id = :id")
    update = sa.text("UPDATE varmatch_runs SET layout = :layout WHERE id = :id")
    for run_id in connection.scalars(sa.text("SELECT id FROM varmatch_runs")).all():
        layout = layout_digest(connection.scalars(strata, {"id": run_id}))
        connection.execute(update, {"id": run_id, "layout": layout})
