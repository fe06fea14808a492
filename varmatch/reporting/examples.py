"""A few sites of each kind, picked by a hash of their place: a fair sample, and always the same."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.explanation.site import SIDES, Call, Site, choose
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import (
    ALLELE_MATCH,
    BY_FILTERED,
    BY_SCORE,
    LOCAL_MATCH,
    TP,
    UNK,
    UNMATCHED,
)
from varmatch.reporting.tallies import Fate, Fates

_PER_KIND, _TRIES = 2, 12
_MOST_RECORDS, _MOST_BASES, _RUN_OUT = 8, 100, 60
_POOL = 32  # Records of each side that are looked at, before the example and after it.
_ERROR_REACH, _MATCH_REACH = 30, 3
_KINDS = {0: ".", ALLELE_MATCH: "am", LOCAL_MATCH: "lm"}
_OUTBID_BY = {BY_FILTERED: "filter", BY_SCORE: "score"}
_ERRORS = {
    "missed": (0, Fate.UNPAIRED),
    "spurious": (1, Fate.UNPAIRED),
    "wrong_genotype": (0, Fate.WRONG_GENOTYPE),
    "wrong_allele": (1, Fate.WRONG_ALLELE),
}

Kind = tuple[str, str]
"""What is shown, and of which type of variant."""


class _Example(NamedTuple):
    ticket: int
    site: Site


class Examples:
    def __init__(self) -> None:
        self._best: dict[Kind, list[_Example]] = {}

    def measure(self, assessment: Assessment, sides: Sequence[Fates]) -> dict[Kind, list[_Example]]:
        return {
            kind: self._sample(assessment, kind, side, records)
            for kind, side, records in _candidates(assessment, sides)
            if len(records)
        }

    def add(self, part: dict[Kind, list[_Example]]) -> None:
        for kind, examples in part.items():
            merged = self._best.get(kind, []) + examples
            self._best[kind] = sorted(merged, key=lambda example: example.ticket)[:_PER_KIND]

    def summary(self) -> list[dict[str, Any]]:
        return [
            {"kind": kind[0], "type": kind[1], **example.site._asdict()}
            for kind in sorted(self._best)
            for example in self._best[kind]
        ]

    def _sample(
        self, assessment: Assessment, kind: Kind, side: Side, records: Array
    ) -> list[_Example]:
        # What earlier batches beat would be dropped later, so skipping it changes no result.
        best = self._best.get(kind, [])
        bar = best[-1].ticket if len(best) == _PER_KIND else 2**32 - 1
        tickets = _tickets(side.shapes["start"][records])
        hopeful = np.flatnonzero(tickets <= bar)
        if len(hopeful) > _TRIES:
            hopeful = hopeful[tickets[hopeful] <= np.partition(tickets[hopeful], _TRIES)[_TRIES]]
        found: dict[tuple[str, int], _Example] = {}
        for at in hopeful[np.argsort(tickets[hopeful], kind="stable")][:_TRIES].tolist():
            reach = _ERROR_REACH if kind[0] in _ERRORS else _MATCH_REACH
            if site := _site(assessment, side, int(records[at]), reach):
                found.setdefault((site.contig, site.start), _Example(int(tickets[at]), site))
            if len(found) == _PER_KIND:
                break
        return list(found.values())


class KeptExamples:
    """A recount has no reference. It keeps its source's examples whose verdicts still stand."""

    def __init__(self, examples: list[dict[str, Any]]) -> None:
        self._examples = examples
        self._kept: list[int] = []

    def measure(self, assessment: Assessment, _: Sequence[Fates]) -> list[int]:
        places = assessment.batch.places
        return [
            number
            for number, example in enumerate(self._examples)
            if example["contig"] in places
            and all(
                _stands(assessment, places[example["contig"]], Call(*own))
                for own in example["calls"]
            )
        ]

    def add(self, part: list[int]) -> None:
        self._kept += part

    def summary(self) -> list[dict[str, Any]]:
        return [self._examples[number] for number in sorted(self._kept)]


def _stands(assessment: Assessment, contig: int, call: Call) -> bool:
    side = assessment.sides[SIDES.index(call.side)]
    here = range(_find(side, contig, call.start), _find(side, contig, call.start + 1))
    return any(side.reported[index] and _call(side, index)[:6] == call[:6] for index in here)


