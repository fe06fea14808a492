"""Weighs a locus's reads for the truth's genotype and for the query's. See docs/diagnose.md."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array, names_struct, offsets_of
from varmatch.diagnosis.loci import REFERENCE, Genotype, Locus
from varmatch.diagnosis.piles import Piece
from varmatch.native import native
from varmatch.results.causes import Cause

LEAST_DEPTH = 5
MOST_POORLY_MAPPED = 0.5
LEAST_LOG_ODDS = 1.0
_LEAST_ERROR, _MOST_ERROR = 0.01, 0.3
_SLIP, _SLIP_WITH_GAPS = 0.0003, 0.5  # Fit to Illumina and nanopore reads at homopolymers.
_MISFIT, _MISFIT_PER_READ = 3.0, 0.06
_STRANGER_SHARE, _LEAST_STRANGERS = 0.3, 4

_Votes = Counter[int]
"""Reads, by the alleles that they fit best: a bit for each."""


class Haplotype(NamedTuple):
    name: str
    forward: int
    reverse: int


class Evidence(NamedTuple):
    informative: int = 0
    """Reads that fit some alleles better than others."""
    log_odds: float = 0.0
    """Base 10, of the truth's genotype against the query's."""
    fitting: tuple[str, ...] = ()
    """The sides whose genotype accounts for the reads."""
    haplotypes: tuple[list[Haplotype], ...] = ([], [])
    others: Haplotype = Haplotype("", 0, 0)
    """The reads that are on no haplotype of either side."""

    @property
    def bears_out_truth(self) -> bool:
        """A few reads, or a somatic allele's small share, would fit with no sign of the variant."""
        variants = (own for own in self.haplotypes[0] if own.name != REFERENCE)
        return "truth" in self.fitting and all(own.forward + own.reverse for own in variants)

    def cause(self, depth: int, poorly_mapped: int) -> Cause:
        if depth < LEAST_DEPTH:
            return Cause.NO_COVERAGE
        if poorly_mapped > MOST_POORLY_MAPPED * depth:
            return Cause.AMBIGUOUS_MAPPING
        if self.log_odds >= LEAST_LOG_ODDS and "truth" in self.fitting:
            return Cause.READS_SUPPORT_TRUTH
        if self.log_odds <= -LEAST_LOG_ODDS and "query" in self.fitting:
            return Cause.READS_SUPPORT_QUERY
        return Cause.UNCLEAR


def distances(pieces: Sequence[str], haplotypes: Sequence[str]) -> Array:
    """The edit distance of each whole piece from the nearest stretch of each haplotype."""
    found = np.empty((len(pieces), len(haplotypes)), np.int32)
    native.call("vm_fit_pieces", names_struct(pieces), names_struct(haplotypes), found)
    return found


def weigh(locus: Locus, pieces: Sequence[Piece]) -> Evidence:
    if not locus.names:
        return Evidence()
    error, everything = error_rate(locus, pieces), (1 << len(locus.names)) - 1
    fits = _fits(locus, list({piece.bases for piece in pieces}))
    strangers = _strangers(locus, pieces, fits, error)
    strands: tuple[_Votes, _Votes] = Counter(), Counter()
    for piece in pieces:
        strands[piece.is_reverse][0 if piece.bases in strangers else fits[piece.bases][0]] += 1
    for own in strands:
        del own[everything]
    votes = strands[0] + strands[1]
    del votes[0]
    best = [_likeliest(own, votes, error) for own in locus.genotypes.values()]
    bar = _log_likelihood(_observed(votes, len(locus.names)), votes, error)
    bar -= max(_MISFIT, _MISFIT_PER_READ * votes.total())
    sides = zip(locus.genotypes, best, strict=True)
    fitting = tuple(side for side, (value, _) in sides if value >= bar and not strangers)
    haplotypes = tuple(
        [_haplotype(locus.names[allele], strands, 1 << allele) for allele in own.alleles]
        for _, own in best
    )
    called = sum({1 << allele for _, own in best for allele in own.alleles})
    others = (sum(n for alleles, n in own.items() if not alleles & called) for own in strands)
    log_odds = best[0][0] - best[1][0]
    return Evidence(votes.total(), log_odds, fitting, haplotypes, Haplotype("", *others))


def error_rate(locus: Locus, pieces: Sequence[Piece]) -> float:
    """How often a read of one allele fits another better. Reads with many gaps slip more."""
    rates = sorted(piece.gap_rate for piece in pieces)
    gaps = rates[len(rates) // 4] if rates else 0
    slips = locus.copies**2 * (_SLIP + _SLIP_WITH_GAPS * gaps)
    return min(_LEAST_ERROR + gaps + slips, _MOST_ERROR)


def _fits(locus: Locus, pieces: list[str]) -> dict[str, tuple[int, int]]:
    """The alleles that each piece fits best, or none if all fit badly; and its distance."""
    found = distances(pieces, [text for own in locus.spellings for text in own])
    if found.shape[1] > len(locus.spellings):
        firsts = offsets_of(list(map(len, locus.spellings)))[:-1]
        found = np.minimum.reduceat(found, firsts, axis=1)
    fits = {}
    for piece, row in zip(pieces, found.tolist(), strict=True):
        least, unknown = min(row), piece.count("N")
        alleles = sum([1 << allele for allele, own in enumerate(row) if own == least])
        fits[piece] = alleles * (least - unknown <= 2 + (len(piece) - unknown) // 5), least
    return fits


def _strangers(
    locus: Locus, pieces: Sequence[Piece], fits: dict[str, tuple[int, int]], error: float
) -> set[str]:
    """Sequences of an allele that neither side has: too many reads share them for chance errors.

    One that differs only in the flanks, as at an unrecorded neighbour, is no stranger.
    """
    whole = [piece.bases for piece in pieces if piece.spans and "N" not in piece.bases]
    least = max(_LEAST_STRANGERS, (_STRANGER_SHARE + error / 2) * len(whole))
    strangers = set()
    for bases, count in Counter(own for own in whole if fits[own][1]).items():
        best = [core for allele, core in enumerate(locus.cores) if fits[bases][0] >> allele & 1]
        if count >= least and (len(best) != 1 or best[0] not in bases):
            strangers.add(bases)
    return strangers


def _likeliest(genotypes: list[Genotype], votes: _Votes, error: float) -> tuple[float, Genotype]:
    seen = (own for own in genotypes if own.least_votes <= votes.total())
    return max((_log_likelihood(own, votes, error), own) for own in seen)


def _log_likelihood(genotype: Genotype, votes: _Votes, error: float) -> float:
    total = 0.0
    for alleles, count in sorted(votes.items()):
        pairs = zip(genotype.alleles, genotype.shares, strict=True)
        share = sum([share for allele, share in pairs if alleles >> allele & 1])
        total += count * math.log10(share * (1 - error) + (1 - share) * error)
    return total


def _observed(votes: _Votes, count: int) -> Genotype:
    """Each allele at the share of the reads that fit it best."""
    total = votes.total()
    shares = (
        sum(n / total / alleles.bit_count() for alleles, n in votes.items() if alleles >> own & 1)
        for own in range(count)
    )
    return Genotype(tuple(range(count)), tuple(shares))


def _haplotype(name: str, strands: Sequence[_Votes], bit: int) -> Haplotype:
    return Haplotype(name, *(sum(n for own, n in votes.items() if own & bit) for votes in strands))
