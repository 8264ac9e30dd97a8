import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin

from benchmarks.quantile_problems import RLC
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Quantiles
from tailwave.methods.hypercube import grow, hypercube
from tailwave.methods.kcs import strata
from tailwave.methods.kcs.convergence import smallest_design
from tailwave.methods.rounds import Problem, Round, Solved
from tests.intervals import agrees


def linear(x):
    return 0.6 * x[:, 0] + 0.8 * x[:, 1]


def sizes(rounds, kind):
    return [len(solved.y) for solved in rounds if solved.round.kind == kind]


def test_the_published_design_sizes():
    found = [smallest_design(n, 0.01) for n in range(1, 9)]
    assert found == [299, 473, 628, 773, 913, 1049, 1182, 1312]
    assert [smallest_design(n, p) for p in (0.05, 0.1) for n in (1, 2, 3)] == [
        59,
        93,
        124,
        29,
        46,
        61,
    ]


def test_a_hypercube_grows_into_the_strata_that_it_left_empty():
    rng = np.random.default_rng(0)
    first = hypercube(20, 3, rng)
    cells = (stats.norm.cdf(np.vstack([first, grow(first, 60, rng)])) * 60).astype(int)
    assert np.array_equal(np.sort(cells, axis=0).T, [np.arange(60)] * 3)


def test_the_design_is_enriched_on_rlc(solve):
    answer, rounds = solve("kcs", RLC.function, 946, 0.01, space=RLC.space)
    assert np.cumsum(sizes(rounds, "hypercube")).tolist() == [299, 473]
    assert "convergence check failed" in rounds[1].round.reason
    assert agrees(answer.sections["quantile"], 0.04628)


@pytest.mark.parametrize("probability", [0.99, 0.01])
def test_the_design_is_not_enriched_on_a_linear_model(solve, probability):
    answer, rounds = solve("kcs", linear, 946, probability)
    assert (sizes(rounds, "hypercube"), answer.warnings) == ([299], ())
    found, truth = answer.sections["quantile"], stats.norm.ppf(probability)
    assert agrees(found, truth)
    assert found["high"] - found["low"] < 0.1
    assert answer.sections["surrogate"]["tail_correlation"] > 0.95
    # Equal draws in the published strata.
    first = rounds[1].round
    order = 1 if probability > 0.5 else -1
    masses = np.bincount(first.state["stratum"], first.weight)[::order]
    assert masses == pytest.approx([0.5, 0.48, 0.01, 0.01], abs=1e-4)
    assert np.ptp(np.bincount(first.state["stratum"])) < 4


def test_a_small_budget_runs_with_a_warning(solve):
    answer, rounds = solve("kcs", linear, 100, 0.99)
    assert sizes(rounds, "hypercube") == [50]
    assert any("299" in warning for warning in answer.warnings)
    assert set(rounds[2].round.state["stratum"]) == {2, 3}


class Wrong(RegressorMixin, BaseEstimator):
    """Follows the weaker input, backwards."""

    def fit(self, X, y):
        return self

    def predict(self, X):
        return -X[:, 0]


def test_the_estimate_is_unbiased_under_a_wrong_surrogate():
    space, level, found = Space(("a", "b"), (Continuous(stats.norm()),) * 2), 1.2, []
    x = np.random.default_rng(0).normal(size=(20, 2))
    rounds = [Solved(Round("hypercube", "", x), linear(x))]
    for seed in range(150):
        problem = Problem(space, 100, seed, Quantiles((0.9,)), options={"surrogate": Wrong()})
        cut = strata.cut(problem, rounds, 80)
        drawn = strata.draw(problem, rounds, cut, np.full(4, 20), "stratified", "")
        found.append(strata.stress_of([Solved(drawn, linear(drawn.x))]).exceedance(level))
    estimates, truth = np.array([one.estimate for one in found]), stats.norm.sf(level)
    assert abs(estimates.mean() - truth) < 4.5 * estimates.std() / len(found) ** 0.5
    assert np.mean([one.low <= truth <= one.high for one in found]) > 0.86


def test_the_kriging_baseline_says_what_its_interval_rests_on(solve):
    answer, _ = solve("kriging", linear, 40, 0.99)
    assert answer.sections["quantile"]["estimate"] == pytest.approx(stats.norm.ppf(0.99), abs=0.02)
    assert any("only if the kriging surrogate does" in warning for warning in answer.warnings)


def test_monte_carlo_gives_the_interval_of_the_order_statistics(solve):
    answer, rounds = solve("monte-carlo", linear, 500, 0.9)
    peer = stats.quantile_test(rounds[0].y, p=0.9).confidence_interval()
    assert (answer.sections["quantile"]["low"], answer.sections["quantile"]["high"]) == tuple(peer)
