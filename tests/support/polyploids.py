"""Seeded matching problems of any ploidy, small enough to exhaust; and the planted ones."""

import gzip
from collections import defaultdict
from random import Random

from tests.support import cases
from tests.support.cases import align, fits, random_edit, record_of, repetitive, usable_case
from tests.support.edits import spell, trim

_MOST_RECORDS = 3


def planted_files(data, ploidy):
    """The simulated truth and query of the shared data, and their reference."""
    names = f"p{ploidy}.truth.vcf.gz", f"p{ploidy}.query.vcf.gz", "ref.fa.gz"
    return [data / "polyploid" / name for name in names]


def planted(*paths):
    """The decision that each record should get, by side, POS, REF and ALT."""
    found = {}
    for side, path in enumerate(paths):
        with gzip.open(path, "rt") as file:
            for row in (line.split("\t") for line in file if not line.startswith("#")):
                found[side, int(row[1]), row[3], row[4]] = row[7].partition("EXPECT=")[2]
    return found


def seeded_at(ploidy, make, seeds):
    return {f"{make.__name__}{seed}": make(Random(seed), ploidy) for seed in seeds}


def _gt(random, alleles):
    alleles = random.sample(alleles, len(alleles))
    return random.choice("//|").join(map(str, alleles))


def _any_gt(random, record, ploidy):
    """Haploid calls stay so. The others call any of their ALTs, at any dosage."""
    if record.gt.isdigit():
        return record
    alts = range(1, record.alt.count(",") + 2)
    others = random.choices(
        [0, 0, *alts, *alts, "."], [9] * (2 + 2 * len(alts)) + [1], k=ploidy - 1
    )
    return record._replace(gt=_gt(random, [alts[-1], *others]))


def _with_dosages(make, most_records=_MOST_RECORDS):
    """The cases of a diploid kind. Equal records mostly get equal dosages."""

    def dosed(random, ploidy):
        reference, *sides = make(random)
        sides = [side[:most_records] for side in sides]
        usual = {own: _any_gt(random, own, ploidy) for side in sides for own in side}
        sides = [
            [usual[own] if random.random() < 0.8 else _any_gt(random, own, ploidy) for own in side]
            for side in sides
        ]
        return usable_case(random, reference, *sides)

    dosed.__name__ = make.__name__
    return dosed


crowded, duplicated, distant, sparse = map(
    _with_dosages, (cases.crowded, cases.duplicated, cases.distant, cases.sparse)
)
padded = _with_dosages(cases.padded, 2)  # Each copy has its own place, which is slow to exhaust.


def _writing(random, reference, haplotypes):
    """Each haplotype as one edit or several, and edits of different haplotypes often joined."""
    carriers = defaultdict(set)
    is_block = random.random() < 0.4
    for text in dict.fromkeys(haplotypes):
        edits = align(random, reference, text, 0)
        if is_block or not fits(edits):
            edits = list(filter(None, [trim(0, reference, text)]))
        for edit in edits:
            carriers[edit] |= {at for at, own in enumerate(haplotypes) if own == text}
    records = []
    while carriers:
        edits, alleles = [], [0] * len(haplotypes)
        for edit in list(carriers):
            is_free = not any(alleles[at] for at in carriers[edit])
            if not edits or (is_free and (is_block or random.random() < 0.5)):
                edits.append(edit)
                for at in carriers.pop(edit):
                    alleles[at] = len(edits)
        if any(edit.end - edit.start == len(reference) for edit in edits):
            return []
        records.append(record_of(random, reference, edits, _gt(random, alleles), [0, 0, 1]))
    return records


def rewritten(random, ploidy):
    """Much the same haplotypes, written in two ways. One in three has a wrong genotype."""
    while True:
        reference = repetitive(random, random.randint(8, 16))
        edits = [random_edit(random, reference, 1) for _ in range(random.randint(2, 3))]
        sets = [[edit for edit in edits if random.random() < 0.55] for _ in range(ploidy)]
        if not all(map(fits, sets)):
            continue
        haplotypes = [spell(reference, own) for own in sets]
        sides = [_writing(random, reference, haplotypes) for _ in range(2)]
        if all(0 < len(own) <= _MOST_RECORDS for own in sides):
            break
    if random.random() < 1 / 3:
        side = random.choice(sides)
        side.append(_any_gt(random, side.pop(random.randrange(len(side))), ploidy))
    return usable_case(random, reference, *sides)


def hemizygous(random, ploidy):
    """Haploid calls in and beside a deletion that leaves one copy or more, against any dosage."""
    reference, *sides = cases.hemizygous(random)
    deleted = max(random.choice([ploidy - 1, ploidy - 1, 1]), 1)
    dosages = {"1/1": [ploidy], "0/1": [deleted, 1]}

    def dosed(record):
        if record.gt not in dosages:
            return record
        count = dosages[record.gt][-1 if len(record.ref) <= len(record.alt) else 0]
        return record._replace(gt=_gt(random, [1] * count + [0] * (ploidy - count)))

    return usable_case(random, reference, *(list(map(dosed, own[:_MOST_RECORDS])) for own in sides))


def many_alts(random, ploidy):
    """A record with an ALT on each haplotype, against the pieces of those ALTs."""
    while True:
        reference = cases.bases(random, 10, "AC")
        edits = [random_edit(random, reference, 1, 7) for _ in range(random.randint(3, 4))]
        sets = [sorted(random.sample(edits, random.choice([1, 2, 2]))) for _ in range(ploidy)]
        if len(set(edits)) == len(edits) and all(map(fits, sets)):
            alts = list(dict.fromkeys(trim(0, reference, spell(reference, own)) for own in sets))
            if len(alts) == ploidy and all(alts):
                break
    joined = [record_of(random, reference, alts, _gt(random, range(1, ploidy + 1)))]
    pieces = [
        record_of(random, reference, [edit], _gt(random, [int(edit in own) for own in sets]), [0])
        for edit in edits
    ]
    return usable_case(random, reference, *random.sample([joined, pieces], 2))
