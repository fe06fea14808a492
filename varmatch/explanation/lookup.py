"""Explains a place of a finished run, reading only its neighbourhood through the run's index."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from strata.errors import Code
from strata.io.bed import without_braces
from strata.io.fasta import ContigResolver, Reference
from varmatch.explanation.explanation import Explanation, SiteDrawing
from varmatch.explanation.site import SIDES, Call, Site, choose
from varmatch.explanation.svs import Svs
from varmatch.options import PathLike, is_allele_mode
from varmatch.results.files import VCF
from varmatch.results.records import AnnotatedRecord, read_region
from varmatch.results.result import Result, RunSource, find_result
from varmatch.results.runinfo import ContigInfo, has_bases, ploidy_of

_PLACE = re.compile(r"(.+):(\d[\d,]*)(?:-(\d[\d,]*))?")
_WIDEST_PLACE = 10_000
_MARGIN = 50_000  # Read around a site, to find the far ends of its groups.
_RUN_OUT = 500  # After an indel in a repeat, haplotypes part only where the repeat ends.
_MATCH_REACH = 5


class _Place(NamedTuple):
    contig: ContigInfo
    start: int
    end: int


def explain(run: RunSource, place: str, reference: PathLike) -> Explanation:
    """Show the records at CHROM:POS or CHROM:START-END, their haplotypes and their verdicts."""
    result = find_result(run)
    where, options = _parse(place, result), result.runinfo["options"]
    with Reference(reference) as fasta:
        (number,) = find_contigs(fasta, result, {where.contig["name"]}).values()
        margin, reach = _MARGIN, options["local_distance"]
        svs = Svs(result, where.contig["name"])

        def fetch(start: int, end: int) -> str:
            return fasta.fetch(number, start, end).tobytes().decode()

        while True:
            calls, unproven = _read(result, where, margin)
            calls = svs.with_symbolic(calls, where.start - margin, where.end + margin, fetch)
            seeds = _at(calls, where, reach)
            if not seeds:
                return _undrawn(place, calls, where, result, svs)
            site, end = _site(calls, seeds, svs.partners(calls, seeds), where, reach)
            if max(where.start - site.start, end - where.end) < margin / 2:
                break
            margin *= 4
        site = site._replace(bases=fetch(site.start, end))
    notes = [f"Also here is {own}." for own in svs.undrawn(where.start, where.end, calls)]
    if unproven & {call.group for call in site.calls}:
        notes.append("The matching here is valid but not proven optimal; see --budget.")
    drawing = SiteDrawing(site, is_allele_mode(options["modes"][0]), ploidy_of(result.runinfo))
    svs.annotate(drawing)
    return Explanation(place, drawing, notes)


def _undrawn(place: str, calls: list[Call], where: _Place, run: Result, svs: Svs) -> Explanation:
    verdicts = svs.undrawn(where.start, where.end, calls)
    explanation = Explanation(
        place, None, [] if verdicts else list(_nothing_here(calls, where, run))
    )
    explanation.verdict = "; ".join(verdicts) or explanation.verdict
    return explanation


def _parse(place: str, run: Result) -> _Place:
    if not (parts := _PLACE.fullmatch(place.strip())):
        remedy = "Write it as chr1:1000 or chr1:1000-1050"
        raise Code.BAD_OPTION.error(f"{place!r} is not a place", remedy)
    first, last = (int(text.replace(",", "")) for text in (parts[2], parts[3] or parts[2]))
    contigs = run.runinfo["reference"]["contigs"]
    resolver = ContigResolver([contig["name"] for contig in contigs])
    if (number := resolver.resolve(without_braces(parts[1]))) is None:
        cause = f"the run has no contig {parts[1]!r}"
        raise Code.NOT_FOUND.error(cause, "Check its name", run.prefix)
    length = contigs[number]["length"]
    if not 1 <= first <= last <= length:
        remedy = f"Positions run from 1 to {length:,}"
        raise Code.BAD_OPTION.error(f"{place} is not on its contig", remedy)
    if last - first >= _WIDEST_PLACE:
        remedy = f"Give at most {_WIDEST_PLACE:,} bases"
        raise Code.TOO_LARGE.error(f"{place} is too wide to draw", remedy)
    return _Place(contigs[number], first - 1, last)


def find_contigs(fasta: Reference, run: Result, names: set[str]) -> dict[str, int]:
    """The number in the FASTA of each of these contigs of a run."""
    own = run.runinfo["reference"]
    wanted = (contig for contig in own["contigs"] if contig["name"] in names)
    return {contig["name"]: _find_contig(fasta, contig, own["path"]) for contig in wanted}


def _find_contig(fasta: Reference, contig: ContigInfo, original: str) -> int:
    """Its number in the FASTA, which must hold the very bases that the run was made on."""
    name, remedy = contig["name"], f"Give the run's own reference, {original}"
    number = ContigResolver(fasta.names).resolve(name)
    if number is None:
        raise Code.INPUTS_DISAGREE.error(f"there is no contig {name!r}", remedy, fasta.path)
    if not has_bases(contig, fasta.fetch(number)):
        cause = f"contig {name!r} is not the one the run was made on"
        raise Code.INPUTS_DISAGREE.error(cause, remedy, fasta.path)
    return number


def _read(run: Result, place: _Place, margin: int) -> tuple[list[Call], set[int]]:
    """The calls around a place, and which of their groups are unproven."""
    start, end = max(place.start - margin, 0), min(place.end + margin, place.contig["length"])
    records = read_region(run.path(VCF), place.contig["name"], start, end)
    records.sort(key=lambda record: SIDES.index(record.side))
    return list(map(as_call, records)), {record.group for record in records if not record.proven}


def as_call(record: AnnotatedRecord) -> Call:
    fields = record.side, record.pos, record.ref, record.alt, record.gt
    verdict = record.decision, record.kind, record.haplotypes, record.passes, record.group
    return Call(*fields, *verdict, record.shifts, record.outbid or None, record.outbid_below)


def _distance(call: Call, place: _Place) -> int:
    return max(call.start - place.end + 1, place.start - call.end + 1, 0)


def _at(calls: list[Call], place: _Place, reach: int) -> list[int]:
    """The calls that cover the place, or else the nearest within reach."""
    distances = [_distance(call, place) for call in calls]
    least = min([*distances, reach])
    return [index for index, distance in enumerate(distances) if distance == least]


def _site(
    calls: list[Call], seeds: list[int], wanted: list[int], place: _Place, reach: int
) -> tuple[Site, int]:
    """Without its bases, and where they should end. `wanted` holds the seeds and maybe more."""
    starts, ends, groups = np.array([(call.start, call.end, call.group) for call in calls]).T
    if all(calls[index].is_replayed and not calls[index].outbid_by for index in seeds):
        reach = _MATCH_REACH
    chosen, start, limit = choose(starts, ends, groups, np.array(wanted), reach)
    kept = np.flatnonzero(chosen).tolist()
    focus = [kept.index(seed) for seed in seeds]
    site = Site(place.contig["name"], start, "", [calls[index] for index in kept], focus)
    return site, min(int(ends[chosen].max()) + _RUN_OUT, limit)


def _nothing_here(calls: list[Call], place: _Place, run: Result) -> Iterator[str]:
    if calls:
        nearest = min(calls, key=lambda call: _distance(call, place))
        yield f"The nearest record is at {place.contig['name']}:{nearest.pos}."
    if run.runinfo["truth"]["skipped"] or run.runinfo["query"]["skipped"]:
        yield "The run does not keep records that it skipped, or those outside its targets."