def _candidates(
    assessment: Assessment, sides: Sequence[Fates]
) -> Iterator[tuple[Kind, Side, Array]]:
    for name, (number, fate) in _ERRORS.items():
        own = sides[number]
        chosen = own.error_fates == fate.value
        yield (name, "SNP"), own.side, own.errors.compress(chosen & ~own.error_is_indel)
        yield (name, "INDEL"), own.side, own.errors.compress(chosen & own.error_is_indel)
    truth, query = assessment.sides
    if len(query):
        matched = sides[0].all == Fate.MATCHED.value
        matched[truth.outbid] = False  # Its scorer is not of the group that would be drawn.
        partners = query.shapes["start"].take(truth.verdicts["scorer"])
        moved = np.flatnonzero(matched & (partners != truth.shapes["start"]))
        yield ("rewritten", "moved"), truth, moved
        weights = assessment.weights[1]
        yield ("rewritten", "regrouped"), query, np.flatnonzero((weights != 1) & (weights != 0))


def _tickets(positions: Array) -> Array:
    mixed = (positions.astype(np.uint32) + np.uint32(0x7F4A7C15)) * np.uint32(0x9E3779B1)
    tickets: Array = (mixed ^ mixed >> 15) * np.uint32(0x85EBCA6B)
    return tickets


def _find(side: Side, contig: int, position: int) -> int:
    """The first record at or after a place. numpy's search would copy the whole column."""
    contigs, positions = side.calls.records["contig"], side.calls.records["position"]
    low, high = (bisect_left(contigs, number) for number in (contig, contig + 1))
    return bisect_left(positions, position, low, high)


def _site(assessment: Assessment, own: Side, index: int, reach: int) -> Site | None:
    """The site around a record, unless it is too large to draw or reaches beyond the targets."""
    assert assessment.bases is not None
    contig, position = (int(own.calls.records[name][index]) for name in ("contig", "position"))
    pools = []
    for side in assessment.sides:
        middle = index if side is own else _find(side, contig, position)
        near = np.arange(max(middle - _POOL, 0), min(middle + _POOL, len(side)))
        pools.append(near[side.calls.records["contig"][near] == contig])
    pairs = list(zip(assessment.sides, pools, strict=True))
    starts, lengths = (
        np.concatenate([side.calls.records[name][pool] for side, pool in pairs], dtype=np.int64)
        for name in ("position", "ref_length")
    )
    groups = np.concatenate([side.verdicts["group"][pool] for side, pool in pairs])
    members = [(side, number) for side, pool in pairs for number in pool.tolist()]
    seed = own.number * len(pools[0]) + int(pools[own.number].searchsorted(index))
    chosen, start, limit = choose(starts, starts + lengths, groups, np.array([seed]), reach)
    kept, end = np.flatnonzero(chosen).tolist(), int((starts + lengths)[chosen].max())
    drawn = [members[at] for at in kept]
    if len(kept) > _MOST_RECORDS or not all(side.reported[number] for side, number in drawn):
        return None
    calls = [_call(*member) for member in drawn]
    if end - start + max(len(call.alt + call.gt) for call in calls) > _MOST_BASES:
        return None
    low, high = assessment.batch.offsets[contig : contig + 2]
    bases = assessment.bases[low:high][start : min(end + _RUN_OUT, limit)].tobytes().decode()
    return Site(assessment.batch.names[contig], start, bases, calls, [kept.index(seed)])


def _call(side: Side, index: int) -> Call:
    fields, verdict = side.calls.fields(index), side.verdicts[index]
    decisions = {TP: "TP", UNK: "UNK", UNMATCHED: "FP" if side.number else "FN"}
    return Call(
        SIDES[side.number],
        int(side.calls.records["position"][index]) + 1,
        fields.ref,
        fields.alt,
        fields.gt,
        decisions[int(side.decisions[index])],
        _KINDS.get(int(verdict["kind"]), "gm"),
        "|".join(str(allele) for allele in verdict["haplotypes"].tolist() if allele >= 0) or ".",
        bool(verdict["passes"]),
        int(verdict["label"]),
        ",".join(map(str, verdict["shifts"].tolist())),
        _OUTBID_BY.get(int(verdict["outbid"])),
        float(verdict["rival"]) if verdict["outbid"] and np.isfinite(verdict["rival"]) else None,
    )
