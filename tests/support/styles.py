"""Seeded samples, written as real callers write them, and the forms that pipelines give them.

A style turns a sample into records. A form turns records into other records. Both are functions
of a `Random` first, and write each GT in the order of the haplotypes, whatever its separator.
"""

from itertools import zip_longest
from typing import NamedTuple

from tests.support.cases import Case, bases, random_edit, repetitive
from tests.support.edits import Edit, Record, collide, edit_of, spell
from tests.support.replay import grouped
from tests.support.spellings import fits, genotype, spellings

FLANK = 8


class Sample(NamedTuple):
    reference: str
    copies: tuple
    """The sorted edits of each of the two haplotypes."""

    @property
    def haplotypes(self):
        return tuple(spell(self.reference, edits) for edits in self.copies)


def random_sample(random, most=4):
    """Up to `most` edits in and around a short repeat, clear of the contig's ends."""
    while True:
        unit = bases(random, random.choice([1, 1, 2, 3]))
        repeat = (unit * 12)[: random.randint(5, 12)]
        middle = random.choice([repeat, repeat, repetitive(random, random.randint(5, 12))])
        reference = f"{bases(random, FLANK)}{middle}{bases(random, 2 * FLANK)}"
        copies = [], []
        for _ in range(random.randint(2, most)):
            edit = _edit(random, reference, len(unit), FLANK + len(middle))
            for copy in random.choice([[0], [1], [0], [1], [0, 1]]):
                copies[copy].append(edit)
        sample = Sample(reference, tuple(sorted(own) for own in copies))
        if all(fits(own) and not _cancels(reference, own) for own in sample.copies):
            return sample


def _edit(random, reference, period, last):
    start, size = random.randint(FLANK, last), period * random.choice([1, 1, 2])
    snp = Edit(start, start + 1, random.choice("ACGT".replace(reference[start], "")))
    indels = Edit(start, start + size, ""), Edit(start, start, reference[start : start + size])
    return random.choice([snp, snp, *indels, random_edit(random, reference, FLANK, last)])


def _cancels(reference, edits):
    """Neighbours that together change nothing match nothing, so no sample has them."""
    runs = (edits[first:last] for last in range(len(edits) + 1) for first in range(last))
    return any(spell(reference, run) == reference for run in runs)


class _Allele(NamedTuple):
    """What one haplotype has in place of reference[start:end]."""

    start: int
    end: int
    edits: tuple


def _anchored(edit):
    is_indel = edit.start == edit.end or not edit.bases
    return _Allele(edit.start - is_indel, edit.end, (edit,))


def _record(reference, alleles):
    """Of an allele or None for each haplotype. Alleles of unequal spans are padded."""
    start = min(own.start for own in alleles if own)
    end = max(own.end for own in alleles if own)
    texts = [spell(reference, own.edits if own else (), start, end) for own in alleles]
    return _of_texts(start + 1, reference[start:end], texts)


def _of_texts(pos, ref, texts):
    known = list(dict.fromkeys([ref, *texts]))
    return Record(pos, ref, ",".join(known[1:]), "/".join(str(known.index(own)) for own in texts))


def _texts(record):
    alleles = [record.ref, *record.alt.split(",")]
    return [alleles[number] for number in genotype(record)]


def _sites(sample, allele_of, key):
    """The pairs of alleles that share a record: those of the two haplotypes with one key."""
    copies = [grouped(map(allele_of, edits), key) for edits in sample.copies]
    return [
        pair
        for site in sorted({*copies[0], *copies[1]})
        for pair in zip_longest(copies[0][site], copies[1][site])
    ]


def _slid(reference, edit, step):
    """The same indel a base to the left (-1) or right (1), or None where the repeat ends."""
    start, end = edit.start + step, edit.end + step
    if (edit.bases and start != end) or start < 1 or end >= len(reference):
        return None
    whole = spell(reference, [edit])
    moved = Edit(start, end, whole[start : start + len(edit.bases)])
    return moved if spell(reference, [moved]) == whole else None


def _furthest(reference, edit, step, others=()):
    while (moved := _slid(reference, edit, step)) and fits([moved, *others]):
        if any((moved < other) != (edit < other) for other in others):
            break
        edit = moved
    return edit


def _left_aligned(sample):
    copies = [], []
    for edits, moved in zip(sample.copies, copies, strict=True):
        for edit in edits:
            moved.append(_furthest(sample.reference, edit, -1, moved[-1:]))
    return sample._replace(copies=copies)


