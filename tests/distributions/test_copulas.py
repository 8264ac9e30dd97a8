import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats
from scipy.special import ndtr

from tailwave.methods.distributions.archimedean import Archimedean
from tailwave.methods.distributions.copulas import Gaussian
from tailwave.methods.distributions.generators import GENERATORS, theta_of

families = pytest.mark.parametrize("family", list(GENERATORS))


def archimedean(family, tau, size):
    return Archimedean(GENERATORS[family](theta_of(family, tau)), np.ones(size))


@families
def test_a_pair_agrees_with_vinecopulib(family):
    peer = pv.Bicop(
        family=getattr(pv.BicopFamily, family), parameters=np.array([[theta_of(family, 0.4)]])
    )
    ours, z = archimedean(family, 0.4, 2), np.random.default_rng(0).standard_normal((200, 2))
    assert peer.tau == pytest.approx(0.4, abs=1e-6)
    assert np.exp(ours.log_density(z)) == pytest.approx(peer.pdf(ndtr(z)), rel=1e-7)
    assert ndtr(ours.uncouple(z)[:, 1]) == pytest.approx(peer.hfunc1(ndtr(z)), abs=1e-9)


@families
@pytest.mark.parametrize("tau", [0.001, 0.5, 0.98])
def test_coupling_is_undone_far_into_the_tails(family, tau):
    copula, u = archimedean(family, tau, 6), np.random.default_rng(1).uniform(-6, 6, (300, 6))
    assert copula.uncouple(copula.couple(u)) == pytest.approx(u, abs=1e-5)


@families
def test_draws_have_normal_scores_and_the_wanted_tau(family):
    z = archimedean(family, 0.5, 5).couple(np.random.default_rng(2).standard_normal((6000, 5)))
    assert stats.kstest(z[:, 4], "norm").pvalue > 0.001
    assert stats.kendalltau(z[:, 2], z[:, 4]).statistic == pytest.approx(0.5, abs=0.025)


@families
def test_the_density_is_the_jacobian_of_the_transform(family):
    copula = archimedean(family, 0.4, 4)
    z = copula.couple(np.random.default_rng(3).standard_normal((20, 4)))
    slopes = [
        (copula.uncouple(z + step) - copula.uncouple(z - step))[:, i] / 2e-5
        for i, step in enumerate(1e-5 * np.eye(4))
    ]
    expected = np.log(slopes).sum(axis=0) + (z**2 - copula.uncouple(z) ** 2).sum(axis=1) / 2
    assert copula.log_density(z) == pytest.approx(expected, abs=1e-5)


def test_the_gaussian_density_is_scipys():
    matrix, z = np.array([[1, -0.6], [-0.6, 1]]), np.random.default_rng(4).normal(size=(9, 2))
    expected = stats.multivariate_normal(cov=matrix).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    assert Gaussian(matrix).log_density(z) == pytest.approx(expected)
