"""What a record does to the reference, from the definitions alone. It uses nothing of varmatch."""

import re
from functools import lru_cache
from itertools import combinations, permutations, product
from operator import contains, itemgetter
from typing import NamedTuple

remembered = lru_cache(maxsize=1 << 14)


class Record(NamedTuple):
    pos: int
    ref: str
    alt: str
    gt: str
    qual: float = 50
    filter: str = "PASS"


class Edit(NamedTuple):
    """`bases` replace reference[start:end]. Edits sort in the order in which they are spelled."""

    start: int
    end: int
    bases: str


def _shared_prefix(one, other):
    shorter = min(len(one), len(other))
    return next((index for index in range(shorter) if one[index] != other[index]), shorter)


def trim(start, ref, alt):
    """Prefix first, then suffix. None if nothing is left."""
    prefix = _shared_prefix(ref, alt)
    ref, alt = ref[prefix:], alt[prefix:]
    suffix = _shared_prefix(ref[::-1], alt[::-1])
    ref, alt = ref[: len(ref) - suffix], alt[: len(alt) - suffix]
    return Edit(start + prefix, start + prefix + len(ref), alt) if ref or alt else None


@remembered
def edit_of(record, allele):
    alt = record.alt.split(",")[allele - 1] if allele else "*"
    if alt == "*" or alt.startswith("<"):
        return None
    return trim(record.pos - 1, record.ref.upper(), alt.upper())


def _numbers(record, ploidy=2):
    if record.gt == ".":
        return range(1, record.alt.count(",") + 2)
    numbers = [0 if text == "." else int(text) for text in re.split("[/|]", record.gt)]
    return numbers * (ploidy if len(numbers) == 1 else 1)


@remembered
def called(record, ploidy=2):
    """The edit on each haplotype, or None where nothing changes. A haploid call is on all."""
    return tuple(edit_of(record, number) for number in _numbers(record, ploidy))


@remembered
def places(record, allele):
    """Each edit that turns REF into this ALT: an indel may sit anywhere after the first base."""
    edit = edit_of(record, allele)
    if not edit:
        return (None,)
    ref, alt, start = record.ref.upper(), record.alt.upper().split(",")[allele - 1], record.pos - 1
    removed, added = max(len(ref) - len(alt), 0), max(len(alt) - len(ref), 0)
    found = [
        Edit(start + at, start + at + removed, alt[at : at + added])
        for at in range(1, min(len(ref), len(alt)) + 1)
        if ref[:at] == alt[:at] and ref[at + removed :] == alt[at + added :]
    ]
    return tuple(found) or (edit,)


@remembered
def alleles(record):
    """The places of each distinct allele that the record calls."""
    return tuple(sorted({places(record, number) for number in _numbers(record)} - {(None,)}))


@remembered
def _as_written(record, ploidy):
    """The places that are open on each haplotype."""
    return tuple(places(record, number) for number in _numbers(record, ploidy))


def copies(record, allele, file, ploidy=2):
    """On how many haplotypes one of a record's alleles may be, beside the rest of its file."""
    if not record.gt.isdigit():
        return {_as_written(record, ploidy).count(allele)}
    first, last = span(allele)
    deletions = [
        span(own)
        for other in file
        for own in alleles(other)
        if _as_written(other, ploidy).count(own) == ploidy - 1
        and own[0].end - own[0].start > len(own[0].bases)
    ]
    first -= first % 2 == 0  # An insertion is under whatever deletes the base before it.
    is_under = any(start <= last and first <= end for start, end in deletions)
    return {1, ploidy} if is_under else {ploidy}


def phasings(record, file, ploidy=2):
    """Each way to put a whole record on the haplotypes: the places that are open on each."""
    written = _as_written(record, ploidy)
    ways = set(permutations(written))
    if record.gt.isdigit() and 1 in copies(record, written[0], file, ploidy):
        ways.update(permutations([written[0], *[(None,)] * (ploidy - 1)]))
    return ways


def genotypes(record, file, ploidy=2):
    """Each way to replay a whole record: an edit or None for each haplotype."""
    return {way for own in phasings(record, file, ploidy) for way in product(*own)}


def collide(one, other):
    if one is None or other is None:
        return False
    if one.start == one.end == other.start == other.end:
        return True
    return one.start < other.end and other.start < one.end