def plain(random, sample):
    """A record of one ALT for each edit, where the edit is, with no more than an anchor base."""
    return [_record(sample.reference, pair) for pair in _sites(sample, _anchored, lambda own: own)]


def bcftools(random, sample):
    """Indels are padded through their whole repeat, so other records lie inside them."""

    def padded(edit):
        first, last = (_furthest(sample.reference, edit, step) for step in (-1, 1))
        return _Allele(_anchored(first).start, last.end, (edit,))

    sites = _sites(sample, padded, lambda own: (own.start, own.start < own.edits[0].start))
    return [_record(sample.reference, pair) for pair in sites]


def freebayes(random, sample):
    """Edits within a few bases make one MNP or complex record, with a base on each side."""
    return _joined(sample, random.randint(0, 3), lambda: random.randint(0, 1))


def _joined(sample, gap, padding):
    spans = []
    for own in sorted(_anchored(edit) for edits in sample.copies for edit in edits):
        if spans and own.start <= spans[-1].end + gap:
            last = spans.pop()
            own = _Allele(last.start, max(last.end, own.end), last.edits + own.edits)
        spans.append(own)
    records = []
    for start, end, inside in spans:
        end += padding()
        alleles = [_Allele(start, end, set(inside) & set(edits)) for edits in sample.copies]
        records.append(_record(sample.reference, alleles))
    return records


def _deleted(sample, pair):
    """The haplotype that has no allele at a site because a deletion took the site away, if any."""
    for copy in (0, 1):
        deletions = [edit for edit in sample.copies[copy] if not edit.bases]
        if not pair[copy] and any(
            own.start <= pair[1 - copy].start < own.end and collide(own, pair[1 - copy].edits[0])
            for own in deletions
        ):
            return copy
    return None


def gatk(random, sample):
    """Left-aligned, one record a position, and `*` for the haplotype that a deletion covers."""
    sample, records = _left_aligned(sample), []
    for pair in _sites(sample, _anchored, lambda own: own.start):
        record, copy = _record(sample.reference, pair), _deleted(sample, pair)
        if copy is not None:
            record = record._replace(alt=f"{record.alt},*", gt=("2/1", "1/2")[copy])
        records.append(record)
    return records


def strelka(random, sample):
    """Left-aligned, and a SNP or insertion is haploid where a deletion leaves one copy."""
    sample, records = _left_aligned(sample), []
    for pair in _sites(sample, _anchored, lambda own: own):
        record = _record(sample.reference, pair)
        is_haploid = _deleted(sample, pair) is not None and len(record.alt) >= len(record.ref)
        records.append(record._replace(gt="1") if is_haploid else record)
    return records


def pangenome(random, sample):
    """A bubble's whole alleles, and again the sites nested in it: the records are redundant."""
    bubbles = _joined(sample, random.choice([2, 20]), lambda: random.randint(0, 3))
    nested = [own for own in plain(random, sample) if own not in bubbles]
    return [own._replace(gt=own.gt.replace("/", "|")) for own in bubbles + nested]


EXACT_STYLES = plain, bcftools, freebayes, gatk, strelka
"""Some reading of all their records spells the sample."""
STYLES = *EXACT_STYLES, pangenome


def _with_alleles(record, pos, change):
    alts = [alt if alt == "*" else change(alt) for alt in record.alt.split(",")]
    return record._replace(pos=pos, ref=change(record.ref), alt=",".join(alts))


def _padded(reference, record, left, right):
    start, end = record.pos - 1, record.pos - 1 + len(record.ref)
    before, after = reference[max(start - left, 0) : start], reference[end : end + right]
    return _with_alleles(record, record.pos - len(before), lambda text: before + text + after)


def pad(random, reference, records):
    """More reference bases on either side. Every reading stays, and there may be new ones."""
    return [_padded(reference, own, *random.choices([0, 0, 1, 2, 6], k=2)) for own in records]


def _trimmed(record):
    while True:
        texts = [record.ref, *(alt for alt in record.alt.split(",") if alt != "*")]
        if min(map(len, texts)) == 1:
            return record
        if len({text[-1] for text in texts}) == 1:
            record = _with_alleles(record, record.pos, lambda text: text[:-1])
        elif len({text[0] for text in texts}) == 1:
            record = _with_alleles(record, record.pos + 1, lambda text: text[1:])
        else:
            return record


def unpad(random, reference, records):
    """Trimmed from the right and then the left, as normalizers do. That can lose a reading."""
    return [_trimmed(record) for record in records]


