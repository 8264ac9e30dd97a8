import numpy as np
import pytest
from scipy import stats

from tailwave.methods.pool import inclusion, systematic, thin
from tailwave.methods.stress.bounds import heavy_tail


def test_the_heavy_tail_is_students():
    z = np.array([-1e4, -30, -2, 0, 0.5, 7])
    assert heavy_tail(z) == pytest.approx(stats.t(6).cdf(z), rel=1e-9, abs=0)


def test_each_point_is_drawn_with_its_chance():
    rng = np.random.default_rng(0)
    chance = inclusion(rng.pareto(0.7, 30), 8)
    draws = [systematic(chance, rng.permutation(30), rng) for _ in range(3000)]
    assert (chance.max(), chance.sum()) == pytest.approx((1, 8))
    assert {len(set(rows)) for rows in draws} == {8}
    assert np.bincount(np.ravel(draws), minlength=30) / 3000 == pytest.approx(chance, abs=0.045)


def test_thinning_keeps_the_tail():
    rng = np.random.default_rng(1)
    y = rng.normal(size=100_000)
    rows, weight = thin(y, np.full(len(y), 1e-5), np.array([2.5]), 2000, rng)
    assert weight[y[rows] > 2.5].sum() == pytest.approx(np.mean(y > 2.5), rel=0.005)
    assert weight.sum() == pytest.approx(1, abs=0.01)
