"""What the page shows of the sequence score."""

import math
from collections.abc import Sequence
from typing import Any

from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting.runs import ReportedRun
from varmatch.results.files import SEQUENCE_CSV, SV_CSV


def sequence_panel(run: ReportedRun) -> dict[str, Any] | None:
    """The rows of passing calls that count something. Strata come worst first."""
    if not run.runinfo or "sequence" not in run.runinfo:
        return None
    edits = _rows(run, SEQUENCE_CSV, ("TRUTH.EDITS", "QUERY.EDITS"))
    edits.sort(key=lambda row: (row["Subset"] != WHOLE_RUN, -row["ERROR.EDITS"]))
    svs = _rows(run, SV_CSV, ("TRUTH.TOTAL", "QUERY.TOTAL"))
    return {
        "info": run.runinfo["sequence"],
        "edits": edits,
        "svs": [row for row in svs if row["Subset"] == WHOLE_RUN],
        "strata": [
            row for row in svs if row["Subset"] != WHOLE_RUN and row["Type"] == row["Size"] == "*"
        ],
    }


def _rows(run: ReportedRun, suffix: str, totals: Sequence[str]) -> list[dict[str, Any]]:
    table = run.columns(suffix)
    rows = (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    return [
        {title: _known(cell) for title, cell in row.items()}
        for row in rows
        if row["Filter"] == "PASS" and any(row[title] for title in totals)
    ]


def _known(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
