"""Seeded matching problems. Each gets a contig, so that one run solves thousands."""

from random import Random
from typing import NamedTuple

from tests.support.edits import Edit, Record, called, collide, genotypes, spell, trim
from tests.support.inputs import write_inputs

_HET = ("0/1", "0/1", "1|0", "0|1", "./1")
_HOM = ("1/1", "1/1", "1|1", "1")


class Case(NamedTuple):
    reference: str
    truth: list
    query: list


def case_of(reference, truth, query):
    """From records written as "POS REF ALT GT [QUAL [FILTER]]"."""
    sides = [[text.split() for text in side] for side in (truth, query)]
    return Case(reference, *([Record(int(pos), *rest) for pos, *rest in side] for side in sides))


def lines(contig, records):
    return [
        f"{contig}\t{own.pos}\t.\t{own.ref}\t{own.alt}\t{own.qual}\t{own.filter}\t.\tGT\t{own.gt}"
        for own in sorted(records, key=lambda record: record.pos)
    ]


def write_cases(folder, cases):
    """The paths of truth, query and reference, for cases by contig name."""
    truth = [line for name, case in cases.items() for line in lines(name, case.truth)]
    query = [line for name, case in cases.items() for line in lines(name, case.query)]
    folder.mkdir(exist_ok=True)
    return write_inputs(folder, {name: own.reference for name, own in cases.items()}, truth, query)


def seeded(make, seeds):
    return {f"{make.__name__}{seed}": make(Random(seed)) for seed in seeds}


def bases(random, count, alphabet="ACGT"):
    return "".join(random.choices(alphabet, k=count))


def repetitive(random, length):
    """Tandem repeats and plain stretches, often of two letters only."""
    alphabet, text = random.choice(["AC", "AC", "ACG", "ACGT"]), ""
    while len(text) < length:
        text += bases(random, random.randint(1, 4), alphabet) * random.choice([1, 1, 2, 3, 5, 9])
    return text[:length]


def random_edit(random, reference, first=0, last=None):
    """It starts within first..last. Insertions mostly copy their neighbours."""
    while True:
        start = random.randint(first, len(reference) if last is None else last)
        size = random.choice([1, 1, 1, 2, 2, 3, 4])
        new = bases(random, size, reference + "T")
        removed, added = random.choice(
            [(1, new[0]), (size, ""), (0, reference[start : start + size] or new)] * 2
            + [(0, new), (random.randint(1, 4), new)]
        )
        ref = reference[start : start + removed]
        if len(ref) < len(reference) and (edit := trim(start, ref, added)):
            return edit


def record_of(random, reference, edits, gt, padding=(0, 0, 0, 1, 2)):
    """A record with an ALT for each edit, anchored and sometimes padded further."""
    start = max(min(edit.start for edit in edits) - random.choice(padding), 0)
    end = min(max(edit.end for edit in edits) + random.choice(padding), len(reference))
    if start == end or not all(spell(reference, [edit], start, end) for edit in edits):
        start, end = (start - 1, end) if start else (start, end + 1)
    alts = [spell(reference, [edit], start, end) for edit in edits]
    return Record(start + 1, reference[start:end], ",".join(alts), gt)


def random_record(random, reference, first=0, last=None):
    one, other = (random_edit(random, reference, first, last) for _ in range(2))
    kind = random.random()
    if kind < 0.2 and one != other:
        gt = random.choice(["1/2", "1/2", "2|1", "0/2", "2/2"])
        return record_of(random, reference, [one, other], gt)
    record = record_of(random, reference, [one], random.choice(_HET if kind < 0.7 else _HOM))
    return record._replace(alt=f"*,{record.alt}", gt="1/2") if kind > 0.96 else record


def usable_case(random, reference, truth, query):
    """Without the records that call nothing, and with a quarter of the query filtered."""
    truth, query = ([own for own in side if any(called(own))] for side in (truth, query))
    query = [own._replace(filter="low") if random.random() < 0.25 else own for own in query]
    return Case(reference, truth, query)


def align(random, ref, alt, start):
    """Edits that turn ref into alt, along a random and seldom minimal alignment."""
    if ref == alt:
        return []
    if random.random() < 0.35 or min(len(ref), len(alt)) == 0 or len(ref) + len(alt) < 3:
        mirrored = trim(0, ref[::-1], alt[::-1])
        end = start + len(ref)
        leftmost = Edit(end - mirrored.end, end - mirrored.start, mirrored.bases[::-1])
        return [random.choice([trim(start, ref, alt), leftmost])]
    cut = random.randint(1, len(ref))
    own = min(max(cut + random.choice([0, 0, len(alt) - len(ref), 1, -1]), 0), len(alt))
    return align(random, ref[:cut], alt[:own], start) + align(
        random, ref[cut:], alt[own:], start + cut
    )


