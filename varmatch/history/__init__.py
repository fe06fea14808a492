"""A history of finished runs. A database needs the `service` extra; the service's URL does not."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from strata import _export
from strata.errors import Code

if TYPE_CHECKING:
    from varmatch.history.interface import History as History
    from varmatch.history.interface import open_store as open_store
    from varmatch.history.runs import NotStoredError as NotStoredError
    from varmatch.history.runs import Run as Run
    from varmatch.history.store import Store as Store

_HOMES = {
    "History": "varmatch.history.interface",
    "NotStoredError": "varmatch.history.runs",
    "Run": "varmatch.history.runs",
    "Store": "varmatch.history.store",
    "open_store": "varmatch.history.interface",
}
__all__ = list(_HOMES)
DATABASE_MODULES = ("sqlalchemy", "alembic", "pydantic")


def require(extra: str, *modules: str) -> None:
    """Names the extra to install when an optional package is missing."""
    for module in modules:
        if find_spec(module) is None:
            cause = f"this needs the `{extra}` extra, and {module} is not installed"
            raise Code.MISSING_EXTRA.error(cause, f"Run: pip install 'varmatch[{extra}]'")


def __getattr__(name: str) -> Any:
    if name == "Store":
        require("service", *DATABASE_MODULES)
    return _export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
