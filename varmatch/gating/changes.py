"""Reads two runs side by side, a batch at a time, and keeps the variants that tell them apart."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from strata.io.textfile import decode
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison.scheduling import map_batches
from varmatch.gating.comparable import share_rules
from varmatch.gating.equivalence import RunReference
from varmatch.gating.must_find import MustFind
from varmatch.gating.pairing import NEAR, RUN, Pairing, Picked, extents
from varmatch.gating.revisions import EqualRules
from varmatch.gating.rules import Rule
from varmatch.metrics.outcomes import FILTERS, INDEL, TYPES, has
from varmatch.metrics.regions import WHOLE_RUN, in_column, new_masks
from varmatch.options import PathLike, Running
from varmatch.results.annotated import AnnotatedRun, open_annotated
from varmatch.results.result import Result
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch, plan_batches
from varmatch.vcf.reader import Spill

KINDS = ("lost", "gained", "new_fp", "gone_fp", "missing")
"""A missing variant is one that a rule's must_find names."""

_ROW = np.dtype(
    [
        ("contig", np.int32),
        ("position", np.int32),
        ("kind", np.uint8),
        ("type", np.uint8),
        ("filters", np.bool_, len(FILTERS)),
        ("locus", np.int64),
    ]
)
_BLOCK = 65_536
_REF_ALT_GT = re.compile(rb"[^\t]*\t[^\t]*\t[^\t]*")


class Variant(NamedTuple):
    """A truth record that was lost, gained or is missing, or a false positive new or gone."""

    change: str
    chrom: str
    pos: int
    ref: str
    alt: str
    gt: str
    type: str
    filters: tuple[str, ...]
    strata: tuple[str, ...]


class DriftedVariant(NamedTuple):
    """A Variant that has been an error ever since one night."""

    change: str
    chrom: str
    pos: int
    ref: str
    alt: str
    gt: str
    type: str
    filters: tuple[str, ...]
    strata: tuple[str, ...]
    first_bad_version: str | None
    first_bad_run: int


class _Columns(NamedTuple):
    rows: Array
    alleles: Array
    masks: Array
    """A column for each stratum that both runs have."""


def _gather(batch: Batch, kind: str, picked: Picked, columns: Sequence[int]) -> _Columns:
    """`columns` are those of the shared strata in the masks of the run that was picked from."""
    side, chosen = picked.side, picked.numbers
    records, own = side.calls.records[chosen], side.masks[chosen]
    rows, masks = np.zeros(len(chosen), _ROW), new_masks(len(chosen), len(columns))
    rows["contig"], rows["position"] = batch.numbers[records["contig"]], records["position"]
    rows["kind"], rows["type"] = KINDS.index(kind), has(side.outcomes[chosen], INDEL)
    rows["filters"] = picked.chosen[:, chosen].T
    for place, column in enumerate(columns):
        masks[:, place // 64] |= in_column(own, column).astype(np.uint64) << np.uint64(place % 64)
    return _Columns(rows, _alleles(side.calls, chosen), masks)


def _alleles(calls: Calls, rows: Array) -> Array:
    """REF, ALT and GT with tabs between, copied so that the batch's text can be let go."""
    text, starts = calls.text.data, calls.records["text"][rows].tolist()
    found = (_REF_ALT_GT.match(text, start) for start in starts)
    return np.array([each and each[0] for each in found], object)


def _join(parts: Iterable[_Columns], strata: int) -> _Columns:
    nothing = np.zeros(0, _ROW), np.zeros(0, object), new_masks(0, strata)
    return _Columns(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def _loci(differences: Iterable[Picked]) -> Array:
    spans = ((own.families[own.numbers], *extents(own.side, own.numbers)) for own in differences)
    return loci_of(*map(np.concatenate, zip(*spans, strict=True)))


def loci_of(families: Array, starts: Array, ends: Array) -> Array:
    """Numbers the independent events: a family stays whole, and joins its close neighbours.

    A chain of neighbours is cut every NEAR bases, or a dense region would be a single event.
    """
    distinct, members = np.unique(families, return_inverse=True)
    firsts = np.full(len(distinct), np.iinfo(np.int64).max)
    lasts = np.zeros_like(firsts)
    np.minimum.at(firsts, members, starts)
    np.maximum.at(lasts, members, ends)
    order = np.argsort(firsts)
    firsts, reach = firsts[order], np.maximum.accumulate(lasts[order])
    is_head = np.ones(len(order), bool)
    is_head[1:] = firsts[1:] >= reach[:-1] + NEAR
    steps = (firsts - np.maximum.accumulate(np.where(is_head, firsts, 0))) // NEAR
    is_head[1:] |= steps[1:] != steps[:-1]
    loci: Array = np.cumsum(is_head)[np.argsort(order)][members]
    return loci


@dataclass(frozen=True)
class Changes:
    """In the order of the reference."""

    rows: Array
    alleles: Array
    masks: Array
    contigs: Sequence[str]
    strata: Sequence[str]

    @classmethod
    def of(
        cls, variants: Sequence[Variant], loci: Array, contigs: Sequence[str], strata: Sequence[str]
    ) -> "Changes":
        """From a list in the order of the reference, with the locus of each."""
        numbers = {name: number for number, name in enumerate(contigs)}
        bits = {name: 1 << column for column, name in enumerate(strata)}
        rows, masks = np.zeros(len(variants), _ROW), new_masks(len(variants), len(strata))
        for place, own in enumerate(variants):
            under = [name in own.filters for name in FILTERS]
            kinds = KINDS.index(own.change), TYPES.index(own.type)
            rows[place] = numbers[own.chrom], own.pos - 1, *kinds, under, loci[place]
            mask = sum(bits.get(name, 0) for name in own.strata)
            masks[place] = np.frombuffer(mask.to_bytes(8 * masks.shape[1], "little"), "<u8")
        alleles = [f"{own.ref}\t{own.alt}\t{own.gt}".encode() for own in variants]
        return cls(rows, np.array(alleles, object), masks, contigs, strata)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.strata)}

    @cached_property
    def _names(self) -> Callable[[bytes], tuple[str, ...]]:
        """Few masks are distinct, so variants share their tuples of names."""
        return lru_cache(_BLOCK)(self._strata_in)

    def within(self, stratum: str) -> Array:
        """The numbers of the rows in a stratum."""
        if stratum == WHOLE_RUN:
            return np.arange(len(self))
        return np.flatnonzero(in_column(self.masks, self._columns[stratum]))

    def first(self, most: int | None = None) -> Iterator[Variant]:
        return self.variants(np.arange(len(self))[:most])

    def variants(self, chosen: Array) -> Iterator[Variant]:
        for start in range(0, len(chosen), _BLOCK):
            block = chosen[start : start + _BLOCK]
            fields = [self.rows[name][block].tolist() for name in _ROW.names or ()]
            for contig, position, kind, type_, filters, _, alleles, mask in zip(
                *fields, self.alleles[block], self.masks[block], strict=True
            ):
                ref, alt, gt = decode(alleles).split("\t")
                under = tuple(name for name, is_so in zip(FILTERS, filters, strict=True) if is_so)
                place, strata = (self.contigs[contig], position + 1), self._names(mask.tobytes())
                yield Variant(KINDS[kind], *place, ref, alt, gt, TYPES[type_], under, strata)

    def _strata_in(self, mask: bytes) -> tuple[str, ...]:
        words = np.frombuffer(mask, np.uint64).astype("<u8")
        bits = np.unpackbits(words.view(np.uint8), bitorder="little")
        return tuple(self.strata[column] for column in np.flatnonzero(bits).tolist())


