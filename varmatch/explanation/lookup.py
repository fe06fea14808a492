"""Explains a place of a finished run, reading only its neighbourhood through the run's index."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from strata.contigs import ContigResolver
from strata.errors import InputError
from strata.io.bed import without_braces
from strata.io.fasta import Reference
from varmatch.explanation.explanation import Account, Explanation
from varmatch.explanation.site import SIDES, Call, Site, choose
from varmatch.options import is_allele_mode
from varmatch.results.result import Result

_PLACE = re.compile(r"(.+):(\d[\d,]*)(?:-(\d[\d,]*))?")
_WIDEST_PLACE = 10_000
_MARGIN = 50_000  # Read around a site, to find the far ends of its groups.
_RUN_OUT = 500  # After an indel in a repeat, haplotypes part only where the repeat ends.
_MATCH_REACH = 5
_DAMAGED = "Run the comparison again"


class _Place(NamedTuple):
    contig: dict[str, Any]
    """As runinfo describes it."""
    start: int
    end: int


def explain(
    run: Result | str | os.PathLike[str], place: str, reference: str | os.PathLike[str]
) -> Explanation:
    """Show the records at CHROM:POS or CHROM:START-END, their haplotypes and their verdicts."""
    result = run if isinstance(run, Result) else Result(run)
    where, options = _parse(place, result), result.runinfo["options"]
    with Reference(reference) as fasta:
        number = _find_contig(fasta, where.contig, result.runinfo["reference"]["path"])
        margin, reach = _MARGIN, options["local_distance"]
        while True:
            calls, unproven = _read(result, where, margin)
            seeds = _at(calls, where, reach)
            if not seeds:
                return Explanation(place, None, list(_nothing_here(calls, where, result)))
            site, end = _site(calls, seeds, where, reach)
            if max(where.start - site.start, end - where.end) < margin / 2:
                break
            margin *= 4
        site = site._replace(bases=fasta.fetch(number, site.start, end).tobytes().decode())
    notes = []
    if unproven & {call.group for call in site.calls}:
        notes.append("The matching here is valid but not proven optimal; see --budget.")
    return Explanation(place, Account(site, is_allele_mode(options["modes"][0])), notes)


def _parse(place: str, run: Result) -> _Place:
    if not (parts := _PLACE.fullmatch(place.strip())):
        raise InputError(f"{place!r} is not a place", "Write it as chr1:1000 or chr1:1000-1050")
    first, last = (int(text.replace(",", "")) for text in (parts[2], parts[3] or parts[2]))
    contigs = run.runinfo["reference"]["contigs"]
    number = ContigResolver([contig["name"] for contig in contigs]).resolve(
        without_braces(parts[1])
    )
    if number is None:
        raise InputError(f"the run has no contig {parts[1]!r}", "Check its name", run.prefix)
    length = contigs[number]["length"]
    if not 1 <= first <= last <= length:
        raise InputError(f"{place} is not on its contig", f"Positions run from 1 to {length:,}")
    if last - first >= _WIDEST_PLACE:
        raise InputError(f"{place} is too wide to draw", f"Give at most {_WIDEST_PLACE:,} bases")
    return _Place(contigs[number], first - 1, last)


def _find_contig(fasta: Reference, contig: dict[str, Any], original: str) -> int:
    """Its number in the FASTA, which must hold the very bases that the run was made on."""
    name, remedy = contig["name"], f"Give the run's own reference, {original}"
    number = ContigResolver(fasta.names).resolve(name)
    if number is None:
        raise InputError(f"there is no contig {name!r}", remedy, fasta.path)
    checksum = 0
    for bases in fasta.stream(number):
        checksum = crc32(bases.data, checksum)
    found = {"length": int(fasta.lengths[number]), "crc32": f"{checksum:08x}"}
    if any(contig.get(key, value) != value for key, value in found.items()):
        raise InputError(f"contig {name!r} is not the one the run was made on", remedy, fasta.path)
    return number


def _read(run: Result, place: _Place, margin: int) -> tuple[list[Call], set[int]]:
    """The calls around a place, and which of their groups are unproven."""
    import pysam

    path, name = run.path(".vcf.gz"), place.contig["name"]
    indexes = [index for end in ("tbi", "csi") if (index := run.path(f".vcf.gz.{end}")).exists()]
    if not indexes:
        raise InputError("its index is missing", "Make one with `tabix -p vcf`", path)
    start, end = max(place.start - margin, 0), min(place.end + margin, place.contig["length"])
    calls: list[Call] = []
    unproven = set()
    try:
        with pysam.TabixFile(str(path), index=str(indexes[0]), encoding="utf-8") as file:
            for line in file.fetch(name, start, end) if name in file.contigs else ():
                columns = line.split("\t")
                calls += _calls(columns)
                if "UNPROVEN" in columns[7].split(";"):
                    unproven.add(calls[-1].group)
    except (OSError, ValueError, LookupError) as error:
        raise InputError("the file or its index is damaged", _DAMAGED, path) from error
    return sorted(calls, key=lambda call: SIDES.index(call.side)), unproven


def _calls(columns: list[str]) -> Iterator[Call]:
    group = int(columns[7].split(";")[0].removeprefix("BS="))
    for side, sample in zip(SIDES, columns[9:], strict=True):
        own = dict(zip(columns[8].split(":"), sample.split(":"), strict=True))
        if own["BD"] in ("TP", "FP", "FN", "UNK"):
            verdict = own["GT"], own["BD"], own["BK"], own["BH"], own["BP"] == "1", group
            call = Call(side, int(columns[1]), columns[3], columns[4], *verdict)
            yield call._replace(**_rare_fields(own)) if "BO" in own else call


def _rare_fields(sample: dict[str, str]) -> dict[str, Any]:
    return {
        "shifts": sample["BO"],
        "outbid_by": {"1": "filter", "0": "score", ".": None}[sample["BF"]],
        "outbid_below": None if sample["BA"] == "." else float(sample["BA"]),
    }


def _distance(call: Call, place: _Place) -> int:
    return max(call.start - place.end + 1, place.start - call.end + 1, 0)


def _at(calls: list[Call], place: _Place, reach: int) -> list[int]:
    """The calls that cover the place, or else the nearest within reach."""
    distances = [_distance(call, place) for call in calls]
    least = min([*distances, reach])
    return [index for index, distance in enumerate(distances) if distance == least]


def _site(calls: list[Call], seeds: list[int], place: _Place, reach: int) -> tuple[Site, int]:
    """Without its bases, and where they should end."""
    starts, ends, groups = np.array([(call.start, call.end, call.group) for call in calls]).T
    if all(calls[index].is_replayed and not calls[index].outbid_by for index in seeds):
        reach = _MATCH_REACH
    chosen, start, limit = choose(starts, ends, groups, np.array(seeds), reach)
    kept = np.flatnonzero(chosen).tolist()
    focus = [kept.index(seed) for seed in seeds]
    site = Site(place.contig["name"], start, "", [calls[index] for index in kept], focus)
    return site, min(int(ends[chosen].max()) + _RUN_OUT, limit)


def _nothing_here(calls: list[Call], place: _Place, run: Result) -> Iterator[str]:
    if calls:
        nearest = min(calls, key=lambda call: _distance(call, place))
        yield f"The nearest record is at {place.contig['name']}:{nearest.pos}."
    if any(run.runinfo[side]["skipped"] for side in SIDES):
        yield "The run does not keep records that it skipped, or those outside its targets."
