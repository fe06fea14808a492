"""Benchmark small-variant calls by the haplotypes that they spell.

The names listed here are the public API; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from varmatch.version import __version__

if TYPE_CHECKING:
    from strata.errors import InputError
    from varmatch.api import compare, stratify
    from varmatch.explanation.explanation import Explanation
    from varmatch.explanation.lookup import explain
    from varmatch.gating.api import gate
    from varmatch.gating.decision import GateResult
    from varmatch.reporting.page import report
    from varmatch.results.result import Result, load

# Imported on first use, so that `varmatch --help` does not wait for numpy.
_HOMES = {
    "Explanation": "varmatch.explanation.explanation",
    "GateResult": "varmatch.gating.decision",
    "InputError": "strata.errors",
    "Result": "varmatch.results.result",
    "compare": "varmatch.api",
    "explain": "varmatch.explanation.lookup",
    "gate": "varmatch.gating.api",
    "load": "varmatch.results.result",
    "report": "varmatch.reporting.page",
    "stratify": "varmatch.api",
}
__all__ = [
    "Explanation",
    "GateResult",
    "InputError",
    "Result",
    "__version__",
    "compare",
    "explain",
    "gate",
    "load",
    "report",
    "stratify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'varmatch' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
