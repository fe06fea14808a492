"""Runs the C sequence score on one matched batch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.comparison.positions import SIZE_RATIO, Hints, read_breakend
from varmatch.metrics import edits
from varmatch.metrics.assessment import Assessment, Side, new_replays, replays_struct
from varmatch.metrics.outcomes import BY_FILTERED, TP, UNMATCHED
from varmatch.metrics.regions import CONFIDENT, TARGETED, Regions, in_column
from varmatch.metrics.svs import BND, EXACT, NEAR, NO_TYPE, SV, is_large_enough
from varmatch.native import native
from varmatch.options import Matching, is_allele_mode
from varmatch.vcf.calls import PASSES, Calls, describe_svs, places
from varmatch.vcf.genome import Batch


class Scored(NamedTuple):
    """What the sequence score finds in a batch, for the truth and for the query."""

    edits: list[Array]
    """See metrics/edits.py."""
    svs: list[Array]
    """Those a little under the least size too, since they may match by position."""
    hints: list[Hints]


class _Records(NamedTuple):
    """One side, with its large records among the others."""

    calls: Calls
    verdicts: Array
    replays: Array
    assessed: Array
    may_be_sv: Array
    rows: Array
    """Of each record in its Side; -1 for a large one."""


class Scorer:
    def __init__(
        self,
        matching: Matching,
        regions: Regions,
        contig_number: Callable[[str], int | None],
        cancel: Array | None = None,
    ) -> None:
        self._matching, self._regions, self._cancel = matching, regions, cancel
        self._contig_number = contig_number
        self._least_size = int(SIZE_RATIO * matching.sv_size)

    def score(self, assessment: Assessment) -> tuple[Assessment, Scored]:
        """First comes the same batch, with the credit of each unmatched record."""
        batch, matching = assessment.batch, self._matching
        sequences = batch.sequences(assessment.bases)
        sides = [self._gather(side, batch) for side in assessment.sides]
        scores = [np.zeros(len(own.calls), native.dtype("vm_score")) for own in sides]
        options = native.struct(
            "vm_scorer",
            ploidy=1 if is_allele_mode(matching.modes[0]) else matching.ploidy,
            threads=assessment.threads,
            least_size=matching.sv_size,
            near_credit=matching.sv_credit,
            alleles_only=is_allele_mode(matching.modes[0]),
            budget=min(matching.budget, 2**56),
            cancel=self._cancel,
        )
        native.call("vm_score_sequences", options, sequences, *map(_struct, sides, scores))
        pairs = list(zip(sides, scores, strict=True))
        found = [self._svs(number, *pair, batch) for number, pair in enumerate(pairs)]
        carried = [_edits(*pair, batch) for pair in pairs]
        scored = Scored(carried, [svs for svs, _ in found], [hints for _, hints in found])
        credits = map(_credits, assessment.sides, sides, scores)
        return assessment.replacing("credits", *credits), scored

    def _gather(self, side: Side, batch: Batch) -> _Records:
        assessed = (side.decisions == TP) | (side.decisions == UNMATCHED)
        lengths = np.maximum(side.shapes["length_change"], side.calls.records["ref_length"])
        may_be_sv = lengths >= self._least_size
        own = _Records(
            side.calls, side.verdicts, side.replays, assessed, may_be_sv, np.arange(len(side))
        )
        return _merged(own, self._unmatched(side.large, side, batch)) if side.large else own

    def _unmatched(self, large: Calls, side: Side, batch: Batch) -> _Records:
        svs = describe_svs(large, batch.sequences(None))
        contigs = batch.numbers[large.records["contig"]]
        masks = self._regions.mark_extents(contigs, svs["start"], svs["end"], svs["only_inserts"])
        replays = new_replays(len(large), side.replays.shape[1])
        replays["allele"], replays["shift"] = -1, 0
        verdicts = np.zeros(len(large), side.verdicts.dtype)
        assessed = in_column(masks, CONFIDENT) & in_column(masks, TARGETED)
        every = np.ones(len(large), bool)
        return _Records(large, verdicts, replays, assessed, every, np.full(len(large), -1))

    def _svs(self, side: int, own: _Records, scores: Array, batch: Batch) -> tuple[Array, Hints]:
        chosen = np.flatnonzero(own.may_be_sv)
        found = describe_svs(own.calls.take(chosen), batch.sequences(None), self._matching.ploidy)
        is_sv = (found["type"] != NO_TYPE) & is_large_enough(found, self._least_size)
        chosen, found = chosen[is_sv], found[is_sv]
        calls, svs = own.calls.take(chosen), np.zeros(len(chosen), SV)
        svs["side"], svs["contig"] = side, batch.numbers[calls.records["contig"]]
        svs["position"] = calls.records["position"]
        svs["passes"] = calls.records["flags"] & PASSES != 0
        for name in ("start", "end", "only_inserts", "type", "size", "copies"):
            svs[name] = found[name]
        svs["stretch"] = scores["stretch"][chosen]
        self._decide(svs, own.verdicts[chosen], scores["filters"][chosen], found["is_spelt"] != 0)
        breakends = [
            read_breakend(
                int(svs["contig"][index]),
                int(svs["position"][index]),
                calls.fields(index),
                int(found["allele"][index]),
                self._contig_number,
            )
            for index in np.flatnonzero(svs["type"] == BND).tolist()
        ]
        return svs, Hints(found["by_position"] != 0, breakends)

    def _decide(self, svs: Array, verdicts: Array, credits: Array, is_spelt: Array) -> None:
        """Each array has a column for each filter. A flawless stretch is exact, however written."""
        matched = verdicts["matched"] & 1 != 0
        passing = (matched | (verdicts["outbid"] == BY_FILTERED)) & (verdicts["passes"] != 0)
        is_exact = np.column_stack((matched, passing)) | (credits["least_credit"] == 1)
        threshold = np.float32(self._matching.sv_credit)
        is_near = (credits["credit"] >= threshold) & is_spelt[:, None]
        is_exact &= is_spelt[:, None]
        svs["match"] = np.where(is_exact, EXACT, is_near * NEAR)
        svs["credit"] = np.where(
            is_spelt[:, None], np.where(is_exact, 1, credits["credit"]), np.nan
        )
        svs["same_genotype"] = is_exact | (is_near & (credits["least_credit"] >= threshold))


def _merged(compared: _Records, large: _Records) -> _Records:
    """A large record takes the place of whatever part of it was compared."""
    calls, records = compared.calls, large.calls.records
    text = calls.text
    if large.calls.text is not text:  # Rewritten records have a text of their own.
        records = records.copy()
        records["text"] += len(text)
        text = np.concatenate((text, large.calls.text))
    columns = [calls.records, *compared[1:]]
    if (replaced := np.isin(calls.records["line"], records["line"])).any():
        columns = [column[~replaced] for column in columns]
    at = np.searchsorted(places(Calls(columns[0], text)), places(large.calls))
    pairs = zip(columns, (records, *large[1:]), strict=True)
    joined = [_inserted(column, at, more) for column, more in pairs]
    return _Records(Calls(joined[0], text), *joined[1:])


def _inserted(rows: Array, at: Array, more: Array) -> Array:
    """Moves plain bytes, which is far quicker than numpy's moving each field."""
    as_bytes = f"V{more[:1].nbytes}"
    flat = [np.ascontiguousarray(own).reshape(-1).view("u1").view(as_bytes) for own in (rows, more)]
    joined: Array = np.insert(flat[0], at, flat[1]).view("u1").view(rows.dtype)
    return joined.reshape(-1, *rows.shape[1:])


