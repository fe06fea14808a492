"""The haplotypes that records can spell under every reading, by trying them all."""

import re
from itertools import product

from tests.support.edits import Edit, collide, edit_of, remembered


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
    alleles = genotype(record)
    if len(alleles) == 1:
        alleles.append(0 if is_under_deletion(record, records) else alleles[0])
    one, other = (places(record, allele) for allele in alleles)
    return {(one, other), (other, one)}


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
    """Every pair of haplotypes that uses all the records. Empty if they contradict each other."""
    pairs = set()
    for phased in product(*(_phases(record, records) for record in records)):
        alleles = (tuple(own[copy] for own in phased if own[copy]) for copy in (0, 1))
        pairs.update(product(*(_sequences(reference, own) for own in alleles)))
    return pairs
