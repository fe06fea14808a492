"""An outcome packs all that counting needs to know of a record. This is the one counting rule."""

from enum import IntEnum
from functools import cache

import numpy as np

from varmatch.arrays import Array
from varmatch.native import native
from varmatch.vcf.calls import QUERY


def _constant(name: str) -> int:
    return native.constant(f"VM_{name}")


TP, UNMATCHED, UNK, UNREPORTED = map(_constant, ("TP", "UNMATCHED_CALL", "UNK", "UNREPORTED"))
ALLELE_MATCH, LOCAL_MATCH = _constant("ALLELE_MATCH"), _constant("LOCAL_MATCH")
INDEL = _constant("INDEL")
SUBTYPES = {
    name: _constant(name)
    for name in sorted(kind + size for kind in "CDI" for size in ("1_5", "6_15", "16_PLUS"))
}
BREAKDOWNS = {name: _constant(name.upper()) for name in ("ti", "tv", "het", "homalt")}
HETALT = _constant("HETALT")
TYPES = ("SNP", "INDEL")
FILTERS = ("ALL", "PASS")
CLASSES = [("INDEL", "*"), *(("INDEL", subtype) for subtype in SUBTYPES), ("SNP", "*")]
"""Every (Type, Subtype), in the order of the tables."""

_DECISION, _KIND, _PASSES, _SIDE, _OUTBID = (
    _constant(f"{name}_SHIFT") for name in ("DECISION", "KIND", "PASSES", "SIDE", "OUTBID")
)
BY_FILTERED, BY_SCORE = _constant("OUTBID_BY_FILTERED"), _constant("OUTBID_BY_SCORE")
_TO_TP = (TP ^ UNMATCHED) << _DECISION


def pack_outcome(side: int, decided: int, passes: bool, outbid: int, kind: int = 0) -> Array:
    """One outcome without traits, for a verdict that was read as text."""
    fields = side << _SIDE | decided << _DECISION | passes << _PASSES | outbid << _OUTBID
    return np.array([fields | kind << _KIND], np.uint64)


def decision(outcomes: Array) -> Array:
    return outcomes >> _DECISION & 3


def is_outbid(outcomes: Array) -> Array:
    """Whether filtered or lower-scoring calls took the record's match, or its better one."""
    return has(outcomes, 3 << _OUTBID)


def as_matched(outcomes: Array) -> Array:
    """The outcomes of outbid records, once their rivals are left out."""
    return np.where(decision(outcomes) == UNMATCHED, outcomes ^ _TO_TP, outcomes)


def has(outcomes: Array, traits: int) -> Array:
    found: Array = outcomes & traits != 0
    return found


def of_class(outcomes: Array, variant_type: str, subtype: str = "*") -> Array:
    """Which outcomes belong to a Type and Subtype; Type "*" takes all."""
    if subtype != "*":
        return has(outcomes, SUBTYPES[subtype])
    is_indel = has(outcomes, INDEL)
    return {"INDEL": is_indel, "SNP": ~is_indel, "*": is_indel | ~is_indel}[variant_type]


def measures(outcomes: Array, filter_name: str) -> dict[str, Array]:
    """Which outcomes count under each heading, in an ALL or a PASS row."""
    if filter_name == "PASS":
        outcomes = np.where(outcomes >> _OUTBID & 3 == BY_FILTERED, as_matched(outcomes), outcomes)
    decided, kind = decision(outcomes), outcomes >> _KIND & 3
    survives = has(outcomes, 1 << _PASSES) | (filter_name == "ALL")
    is_query = outcomes >> _SIDE & 1 == QUERY
    truth = ~is_query & ((decided == TP) | (decided == UNMATCHED))
    query = is_query & survives & (decided != UNREPORTED)
    found, false = truth & survives & (decided == TP), query & (decided == UNMATCHED)
    return {
        "TRUTH.TOTAL": truth,
        "TRUTH.TP": found,
        "TRUTH.FN": truth & ~found,
        "QUERY.TOTAL": query,
        "QUERY.TP": query & (decided == TP),
        "QUERY.FP": false,
        "QUERY.UNK": query & (decided == UNK),
        "FP.gt": false & (kind == ALLELE_MATCH),
        "FP.al": false & (kind == LOCAL_MATCH),
    }


def error_rows(outcomes: Array, filter_name: str) -> Array:
    """Which outcomes are an FN or an FP, in an ALL or a PASS row."""
    counted = measures(outcomes, filter_name)
    is_error: Array = counted["TRUTH.FN"] | counted["QUERY.FP"]
    return is_error


class Category(IntEnum):
    """How a record counts in the PASS rows. Those above MATCHED are the kinds of error."""

    UNCOUNTED = 0
    MATCHED = 1
    UNPAIRED = 2  # Missed in the truth, spurious in the query.
    WRONG_GENOTYPE = 3
    WRONG_ALLELE = 4
    FILTERED = 5  # A truth variant that only a filtered call matches.


def categories(outcomes: Array) -> Array:
    return _category_table().take(outcomes.view(np.int64) >> _DECISION)


def error_kinds(outcomes: Array) -> Array:
    """The category of errors. One that only the ALL rows count has that of a passing call."""
    own, as_passing = categories(outcomes), outcomes % (1 << _OUTBID) | 1 << _PASSES
    return np.where(own > Category.MATCHED.value, own, categories(as_passing))


@cache
def _category_table() -> Array:
    """The category for each value of an outcome's upper fields."""
    outcomes = np.arange(4 << _OUTBID - _DECISION, dtype=np.uint64) << _DECISION
    passing, kind = measures(outcomes, "PASS"), outcomes >> _KIND & 3
    is_error = error_rows(outcomes, "PASS")
    cases = {
        Category.MATCHED: passing["TRUTH.TP"] | passing["QUERY.TP"],
        Category.FILTERED: is_error & measures(outcomes, "ALL")["TRUTH.TP"],
        Category.WRONG_GENOTYPE: is_error & (kind == ALLELE_MATCH),
        Category.WRONG_ALLELE: is_error & (kind == LOCAL_MATCH),
        Category.UNPAIRED: is_error,
    }
    return np.select(list(cases.values()), list(cases), Category.UNCOUNTED).astype(np.uint8)