class MustFindResult(NamedTuple):
    must_find: MustFind
    wanted: int
    missing: Changes


def find_changes(
    run: Result,
    baseline: Result,
    rules: Sequence[Rule],
    fasta: PathLike | None,
    running: Running,
) -> tuple[Changes, list[MustFindResult], list[str]]:
    """The changes, the outcome of each must_find, and warnings."""
    with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
        reference = RunReference(fasta, [run.runinfo, baseline.runinfo], workers.cancel)
        resources.callback(reference.close)
        reference.check_unlike_checksums()
        old, new = (
            resources.enter_context(open_annotated(each.path(""), each.runinfo, workers.pool))
            for each in (baseline, run)
        )
        spill = resources.enter_context(closing(Spill()))
        must_finds = [
            MustFind(rule.must_find, rule.scope, new, spill, reference)
            for rule in rules
            if rule.must_find
        ]
        infos, equal_rules = [baseline.runinfo, run.runinfo], None
        if not share_rules(*infos):
            equal_rules = EqualRules(infos, [old, new], reference, spill)
        mode = f"U{run.runinfo['options']['modes'][0][1]}T"
        walk = _Walk((old, new), must_finds, reference, mode, equal_rules)
        return *walk.take(workers), equal_rules.warnings() if equal_rules else []


@dataclass
class _Walk:
    runs: tuple[AnnotatedRun, AnnotatedRun]
    must_finds: list[MustFind]
    reference: RunReference
    mode: str
    equal_rules: EqualRules | None

    def __post_init__(self) -> None:
        old, new = self.runs
        self._strata = [name for name in new.columns if name in old.columns]
        before, now = ([run.columns[name] for name in self._strata] for run in self.runs)
        truth = (before, now)[self.equal_rules.newer if self.equal_rules else RUN]
        self._columns = {"lost": truth, "gained": truth, "new_fp": now, "gone_fp": before}
        self._columns["missing"] = now

    def take(self, workers: Workers) -> tuple[Changes, list[MustFindResult]]:
        call_sets = [calls for run in self.runs for calls in (run.truth, run.query)]
        call_sets += (calls for each in self.must_finds for calls in each.call_sets)
        batches = plan_batches(self.runs[RUN].genome, call_sets)
        done = list(map_batches(workers, self._compare, batches))
        results = []
        for number, must_find in enumerate(self.must_finds):
            own = [found[number] for _, found in done]
            missing = self._in_order(part for _, part in own)
            results.append(MustFindResult(must_find, sum(count for count, _ in own), missing))
        return self._in_order(part for part, _ in done), results

    def _in_order(self, parts: Iterable[_Columns]) -> Changes:
        rows, alleles, masks = _join(parts, len(self._strata))
        order = np.lexsort((rows["position"], rows["contig"]))
        contigs = self.runs[RUN].genome.names
        return Changes(rows[order], alleles[order], masks[order], contigs, self._strata)

    def _compare(self, batch: Batch, threads: int) -> tuple[_Columns, list[tuple[int, _Columns]]]:
        """A batch's changes, each with its locus; and what each must_find wants and misses."""
        runs = [run.assess(batch) for run in self.runs]
        found = []
        for must_find in self.must_finds:
            wanted, missing = must_find.assess(batch, runs[RUN].truth)
            found.append((wanted, _gather(batch, "missing", missing, self._columns["missing"])))
        judged = self.equal_rules.assess(runs, threads) if self.equal_rules else runs
        if judged is None:
            return _join([], len(self._strata)), found
        picked = Pairing(judged, self.reference, self.mode, threads).differences()
        parts = (_gather(batch, kind, own, self._columns[kind]) for kind, own in picked.items())
        changes = _join(parts, len(self._strata))
        changes.rows["locus"] = batch.numbers[0] << 32 | _loci(picked.values())
        return changes, found
