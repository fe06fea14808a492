"""What became of each record in the PASS rows, as one small number."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.assessment import Side
from varmatch.metrics.outcomes import ALLELE_MATCH, INDEL, LOCAL_MATCH, measures
from varmatch.native import native

_DECISION, _KIND, _OUTBID = (
    native.constant(f"VM_{name}_SHIFT") for name in ("DECISION", "KIND", "OUTBID")
)


class Fate(IntEnum):
    UNCOUNTED = 0
    MATCHED = 1
    UNPAIRED = 2  # Missed in the truth, spurious in the query.
    WRONG_GENOTYPE = 3
    WRONG_ALLELE = 4
    FILTERED = 5  # A truth variant that only a filtered call matches.


class Fates(NamedTuple):
    side: Side
    all: Array
    errors: Array
    """The numbers of the FN or FP records; the next two have a row for each of them."""
    error_fates: Array
    error_is_indel: Array

    @classmethod
    def of(cls, side: Side) -> Self:
        outcomes = side.outcomes.view(np.int64)
        fates = _table().take(outcomes >> _DECISION)
        errors = np.flatnonzero(fates > Fate.MATCHED.value)
        return cls(side, fates, errors, fates[errors], outcomes[errors] & INDEL != 0)


@cache
def _table() -> Array:
    """The fate for each value of an outcome's upper fields, by the rule that the tables use."""
    outcomes = np.arange(4 << _OUTBID - _DECISION, dtype=np.uint64) << _DECISION
    passing, kind = measures(outcomes, "PASS"), outcomes >> _KIND & 3
    is_error = passing["TRUTH.FN"] | passing["QUERY.FP"]
    cases = {
        Fate.MATCHED: passing["TRUTH.TP"] | passing["QUERY.TP"],
        Fate.FILTERED: is_error & measures(outcomes, "ALL")["TRUTH.TP"],
        Fate.WRONG_GENOTYPE: is_error & (kind == ALLELE_MATCH),
        Fate.WRONG_ALLELE: is_error & (kind == LOCAL_MATCH),
        Fate.UNPAIRED: is_error,
    }
    return np.select(list(cases.values()), list(cases), Fate.UNCOUNTED).astype(np.uint8)
