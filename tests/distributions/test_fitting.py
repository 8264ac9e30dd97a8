import math

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import integrate, stats
from scipy.special import ndtri

from tailwave.methods.distributions.fitted.column import fit_column
from tailwave.methods.distributions.fitted.joint import fit_joint

OPEN = (-math.inf, math.inf)


def sample(distribution, size, seed=0):
    return distribution.rvs(size, random_state=np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("distribution", "bounds", "family", "parameters"),
    [
        (stats.norm(1, 2), OPEN, "normal", [1, 2]),
        (stats.lognorm(0.6, scale=1.5e-12), OPEN, "lognormal", [math.log(1.5e-12), 0.6]),
        (stats.weibull_min(2.5, scale=4e9), OPEN, "weibull", [4e9, 2.5]),
        (stats.gamma(4, scale=0.5), OPEN, "gamma", [4, 0.5]),
        (stats.gumbel_r(-3, 2), OPEN, "gumbel", [-3, 2]),
        (stats.uniform(45, 10), OPEN, "uniform", [45, 55]),
        (stats.beta(0.7, 2, 10, 5), (10, 15), "beta", [0.7, 2, 10, 15]),
        (stats.truncnorm(-1, np.inf, -5, 2), (-7, math.inf), "normal", [-5, 2]),
    ],
)
def test_a_known_family_is_recovered(distribution, bounds, family, parameters):
    column = fit_column(sample(distribution, 3000), "auto", *bounds)
    assert column.distribution == family
    assert list(column.parameters.values()) == pytest.approx(parameters, rel=0.07)


def test_the_weibull_fit_is_scipys():
    x = sample(stats.weibull_min(1.3), 50)
    shape, _, scale = stats.weibull_min.fit(x, floc=0)
    found = fit_column(x, "weibull", *OPEN).parameters
    assert found == pytest.approx({"scale": scale, "shape": shape}, rel=1e-3)


def test_two_batches_get_a_kernel_distribution_that_follows_them():
    x = np.r_[sample(stats.norm(0, 1), 1200), sample(stats.norm(8, 0.5), 800, 1)]
    column, levels = fit_column(x, "auto", *OPEN), np.linspace(-4, 10, 50)
    truth = 0.6 * stats.norm.cdf(levels) + 0.4 * stats.norm.cdf(levels, 8, 0.5)
    assert column.distribution == "kernel"
    assert stats.norm.cdf(column.marginal.score(levels)) == pytest.approx(truth, abs=0.025)


@pytest.mark.parametrize("distribution", [stats.t(5), stats.norm()])
def test_pareto_tails_reach_the_far_quantiles(distribution):
    marginal, p = (
        fit_column(sample(distribution, 5000), "kernel", *OPEN).marginal,
        np.array([1e-3, 0.999]),
    )
    assert marginal.value(ndtri(p)) == pytest.approx(distribution.ppf(p), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("distribution", ["auto", "kernel"])
def test_any_fitted_distribution_is_sound_within_its_bounds(distribution, seed):
    rng = np.random.default_rng(seed)
    x = rng.beta(*rng.uniform(0.7, 4, 2), 60).round(rng.integers(1, 4))
    column, z = fit_column(x, distribution, 0, 1), np.linspace(-3.5, 3.5, 29)
    for marginal in (column.marginal, column.resampled(rng)):
        values = marginal.value(z)
        assert 0 <= marginal.value(np.array([-9.0]))[0] < marginal.value(np.array([9.0]))[0] <= 1
        assert marginal.score(values) == pytest.approx(z, abs=1e-4)
        grid = np.linspace(values[8], values[-9], 20_001)
        area = integrate.trapezoid(np.exp(marginal.log_density(grid)), grid)
        assert area == pytest.approx(1 - 2 * stats.norm.cdf(z[8]), abs=1e-3)


def test_coarse_readings_keep_their_family():
    column = fit_column(sample(stats.norm(0, 1.5), 500).round(), "auto", *OPEN)
    assert column.distribution == "normal"
    assert column.parameters["std"] == pytest.approx(1.5, rel=0.1)


def pair(family, parameter, size=600, rotation=0):
    copula = pv.Bicop(
        family=getattr(pv.BicopFamily, family),
        rotation=rotation,
        parameters=np.array([[parameter]], float),
    )
    return copula.sample(size, seeds=[1])


@pytest.mark.parametrize(
    ("family", "parameter", "rotation"),
    [
        ("gaussian", -0.7, 0),
        ("clayton", 2, 0),
        ("clayton", 2, 90),
        ("clayton", 2, 270),
        ("frank", 8, 0),
        ("gumbel", 2, 0),
    ],
)
def test_a_known_copula_is_recovered_beside_a_free_input(family, parameter, rotation):
    u = pair(family, parameter, rotation=rotation)
    rows = np.column_stack([np.log(u[:, 0]), sample(stats.norm(), len(u)), u[:, 1] ** 3])
    (block,) = fit_joint([0, 1, 2], rows, "auto").blocks
    found = block.parameters.get("theta") or block.parameters["correlation"][0][1]
    assert (block.family, block.columns) == (family, [0, 2])
    assert found == pytest.approx(parameter, rel=0.15)


def test_a_vine_recovers_pairs_of_different_families():
    u = pair("clayton", 3)
    gumbel = pv.Bicop(family=pv.BicopFamily.gumbel, parameters=np.array([[2.0]]))
    third = gumbel.hinv1(np.column_stack([u[:, 1], sample(stats.uniform(), len(u))]))
    joint = fit_joint([0, 1, 2], np.column_stack([u, third]), "vine")
    ((_, vine),), rng = joint.groups, np.random.default_rng(1)
    assert {family.name for family in vine.model.families[0]} == {"clayton", "gumbel"}
    for copula in (vine, joint.resampled(rng)[1]):
        normals = rng.standard_normal((2000, 3))
        z = copula.couple(normals)
        assert stats.kendalltau(z[:, 0], z[:, 1]).statistic == pytest.approx(0.6, abs=0.06)
        assert stats.kendalltau(z[:, 1], z[:, 2]).statistic == pytest.approx(0.5, abs=0.06)
        assert copula.uncouple(z) == pytest.approx(normals, abs=1e-3)


def test_the_bootstrap_keeps_a_block_and_doubts_its_independence():
    rng = np.random.default_rng(0)
    joint = fit_joint(
        [0, 1, 2], np.column_stack([pair("clayton", 3, 400), rng.random(400)]), "auto"
    )
    u = rng.standard_normal((3000, 3))
    draws = [joint.resampled(rng)[1].couple(u) for _ in range(40)]
    assert all(stats.kendalltau(z[:, 0], z[:, 1]).statistic > 0.5 for z in draws)
    assert np.std([np.corrcoef(z.T)[0, 2] for z in draws]) == pytest.approx(400**-0.5, rel=0.3)
