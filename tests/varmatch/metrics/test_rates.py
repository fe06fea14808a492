"""The rates of columns and of single counts agree with each other, and with exact fractions."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from varmatch.metrics import rates


def test_every_small_set_of_counts():
    cases = list(product(range(4), repeat=4))
    truth_tp, fn, query_tp, fp = np.array(cases).T
    recall, precision = rates.recall(truth_tp, truth_tp + fn), rates.precision(query_tp, fp)
    columns = np.column_stack([recall, precision, rates.f1_score(recall, precision, 0)])
    for (a, b, c, d), row in zip(cases, columns.tolist(), strict=True):
        exact = [Fraction(a, a + b) if a + b else None, Fraction(c, c + d) if c + d else None]
        exact.append(None if None in exact else a * c and 2 / (1 / exact[0] + 1 / exact[1]))
        single = rates.rates_of(a, b, c, d)
        assert list(single) == pytest.approx(exact)
        assert [None if np.isnan(value) else value for value in row] == list(single)


def test_callers_choose_what_a_rate_of_nothing_is():
    none = np.zeros(1)
    assert (rates.recall(none, 0, 0), rates.precision(none, none, 1)) == (0, 1)
    assert np.isnan(rates.f1_score(none, none))
    assert rates.rates_of(1, 1, 0, 0, without_calls=1) == (0.5, 1, pytest.approx(2 / 3))
    assert rates.f1_interval((0, 1), (0, 0.5)) == (0, pytest.approx(2 / 3))
    assert rates.f1_interval(None, (0, 1)) is None
