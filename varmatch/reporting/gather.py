"""Joins a run as a sink, and writes its details file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from varmatch.metrics.assessment import Assessment
from varmatch.reporting.examples import Examples, KeptExamples
from varmatch.reporting.tallies import Fates, IndelLengths, Kinds, Missed, Positions
from varmatch.results.details import read_details, write_details


class _Gatherer(Protocol):
    def measure(self, assessment: Assessment, sides: Sequence[Fates], /) -> Any: ...
    def add(self, part: Any) -> None: ...
    def summary(self) -> Any: ...


class DetailsSink:
    """`source` is the prefix of the run that is being counted again, if one is."""

    def __init__(self, prefix: Path, source: Path | None = None) -> None:
        self._prefix = prefix
        earlier = read_details(source) if source else None
        self._gatherers: dict[str, _Gatherer] = {
            "truth_errors": Kinds(),
            "indel_lengths": IndelLengths(),
            "positions": Positions(),
            "examples": KeptExamples((earlier or {}).get("examples", [])) if source else Examples(),
            "missed": Missed(),
        }

    def measure(self, assessment: Assessment) -> list[Any]:
        sides = [Fates.of(side) for side in assessment.sides]
        return [each.measure(assessment, sides) for each in self._gatherers.values()]

    def add(self, part: list[Any]) -> None:
        for each, own in zip(self._gatherers.values(), part, strict=True):
            each.add(own)

    def finish(self) -> None:
        write_details(self._prefix, {key: each.summary() for key, each in self._gatherers.items()})
