import numpy as np
import pytest
from scipy import stats

from tailwave.campaign.inputs import Input

Z = np.linspace(-5, 5, 21)
DISTRIBUTIONS = [
    ("uniform", {"low": 100, "high": 900}, stats.uniform(100, 800)),
    ("uniform", {"nominal": -50, "tolerance": "10%"}, stats.uniform(-55, 10)),
    ("uniform", {"nominal": 2, "tolerance": "100 um", "unit": "mm"}, stats.uniform(1.9, 0.2)),
    ("normal", {"mean": 1e-12, "std": "1%"}, stats.norm(1e-12, 1e-14)),
    ("normal", {"nominal": 50, "tolerance": "±6%"}, stats.norm(50, 1)),
    ("normal", {"mean": 2, "std": 1, "low": 0}, stats.truncnorm(-2, np.inf, 2, 1)),
    ("normal", {"mean": 0, "std": 2, "low": 1, "high": 3}, stats.truncnorm(0.5, 1.5, 0, 2)),
    ("lognormal", {"mu": 1, "sigma": 0.3}, stats.lognorm(0.3, scale=np.e)),
    ("weibull", {"scale": 2, "shape": 1.3}, stats.weibull_min(1.3, scale=2)),
    (
        "weibull",
        {"scale": 2, "shape": 1.3, "low": 1, "high": 4},
        stats.truncweibull_min(1.3, 0.5, 2, scale=2),
    ),
    ("gamma", {"shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ("gamma", {"mean": 8, "std": 4}, stats.gamma(4, scale=2)),
    ("beta", {"alpha": 2, "beta": 5}, stats.beta(2, 5)),
    ("beta", {"alpha": 2, "beta": 5, "low": 1, "high": 4}, stats.beta(2, 5, 1, 3)),
    ("beta", {"alpha": 3, "beta": 3, "nominal": 5, "tolerance": 1}, stats.beta(3, 3, 4, 2)),
    ("gumbel", {"location": 3, "scale": 2}, stats.gumbel_r(3, 2)),
    ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ("triangular", {"nominal": 10, "tolerance": 1}, stats.triang(0.5, 9, 2)),
]


@pytest.mark.parametrize(("name", "keys", "reference"), DISTRIBUTIONS)
def test_a_distribution_is_scipys(name, keys, reference):
    marginal, x = Input(distribution=name, **keys).marginal, reference.ppf(stats.norm.cdf(Z))
    np.testing.assert_allclose(marginal.value(Z), x, rtol=1e-7, atol=1e-7 * reference.std())
    np.testing.assert_allclose(marginal.score(x), Z, atol=1e-6)
    np.testing.assert_allclose(marginal.log_density(x), reference.logpdf(x), atol=1e-9)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma", "gumbel"])
def test_mean_and_std_are_those_of_the_value_itself(name):
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    x = Input(distribution=name, mean=3, std=0.9).marginal.value(z)
    assert np.average(x, weights=weights) == pytest.approx(3)
    assert np.average((x - 3) ** 2, weights=weights) == pytest.approx(0.81)
