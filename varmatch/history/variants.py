"""What a history tells of single variants. It needs no extra."""

from dataclasses import dataclass
from datetime import datetime

from varmatch.arrays import Array


@dataclass(frozen=True)
class StoredVariant:
    """A truth record (FN), or one SNP or indel of a false call (FP)."""

    decision: str
    """What it is when it is an error."""
    chrom: str
    pos: int
    ref: str
    alt: str
    gt: str
    type: str
    strata: tuple[str, ...]
    """Those in which any stored run has counted it."""


@dataclass(frozen=True)
class Recurrence(StoredVariant):
    errors: int
    """The runs in which it is an error."""
    runs: int
    """The runs that are known to have assessed it."""
    flips: int
    """How often it came or went between one run of a series and the next."""
    since: int | None
    """If it is an error in a series' newest run: the first run from which it always was."""
    since_version: str | None


@dataclass(frozen=True)
class VariantVerdict(StoredVariant):
    run: int
    series: str
    version: str | None
    time: datetime
    verdict: str
    """FN or TP for a truth record, FP or absent for a false call; not_assessed; or unknown."""


@dataclass(frozen=True)
class ErrorTable:
    runs: list[int]
    variants: list[StoredVariant]
    errors: dict[str, Array]
    """For ALL and for PASS: whether each variant (a row) is an error of each run (a column)."""
