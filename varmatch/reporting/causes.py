"""Why does it fail? The share of each cause that `diagnose` found, by type and by stratum."""

from collections.abc import Sequence
from typing import NamedTuple

from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting.strata import SIMILAR, family, is_rest
from varmatch.results.causes import Cause, Diagnosis, read_causes
from varmatch.results.tables import Columns

_MOST_ROWS = 200
_KEY_LETTERS = 24  # The list of errors keeps this much of a long allele.
_ADVICE = {
    Cause.NO_COVERAGE: ("Too few reads to call", "Sequence more, or change the capture"),
    Cause.AMBIGUOUS_MAPPING: (
        "The reads there mostly map equally well elsewhere",
        "Longer reads, or another mapper",
    ),
    Cause.READS_SUPPORT_TRUTH: (
        "The evidence was there, and the caller got it wrong",
        "Fix or tune the caller",
    ),
    Cause.READS_SUPPORT_QUERY: (
        "The reads agree with the caller",
        "Look for a systematic read error, or a fault in the truth",
    ),
    Cause.UNCLEAR: ("The reads fit both or neither", "Look at them"),
}


class CauseRow(NamedTuple):
    stratum: str
    type: str
    counts: dict[str, int]

    @property
    def errors(self) -> int:
        return sum(self.counts.values())


class CausesSection(NamedTuple):
    reads: str
    advice: dict[Cause, tuple[str, str]]
    whole: list[CauseRow]
    strata: list[CauseRow]
    """Those with the most errors first, but complements last."""
    hidden: int
    similar: tuple[str, int, int] | None
    """The stratum of similar sequence with the most errors, their number, and how many of them
    are of ambiguous mapping."""


def causes_section(diagnosis: Diagnosis, names: Sequence[str]) -> CausesSection:
    """`names` are those of all the run's strata, which need not have errors."""
    counts = diagnosis.summary["counts"]
    rows = [
        CauseRow(name, own, {cause: counts[name][own][cause] for cause in Cause})
        for name in counts
        for own in TYPES
        if own in counts[name]
    ]
    whole = [row for row in rows if row.stratum == WHOLE_RUN]
    strata = [row for row in rows if row.stratum != WHOLE_RUN]
    strata.sort(key=lambda row: (is_rest(row.stratum), -row.errors))
    similar = [
        (name, sum(sum(n.values()) for n in own), sum(n[Cause.AMBIGUOUS_MAPPING] for n in own))
        for name in names
        if family(name) == SIMILAR and not is_rest(name)
        for own in [counts.get(name, {}).values()]
    ]
    return CausesSection(
        *(diagnosis.summary["reads"], _ADVICE, whole, strata[:_MOST_ROWS]),
        max(len(strata) - _MOST_ROWS, 0),
        max(similar, key=lambda own: own[1], default=None),
    )


def causes_of(diagnosis: Diagnosis, lines: Sequence[bytes]) -> list[bytes] | None:
    """For each listed error: its cause, a tab, and the evidence. None if the table was edited."""
    if (table := read_causes(diagnosis)) is None:
        return None
    names = "chrom", "in_pass", "side", "pos", "ref", "alt", "gt"
    keys = zip(*(table[name] for name in names), strict=True)
    rows = {_key(*key): number for number, key in enumerate(keys)}
    found = []
    for line in lines:
        fields = line.decode(errors="replace").split("\t", 15)
        side, _, pos, *alleles = fields[9:15]
        key = _key(fields[0], int(fields[5]) & 1, ("truth", "query")[int(side)], int(pos), *alleles)
        found.append(_evidence(table, rows[key]).encode() if key in rows else b"")
    return found


def _key(chrom: str, in_pass: int, side: str, pos: int, *alleles: str) -> tuple[object, ...]:
    return chrom, in_pass, side, pos, *(own[:_KEY_LETTERS] for own in alleles)


def _evidence(table: Columns, row: int) -> str:
    names = [title for title in table if title[-1].isdigit()]
    reads = {table[name][row]: name for name in names} | {"other": "other"}
    counts = (
        f"{allele} {table[f'{name}_forward'][row]}+ {table[f'{name}_reverse'][row]}-"
        for allele, name in reads.items()
        if allele
    )
    depth = f"Depth {table['depth'][row]}, {table['poorly_mapped'][row]:.0%} poorly mapped."
    odds = f"Log odds for the truth: {table['log_odds'][row]:+g}."
    return f"{table['cause'][row]}\t{depth} Reads by strand: {'; '.join(counts)}. {odds}"
