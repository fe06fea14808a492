"""Shorthand for the migrations. Like them, it never changes once released."""

from typing import Any

import sqlalchemy as sa
from alembic import op


def columns(names: str, kind: Any, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, **options) for name in names.split()]


def create_part(name: str, *own: sa.Column[Any], **options: Any) -> None:
    owner = sa.ForeignKey("varmatch_runs.id", ondelete="CASCADE")
    run_id = sa.Column("run_id", sa.Integer, owner, primary_key=True)
    op.create_table(f"varmatch_{name}", run_id, *own, **options)
