"""Benchmark variant calls by the haplotypes that they spell.

The names listed here are the public API; the modules behind them are not.
"""

from typing import TYPE_CHECKING, Any

from strata import _export
from varmatch.version import __version__ as __version__

if TYPE_CHECKING:
    from strata.errors import InputError as InputError
    from varmatch.api import compare as compare
    from varmatch.api import stratify as stratify
    from varmatch.diagnosis.api import diagnose as diagnose
    from varmatch.diagnosis.pileup import explain as explain
    from varmatch.explanation.explanation import Explanation as Explanation
    from varmatch.gating.api import GateResult as GateResult
    from varmatch.gating.api import gate as gate
    from varmatch.gating.night import nightly as nightly
    from varmatch.reporting.page import report as report
    from varmatch.results.causes import Diagnosis as Diagnosis
    from varmatch.results.result import Result as Result
    from varmatch.results.result import load as load
    from varmatch.voting.api import Consensus as Consensus
    from varmatch.voting.api import consensus as consensus

# Imported on first use, so that `varmatch --help` does not wait for numpy.
_HOMES = {
    "Consensus": "varmatch.voting.api",
    "Diagnosis": "varmatch.results.causes",
    "Explanation": "varmatch.explanation.explanation",
    "GateResult": "varmatch.gating.api",
    "InputError": "strata.errors",
    "Result": "varmatch.results.result",
    "compare": "varmatch.api",
    "consensus": "varmatch.voting.api",
    "diagnose": "varmatch.diagnosis.api",
    "explain": "varmatch.diagnosis.pileup",
    "gate": "varmatch.gating.api",
    "load": "varmatch.results.result",
    "nightly": "varmatch.gating.night",
    "report": "varmatch.reporting.page",
    "stratify": "varmatch.api",
}
__all__ = sorted([*_HOMES, "__version__"])


def __getattr__(name: str) -> Any:
    return _export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
