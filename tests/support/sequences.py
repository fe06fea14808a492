"""The sequence score by exhaustive search over whole contigs, with no code of the product."""

import random
from functools import cache
from itertools import permutations, product


def distance(a, b):
    """Levenshtein's, with a column of the table in two big integers."""
    if not a:
        return len(b)
    where = {}
    for index, letter in enumerate(a):
        where[letter] = where.get(letter, 0) | 1 << index
    every = (1 << len(a)) - 1
    rising, falling = every, 0
    for letter in b:
        equal = where.get(letter, 0) | falling
        flat = ((equal & rising) + rising ^ rising) | equal
        up, down = (falling | ~(flat | rising)) << 1 | 1, (rising & flat) << 1
        rising, falling = (down | ~(flat | up)) & every, up & flat & every
    return len(b) + rising.bit_count() - falling.bit_count()


def _edit(pos, ref, alt):
    start = pos - 1
    while ref and alt and ref[0] == alt[0]:
        start, ref, alt = start + 1, ref[1:], alt[1:]
    while ref and alt and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return start, start + len(ref), alt


def spell(reference, edits):
    """None if two of the edits collide."""
    parts, done, last = [], 0, None
    for start, end, bases in sorted(edits):
        if start < done or start == end == last:
            return None
        parts += [reference[done:start], bases]
        done, last = end, start if start == end else None
    return "".join(parts) + reference[done:]


def phasings(reference, records, ploidy):
    """Every tuple of haplotypes that the records can spell."""
    choices = []
    for pos, ref, alts, gt in records:
        edits = [None, *(_edit(pos, ref, alt) for alt in alts.split(","))]
        alleles = [edits[int(allele)] for allele in gt.replace("|", "/").split("/")]
        choices.append(set(permutations(alleles)))
    spelt = (
        tuple(spell(reference, [own[h] for own in chosen if own[h]]) for h in range(ploidy))
        for chosen in product(*choices)
    )
    return {haplotypes for haplotypes in spelt if None not in haplotypes}


def best_edits(reference, truth, query, ploidy=2):
    """The sums of X, Y and Z; None if a side contradicts itself."""
    measure = cache(distance)
    truths = {tuple(sorted(own)) for own in phasings(reference, truth, ploidy)}
    costs = [
        (sum(map(measure, one, other)), one, other)
        for one, other in product(truths, phasings(reference, query, ploidy))
    ]
    if not costs:
        return None
    least = min(cost for cost, *_ in costs)
    tied = [
        [sum(measure(reference, own) for own in side) for side in sides]
        for cost, *sides in costs
        if cost == least
    ]
    return *max(tied, key=lambda edits: (sum(edits), -edits[0])), least


def bases(rng, count):
    return "".join(rng.choices("ACGT", k=count))


def mutated(sequence, places):
    letters = list(sequence)
    for at in places:
        letters[at] = "C" if letters[at] == "A" else "A"
    return "".join(letters)


def _repeats(rng):
    """Tandem repeats, some with flaws, between short unique stretches."""
    parts = [bases(rng, 12)]
    for _ in range(rng.randint(1, 3)):
        repeat = list(bases(rng, rng.choice((1, 1, 2, 2, 3, 4, 6))) * 40)[: rng.randint(8, 40)]
        for _ in range(rng.choice((0, 0, 1, 2))):
            repeat[rng.randrange(len(repeat))] = bases(rng, 1)
        parts += ["".join(repeat), bases(rng, rng.choice((0, 3, 10, 30)))]
    return "".join(parts) + bases(rng, 12)


def _record(rng, reference, ploidy):
    pos, size = rng.randint(10, len(reference) - 18), rng.choice((1, 1, 2, 2, 3, 4, 6))
    base, after = reference[pos - 1], reference[pos : pos + size]
    other = rng.choice([own for own in "ACGT" if own != base])
    ref, alts = rng.choice(
        [
            (base, [other]),
            (base + after, [base]),
            (base, [base + after]),
            (base, [base + bases(rng, size)]),
            (base, [base + after, base + after * 2]),
            (base, [other, base + after]),
        ]
    )
    alleles = [1, rng.randint(0, 1) if len(alts) == 1 else 2]
    alleles += rng.choices(range(len(alts) + 1), k=ploidy - 2)
    rng.shuffle(alleles)
    return pos, ref, ",".join(alts), "/".join(map(str, alleles))


def repeat_case(seed, ploidy=2, most=4):
    """A reference, and truth and query records of which some are shared."""
    rng = random.Random(seed)
    reference = _repeats(rng)
    truth = [_record(rng, reference, ploidy) for _ in range(rng.randint(1, most))]
    query = [own for own in truth if rng.random() < 0.5]
    query += [_record(rng, reference, ploidy) for _ in range(rng.randint(0, most - len(query)))]
    return reference, sorted(truth), sorted(query)


def crowded_repeat(count):
    """A reference, and for each side so many unrelated heterozygous records in one repeat."""
    rng = random.Random(3)
    truth, query = (
        [
            (pos, "G", rng.choice(("T", "GCAG", "GT")), "0/1")
            for pos in sorted(rng.sample(range(103, 100 + 12 * count, 3), count))
        ]
        for _ in range(2)
    )
    return bases(rng, 100) + "CAG" * (4 * count) + bases(rng, 100), truth, query
