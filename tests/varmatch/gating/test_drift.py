"""The arithmetic of drift, and its errors of both kinds, on tables of made-up nights."""

from collections import Counter
from itertools import product
from math import prod
from types import SimpleNamespace

import numpy as np
import pytest

from varmatch.gating import drift
from varmatch.gating.changes import Variant
from varmatch.gating.rows import RowCounts, RowPair, StratumKey
from varmatch.gating.rules import DRIFT
from varmatch.history.variants import ErrorTable, StoredVariant

COUNTS = RowCounts(1000, 0, 1000, 0)
ROWS = [
    RowPair(StratumKey(stratum, "SNP", name), COUNTS, COUNTS, {}, np.arange(0), True)
    for stratum, name in product(["*", "s0", "s1"], ["ALL", "PASS"])
]


def failures(patterns, spacing=1000, versions=None):
    """A row for each truth variant, with 1 for the nights that miss it."""
    bad = np.array([[int(night) for night in own] for own in patterns], bool)
    records = [("chr1", spacing * n, "A", "C", "0/1", "SNP") for n in range(len(bad))]
    variants = [StoredVariant("FN", *own, (f"s{n % 2}",)) for n, own in enumerate(records)]
    versions = versions or [f"v{n}" for n in range(bad.shape[1])]
    nights = [SimpleNamespace(id=n, version=own) for n, own in enumerate(versions)]
    changes = [
        Variant("lost", *record, ("ALL", "PASS"), own.strata)
        for record, own in zip(records, variants, strict=True)
    ]
    lost = SimpleNamespace(first=lambda: changes)
    table = ErrorTable([own.id for own in nights], variants, {"ALL": bad, "PASS": bad})
    checks = drift.drift_checks(DRIFT, nights, table, ROWS, lambda since: lost)
    return [own for own in checks if not own.passed and own.filter == "ALL"]


@pytest.mark.parametrize("nights", [4, 9, 16])
def test_the_chance_of_settling_is_the_share_of_all_orders(nights):
    orders = np.array(list(product([False, True], repeat=nights)))
    settled = drift._streaks(orders)[1]
    for count in range(nights + 1):
        share = settled[orders.sum(axis=1) == count].mean()
        assert drift.chance_of_settling(nights, count) == pytest.approx(share)


def test_p_is_the_sum_over_all_outcomes():
    chances = [0.2, 0.2, 0.2, 0.1, 0.1, 0.01, 0.003, 1e-9]
    for evidence in (1, 2, 5, 9, 16, 30, 58):
        expected = sum(
            prod(own if is_so else 1 - own for own, is_so in zip(chances, outcome, strict=True))
            for outcome in product([0, 1], repeat=len(chances))
            if np.dot(outcome, list(map(drift.weight_of, chances))) >= evidence
        )
        assert drift.chance_of_evidence(Counter(chances), evidence) == pytest.approx(expected)


def test_one_variant_is_enough_and_its_first_bad_version_is_named():
    assert not failures(["0" * 12 + "11"])
    found = failures(["0" * 12 + "1111", "1010011010010111"])
    assert [own.stratum for own in found] == ["*", "s0"]
    assert [(own.pos, own.first_bad_version) for own in found[0].variants] == [(0, "v12")]


def test_a_stray_night_does_not_hide_a_loss():
    assert failures(["0001" + "0" * 12 + "11111"])[0].variants[0].first_bad_run == 16


def test_neighbours_are_one_event():
    assert failures(["00111"] * 4) and not failures(["00111"] * 4, spacing=3)


def test_a_trade_is_no_drift():
    lost, gained = "0" * 9 + "1" * 6, "1" * 9 + "0" * 6
    assert not failures([lost] * 12 + [gained] * 10)
    assert failures([lost] * 12 + [gained] * 2)


def test_an_earlier_improvement_does_not_hide_a_loss():
    assert failures(["0" * 9 + "1" * 6] * 2 + ["1" * 4 + "0" * 11] * 40)


def test_repeating_a_night_adds_no_evidence():
    patterns = ["0" * 9 + "111"] * 5
    assert failures(patterns) and not failures(patterns, versions=[*"abcdefghi", *"jjj"])


def test_flaky_variants_rarely_raise_an_alarm():
    random, alarms = np.random.default_rng(1), 0
    for _ in range(150):
        rates = random.choice([0.02, 0.2, 0.5, 0.8, 0.98], (60, 1))
        alarms += bool(failures(random.random((60, random.integers(4, 16))) < rates))
    assert alarms <= 2
