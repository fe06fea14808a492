"""A database of finished runs. It needs the `service` extra."""

from varmatch.history.optional_packages import require

require("service", "sqlalchemy", "alembic", "pydantic")

from varmatch.history.runs import Run  # noqa: E402
from varmatch.history.store import Store  # noqa: E402

__all__ = ["Run", "Store"]