def _struct(own: _Records, scores: Array) -> Any:
    return native.struct(
        "vm_scored_side",
        calls=own.calls.struct(),
        verdicts=own.verdicts,
        replays=replays_struct(own.replays),
        assessed=own.assessed,
        scores=scores,
    )


def _edits(own: _Records, scores: Array, batch: Batch) -> Array:
    found = np.empty((edits.ROWS, len(scores)), np.int32)
    count = native.call("vm_list_edits", own.calls.struct(), scores, found)
    found = found[:, :count].copy()
    found[edits.CONTIG] = batch.numbers[found[edits.CONTIG]]
    return found


def _credits(side: Side, own: _Records, scores: Array) -> Array:
    """NaN for a matched record. A compared part of a large record has the credit of the whole."""
    credits, found = np.full(len(side), np.nan), scores["filters"]["credit"][:, 0]
    unmatched = np.flatnonzero(own.verdicts["matched"] & 1 == 0)
    is_large = own.rows[unmatched] < 0
    credits[own.rows[unmatched[~is_large]]] = found[unmatched[~is_large]]
    if len(large := unmatched[is_large]):
        parts = np.flatnonzero(np.isnan(credits) & (side.verdicts["matched"] & 1 == 0))
        by_line = dict(zip(own.calls.records["line"][large].tolist(), found[large], strict=True))
        credits[parts] = [by_line[line] for line in side.calls.records["line"][parts].tolist()]
    return credits