def fits(edits):
    return not any(collide(one, other) for n, one in enumerate(edits) for other in edits[:n])


def writing(random, reference, haplotypes):
    """Records that spell the two haplotypes."""
    aligned = {}
    for text in haplotypes:
        while text not in aligned:
            edits = align(random, reference, text, 0)
            if fits(edits) and all(edit.end - edit.start < len(reference) for edit in edits):
                aligned[text] = edits
    first, second = (aligned[text] for text in haplotypes)
    shared = [edit for edit in first if edit in second]
    records = [record_of(random, reference, [edit], random.choice(_HOM), [0]) for edit in shared]
    first, second = ([edit for edit in own if edit not in shared] for own in (first, second))
    while first and second and random.random() < 0.3:
        records.append(record_of(random, reference, [first.pop(), second.pop()], "1/2", [0]))
    hets = [record_of(random, reference, [own], random.choice(_HET), [0]) for own in first + second]
    return records + hets


def _haplotypes(random, reference, most):
    """Two sequences that differ from the reference and keep some of it."""
    while True:
        edits = [random_edit(random, reference) for _ in range(random.randint(1, most))]
        sets = [[edit for edit in edits if random.random() < 0.7] for _ in range(2)]
        if all(map(fits, sets)):
            texts = [spell(reference, own) for own in sets]
            if set(texts) != {reference} and min(map(len, texts)) > 1:
                return texts


def _spells(reference, records, haplotypes):
    """Anchoring can move an indel along its repeat and into a neighbour, which spoils a writing."""
    ways = [((), ())]
    for record in records:
        one, other = called(record)
        ways = [
            way
            for first, second in ways
            for way in {((*first, one), (*second, other)), ((*first, other), (*second, one))}
            if all(map(fits, way))
        ]
    return any([spell(reference, own) for own in way] == haplotypes for way in ways)


def rewritten(random):
    """The same two haplotypes, written in two ways."""
    while True:
        reference = repetitive(random, random.randint(6, 24))
        haplotypes = _haplotypes(random, reference, 3)
        sides = [writing(random, reference, haplotypes) for _ in range(2)]
        if all(len(own) <= 5 and _spells(reference, own, haplotypes) for own in sides):
            return Case(reference, *sides)


def spoiled(random):
    """Two writings of the same haplotypes, with a record lost, added or given another genotype."""
    reference, *sides = rewritten(random)
    side = random.choice(sides)
    lost = side.pop(random.randrange(len(side)))
    regenotyped = lost._replace(gt=random.choice(["0/1", "1/1"]))
    side += random.choice([[], [regenotyped], [lost, random_record(random, reference)]])
    return usable_case(random, reference, *sides)


def crowded(random):
    """Overlapping and repeated records on a contig so short that many touch its ends."""
    reference = repetitive(random, random.randint(5, 12))
    pool = [random_record(random, reference) for _ in range(random.randint(2, 7))]
    truth, query = (random.choices(pool, k=random.randint(1, 5)) for _ in range(2))
    return usable_case(random, reference, truth, query)


def duplicated(random):
    """A few records over and over, with any genotype, beside others that spell the same."""
    reference, truth, query = rewritten(random)
    pool = [*truth[:2], *query[:2], random_record(random, reference)]
    pool += [own._replace(gt=random.choice(["0/1", "1/1"])) for own in pool]
    return usable_case(
        random, reference, *(random.choices(pool, k=random.randint(2, 5)) for _ in "tq")
    )


