import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.surrogates.chaos.polynomials import Polynomials
from tailwave.methods.surrogates.chaos.regressor import SparseChaos


def test_gauss_rules_are_hermite_and_legendre():
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    assert np.array(Polynomials.of(None).gauss(9)) == pytest.approx(
        np.array([nodes, weights / weights.sum()])
    )
    nodes, weights = np.polynomial.legendre.leggauss(9)
    found = Polynomials.of(Continuous(stats.uniform(3, 5))).gauss(9)
    assert np.array(found) == pytest.approx(np.array([nodes * 3**0.5, weights / 2]), abs=1e-5)


def test_a_sparse_polynomial_is_recovered_at_any_scale():
    t = np.random.default_rng(0).uniform(-1, 1, (400, 12))
    y = 2 + t[:, 0] * t[:, 5] + t[:, 3] ** 3
    x = np.column_stack([1e-12 * (5 + t), np.ones(len(t))])
    model = clone(SparseChaos()).fit(x[:100], y[:100])
    assert model.predict(x[100:]) == pytest.approx(y[100:], abs=1e-8)
    assert model.basis(x).shape[1] < 15
    assert SparseChaos(degree=2).fit(x[:100], y[:100]).score(x[100:], y[100:]) < 0.95


def test_noise_is_not_fitted():
    x, y = np.split(np.random.default_rng(0).standard_normal((300, 7)), [6], axis=1)
    assert SparseChaos().fit(x, y[:, 0]).basis(x).shape[1] <= 3
