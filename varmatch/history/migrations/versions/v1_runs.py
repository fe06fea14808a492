"""Runs with their labels, metrics, curves, errors and files."""

import sqlalchemy as sa
from alembic import op

from varmatch.history.migrations.tables import columns, create_part

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "varmatch_runs",
        sa.Column("id", sa.Integer, primary_key=True),
        *columns("fingerprint", sa.Text, nullable=False, unique=True),
        *columns("content source name", sa.Text, nullable=False),
        *columns("sample pipeline version", sa.Text),
        *columns("time", sa.DateTime, nullable=False, index=True),
        *columns("accepted", sa.Boolean, nullable=False),
        sqlite_autoincrement=True,
    )
    create_part(
        "labels",
        *columns("key", sa.Text, primary_key=True),
        *columns("value", sa.Text, nullable=False),
    )
    create_part(
        "metrics",
        *columns("type subtype filter stratum", sa.Text, primary_key=True),
        *columns("truth_total truth_tp truth_fn query_total query_tp query_fp", sa.BigInteger),
        *columns("query_unk fp_gt fp_al", sa.BigInteger),
        *columns("recall precision frac_na f1 recall_lower recall_upper", sa.Double),
        *columns("precision_lower precision_upper frac_na_lower frac_na_upper", sa.Double),
        sqlite_with_rowid=False,
    )
    create_part(
        "sheets",
        *columns("type subtype filter", sa.Text, primary_key=True),
        *columns("json", sa.LargeBinary, nullable=False),
    )
    create_part(
        "curves",
        *columns("type subtype filter stratum", sa.Text, primary_key=True),
        *columns("points", sa.LargeBinary, nullable=False),
    )
    create_part(
        "errors",
        *columns("number", sa.Integer, primary_key=True),
        *columns("chrom", sa.Text, nullable=False),
        *columns("first_base last_base", sa.BigInteger, nullable=False),
        *columns("records", sa.LargeBinary, nullable=False),
    )
    create_part(
        "files",
        *columns("suffix", sa.Text, primary_key=True),
        *columns("sha256", sa.Text, nullable=False),
    )
    create_part(
        "chunks",
        *columns("suffix", sa.Text, primary_key=True),
        *columns("number", sa.Integer, primary_key=True),
        *columns("data", sa.LargeBinary, nullable=False),
    )
