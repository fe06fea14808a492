"""The haplotypes that records can spell under every reading, by trying them all."""

import re
from itertools import permutations, product

from tests.support.edits import Edit, collide, edit_of, remembered, spell


def genotype(record):
    """The called allele numbers. A missing allele asserts nothing, as REF does."""
    return [0 if text == "." else int(text) for text in re.split("[/|]", record.gt)]


@remembered
def places(record, allele):
    """Each edit that an allele may stand for. An indel slides, but not onto the first base."""
    edit = edit_of(record, allele)
    if edit is None:
        return frozenset()
    ref, alt, start = record.ref.upper(), record.alt.upper().split(",")[allele - 1], record.pos - 1
    removed, added = max(len(ref) - len(alt), 0), max(len(alt) - len(ref), 0)
    return frozenset([edit]) | {
        Edit(start + at, start + at + removed, alt[at : at + added])
        for at in range(1, len(ref) - removed + 1)
        if removed + added and ref[:at] + alt[at : at + added] + ref[at + removed :] == alt
    }


def is_under_deletion(record, records):
    """Whether a heterozygous deletion of the file takes away a base that the record changes."""
    own = [edit for allele in genotype(record) for edit in places(record, allele)]
    return any(
        not deletion.bases and collide(deletion, edit)
        for other in records
        if len(set(genotype(other))) == 2
        for allele in genotype(other)
        for deletion, edit in product(places(other, allele), own)
    )


def _phases(record, records):
    alleles = [places(record, allele) for allele in genotype(record)]
    if len(alleles) > 1:
        return set(permutations(alleles))
    alone = permutations([*alleles, frozenset()]) if is_under_deletion(record, records) else ()
    return {(*alleles, *alleles), *alone}


def fits(edits):
    return not any(collide(one, other) for n, one in enumerate(edits) for other in edits[:n])


@remembered
def _sequences(reference, alleles):
    """What one haplotype can spell with a place for each allele, taken from left to right."""
    ways = {("", Edit(-1, 0, ""), frozenset(range(len(alleles))))}
    for _ in alleles:
        ways = {
            (text + reference[last.end : edit.start] + edit.bases, edit, left - {index})
            for text, last, left in ways
            for index in left
            for edit in alleles[index]
            if last.end <= edit.start and not collide(last, edit)
            if all(edit <= max(alleles[other]) for other in left)
        }
    return {text + reference[last.end :] for text, last, _ in ways}


def spellings(reference, records):
    """Every tuple of haplotypes that uses all the records. Empty if they contradict each other."""
    found = set()
    for phased in product(*(_phases(record, records) for record in records)):
        copies = (tuple(filter(None, alleles)) for alleles in zip(*phased, strict=True))
        found.update(product(*(_sequences(reference, own) for own in copies)))
    return found if records else {(reference, reference)}


def can_agree(reference, sides, ploidy=2):
    """Whether two sides share a spelling. It forgets what both spell, so they may be long."""
    # A side of a haplotype: bases that the other has yet to spell, its place, and edits to come.
    unread = "", 0, ()
    ways = {((unread, unread),) * ploidy}
    for record, side in sorted((own, number) for number in (0, 1) for own in sides[number]):
        choices = {
            edits
            for phased in _phases(record, sides[side])
            for edits in product(*(own or [None] for own in phased))
        }
        ways = ([_advanced(reference, own, record.pos - 1) for own in way] for way in ways)
        ways = (
            [_added(*own, side) for own in zip(way, edits, strict=True)]
            for way, edits in product(filter(all, ways), choices)
        )
        ways = {tuple(sorted(way)) for way in ways if all(way)}
    ends = ([_advanced(reference, own, len(reference) + 1) for own in way] for way in ways)
    return any(all(own and own[0][0] == own[1][0] for own in way) for way in ends)


def _added(track, edit, side):
    text, at, edits = track[side]
    if edit is None:
        return track
    if edit.start < at or not fits([*edits, edit]):
        return None
    own = text, at, tuple(sorted([*edits, edit]))
    return (track[0], own) if side else (own, track[1])


@remembered
def _advanced(reference, track, limit):
    """Both sides of a haplotype spelled up to `limit`, or None if they disagree."""
    sides = []
    for text, at, edits in track:
        done = [edit for edit in edits if edit.start < limit]
        end = max([at, limit, *(edit.end for edit in done)])
        sides.append((text + spell(reference, done, at, end), end, edits[len(done) :]))
    shared = min(len(own[0]) for own in sides)
    if sides[0][0][:shared] != sides[1][0][:shared]:
        return None
    return tuple((text[shared:], at, edits) for text, at, edits in sides)
