"""The default method's interval on surrogates that are poor or wrong."""

import numpy as np
import pytest
from scipy import stats

from tailwave.core.interval import Z95
from tailwave.methods.adaptive import training
from tailwave.methods.adaptive.evidence import weigh
from tailwave.methods.adaptive.method import draw_random_round
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Quantiles
from tailwave.methods.rounds import Problem, Round, Solved
from tailwave.methods.surrogates.kriging.poles import Poles
from tailwave.methods.surrogates.kriging.scale import Base, Warp
from tailwave.methods.surrogates.kriging.universal import Remainder, UniversalKriging
from tests.intervals import agrees
from tests.methods.test_adaptive import rough

SEEDS = range(30)
Z90 = stats.norm.ppf(0.9)


@pytest.mark.parametrize("bias", [-0.5, 0.5])
def test_the_interval_holds_when_the_surrogate_is_wrong(solve, stubborn, whole_pool, bias):
    """The surrogate is off by half a deviation everywhere, and three times too sure of itself."""
    stubborn(bias, 0.2)
    found = solve("adaptive", rough, 200, 0.9)[0].sections["quantile"]
    assert agrees(found, Z90)
    assert found["low"] <= found["estimate"] <= found["high"] < found["low"] + 1.5


def test_the_interval_is_unbiased_and_as_wide_as_its_errors(stubborn, whole_pool):
    """The errors, in the deviations that each interval claims, have an RMS of 0.7 ± 0.1 over so
    many seeds: the interval errs on the wide side. Half or three times its width would fail."""
    stubborn(0, 3**-0.5)
    space, found = Space(("a", "b"), (Continuous(stats.norm()),) * 2), []
    for seed in SEEDS:
        problem = Problem(space, 300, seed, Quantiles((0.9,)))
        x = np.random.default_rng(seed).normal(size=(10, 2))
        rounds = [Solved(Round("hypercube", "", x), rough(x))]
        surrogate = training.train(problem, rounds)
        drawn = draw_random_round(problem, rounds, surrogate, 200)
        rounds.append(Solved(drawn, rough(drawn.x)))
        found.append(weigh(problem, rounds, surrogate)[1].first)
    low, high = np.array([[each.low, each.high] for each in found]).T
    errors = Z95 * (Z90 - (low + high) / 2) / ((high - low) / 2)
    assert abs(errors.mean()) < 4.5 / len(SEEDS) ** 0.5
    assert 0.3 < np.sqrt(np.mean(errors**2)) < 1.2


def test_a_trend_that_later_solves_belie_keeps_to_its_linearisation():
    """Its held-out errors speak for its predictions only if the two are one model."""
    x = np.random.default_rng(0).normal(size=(60, 2))
    y = np.log(np.hypot(x[:, 0] - 3, 0.5)) + 5 * (np.arange(60) >= 50) * (x[:, 1] > 0)
    pole = np.array([1, -3, 0.5, 1, 0, 0, 0, 0, 0, 0.0])
    remainder = Remainder(np.array([-1, -1, -3, -5, -16.0]), 1.0)
    kriging = UniversalKriging(Warp.of(y, Base.LINEAR), Poles.around(pole, 2, 1), remainder, x, y)
    rows, (left, basis, _) = kriging._rows[0], kriging._linearised
    exact = kriging.process.moments(remainder.embed(x[rows]), basis)[0] - left
    assert kriging.mean(x[rows]) == pytest.approx(exact + kriging.latent(y[rows]), abs=0.01)


def test_a_surrogate_that_converges_at_once_is_still_tried_in_the_tail(solve):
    rounds = solve("adaptive", lambda x: x[:, 0], 60, 0.9)[1]
    assert [each.round.kind for each in rounds[:3]] == ["hypercube", "learning", "exploring"]