def split(random, reference, records):
    """A record for each called ALT, with the REF that they had together."""
    return [
        record._replace(alt=alt, gt="/".join(str(int(own == number)) for own in genotype(record)))
        for record in records
        for number, alt in enumerate(record.alt.split(","), 1)
        if number in genotype(record) and edit_of(record, number)
    ]


def join(random, reference, records):
    """Two heterozygous records at one position, on different haplotypes, become one."""
    joined = []
    for site in grouped(records, lambda record: record.pos).values():
        halves = [[own for own in site if genotype(own) == gt] for gt in ([1, 0], [0, 1])]
        for pair in zip(*halves, strict=False):
            size = max(len(own.ref) for own in pair)
            one, other = (_padded(reference, own, 0, size - len(own.ref)) for own in pair)
            site = [*site, _of_texts(one.pos, one.ref, [_texts(one)[0], _texts(other)[1]])]
            for own in pair:
                site.remove(own)
        joined += site
    return joined


def nest(random, reference, records):
    """Beside the records, one that says again what the first few of them say."""
    inner = sorted(records)[: random.randint(1, 3)]
    copies = [{edit_of(own, genotype(own)[-copy]) for own in inner} - {None} for copy in range(2)]
    copies = [edits if fits([*edits]) else {min(edits)} for edits in copies]
    start = max(inner[0].pos - 2, 0)
    end = max(own.pos - 1 + len(own.ref) for own in inner)
    outer = _record(reference, [_Allele(start, end, edits) for edits in copies])
    return [*records, outer] if outer.alt and ",," not in f",{outer.alt}," else records


def duplicate(random, reference, records):
    """Some records come again: as they are, padded, or with the other zygosity."""
    again = random.choices(records, k=random.randint(1, 2))
    others = [own._replace(gt=random.choice(["0/1", "1/1"])) for own in again]
    return [*records, *random.choice([again, again, pad(random, reference, again), others])]


def reject(random, reference, records):
    """Scores that are often tied, and a filter on about a third of the records."""
    return [
        own._replace(qual=random.randint(1, 5), filter=random.choice(["PASS", "PASS", "low"]))
        for own in records
    ]


SAME_FORMS = pad, unpad, split, join
"""They are meant to keep the haplotypes. `same_calls` tells whether they did."""
FORMS = *SAME_FORMS, nest, duplicate, reject


def same_calls(case):
    """Whether some reading of all the truth spells what some reading of all the query does."""
    return bool(spellings(case.reference, case.truth) & spellings(case.reference, case.query))


def written(random, sample, styles=STYLES, forms=FORMS):
    """The sample in one of the styles, after up to two of the forms."""
    records = random.choice(styles)(random, sample)
    for form in random.sample(forms, random.randint(0, min(len(forms), 2))):
        records = form(random, sample.reference, records)
    return records


def restyled(random):
    """One sample from two callers. Every record can match."""
    sample = random_sample(random)
    styles = random.sample(EXACT_STYLES, 2)
    return Case(sample.reference, *(style(random, sample) for style in styles))


def reformed(random):
    """A call set and a padded, trimmed, split or joined form of it that has the same haplotypes."""
    reform = random.choice(SAME_FORMS)
    while True:
        sample = random_sample(random)
        records = random.choice(EXACT_STYLES)(random, sample)
        form = reform(random, sample.reference, records)
        case = Case(sample.reference, *random.sample([records, form], 2))
        if sorted(form) != sorted(records) and same_calls(case):
            return case


def mistaken(random, sample):
    """The sample with an edit lost, or moved to the other haplotype, or on both."""
    copies = [list(edits) for edits in sample.copies]
    copy = random.choice([number for number in (0, 1) if copies[number]])
    edit = random.choice(copies[copy])
    if random.random() < 0.6:
        copies[copy].remove(edit)
    if random.random() < 0.6:
        copies[1 - copy] = sorted({*copies[1 - copy], edit})
    is_sound = all(fits(own) and not _cancels(sample.reference, own) for own in copies)
    return sample._replace(copies=tuple(copies)) if is_sound and any(copies) else sample


def untidy(random):
    """Any style and form on each side, shared records, and often a mistake. Only calls fail."""
    sample = random_sample(random)
    truth = [own._replace(filter="PASS") for own in written(random, sample)]
    query = written(random, random.choice([sample, mistaken(random, sample)]))
    shared = [own for own in truth if random.random() < 0.25]
    return Case(sample.reference, truth, query + shared)
