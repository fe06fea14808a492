"""Seeded genomes that are rich in repeats. Each generator yields contigs as bytes.

Copies differ from their source by substitutions alone. Indels would part them sooner, so this is
the harder case for a search by Hamming distance.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from strata.tasks import available_cpus

LETTERS = b"ACGT" * 64  # Bases are bytes modulo 4 until a contig is finished.
CONTIG = 100_000_000
DUPLICATED, ALPHA_SATELLITE, SHORT_SATELLITE = 0.05, 0.03, 0.02


class Repeat(NamedTuple):
    share: float  # of the genome
    families: int
    length: int  # of a family's consensus
    fragment: int  # mean length of a copy, before it is cut to that
    divergence: float  # mean, of a copy from its consensus
    ancestor: str = ""  # families with the same ancestor lie 2% from it


REPEATS = [
    Repeat(0.025, 3, 300, 3000, 0.14, "Alu"),
    Repeat(0.065, 8, 300, 3000, 0.09, "Alu"),
    Repeat(0.014, 3, 300, 3000, 0.06, "Alu"),
    Repeat(0.001, 2, 300, 3000, 0.008, "Alu"),
    Repeat(0.115, 60, 6000, 600, 0.18),  # old L1
    Repeat(0.045, 12, 6000, 1500, 0.06, "L1"),
    Repeat(0.010, 3, 6000, 2500, 0.012, "L1"),
    Repeat(0.060, 10, 3000, 250, 0.28),  # L2 and MIR
    Repeat(0.085, 400, 1500, 500, 0.13),  # LTR
    Repeat(0.035, 250, 1000, 250, 0.18),  # DNA transposons
]
MICROSATELLITE_UNITS = [b"\0", b"\0", b"\0\1", b"\0\3", b"\0\0\3", b"\0\0\0\3", b"\0\0\0\2"]
MICROSATELLITES = 0.015


def reverse_complement(bases):
    return (3 - np.frombuffer(bases, np.uint8)[::-1]).tobytes()


def diverge(rng, pieces, rates):
    """The pieces joined, each with substitutions at its rate."""
    sizes = np.fromiter(map(len, pieces), np.int64, len(pieces))
    bases = np.frombuffer(bytearray().join(pieces), np.uint8)
    counts = rng.poisson(sizes * rates)
    at = (rng.random(counts.sum()) * np.repeat(sizes, counts)).astype(np.int64)
    at += np.repeat(np.cumsum(sizes) - sizes, counts)
    bases[at] += rng.integers(1, 4, len(at), np.uint8)
    return bases


def variant(rng, bases, rate):
    return diverge(rng, [bases], rate).tobytes()


def spell(bases):
    return bases.tobytes().translate(LETTERS)


def satellite(rng, monomer, size, divergence):
    """A higher-order repeat, whose later units descend from earlier ones."""
    unit = variant(rng, monomer * (int(rng.integers(6, 17)) * 171 // len(monomer)), 0.12)
    units = [unit]
    while len(units) * len(unit) < size:
        units += [variant(rng, parent, divergence / 20) for parent in units]
    return variant(rng, b"".join(units)[:size], divergence / 2)


def satellite_array(seed, divergence, size=5_000_000):
    rng = np.random.default_rng(seed)
    yield spell(diverge(rng, [rng.bytes(171) * (size // 171)], divergence))


def diverged_copies(seed, divergence, copies=100_000):
    rng = np.random.default_rng(seed)
    element = rng.bytes(300)
    strands = element, reverse_complement(element)
    pieces = [piece for i in range(copies) for piece in (strands[i % 2], rng.bytes(150))]
    yield spell(diverge(rng, pieces, divergence))


def consensuses(rng, repeat, ancestors):
    """Each family's consensus, on both strands."""
    if repeat.ancestor:
        ancestor = ancestors.setdefault(repeat.ancestor, rng.bytes(repeat.length))
        forward = [variant(rng, ancestor, 0.02)[:-20] + bytes(20) for _ in range(repeat.families)]
    else:
        forward = [rng.bytes(repeat.length) for _ in range(repeat.families)]
    return forward + [reverse_complement(bases) for bases in forward]


def fragments(rng, repeat, sources, size):
    mean = repeat.fragment * -np.expm1(-repeat.length / repeat.fragment)
    lengths = rng.exponential(repeat.fragment, int(size * repeat.share / mean)).astype(int) + 1
    picks = rng.integers(len(sources), size=len(lengths))
    # Copies lose their 5' end.
    pieces = [
        sources[pick][-length:] if pick < repeat.families else sources[pick][:length]
        for pick, length in zip(picks.tolist(), lengths.tolist(), strict=True)
    ]
    return pieces, repeat.divergence * rng.gamma(12, 1 / 12, len(pieces))


def microsatellites(rng, size):
    lengths = (12 + rng.exponential(18, int(size * MICROSATELLITES / 30))).astype(int).tolist()
    units = [MICROSATELLITE_UNITS[i % len(MICROSATELLITE_UNITS)] for i in range(len(lengths))]
    pieces = [unit * (length // len(unit)) for unit, length in zip(units, lengths, strict=True)]
    return pieces, np.full(len(pieces), 0.03)


def interspersed(rng, library, size):
    """Repeats in random order, with unique sequence between them."""
    parts = [fragments(rng, repeat, sources, size) for repeat, sources in library]
    parts.append(microsatellites(rng, size))
    repeats = [piece for pieces, _ in parts for piece in pieces]
    unique = rng.bytes(size - sum(map(len, repeats)))
    cuts = [0, *np.sort(rng.integers(len(unique), size=len(repeats) - 1)).tolist(), len(unique)]
    order = rng.permutation(len(repeats))
    pieces = []
    for i, pick in enumerate(order.tolist()):
        pieces += repeats[pick], unique[cuts[i] : cuts[i + 1]]
    rates = np.zeros(len(pieces))
    rates[::2] = np.concatenate([rates for _, rates in parts])[order]
    return diverge(rng, pieces, rates)


def duplicate(rng, bases):
    """Overwrites stretches with copies of others, up to 10% diverged."""
    left = int(len(bases) * DUPLICATED)
    while left > 0:
        size = min(left, int(1000 * 200 ** rng.random()))
        start, target = rng.integers(len(bases) - size, size=2)
        copy = bases[start : start + size].tobytes()
        copy = reverse_complement(copy) if rng.random() < 0.5 else copy
        bases[target : target + size] = diverge(rng, [copy], 0.1 * rng.random() ** 3)
        left -= size


def chromosome(library, monomers, size, rng):
    bases = interspersed(rng, library, size)
    duplicate(rng, bases)
    at = size // 3
    for monomer, share in monomers.items():
        array = satellite(rng, monomer, int(size * share), 0.02)
        bases[at : at + len(array)] = np.frombuffer(array, np.uint8)
        at += len(array)
    return spell(bases)


def human_like(seed, size):
    """47% interspersed repeats and microsatellites, 5% satellites and 5% duplications."""
    rng, ancestors = np.random.default_rng(seed), {}
    library = [(repeat, consensuses(rng, repeat, ancestors)) for repeat in REPEATS]
    monomers = {rng.bytes(171): ALPHA_SATELLITE, b"\2\2\0\0\3": SHORT_SATELLITE}
    count = -(-size // CONTIG)
    with ProcessPoolExecutor(min(available_cpus(), 4)) as pool:
        yield from pool.map(partial(chromosome, library, monomers, size // count), rng.spawn(count))
