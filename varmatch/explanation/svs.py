"""What the sequence score made of the structural variants at a place, with near matches aligned."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from varmatch.arrays import Array
from varmatch.explanation.alignment import ELISION, GAP
from varmatch.explanation.explanation import SiteDrawing
from varmatch.explanation.haplotypes import spell
from varmatch.explanation.site import FLANK, SIDES, Call, shared_ends
from varmatch.metrics.svs import BY_POSITION, DEL, DUP, EXACT, INV, NEAR, SV, TYPES
from varmatch.native import native
from varmatch.results.files import SV_RECORDS
from varmatch.results.result import Result
from varmatch.results.runinfo import ploidy_of
from varmatch.results.sequence import read_svs

_LONGEST_DRAWN, _MOST_CELLS, _WIDTH = 10_000, 2**24, 80
_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


class Svs:
    """Those of one contig; none unless the run has the sequence score."""

    def __init__(self, run: Result, contig: str) -> None:
        self._rows, self._ploidy = np.zeros(0, SV), ploidy_of(run.runinfo)
        if "sequence" in run.runinfo:
            names = [own["name"] for own in run.runinfo["reference"]["contigs"]]
            rows = read_svs(run.path(SV_RECORDS), names)
            self._rows = rows[rows["contig"] == names.index(contig)]

    def _at(self, start: int, end: int) -> Array:
        rows = self._rows
        found: Array = rows[
            (np.minimum(rows["position"], rows["start"]) < end) & (rows["end"] > start)
        ]
        return found

    def with_symbolic(
        self, calls: list[Call], start: int, end: int, fetch: Callable[[int, int], str]
    ) -> list[Call]:
        """The annotated VCF lacks the symbolic records, so they are spelt out here."""
        written = {(call.side, call.start) for call in calls}
        spelt = [
            self._spelt(sv, fetch, group=-number)
            for number, sv in enumerate(self._at(start, end), 1)
            if (SIDES[sv["side"]], sv["position"]) not in written
            and sv["type"] in (DEL, DUP, INV)
            and sv["size"] == sv["end"] - sv["start"] <= _LONGEST_DRAWN
            and not np.isnan(sv["credit"][0])
        ]
        return sorted([*calls, *spelt], key=lambda call: (SIDES.index(call.side), call.pos))

    def _spelt(self, sv: Array, fetch: Callable[[int, int], str], group: int) -> Call:
        bases = fetch(int(sv["position"]), int(sv["end"]))
        anchor, span = bases[: -sv["size"]], bases[-sv["size"] :]
        ref, alt = {
            DEL: (bases, anchor),
            DUP: (anchor, bases),
            INV: (bases, anchor + span[::-1].translate(_COMPLEMENTS)),
        }[int(sv["type"])]
        gt = "/".join(("1" * int(sv["copies"])).rjust(self._ploidy, "0"))
        place = SIDES[sv["side"]], int(sv["position"]) + 1
        return Call(*place, ref, alt, gt, ".", ".", ".", bool(sv["passes"]), group)

    def partners(self, calls: Sequence[Call], seeds: list[int]) -> list[int]:
        """The seeds, and the calls in the stretches that gave them their credit."""
        rows = (self._row(calls[seed]) for seed in seeds)
        stretches = [
            sv["stretch"].tolist() for sv in rows if sv is not None and sv["stretch"].any()
        ]
        inside = (
            index
            for index, call in enumerate(calls)
            if any(call.start < end and call.end >= start for start, end in stretches)
        )
        return sorted({*seeds, *inside})

    def _row(self, call: Call) -> Array | None:
        """Of a call that the matching left unmatched."""
        rows = self._rows[self._rows["position"] == call.start]
        sizes = {abs(call.edit(allele).growth) for allele in call.called()}
        own = (sv for sv in rows if SIDES[sv["side"]] == call.side)
        fitting = (sv for sv in own if sv["size"] in sizes or sv["type"] == INV)
        return None if call.is_replayed else next(fitting, None)

    def annotate(self, drawing: SiteDrawing) -> None:
        """Adds the credits to the verdicts, and the alignment of each near match to the notes."""
        drawn = set()
        for index, call in enumerate(drawing.site.calls):
            if (sv := self._row(call)) is None:
                continue
            if call.decision == "." or (sv["match"][0] and call.decision != "UNK"):
                drawing.verdicts[index] = _verdict(sv)
            else:
                drawing.verdicts[index] += f"; credit {_credit(sv)}"
            if sv["match"][0] == NEAR:
                drawn |= _haplotypes_with(call, drawing)
        pairs = list(zip(*drawing.haplotypes.edits.values(), strict=True))
        spelt = {
            tuple(spell(drawing.site, own) for own in pairs[at]): at for at in sorted(drawn)[::-1]
        }
        for (truth, query), haplotype in reversed(spelt.items()):
            drawing.notes += _draw_differences(haplotype + 1, truth, query)

    def undrawn(self, start: int, end: int, calls: Sequence[Call]) -> list[str]:
        """The verdicts of those at a place that are not among the calls."""
        drawn = {(call.side, call.start) for call in calls}
        return [
            f"the {SIDES[sv['side']]}'s {TYPES[sv['type']]}"
            + (f" of {sv['size']:,} bases" if sv["size"] > 0 else "")
            + f" at {sv['position'] + 1:,}, {_verdict(sv)}"
            for sv in self._at(start, end)
            if (SIDES[sv["side"]], sv["position"]) not in drawn
        ]


def _credit(sv: Array) -> str:
    return f"{int(float(sv['credit'][0]) * 1000 + 1e-3) / 1000:g}"


def _verdict(sv: Array) -> str:
    match, genotype = sv["match"][0], "" if sv["same_genotype"][0] else ", with another genotype"
    if match == EXACT:
        return "match by sequence: the same haplotypes"
    if match == NEAR:
        return f"near match: credit {_credit(sv)}{genotype}"
    if match == BY_POSITION:
        return f"match by position: no sequence was compared{genotype}"
    return "no match" + ("" if np.isnan(sv["credit"][0]) else f": credit {_credit(sv)}")


def _haplotypes_with(call: Call, drawing: SiteDrawing) -> set[int]:
    haplotypes = enumerate(drawing.haplotypes.copies[call.side])
    return {number for number, copies in haplotypes if any(own.call is call for own in copies)}


def _draw_differences(haplotype: int, truth: str, query: str) -> Iterator[str]:
    head, tail = (max(shared - FLANK, 0) for shared in shared_ends(truth, query))
    truth, query = truth[head : len(truth) - tail], query[head : len(query) - tail]
    if truth == query or len(truth) * len(query) > _MOST_CELLS:
        return
    columns = list(_aligned(truth, query))
    count = sum(one != other for one, other in columns)
    yield f"\nHaplotype {haplotype}, aligned, differs in {count:,} base{'s' * (count != 1)}:"
    kept = list(_shortened(columns))
    for start in range(0, len(kept), _WIDTH):
        part = kept[start : start + _WIDTH]
        yield from (
            f"{side}  {''.join(own)}"
            for side, own in zip(SIDES, zip(*part, strict=True), strict=True)
        )
        yield f"       {''.join(' ^'[one != other] for one, other in part)}".rstrip()


def _aligned(truth: str, query: str) -> Iterator[tuple[str, str]]:
    steps = np.empty(len(truth) + len(query), np.uint8)
    count = native.call(
        "vm_align_bases", truth.encode(), len(truth), query.encode(), len(query), steps
    )
    first, second = iter(truth), iter(query)
    for step in steps[:count].tolist():
        yield GAP if step == 1 else next(first), GAP if step == 2 else next(second)


def _shortened(columns: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    for is_same, run in groupby(columns, lambda column: column[0] == column[1]):
        own = list(run)
        is_long = is_same and len(own) > 3 * FLANK
        yield from [*own[:FLANK], (ELISION, ELISION), *own[-FLANK:]] if is_long else own
