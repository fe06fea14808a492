"""Regions and families against a search of all pairs of windows, and against real answers."""

import random

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from strata.io.fasta import Reference
from strata.similar import find_similar

COMPLEMENT = str.maketrans("ACGT", "TGCA")


def reverse_complement(text):
    return text.translate(COMPLEMENT)[::-1]


def one_hot(windows):
    letters = np.frombuffer("".join(windows).encode(), np.uint8).reshape(len(windows), -1)
    return np.hstack([letters == base for base in b"ACGT"]).astype(np.float32)


def all_pairs(contigs, length, distance, strand):
    """The definition, read literally: rows of (contig, start, end, family)."""
    places = [
        (contig, start)
        for contig, text in enumerate(contigs)
        for start in range(len(text) - length + 1)
        if set(text[start : start + length].upper()) <= set("ACGT")
    ]
    windows = [contigs[contig][start : start + length].upper() for contig, start in places]
    forward = one_hot(windows)
    similar = forward @ forward.T >= length - distance
    if strand == "both":
        similar |= forward @ one_hot([*map(reverse_complement, windows)]).T >= length - distance
    np.fill_diagonal(similar, False)

    regions, region_of = [], np.zeros(len(places), np.int32)
    for window in np.flatnonzero(similar.any(axis=1)):
        contig, start = places[window]
        if not (regions and regions[-1][0] == f"c{contig}" and start <= regions[-1][2]):
            regions.append([f"c{contig}", start, None])
        regions[-1][2] = start + length
        region_of[window] = len(regions) - 1
    if not regions:
        return []
    ends = tuple(region_of[side] for side in np.nonzero(similar))
    graph = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(regions),) * 2)
    labels, ids = connected_components(graph, directed=False)[1], {}
    families = [ids.setdefault(label, len(ids) + 1) for label in labels]
    return [(*region, family) for region, family in zip(regions, families, strict=True)]


def rows(found):
    pairs = zip(found.regions, found.families.tolist(), strict=True)
    return [(*region, family) for region, family in pairs]


def bases(rng, count):
    return "".join(rng.choices("ACGT", k=count))


def mutated(rng, text, count):
    letters = list(text)
    for at in rng.sample(range(len(text)), min(count, len(text))):
        letters[at] = rng.choice("ACGT".replace(letters[at], ""))
    return "".join(letters)


def either_strand(rng, text):
    return reverse_complement(text) if rng.random() < 0.5 else text


def mixed_genome(rng, length, distance):
    """Copies, tandem repeats and palindromes near the distance, among Ns and contig ends."""
    elements = [bases(rng, rng.randint(length, 2 * length)) for _ in range(4)]
    half = bases(rng, length // 2 + rng.randint(0, 3))
    unit = bases(rng, rng.randint(1, 12))
    elements += [half + reverse_complement(half), (unit * 2 * length)[: length + 15]]
    text = ""
    while len(text) < max(2500, 8 * length):
        piece = mutated(rng, rng.choice(elements), rng.randint(0, distance + 2))
        text += either_strand(rng, piece)
        text += rng.choice(["", "N", "R", "|", "|", bases(rng, 1), bases(rng, 30).lower()])
    return text.split("|")


def crowded_genome(rng, length, distance):
    """Hundreds of copies of one element, each a contig, so that no family hides in a region."""
    element = bases(rng, length + rng.randint(0, 6))
    if rng.random() < 0.3:
        half = element[: len(element) // 2 + 1]
        element = half + reverse_complement(half)
    elif rng.random() < 0.3:
        element = (element[: rng.randint(1, 7)] * len(element))[: len(element)]
    copies = [element]
    spared = rng.choice([0, length // (distance + 1)])
    for _ in range(500):
        parent = rng.choice(copies) if rng.random() < 0.4 else element
        changes = rng.choice([0, distance, *range(distance + 1, 2 * distance + 4)])
        copies.append(parent[:spared] + mutated(rng, parent[spared:], changes))
    return [either_strand(rng, copy[rng.randint(0, 1) :]) for copy in copies]


SHAPES = [(100, distance) for distance in range(7)]
SHAPES += [(12, 0), (20, 1), (25, 4), (33, 2), (64, 1), (65, 2), (128, 3), (151, 1), (250, 9)]


@pytest.mark.parametrize("strand", ["both", "forward"])
@pytest.mark.parametrize(("length", "distance"), SHAPES)
@pytest.mark.parametrize("make", [mixed_genome, crowded_genome])
def test_equal_to_all_pairs(reference_of, make, length, distance, strand):
    contigs = make(random.Random(f"{length} {distance} {strand}"), length, distance)
    expected = all_pairs(contigs, length, distance, strand)
    found = find_similar(reference_of(*contigs), length=length, distance=distance, strand=strand)
    assert expected
    assert rows(found) == expected


@pytest.mark.parametrize("length", [37, 100, 1024])
@pytest.mark.parametrize("distance", range(5))
def test_lone_pairs_at_the_distance_and_one_beyond(reference_of, length, distance):
    rng = random.Random(distance)
    contigs, expected = [], []
    for family in range(1, 201):
        near, far = bases(rng, length), bases(rng, length)
        expected += [(f"c{len(contigs) + i}", 0, length, family) for i in range(2)]
        contigs += [near, either_strand(rng, mutated(rng, near, distance))]
        contigs += [far, either_strand(rng, mutated(rng, far, distance + 1))]
    assert rows(find_similar(reference_of(*contigs), length=length, distance=distance)) == expected


def test_a_palindrome_is_not_its_own_copy(reference_of):
    half = bases(random.Random(1), 50)
    palindrome = half + reverse_complement(half)
    assert rows(find_similar(reference_of(palindrome))) == []
    assert rows(find_similar(reference_of(f"A{palindrome}T"))) == [("c0", 0, 102, 1)]


def test_satellite_array_is_one_region(reference_of):
    rng = random.Random(2)
    array = bases(rng, 171) * 3000
    found = find_similar(reference_of(f"{bases(rng, 500)}N{array}", "A" * 200_000))
    assert rows(found) == [("c0", 501, 501 + len(array), 1), ("c1", 0, 200_000, 2)]


@pytest.mark.parametrize(("strand", "count"), [("both", 944), ("forward", 649)])
def test_chr21(data, tmp_path, strand, count):
    with Reference(data / "sequence/chr21.fa.gz") as reference:
        found = find_similar(reference, strand=strand)
    found.write_bed(tmp_path / "similar.bed")
    expected = data / f"sequence/chr21.similar.{strand}.bed"
    assert len(found.regions) == count
    assert (tmp_path / "similar.bed").read_bytes() == expected.read_bytes()
