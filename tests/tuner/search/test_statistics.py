import numpy as np
import pytest
from scipy import stats

from tuner.search.statistics import beaten, friedman, wilcoxon

COSTS = np.array([(1, 2, 3, 4), (2, 1, 4, 3), (1, 3, 3, 9), (1, 2, 9, 9), (2, 2, 5, 7)], float)


def test_a_worked_example():
    test = friedman(COSTS, 0.05)
    assert test.rank_sums.tolist() == [6.5, 9, 16, 18.5]
    assert test[1:] == pytest.approx((12.319149, 0.006366, 4.076186), abs=1e-6)
    assert beaten(COSTS, 0.05)[0].tolist() == [False, False, True, True]


@pytest.mark.parametrize("seed", range(20))
def test_friedman_agrees_with_scipy_on_tied_data(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 5, (rng.integers(5, 30), rng.integers(3, 12))).astype(float)
    assert friedman(costs, 0.05)[1:3] == pytest.approx(tuple(stats.friedmanchisquare(*costs.T)))


@pytest.mark.parametrize("blocks", [5, 9, 30, 80])
def test_wilcoxon_agrees_with_scipy(blocks):
    first, second = np.random.default_rng(blocks).exponential([[3], [1]], (2, blocks))
    p, first_is_worse = wilcoxon(first, second)
    assert p == pytest.approx(stats.wilcoxon(first, second).pvalue)
    assert first_is_worse == (stats.wilcoxon(first, second, alternative="greater").pvalue < 0.5)


@pytest.mark.parametrize("candidates", [2, 4])
@pytest.mark.parametrize("cost", [7.0, np.inf])
def test_nobody_is_dropped_when_all_tie(candidates, cost):
    assert not beaten(np.full((8, candidates), cost), 0.05)[0].any()


def test_of_two_the_one_that_crashes_is_dropped():
    assert beaten(np.array([(np.inf, block) for block in range(8)]), 0.05)[0].tolist() == [True, False]
