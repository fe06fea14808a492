"""Names the extra to install when an optional package is missing."""

from importlib.util import find_spec

from strata.errors import Code


def require(extra: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            cause = f"this needs the `{extra}` extra, and {module} is not installed"
            raise Code.MISSING_EXTRA.error(cause, f"Run: pip install 'varmatch[{extra}]'")
