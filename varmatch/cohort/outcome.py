"""What became of a row."""

import os
from dataclasses import dataclass, field
from typing import Self

from strata.errors import InputError
from varmatch.cohort.names import REPORT
from varmatch.cohort.receipt import Receipt
from varmatch.metrics.regions import WHOLE_RUN


@dataclass(frozen=True)
class Outcome:
    error: str | None = None
    was_skipped: bool = False
    totals: dict[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    """Cells of the combined table, by Type and Filter. A failed row has none."""
    warnings: list[str] = field(default_factory=list)
    has_strata: bool = False
    has_report: bool = False

    @classmethod
    def of(cls, receipt: Receipt, *, was_skipped: bool) -> Self:
        whole = [cells for cells in receipt.counts if cells["Subset"] == WHOLE_RUN]
        return cls(
            was_skipped=was_skipped,
            totals={(cells["Type"], cells["Filter"]): cells for cells in whole},
            warnings=receipt.warnings,
            has_strata=len(whole) < len(receipt.counts),
            has_report=REPORT in receipt.outputs,
        )


def explain(error: Exception) -> str:
    """One message for whatever stopped a row."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Run fewer rows at once."
    if isinstance(error, OSError):
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        return f"{place}{error.strerror or error}."
    return f"{type(error).__name__}: {error}"
