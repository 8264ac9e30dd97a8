import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.utils.estimator_checks import parametrize_with_checks

import tailwave
from tailwave.methods.surrogates.kriging.kernels import MATERN
from tailwave.methods.surrogates.kriging.process import Process, deviance

RNG = np.random.default_rng(0)
X, NEW = RNG.uniform(-1, 1, (60, 3)), RNG.uniform(-0.9, 0.9, (200, 3))


def smooth(x):
    return np.sin(3 * x[:, 0]) + x[:, 1] ** 2


@parametrize_with_checks([tailwave.Kriging()])
def test_it_is_a_scikit_learn_regressor(estimator, check):
    check(estimator)


def test_it_predicts_within_its_own_deviation():
    model = tailwave.Kriging().fit(X, smooth(X))
    mean, std = model.predict(NEW, return_std=True)
    assert np.abs(mean - smooth(NEW)).max() < 0.02
    assert np.mean(np.abs(mean - smooth(NEW)) < 3 * std) > 0.9
    assert model.length_scale_.argmax() == 2


def test_units_do_not_matter():
    """1 pF ± 1% beside 900 MHz."""
    centre, spread = np.array([1e-12, 900e6, 0]), np.array([1e-14, 1e8, 1])
    plain = tailwave.Kriging().fit(X, smooth(X)).predict(NEW)
    scaled = tailwave.Kriging().fit(centre + spread * X, 1e-12 * smooth(X))
    assert 1e12 * scaled.predict(centre + spread * NEW) == pytest.approx(plain, abs=1e-3)


def test_repeated_points_with_different_outputs_are_noise():
    y = np.tile(smooth(X), 3) + np.random.default_rng(1).normal(0, 0.1, 180)
    assert tailwave.Kriging().fit(np.tile(X, (3, 1)), y).noise_ == pytest.approx(0.1, rel=0.2)


def test_the_process_matches_scikit_learn():
    y, process = smooth(X), Process(MATERN, 2 * X, smooth(X), 1e-6)
    peer = GaussianProcessRegressor(Matern(5**0.5, nu=2.5), alpha=1e-6, optimizer=None)
    mean, std = peer.fit(2 * X, y - process.trend).predict(2 * NEW, return_std=True)
    ours, variance = process.moments(2 * NEW)
    assert ours == pytest.approx(mean + process.trend, abs=1e-7)
    assert variance / process.variance == pytest.approx(std**2, abs=1e-8)
    without = peer.fit(2 * X[1:], y[1:] - process.trend).predict(2 * X[:1])[0] + process.trend
    assert process.leave_one_out()[0][0] == pytest.approx(y[0] - without, abs=1e-7)


def test_the_gradient_of_the_likelihood_matches_finite_differences():
    z, y = 2 * X[:15], smooth(X[:15])
    numerical = optimize.approx_fprime(
        z.ravel(), lambda flat: deviance(MATERN, flat.reshape(z.shape), y, 1e-3).value, 1e-7
    )
    assert deviance(MATERN, z, y, 1e-3).by_z.ravel() == pytest.approx(numerical, abs=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_many_points_at_once_are_predicted_as_a_few_are(noise):
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(80, 2)), rng.normal(size=(2000, 2))
    model = tailwave.Kriging().fit(x, np.sin(x[:, 0]) * x[:, 1] + noise * rng.normal(size=80))
    few = np.concatenate([model.predict(part) for part in np.split(new, 4)])
    error = np.std(few - np.sin(new[:, 0]) * new[:, 1])
    assert np.std(model.predict(new) - few) < 0.03 * error
