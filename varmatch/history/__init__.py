"""A database of finished runs. It needs the `service` extra."""

from importlib.util import find_spec

from strata.errors import Code


def require(extra: str, *modules: str) -> None:
    """Names the extra to install when an optional package is missing."""
    for module in modules:
        if find_spec(module) is None:
            cause = f"this needs the `{extra}` extra, and {module} is not installed"
            raise Code.MISSING_EXTRA.error(cause, f"Run: pip install 'varmatch[{extra}]'")


require("service", "sqlalchemy", "alembic", "pydantic")

from varmatch.history.runs import Run  # noqa: E402
from varmatch.history.store import Store  # noqa: E402

__all__ = ["Run", "Store"]
