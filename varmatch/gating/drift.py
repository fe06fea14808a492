"""The test against the history: errors that came one night and have stayed ever since.

Each variant may fail at a rate of its own. If the caller has not changed, the order of its good and
bad nights is chance, so the odds that the bad ones all come last follow from their number alone.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, log2, prod, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.gating.changes import Changes, DriftedVariant, Variant, loci_of
from varmatch.gating.checks import SHIFT_WORDS, Check, check_of, select, tarone_level
from varmatch.gating.decision import night_name
from varmatch.gating.rows import KINDS_BEHIND, MOST_LISTED, RowPair
from varmatch.gating.rules import Paired
from varmatch.metrics.regions import WHOLE_RUN

if TYPE_CHECKING:
    from varmatch.history import Run
    from varmatch.history.variants import ErrorTable, StoredVariant

FEWEST_BAD_NIGHTS = 3
_METRICS = {"FN": "recall", "FP": "precision"}
_LONGEST_SHIFT = 1000  # How far left of its record the history may have put a false indel.
_AMPLE_EVIDENCE = 300  # Bits. Counting more would only make a tiny p smaller.


def streak_needed(nights: int, bad: int) -> int | None:
    """How many of a variant's bad nights must come last for it to have settled, if it can.

    A long record forgives a stray bad night among the good ones.
    """
    for streak in range(FEWEST_BAD_NIGHTS, min(bad, nights - 1) + 1):
        if bad - streak <= min((nights - streak) // 10, streak // 5):
            return streak
    return None


def chance_of_settling(nights: int, bad: int) -> float:
    """If the nights are in random order."""
    streak = streak_needed(nights, bad)
    return 0 if streak is None else comb(nights - streak, bad - streak) / comb(nights, bad)


def weight_of(chance: float) -> int:
    """The evidence of one settled locus, in whole bits."""
    return max(1, round(-log2(chance)))


def chance_of_evidence(loci: Counter[float], evidence: int) -> float:
    """That loci which settle with these chances, each alone, weigh so much or more together."""
    if not evidence:
        return 1.0
    from scipy.special import bdtrc

    expected = sum(count * chance * weight_of(chance) for chance, count in loci.items())
    evidence = min(evidence, _AMPLE_EVIDENCE + round(3 * expected))
    below, tail = np.eye(1, evidence)[0], 0.0
    for chance, count in loci.items():
        weight, step = weight_of(chance), np.zeros(evidence)
        more_than = bdtrc(np.arange(len(step[::weight])).clip(max=count), count, chance)
        tail += below @ more_than[np.arange(evidence)[::-1] // weight]
        step[::weight] = -np.diff(more_than, prepend=1)
        below = np.convolve(below, step)[:evidence]
    return min(float(tail), 1.0)


def _streaks(bad: Array) -> tuple[Array, Array]:
    """Of a row of nights for each variant: how many bad ones come last, and whether it settled."""
    nights = bad.shape[1]
    needed = np.array([streak_needed(nights, count) or nights + 1 for count in range(nights + 1)])
    streaks = np.logical_and.accumulate(bad[:, ::-1], axis=1).sum(axis=1)
    return streaks, streaks >= needed[bad.sum(axis=1)]


class _Course(NamedTuple):
    """How a variant fared over the nights, under one filter."""

    variant: "StoredVariant"
    filter: str
    locus: int
    chance: float
    """That it would settle as an error with no change in the caller."""
    onset: int | None
    """The night since which it has been an error, if it has settled as one."""
    fixed_on: int | None
    """The night since which it has been right, if it has settled the other way."""


def _courses(variants: Sequence["StoredVariant"], bad: Array, filter_name: str) -> list[_Course]:
    """Of those that could have settled. Neighbours with the same bad nights are one locus."""
    nights = bad.shape[1]
    chances = np.array([chance_of_settling(nights, count) for count in range(nights + 1)])
    chance, (streaks, is_settled) = chances[bad.sum(axis=1)], _streaks(bad)
    good_streaks, is_fixed = _streaks(~bad)
    # An error of the first night alone is most likely noise, and must not offset a loss.
    is_fixed &= bad.sum(axis=1) > 1
    rows = np.flatnonzero((chance > 0) | is_fixed).tolist()
    if not rows:
        return []
    groups: dict[tuple[str, bytes], int] = {}
    numbers = [groups.setdefault((variants[n].chrom, bad[n].tobytes()), len(groups)) for n in rows]
    starts = np.array(numbers, np.int64) << 32 | np.array([variants[n].pos for n in rows])
    loci = loci_of(np.arange(len(rows)), starts, starts + [len(variants[n].ref) for n in rows])
    onsets = np.where(is_settled, nights - streaks, np.array(None))
    fixes = np.where(is_fixed, nights - good_streaks, np.array(None))
    columns = loci.tolist(), *(own[rows].tolist() for own in (chance, onsets, fixes))
    return [_Course(variants[n], filter_name, *own) for n, *own in zip(rows, *columns, strict=True)]


@dataclass(frozen=True)
class _Test:
    """The courses behind the recall or the precision of one row."""

    row: RowPair
    metric: str
    courses: list[_Course]

    @cached_property
    def settled(self) -> list[_Course]:
        """The oldest first."""
        found = [own for own in self.courses if own.onset is not None]
        return sorted(found, key=lambda own: own.onset or 0)

    @cached_property
    def fixed(self) -> list[_Course]:
        """What was gained before the first loss is no part of a trade, and must not hide it."""
        first = min((own.onset or 0 for own in self.settled), default=0)
        return [own for own in self.courses if own.fixed_on and own.fixed_on >= first]

    @cached_property
    def chances(self) -> Counter[float]:
        return Counter({own.locus: own.chance for own in self.courses if own.chance}.values())

    @cached_property
    def evidence(self) -> int:
        return sum({own.locus: weight_of(own.chance) for own in self.settled}.values())

    def is_net_loss(self, min_effect: float) -> bool:
        """A caller that trades some errors for others loses more than it gains half of the time."""
        worse, better = (len({own.locus for own in each}) for each in (self.settled, self.fixed))
        share = (len(self.settled) - len(self.fixed)) / max(self.row.total(self.metric), 1)
        return worse - better > 2 * sqrt(2 * better) and share >= min_effect


def drift_checks(
    settings: Paired,
    nights: Sequence["Run"],
    table: "ErrorTable",
    rows: Sequence[RowPair],
    changes_since: Callable[[int], Changes],
) -> list[Check]:
    """The nights are the table's, and tonight is the last. `changes_since` takes a run's number."""
    rows, kept = select(settings.scope, rows), _distinct(nights, table)
    if len(nights := [nights[number] for number in kept]) <= FEWEST_BAD_NIGHTS:
        return []
    courses = [
        course
        for name, bad in table.errors.items()
        for course in _courses(table.variants, bad[:, kept], name)
    ]
    checks = _checks(settings, nights, rows, courses)
    if all(check.passed for check in checks):
        return checks
    # The history follows the tables, in which calls that are only rewritten can become errors.
    first = min(own.onset for own in courses if own.onset is not None)
    return _checks(settings, nights, rows, _confirmed(courses, changes_since(nights[first - 1].id)))


def _distinct(nights: Sequence["Run"], table: "ErrorTable") -> list[int]:
    """A version that is run again and makes the very same errors is no further evidence."""

    def repeats(number: int) -> bool:
        is_same = (
            np.array_equal(*bad[:, number - 1 : number + 1].T) for bad in table.errors.values()
        )
        return number > 0 and nights[number].version == nights[number - 1].version and all(is_same)

    return [number for number in range(len(nights)) if not repeats(number)]


def _confirmed(courses: Iterable[_Course], changes: Changes) -> list[_Course]:
    """A settled error stays so only if the gate's own pairing finds it new.

    It also takes its strata from there: the history's may be those of another suite's regions.
    """
    nearby: defaultdict[tuple[str, str, int], list[Variant]] = defaultdict(list)
    for own in changes.first():
        ends = own.pos - _LONGEST_SHIFT, own.pos + len(own.ref)
        for block in range(ends[0] // _LONGEST_SHIFT, ends[1] // _LONGEST_SHIFT + 1):
            nearby[own.change, own.chrom, block].append(own)

    def confirm(course: _Course) -> _Course:
        error = course.variant
        key = KINDS_BEHIND[_METRICS[error.decision]][0], error.chrom, error.pos // _LONGEST_SHIFT
        found = [
            own for own in nearby[key] if course.filter in own.filters and _is_part(error, own)
        ]
        if not found:
            return course._replace(onset=None)
        strata = tuple(name for name in error.strata if any(name in own.strata for own in found))
        return course._replace(variant=replace(error, strata=strata))

    return [own if own.onset is None else confirm(own) for own in courses]


def _is_part(error: "StoredVariant", change: Variant) -> bool:
    """The history keeps a truth record whole, but splits and left-aligns a false call."""
    if error.decision == "FN":
        return (error.pos, error.ref, error.alt) == (change.pos, change.ref, change.alt)
    reach = _LONGEST_SHIFT if error.type == "INDEL" else 0
    return change.pos - reach <= error.pos < change.pos + len(change.ref)


def _checks(
    settings: Paired, nights: Sequence["Run"], rows: Sequence[RowPair], courses: Iterable[_Course]
) -> list[Check]:
    within: defaultdict[tuple[str, ...], list[_Course]] = defaultdict(list)
    for own in courses:
        measured = own.variant.type, own.filter, _METRICS[own.variant.decision]
        for stratum in (WHOLE_RUN, *own.variant.strata):
            within[stratum, *measured].append(own)
    tests = [_Test(row, name, within[*row.key, name]) for row in rows for name in KINDS_BEHIND]
    # Where ALL and PASS come to the same, they are one test.
    smallest = {
        (*own.row.key[:2], own.metric, own.evidence, frozenset(own.chances.items())): prod(
            chance**count for chance, count in own.chances.items()
        )
        for own in tests
    }
    alpha = tarone_level(np.array(list(smallest.values())), settings.alpha)
    return [_check(settings, nights, test, alpha) for test in tests]


def _check(settings: Paired, nights: Sequence["Run"], test: _Test, alpha: float) -> Check:
    p, (worse, better) = chance_of_evidence(test.chances, test.evidence), SHIFT_WORDS[test.metric]
    passed = p > alpha or not test.is_net_loss(settings.min_effect)
    variants = [_drifted(own, nights) for own in test.settled[:MOST_LISTED]]
    message = (
        f"{test.metric} over {len(nights):,} nights: {len(test.settled):,} {worse} for good,"
        f" {len(test.fixed):,} {better} (p = {p:.2g})"
    )
    if variants:
        message += f", the first since {night_name(*variants[0][-2:])}"
    check = check_of(settings.scope, test.row, test.metric, passed, p, alpha, message)
    return (
        check if passed else replace(check, variants=(*variants,), variant_count=len(test.settled))
    )


def _drifted(course: _Course, nights: Sequence["Run"]) -> DriftedVariant:
    own, night = course.variant, nights[course.onset or 0]
    change = KINDS_BEHIND[_METRICS[own.decision]][0]
    record = own.chrom, own.pos, own.ref, own.alt, own.gt, own.type
    return DriftedVariant(change, *record, (course.filter,), own.strata, night.version, night.id)
