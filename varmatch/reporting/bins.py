"""Accuracy along a field, such as the allele fraction, and a somatic run's own figures."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from varmatch.metrics.bins import BinningInfo
from varmatch.metrics.detection import in_words
from varmatch.metrics.outcomes import TYPES
from varmatch.options import VAF
from varmatch.reporting.runs import ReportedRun
from varmatch.reporting.strata import ForestPlot, RateAxis, StratumRow


class FieldPanel(NamedTuple):
    title: str
    has_recall: bool
    has_precision: bool
    labels: dict[str, str]
    """The range of each Subset, in words."""
    plots: list[ForestPlot]


class SomaticCard(NamedTuple):
    type: str
    limit: str | None
    """None unless the truth has allele fractions."""
    false_calls: int
    megabases: float


def field_panels(run: ReportedRun) -> Iterator[FieldPanel]:
    for binning in run.runinfo.get("bins", ()) if run.runinfo else ():
        plots = []
        for name in TYPES:
            rows = (StratumRow(own, name, run.score(name, own), 0) for own in binning["subsets"])
            if used := [row for row in rows if row.score.truth or row.score.calls]:
                plots.append(ForestPlot(name, run.score(name), used, RateAxis(0)))
        title = "allele fraction" if binning["field"] == VAF else binning["field"]
        yield FieldPanel(title, binning["truth"] > 0, binning["query"] > 0, _labels(binning), plots)


def _labels(binning: BinningInfo) -> dict[str, str]:
    edges = [f"{edge:.12g}" for edge in binning["edges"]]
    inner = (f"{low} to under {high}" for low, high in pairwise(edges))
    words = f"Under {edges[0]}", *inner, f"{edges[-1]} or more", "No value"
    return dict(zip(binning["subsets"], words, strict=True))


def somatic_cards(run: ReportedRun) -> Iterator[SomaticCard]:
    if not run.runinfo or "detection" not in run.runinfo:
        return
    detection = run.runinfo["detection"]
    limits = {limit["type"]: in_words(limit) for limit in detection["limits"]}
    for name in TYPES:
        if (score := run.score(name)).truth or score.calls:
            yield SomaticCard(name, limits.get(name), score.fp, detection["bases"] / 1e6)