def spell(reference, edits, start=0, end=None):
    """reference[start:end] after the edits, which must not collide."""
    pieces, previous = [], None
    for edit in sorted(filter(None, edits)):
        assert not collide(previous, edit), f"{previous} and {edit} are on one haplotype"
        pieces += reference[start : edit.start], edit.bases
        start, previous = edit.end, edit
    return "".join(pieces) + reference[start:end]


def span(edits):
    """On an axis where 2p is the point before base p and 2p + 1 is the base; both ends included."""
    ends = [
        (2 * edit.start, 2 * edit.end)
        if edit.start == edit.end
        else (2 * edit.start + 1, 2 * edit.end - 1)
        for edit in edits
        if edit
    ]
    return min(first for first, _ in ends), max(last for _, last in ends)


def overlapping_runs(items, edits_of):
    """The items in order, cut at every place that lies inside none of them."""
    runs, reach = [], -1
    spans = [span(edits_of(item)) for item in items]
    for (first, last), item in sorted(zip(spans, items, strict=True), key=itemgetter(0)):
        if first > reach:
            runs.append([])
        runs[-1].append(item)
        reach = max(reach, last)
    return runs


def split_at_sync_points(reference, placed):
    """Groups of (side, placement, ...) items; None if the sides spell different bases."""
    groups, group = [], []
    for run in overlapping_runs(placed, lambda item: item[1]):
        group += run
        if _in_sync(reference, group):
            groups.append(group)
            group = []
    return None if group else groups


def _in_sync(reference, group):
    if len(group) == 2 and group[0][0] != group[1][0] and group[0][1] == group[1][1]:
        return True
    first, last = span([edit for item in group for edit in item[1]])
    for haplotype in range(len(group[0][1])):
        sides = [[item[1][haplotype] for item in group if item[0] == side] for side in (0, 1)]
        truth, query = (spell(reference, edits, first // 2, (last + 1) // 2) for edits in sides)
        if truth != query:
            return False
    return True


def clashing(records, ploidy):
    """The records that contradict their own file: no reading replays all that they overlap.

    Here and below, `ploidy` is None in allele modes.
    """
    found = set()
    for run in overlapping_runs(records, lambda own: sum(alleles(own), ())):
        for members in _connected_sets(run) if len(run) > 1 else ():
            ways = [
                genotypes(own, members, ploidy) if ploidy else _every_alt(own) for own in members
            ]
            if len(members) > 1 and not _can_be_placed(sorted(ways, key=len), []):
                found.update(members)
    return found


def _every_alt(record):
    """In allele modes, a record of so many ALTs has so many of the first haplotypes."""
    return [way for order in permutations(alleles(record)) for way in product(*order)]


def _overlap(one, other):
    spans = product(map(span, alleles(one)), map(span, alleles(other)))
    return any(a[0] <= b[1] and b[0] <= a[1] for a, b in spans)


def _connected_sets(records):
    sets = [{index} for index in range(len(records))]
    for one, other in combinations(range(len(records)), 2):
        if _overlap(records[one], records[other]):
            joined = sets[one] | sets[other]
            for index in joined:
                sets[index] = joined
    return [[records[index] for index in own] for own in {tuple(sorted(own)) for own in sets}]


def _can_be_placed(ways, placed):
    return not ways or any(
        _can_be_placed(ways[1:], [*placed, own])
        for own in ways[0]
        if not any(any(map(collide, own, other)) for other in placed)
    )


def can_pair(reference, records, chosen, files, clashes, ploidy, somatic=False):
    """Whether an allele of a truth record and one of a query record may match without a replay."""
    if somatic or (not ploidy and any(len(alleles(own)) > 1 for own in records)):
        return len({spell(reference, own[:1]) for own in chosen}) == 1
    if ploidy and not set.intersection(*map(copies, records, chosen, files, [ploidy] * 2)):
        return False
    return any(map(contains, clashes, records)) and not set(chosen[0]).isdisjoint(chosen[1])


@remembered
def edit_distance(one, other):
    row = range(len(other) + 1)
    for number, base in enumerate(one, 1):
        above, row = row, [number]
        for column, own in enumerate(other):
            row.append(min(above[column] + (base != own), above[column + 1] + 1, row[-1] + 1))
    return row[-1]


@remembered
def edit_cost(record, ploidy=2):
    start = record.pos - 1
    return sum(
        edit_distance(record.ref[edit.start - start : edit.end - start], edit.bases)
        for edit in called(record, ploidy)
        if edit
    )
