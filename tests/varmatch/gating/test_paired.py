"""The default test: its arithmetic, its unit and its power."""

from itertools import product
from math import comb

import numpy as np
import pytest
from scipy.stats import binomtest

from varmatch.gating.api import gate
from varmatch.gating.checks import corrected_alpha, sign_test


def test_p_is_the_binomial_tail():
    pairs = [pair for pair in product([0, 1, 5, 40, 3000], repeat=2) if any(pair)]
    expected = [binomtest(a, a + b, alternative="greater").pvalue for a, b in pairs]
    assert sign_test(*np.array(pairs).T) == pytest.approx(expected)
    assert sign_test(np.array([0]), np.array([0])) == [1]


@pytest.mark.parametrize("seed", range(20))
def test_the_chances_of_all_false_alarms_sum_to_at_most_alpha(seed):
    random = np.random.default_rng(seed)
    trials = random.geometric(random.uniform(0.03, 0.5), random.integers(1, 300)) - 1
    alpha, total = corrected_alpha(trials, 0.05), 0
    for n in trials.tolist():
        tails = np.cumsum([comb(n, k) / 2**n for k in range(n + 1)])
        total += tails[tails <= alpha].max(initial=0)
    assert total <= 0.05 and alpha >= 0.05 / len(trials)


def test_six_losses_are_the_fewest_that_fail(lab):
    baseline = lab.run()
    assert gate(lab.run(lab.truth[5:]), baseline)
    failures = gate(lab.run(lab.truth[6:]), baseline).failures
    assert [(each.measure, each.value) for each in failures] == [
        ("recall", pytest.approx(1 / 64))
    ] * 2


def test_a_burst_of_errors_is_one_event(lab):
    baseline = lab.run()
    assert gate(lab.run(lab.truth + [lab.snp(pos) for pos in range(430, 450)]), baseline)
    scattered = lab.run(lab.truth + [lab.snp(pos) for pos in range(450, 2450, 100)])
    assert {each.measure for each in gate(scattered, baseline).failures} == {"precision"}


def test_the_truth_records_of_one_call_are_one_event(lab):
    truth = [lab.snp(pos, "1/1") for pos in range(100, 900, 100)]
    alt = list(lab.bases[99:800])
    for pos, _, base, *_ in truth:
        alt[pos - 100] = base
    baseline = lab.run([(100, lab.bases[99:800], "".join(alt), "1/1")], truth)
    result = gate(lab.run([], truth), baseline)
    assert len(result.changes) == 8 and result.passed


def test_a_dense_region_is_many_events(lab):
    truth = [lab.snp(pos) for pos in range(100, 500, 10)]
    assert not gate(lab.run([], truth), lab.run(truth, truth))


def test_a_loss_in_one_stratum_is_not_offset_by_gains_elsewhere(lab):
    strata = {"start": lab.bed((0, 1500)), "end": lab.bed((8000, 10_000))}
    run, baseline = (lab.run(calls, strata=strata) for calls in (lab.truth[15:], lab.truth[:-20]))
    assert {each.stratum for each in gate(run, baseline).failures} == {"start"}


def test_the_worst_hit_stratum_comes_first(lab):
    strata = {"a_wide": lab.bed((0, 5000)), "b_narrow": lab.bed((0, 1500))}
    failures = gate(lab.run(lab.truth[15:], strata=strata), lab.run(strata=strata)).failures
    assert [each.stratum for each in failures[::2]] == ["b_narrow", "a_wide", "*"]


def test_settings(lab):
    runs = lab.run(lab.truth[10:]), lab.run()
    assert not gate(*runs, rules={"paired": {"min_effect": 0.1}})
    assert gate(*runs, rules={"paired": {"min_effect": 0.11}})
    assert gate(*runs, rules={"paired": {"alpha": 0.0001}})
    assert gate(*runs, rules={"paired": {"type": "INDEL"}})
    assert gate(*runs, rules={"paired": {"enabled": False}, "rule": [{"max_fp": 0}]})