def distant(random):
    """Indels along a long, sometimes broken repeat, where a gap may or may not separate."""
    unit = bases(random, random.randint(1, 4), "ACG")
    reference = list(unit * (random.randint(30, 90) // len(unit)))
    for _ in range(random.choice([0, 0, 1, 2])):
        reference[random.randrange(len(reference))] = "T"
    reference = "".join(reference)

    def record():
        if random.random() < 0.25:
            start = random.randrange(len(reference))
            return random_record(random, reference, start, start)
        return _repeat_indel(random, reference, len(unit), random.choice(["0/1", "1/1"]))

    truth, query = ([record() for _ in range(random.randint(1, 4))] for _ in range(2))
    query += random.choice([[], truth[:1]])
    return usable_case(random, reference, truth, query)


def _repeat_indel(random, reference, period, gt):
    size = period * random.choice([1, 1, 2, 3])
    start = random.randint(0, len(reference) - size)
    edits = Edit(start, start + size, ""), Edit(start, start, reference[start : start + size])
    return record_of(random, reference, [random.choice(edits)], gt, [0])


def _padded_indel(random, reference, start, end, period):
    """Its REF runs through the repeat at start..end, or some of it. One in four has two ALTs."""
    first = random.choice([start - 1, start - 1, random.randint(start - 1, end - 2 * period)])
    last = random.choice([end, end, random.randint(first + 1 + period, end)])
    sizes = random.sample([-period, period, 2 * period], random.choice([1, 1, 1, 2]))
    ref, unit = reference[first:last], reference[first + 1 : first + 1 + period]
    alts = [ref[0] + unit * max(size // period, 0) + ref[1 + max(-size, 0) :] for size in sizes]
    gt = "1/2" if len(alts) == 2 else random.choice(["0/1", "0/1", "1/1"])
    return Record(first + 1, ref, ",".join(alts), gt)


def padded(random):
    """Indels padded through a repeat with other records inside, against some reading of them."""
    period = random.choice([1, 1, 2])
    reference = "GT" + "AC"[:period] * (random.randint(5, 7) // period + period - 1) + "TG"
    start, end = 2, len(reference) - 2
    records = [_padded_indel(random, reference, start, end, period)]
    for _ in range(random.randint(1, 2)):
        inside = random_record(random, reference, start, end)
        records.append(
            random.choice([inside, inside, _padded_indel(random, reference, start, end, period)])
        )
    records = [own for own in records if any(called(own))]
    other = []
    for record in records:
        edits = [
            edit for edit in random.choice(sorted(genotypes(record, records), key=str)) if edit
        ]
        placed = [record_of(random, reference, [edit], "0/1", [0]) for edit in edits]
        other += random.choice([placed, placed, [record], [record], []])
    return usable_case(random, reference, *random.sample([records, other or records], 2))


def hemizygous(random):
    """Haploid calls in and beside a deletion, against the same calls with any genotypes."""
    reference = repetitive(random, 14)
    deletion = Edit(4, random.randint(5, 9), "")
    records = [record_of(random, reference, [deletion], random.choice(["0/1", "0/1", "1"]))]
    for _ in range(random.randint(1, 3)):
        records.append(record_of(random, reference, [random_edit(random, reference, 3, 9)], "1"))
    other = [
        own._replace(gt=random.choice([own.gt, "0/1", "0/1", "1/1"]))
        for own in records
        if random.random() < 0.85
    ]
    return usable_case(random, reference, *random.sample([records, other or records], 2))


def multiallelic(random):
    """Records of two ALTs, against each ALT written on its own, in pieces or elsewhere."""
    reference, joined, split = repetitive(random, random.randint(8, 14)), [], []
    for _ in range(random.choice([1, 1, 2])):
        edits = list({random_edit(random, reference) for _ in range(2)})
        edits.sort()
        joined.append(record_of(random, reference, edits, "1/2" if len(edits) == 2 else "0/1"))
        for edit in edits:
            pieces = align(random, reference, spell(reference, [edit]), 0)
            fits = len(pieces) < 3 and all(own.end - own.start < len(reference) for own in pieces)
            split += [
                record_of(random, reference, [own], "0/1") for own in (pieces if fits else [edit])
            ]
    return usable_case(random, reference, *random.sample([joined, split[:5]], 2))


def sparse(random):
    """What most of a genome is like: lone records, and pairs that are the same or nearly so."""
    reference, truth, query = bases(random, 90), [], []
    for start in range(0, 90, 30):
        record = random_record(random, reference, start, start + 2)
        truth += random.choice([[record]] * 5 + [[]])
        changed = record._replace(gt=random.choice(["0/1", "1/1"]))
        near = random_record(random, reference, start, start + 2)
        query += random.choice([[record], [record], [changed], [near], [record, near], []])
    return usable_case(random, reference, truth, query)


def wide(random):
    """Heterozygous indels and SNPs in one repeat. A third outgrow the first sweep of UGT."""
    unit = random.choice(["A", "AC"])
    reference = unit * (60 // len(unit))

    def record():
        start = random.randrange(len(reference))
        if random.random() < 0.2:
            return record_of(random, reference, [Edit(start, start + 1, "G")], "0/1", [0])
        return _repeat_indel(random, reference, len(unit) * random.randint(1, 3), "0/1")

    truth, query = ([record() for _ in range(6)] for _ in range(2))
    return usable_case(random, reference, truth, query)


def wider(random):
    """Likewise for the allele modes, which have one haplotype and so need more lengths."""
    reference = "A" * 600
    truth, query = (
        [_repeat_indel(random, reference, random.randint(1, 25), "0/1") for _ in range(8)]
        for _ in range(2)
    )
    return usable_case(random, reference, truth, query)
