"""Verdicts in plain words."""

from collections.abc import Iterator, Sequence

from varmatch.explanation.alignment import Parting
from varmatch.explanation.readings import Copy
from varmatch.explanation.site import Call

_ERRORS = {
    ("FN", "."): "missed: the query has no call here",
    ("FP", "."): "spurious: the truth has no variant here",
    ("FN", "am"): "right allele, wrong genotype",
    ("FP", "am"): "right allele, wrong genotype",
    ("FN", "lm"): "wrong allele: the query calls something else here or close by",
    ("FP", "lm"): "wrong allele: the truth has something else here or close by",
}


def verdict(call: Call, calls: Sequence[Call], by_alleles: bool) -> str:
    """`calls` holds the rest of its group."""
    if call.decision == "UNK":
        return "outside the confident regions, not assessed"
    if call.decision != "TP" and call.outbid_by:
        return _outbid(call)
    if call.decision != "TP":
        words = _ERRORS[call.decision, call.kind]
        return words if call.passes or call.side == "truth" else f"{words} (filtered out)"
    spellings = {
        (other.pos, other.ref, *sorted(map(other.edit, other.called())))
        for other in calls
        if other.group == call.group
    }
    words = "match"
    if len(spellings) > 1:
        words += f": the same {'alleles' if by_alleles else 'haplotypes'}, written differently"
    elif call.kind == "am":
        words += ": right allele, and this mode ignores the genotype"
    if call.outbid_by:
        return f"{words}, and {_others(call)} match it too"
    return words if call.passes else f"{words}, but the call is filtered out"


def _outbid(call: Call) -> str:
    is_filtered = call.outbid_by == "filter"
    winners, where = (
        ("filtered", "in the PASS rows") if is_filtered else ("lower-scoring", "on the curves")
    )
    loss = "took its match" if call.side == "query" else "won the matching here"
    return f"outbid: {winners} calls {loss}; among {_others(call)} it is a TP, as {where}"


def _others(call: Call) -> str:
    """The calls that match an outbid record."""
    if call.outbid_by == "filter":
        return "the passing calls"
    score = "have a score" if call.outbid_below is None else f"score above {call.outbid_below:g}"
    return f"the passing calls that {score}"


def describe_reading(name: str, copies: Sequence[Copy], by_alleles: bool) -> Iterator[str]:
    """Where a record is not drawn as it might be taken at first sight."""
    if any(copy.shift for copy in copies):
        yield f"{name}'s indel is placed further left in the repeat that its REF spans."
    if not by_alleles and len(copies) == 1 and copies[0].call.gt.isdigit():
        yield f"{name} is haploid, and is drawn on the one copy that has room for it."


def headline(verdicts: Sequence[str]) -> str:
    """For several records: each distinct verdict once."""
    by_name: dict[str, str] = {}
    for words in verdicts:
        by_name.setdefault(words.split(":")[0].removesuffix(" (filtered out)"), words)
    return "; ".join(by_name.values())


def describe_partings(partings: Sequence[Parting]) -> Iterator[str]:
    if len(partings) == 2 and partings[0][1:] == partings[1][1:]:
        yield _describe(partings[0], "both haplotypes")
    else:
        yield from (_describe(parting, f"haplotype {parting.haplotype}") for parting in partings)


def _describe(parting: Parting, which: str) -> str:
    size = abs(parting.growth)
    length = f"{size:,} base{'s' * (size != 1)} {'longer' if parting.growth > 0 else 'shorter'}"
    if not parting.truth or not parting.query:
        return f"On {which} the query is {length}; the two read alike as far as they are drawn."
    text = f"On {which} they part at {parting.position:,}: the truth reads {parting.truth}"
    return f"{text} and the query {parting.query}." + f" In all, the query is {length}." * (
        size > 0
    )
