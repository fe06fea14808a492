"""The limit of detection, against curves whose true limit is known."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from varmatch.metrics.detection import find_limit, in_words


@pytest.mark.parametrize(("levels", "each"), [(20, 20), (6, 200)])
def test_the_interval_holds_the_true_limit(levels, each):
    dice = np.random.default_rng(1)
    recall = ndtr(ndtri(0.95) + 2.5 * np.linspace(-1, 0.6, levels))
    true = np.searchsorted(recall, 0.95)
    found = dice.binomial(each, recall, (60, levels))
    places = np.array([find_limit(own, each - own, 0.05) for own in found])
    assert np.mean((places[:, 1] <= true) & (true <= places[:, 2])) >= 0.93
    assert abs(np.median(places[:, 0]) - true) <= 1
    assert np.median(places[:, 2] - places[:, 1]) < levels / 2


def test_a_caller_that_levels_off_below_95_percent_has_no_limit():
    found = np.array([100, 500, 880, 900, 900])
    assert find_limit(found, 1000 - found, 0.05) == (5, 5, 5)


def test_a_limit_without_an_upper_end_is_not_stated_as_a_fact():
    limit = {"lowest": 0.01, "limit": 0.4, "lower": 0.2, "upper": None}
    assert in_words(limit).startswith("recall may be 95% from VAF 0.4, but too few")


def test_a_few_found_variants_do_not_prove_a_limit():
    assert find_limit(np.array([1, 20]), np.array([19, 0]), 0.05) == (1, 1, 2)
    assert find_limit(np.array([1, 60]), np.array([19, 0]), 0.05) == (1, 1, 1)
