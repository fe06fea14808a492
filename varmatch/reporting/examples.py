"""A few sites of each kind, picked by a hash of their place: a fair sample, and always the same."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.explanation.explanation import SiteDrawing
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
    Category,
)
from varmatch.options import is_allele_mode
from varmatch.reporting.runs import ReportedRun
from varmatch.results.runinfo import ploidy_of

_PER_KIND, _TRIES = 2, 12
_MOST_RECORDS, _MOST_BASES, _RUN_OUT = 8, 100, 60
_POOL = 32  # Records of each side that are looked at, before the example and after it.
_ERROR_REACH, _MATCH_REACH = 30, 3
_KINDS = {0: ".", ALLELE_MATCH: "am", LOCAL_MATCH: "lm"}
_OUTBID_BY = {BY_FILTERED: "filter", BY_SCORE: "score"}
_ERRORS = {
    "missed": (0, Category.UNPAIRED),
    "spurious": (1, Category.UNPAIRED),
    "wrong_genotype": (0, Category.WRONG_GENOTYPE),
    "wrong_allele": (1, Category.WRONG_ALLELE),
}
_TITLES = {
    "missed": "Missed",
    "spurious": "Spurious",
    "wrong_genotype": "Right allele, wrong genotype",
    "wrong_allele": "Wrong allele",
    "rewritten": "Matches that are written differently",
}
_MOST_SHOWN, _MOST_LETTERS = 4, 4000

_Topic = tuple[str, str]
"""What is shown, and of which type of variant."""


class _Sampled(NamedTuple):
    hash: int
    site: Site


class Examples:
    def __init__(self) -> None:
        self._best: dict[_Topic, list[_Sampled]] = {}

    def measure(self, assessment: Assessment) -> dict[_Topic, list[_Sampled]]:
        return {
            kind: self._sample(assessment, kind, side, records)
            for kind, side, records in _candidates(assessment)
            if len(records)
        }

    def add(self, part: dict[_Topic, list[_Sampled]]) -> None:
        for kind, examples in part.items():
            merged = self._best.get(kind, []) + examples
            self._best[kind] = sorted(merged, key=lambda example: example.hash)[:_PER_KIND]

    def summary(self) -> list[dict[str, Any]]:
        return [
            {"kind": kind[0], "type": kind[1], **example.site._asdict()}
            for kind in sorted(self._best)
            for example in self._best[kind]
        ]

    def _sample(
        self, assessment: Assessment, kind: _Topic, side: Side, records: Array
    ) -> list[_Sampled]:
        # What earlier batches beat would be dropped later, so skipping it changes no result.
        best = self._best.get(kind, [])
        bar = best[-1].hash if len(best) == _PER_KIND else 2**32 - 1
        hashes = _hashes(side.shapes["start"][records])
        hopeful = np.flatnonzero(hashes <= bar)
        if len(hopeful) > _TRIES:
            hopeful = hopeful[hashes[hopeful] <= np.partition(hashes[hopeful], _TRIES)[_TRIES]]
        found: dict[tuple[str, int], _Sampled] = {}
        for at in hopeful[np.argsort(hashes[hopeful], kind="stable")][:_TRIES].tolist():
            reach = _ERROR_REACH if kind[0] in _ERRORS else _MATCH_REACH
            if site := _site(assessment, side, int(records[at]), reach):
                found.setdefault((site.contig, site.start), _Sampled(int(hashes[at]), site))
            if len(found) == _PER_KIND:
                break
        return list(found.values())


class KeptExamples:
    """A recount has no reference. It keeps its source's examples whose verdicts still stand."""

    def __init__(self, examples: list[dict[str, Any]]) -> None:
        self._examples = examples
        self._kept: list[int] = []

    def measure(self, assessment: Assessment) -> list[int]:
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


def _candidates(assessment: Assessment) -> Iterator[tuple[_Topic, Side, Array]]:
    for name, (number, category) in _ERRORS.items():
        side = assessment.sides[number]
        chosen = side.categories[side.errors] == category.value
        yield (name, "SNP"), side, side.errors.compress(chosen & ~side.error_is_indel)
        yield (name, "INDEL"), side, side.errors.compress(chosen & side.error_is_indel)
    truth, query = assessment.sides
    if len(query):
        matched = truth.categories == Category.MATCHED.value
        matched[truth.outbid] = False  # Its scorer is not of the group that would be drawn.
        partners = query.shapes["start"].take(truth.verdicts["scorer"])
        moved = np.flatnonzero(matched & (partners != truth.shapes["start"]))
        yield ("rewritten", "moved"), truth, moved
        weights = assessment.weights[1]
        yield ("rewritten", "regrouped"), query, np.flatnonzero((weights != 1) & (weights != 0))


def _hashes(positions: Array) -> Array:
    mixed = (positions.astype(np.uint32) + np.uint32(0x7F4A7C15)) * np.uint32(0x9E3779B1)
    hashes: Array = (mixed ^ mixed >> 15) * np.uint32(0x85EBCA6B)
    return hashes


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
    fields, verdict, replays = side.calls.fields(index), side.verdicts[index], side.replays[index]
    decisions = {TP: "TP", UNK: "UNK", UNMATCHED: "FP" if side.number else "FN"}
    return Call(
        SIDES[side.number],
        int(side.calls.records["position"][index]) + 1,
        fields.ref,
        fields.alt,
        fields.gt,
        decisions[int(side.decisions[index])],
        _KINDS.get(int(verdict["kind"]), "gm"),
        "|".join(str(allele) for allele in replays["allele"].tolist() if allele >= 0) or ".",
        bool(verdict["passes"]),
        int(verdict["label"]),
        ",".join(map(str, replays["shift"].tolist())),
        _OUTBID_BY.get(int(verdict["outbid"])),
        float(verdict["rival"]) if verdict["outbid"] and np.isfinite(verdict["rival"]) else None,
    )


def draw_examples(run: ReportedRun) -> dict[str, list[SiteDrawing]]:
    """By title; SNPs before indels."""
    by_alleles = bool(run.runinfo and is_allele_mode(run.runinfo["options"]["modes"][0]))
    ploidy = ploidy_of(run.runinfo) if run.runinfo else 2
    stored = sorted(run.details.get("examples", []), key=lambda each: each["type"] != "SNP")
    drawn = {}
    for kind, title in _TITLES.items():
        own = [_stored_site(each) for each in stored if each["kind"] == kind][:_MOST_SHOWN]
        if sites := {(site.contig, site.start): site for site in own}:
            drawn[title] = [SiteDrawing(site, by_alleles, ploidy) for site in sites.values()]
    return drawn


def _stored_site(example: dict[str, Any]) -> Site:
    calls = [Call(*own) for own in example["calls"]]
    letters = len(example["bases"]) + sum(len(call.ref + call.alt + call.gt) for call in calls)
    if len(calls) > _MOST_RECORDS or letters > _MOST_LETTERS:
        raise ValueError("an example is larger than any that a run stores")
    return Site(example["contig"], example["start"], example["bases"], calls, example["focus"])
