"""The variants that tell two runs apart, as columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from strata.io.textfile import decode
from varmatch.arrays import Array
from varmatch.gating.pairing import Picked
from varmatch.gating.records import NEAR, alleles_of, extents
from varmatch.metrics.outcomes import FILTERS, INDEL, has
from varmatch.metrics.regions import WHOLE_RUN, in_column, new_masks
from varmatch.vcf.genome import Batch

TYPES = ("SNP", "INDEL")
KINDS = ("lost", "gained", "new_fp", "gone_fp", "missing")
"""A missing variant is one that a rule requires."""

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


class Part(NamedTuple):
    rows: Array
    alleles: Array
    masks: Array
    """A column for each stratum that both runs have."""

    @classmethod
    def empty(cls, strata: int) -> Self:
        return cls(np.zeros(0, _ROW), np.zeros(0, object), new_masks(0, strata))


def gather(batch: Batch, kind: str, picked: Picked, columns: Sequence[int]) -> Part:
    """`columns` are those of the shared strata in the masks of the run that was picked from."""
    side, chosen = picked.side, np.flatnonzero(picked.chosen.any(axis=0))
    records, own = side.calls.records[chosen], side.masks[chosen]
    rows, masks = np.zeros(len(chosen), _ROW), new_masks(len(chosen), len(columns))
    rows["contig"], rows["position"] = batch.numbers[records["contig"]], records["position"]
    rows["kind"], rows["type"] = KINDS.index(kind), has(side.outcomes[chosen], INDEL)
    rows["filters"] = picked.chosen[:, chosen].T
    for place, column in enumerate(columns):
        masks[:, place // 64] |= in_column(own, column).astype(np.uint64) << np.uint64(place % 64)
    return Part(rows, alleles_of(side.calls, chosen), masks)


def gather_all(
    batch: Batch, differences: Mapping[str, Picked], columns: Mapping[str, Sequence[int]]
) -> Part:
    """A batch's changes, each with its locus."""
    parts = [gather(batch, kind, picked, columns[kind]) for kind, picked in differences.items()]
    whole = Part(*map(np.concatenate, zip(*parts, strict=True)))
    spans = []
    for picked in differences.values():
        chosen = np.flatnonzero(picked.chosen.any(axis=0))
        spans.append((picked.families[chosen], *extents(picked.side, chosen)))
    loci = _loci(*map(np.concatenate, zip(*spans, strict=True)))
    whole.rows["locus"] = batch.numbers[0] << 32 | loci
    return whole


def _loci(families: Array, starts: Array, ends: Array) -> Array:
    """Numbers the independent events: a family stays whole, and joins its close neighbours.

    A chain of neighbours is cut every NEAR bases, or a dense region would be a single event.
    """
    distinct, members = np.unique(families, return_inverse=True)
    firsts, lasts = (
        np.full(len(distinct), np.iinfo(np.int64).max),
        np.zeros(len(distinct), np.int64),
    )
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
    def join(cls, parts: Sequence[Part], contigs: Sequence[str], strata: Sequence[str]) -> Self:
        nothing = Part.empty(len(strata))
        rows, alleles, masks = map(np.concatenate, zip(nothing, *parts, strict=True))
        order = np.lexsort((rows["position"], rows["contig"]))
        return cls(rows[order], alleles[order], masks[order], contigs, strata)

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

    def variants(self, chosen: Array) -> Iterator[Variant]:
        for start in range(0, len(chosen), _BLOCK):
            block = chosen[start : start + _BLOCK]
            fields = [self.rows[name][block].tolist() for name in _ROW.names or ()]
            for contig, position, kind, type_, filters, _, alleles, mask in zip(
                *fields, self.alleles[block], self.masks[block], strict=True
            ):
                ref, alt, gt = decode(alleles).split("\t")
                under = tuple(name for name, is_so in zip(FILTERS, filters, strict=True) if is_so)
                place = KINDS[kind], self.contigs[contig], position + 1
                yield Variant(
                    *place, ref, alt, gt, TYPES[type_], under, self._names(mask.tobytes())
                )

    def _strata_in(self, mask: bytes) -> tuple[str, ...]:
        words = np.frombuffer(mask, np.uint64).astype("<u8")
        bits = np.unpackbits(words.view(np.uint8), bitorder="little")
        return tuple(self.strata[column] for column in np.flatnonzero(bits).tolist())
