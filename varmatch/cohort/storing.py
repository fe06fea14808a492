"""A batch's rows in the history: each run is there once, and no outlier is accepted."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from varmatch.cohort.outliers import Metric, OutlierMark
from varmatch.cohort.sheet import Row
from varmatch.results.runinfo import read_runinfo

if TYPE_CHECKING:
    from varmatch.history import History

OUTLIER = "outlier"
"""A label that says why the batch has not accepted a run."""
_NOT_JUDGED = "not judged yet"


def check_row(row: Row) -> None:
    from varmatch.history.runs import Description

    Description(**_description(row))


def _description(row: Row) -> dict[str, Any]:
    fields = dict(row.description)
    group = {"group": fields.pop("group")} if "group" in fields else {}
    return {"name": row.name, **fields, "labels": group | row.labels}


def store_row(history: "History", row: Row, prefix: Path) -> int:
    """Add the run, or bring its description up to the sheet. A new one waits for `mark_row`."""
    from varmatch.history.runs import content_digest

    wanted = _description(row)
    copies = history.runs(content=content_digest(prefix), name=row.name)
    stored = next((own for own in copies if own.verdict is None), None)
    if stored is None:
        wanted["labels"] |= {OUTLIER: _NOT_JUDGED}
        return history.add(prefix, **wanted, accepted=False)
    wanted.setdefault("sample", read_runinfo(prefix)["query"]["sample"])
    fields = {name: wanted.get(name) or "" for name in ("sample", "pipeline", "version")}
    labels = dict.fromkeys(stored.labels) | wanted["labels"]
    if OUTLIER in stored.labels:
        labels[OUTLIER] = stored.labels[OUTLIER]
    if labels != stored.labels or any((getattr(stored, k) or "") != v for k, v in fields.items()):
        history.edit(stored.id, **fields, labels=labels)
    return stored.id


def mark_row(history: "History", row: Row, run_id: int, marks: dict[Metric, OutlierMark]) -> None:
    """Only a change of judgement moves the mark, so one that was set by hand stays."""
    label = ", ".join(f"{mark.side} {metric}" for metric, mark in marks.items())
    unmarked, before = row.labels.get(OUTLIER), history.run(run_id).labels.get(OUTLIER)
    if (label or unmarked) != before:
        # The label goes last: a batch that stops between the two tries again.
        history.set_accepted(run_id, not marks)
        history.edit(run_id, labels={OUTLIER: label or unmarked})
