import itertools

import numpy as np
import pytest

from pwsignal_optimizer.inference.background import Law, median_law

LAW = Law(np.array([-2.0, 0.0, 1.0, 7.0]), np.array([0.1, 0.5, 0.3, 0.1]))


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5, 6])
def test_the_median_law_agrees_with_enumeration(depth):
    draws = np.array(list(itertools.product(range(4), repeat=depth)))
    expected = Law.tally(np.median(LAW.values[draws], axis=1), LAW.chances[draws].prod(axis=1))
    found = median_law(LAW, depth)
    assert found.values.tolist() == expected.values.tolist()
    assert found.chances == pytest.approx(expected.chances)


def test_the_median_law_keeps_tails_far_below_rounding():
    rare = Law(np.array([0.0, 9.0]), np.array([1 - 1e-9, 1e-9]))
    assert median_law(rare, 3).chances[-1] == pytest.approx(3e-18, rel=1e-6, abs=0)


def test_excess_is_the_mean_overshoot():
    points = np.array([-9.0, -2.0, 0.5, 7.0, 8.0])
    overshoot = np.maximum(LAW.values - points[:, None], 0) @ LAW.chances
    assert LAW.excess(points) == pytest.approx(overshoot)
