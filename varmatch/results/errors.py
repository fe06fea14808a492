"""A run's FN and FP as records, as a pandas frame, and as a pybedtools BedTool."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from strata.errors import Code
from varmatch.metrics.outcomes import (
    ALLELE_MATCH,
    BY_FILTERED,
    LOCAL_MATCH,
    TP,
    UNMATCHED,
    Category,
    error_kinds,
    error_rows,
    pack_outcome,
)
from varmatch.results.records import AnnotatedRecord, read_records

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {"am": ALLELE_MATCH, "lm": LOCAL_MATCH}
_TYPES = {"pos": "int64", "score": "float64", "in_pass": "bool", "in_all": "bool"}


class Counted(NamedTuple):
    """The rows of the tables in which a record is an error, and of what kind."""

    in_pass: bool = False
    in_all: bool = False
    kind: str = ""


class Error(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str
    side: str
    decision: str
    gt: str
    type: str
    filter: str
    score: float
    strata: tuple[str, ...]
    in_pass: bool
    in_all: bool
    kind: str

    @property
    def key(self) -> tuple[str, int, str, str, str, str]:
        return self.chrom, self.pos, self.ref, self.alt, self.side, self.gt


def counted(record: AnnotatedRecord) -> Counted:
    verdict = record.decision, record.kind, record.passes, record.outbid == "filter"
    return _counted(record.side == "query", *verdict)


@cache
def _counted(is_query: bool, decision: str, kind: str, passes: bool, is_outbid: bool) -> Counted:
    if decision not in ("TP", "FN", "FP"):
        return Counted()
    decided = TP if decision == "TP" else UNMATCHED
    outcome = pack_outcome(is_query, decided, passes, BY_FILTERED * is_outbid, _KINDS.get(kind, 0))
    in_pass, in_all = (bool(error_rows(outcome, name)[0]) for name in ("PASS", "ALL"))
    category = Category(error_kinds(outcome)[0])
    unpaired = "spurious" if is_query else "missed"
    name = unpaired if category == Category.UNPAIRED else category.name.lower()
    return Counted(in_pass, in_all, name)


def as_error(own: AnnotatedRecord) -> Error:
    decision = "FN" if own.side == "truth" else "FP"
    return Error(
        *(own.chrom, own.pos, own.ref, own.alt, own.side, decision, own.gt, own.type),
        *(own.filter, own.score, own.strata, *counted(own)),
    )


def read_errors(path: Path) -> Iterator[Error]:
    """Of an annotated VCF, in its order: those of the PASS rows, and those of the ALL rows."""
    errors = map(as_error, read_records(path, errors_only=True))
    return (error for error in errors if error.in_pass or error.in_all)


def error_frame(path: Path) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(read_errors(path), columns=Error._fields).astype(_TYPES)


def as_bedtool(errors: pd.DataFrame) -> Any:
    """Each record's REF, named as in "FN:SNP:missed"."""
    try:
        from pybedtools import BedTool
    except ImportError:
        remedy = "Install the bedtools extra: pip install 'varmatch[bedtools]'"
        raise Code.MISSING_EXTRA.error("a BedTool needs pybedtools", remedy) from None
    columns = (errors[name] for name in ("chrom", "pos", "ref", "decision", "type", "kind"))
    rows = [
        (chrom, str(pos - 1), str(pos - 1 + len(ref)), ":".join(name))
        for chrom, pos, ref, *name in zip(*columns, strict=True)
    ]
    return BedTool(rows).saveas()
