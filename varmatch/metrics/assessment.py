"""A batch after matching, with the regions applied, and the collectors that make outputs of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from varmatch.arrays import Array
from varmatch.metrics.outcomes import (
    INDEL,
    UNREPORTED,
    Category,
    categories,
    decision,
    has,
    is_outbid,
)
from varmatch.metrics.regions import masks_struct
from varmatch.native import native
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch


def new_replays(count: int, width: int) -> Array:
    return np.empty((count, width), native.dtype("vm_replay"))


def replays_struct(replays: Array) -> Any:
    return native.struct("vm_replays", rows=replays, width=replays.shape[1])


@dataclass(frozen=True)
class Side:
    """Truth or query: a row for each record in every array."""

    number: int
    calls: Calls
    shapes: Array
    verdicts: Array
    replays: Array
    """A vm_replay for each haplotype, of which there are at least two."""
    masks: Array
    credits: Array | None = None
    """With the sequence score: of each unmatched record, and NaN for the others."""
    large: Calls | None = None
    """Also with it: the records that it reads in full. They have no rows in the arrays."""

    def __len__(self) -> int:
        return len(self.calls)

    def take(self, chosen: Array) -> "Side":
        columns = (
            self.shapes[chosen],
            self.verdicts[chosen],
            self.replays[chosen],
            self.masks[chosen],
            None if self.credits is None else self.credits[chosen],
        )
        return Side(self.number, self.calls.take(chosen), *columns)

    @cached_property
    def outcomes(self) -> Array:
        outcomes = np.empty(len(self), np.uint64)
        columns = self.shapes, self.verdicts, masks_struct(self.masks)
        native.call("vm_decide", *columns, len(self), self.number, outcomes)
        return outcomes

    @cached_property
    def decisions(self) -> Array:
        return decision(self.outcomes).astype(np.uint8)

    @cached_property
    def reported(self) -> Array:
        """Whether each record lies inside the targets."""
        return np.not_equal(self.decisions, UNREPORTED)

    @cached_property
    def outbid(self) -> Array:
        """The numbers of the few records that are."""
        return np.flatnonzero(is_outbid(self.outcomes))

    @cached_property
    def categories(self) -> Array:
        return categories(self.outcomes)

    @cached_property
    def errors(self) -> Array:
        """The numbers of the records that are FN or FP in the PASS rows."""
        return np.flatnonzero(self.categories > Category.MATCHED.value)

    @cached_property
    def error_is_indel(self) -> Array:
        return has(self.outcomes[self.errors], INDEL)

    def contig_bounds(self, contigs: int) -> Array:
        """The first record of each contig, and one past the last; most batches have one contig."""
        if contigs == 1:
            return np.array([0, len(self)])
        return np.searchsorted(self.calls.records["contig"], np.arange(contigs + 1))

    def struct(self) -> Any:
        return native.struct(
            "vm_side",
            calls=self.calls.struct(),
            shapes=self.shapes,
            verdicts=self.verdicts,
            outcomes=self.outcomes,
            masks=masks_struct(self.masks),
            replays=replays_struct(self.replays),
            credits=self.credits,
        )


@dataclass(frozen=True)
class Assessment:
    batch: Batch
    bases: Array | None
    """The batch's contigs end to end, on loan until `measure` returns; None in a recount."""
    truth: Side
    query: Side
    threads: int = 1
    """How many a collector may use."""

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.truth, self.query

    def replacing(self, column: str, truth: Any, query: Any) -> "Assessment":
        """The same batch with other "verdicts", "masks" or "credits"."""
        sides = replace(self.truth, **{column: truth}), replace(self.query, **{column: query})
        return replace(self, truth=sides[0], query=sides[1])

    @cached_property
    def scores(self) -> tuple[Array, Array]:
        """The threshold at which each record is last kept; for truth, its group's worst."""
        query = np.ascontiguousarray(self.query.calls.records["score"])
        scorers = self.truth.verdicts["scorer"]
        borrowed = np.append(query, np.nan)[scorers]
        return np.where(scorers >= 0, borrowed, self.truth.calls.records["score"]), query

    @cached_property
    def weights(self) -> tuple[Array, Array]:
        """Each record's share of the truth TPs. They sum to TRUTH.TP.

        A group's query TPs share its truth TPs equally. Where the regions leave a group no query
        TP, its truth TPs keep their own weight.
        """
        truth, query = np.empty(len(self.truth)), np.empty(len(self.query))
        given = [own for side in self.sides for own in (side.verdicts, side.outcomes, len(side))]
        native.call("vm_weigh", *given, truth, query)
        return truth, query

    @cached_property
    def curve_weights(self) -> tuple[Array, Array]:
        """Outbid truth outlasts the calls of its group, so there the truth keeps its own weight."""
        if not len(self.truth.outbid):
            return self.weights
        groups = self.truth.verdicts["group"][self.truth.outbid]
        truth, query = (np.isin(side.verdicts["group"], groups) for side in self.sides)
        return np.where(truth, 1, self.weights[0]), np.where(query, 0, self.weights[1])


class Collector(Protocol):
    """Makes one output from every batch. Whoever made it asks it for that output at the end."""

    def measure(self, assessment: Assessment, /) -> Any:
        """The batch's part, as plain data. Runs on any thread, and so changes nothing."""

    def add(self, part: Any, /) -> None:
        """Is given the parts one at a time, in the order of the batches."""


class Collectors:
    """Several collectors as one. Any that is None is left out."""

    def __init__(self, *members: Collector | None) -> None:
        self._members = [member for member in members if member is not None]

    def measure(self, assessment: Assessment) -> list[Any]:
        return [member.measure(assessment) for member in self._members]

    def add(self, parts: list[Any]) -> None:
        for member, part in zip(self._members, parts, strict=True):
            member.add(part)
