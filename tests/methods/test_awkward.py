"""Outputs and inputs that break naive linear algebra, through every method with a surrogate."""

import math

import numpy as np
import pytest
from scipy import stats

from tailwave.errors import TailwaveError
from tailwave.methods.distributions.marginals import Discrete
from tailwave.methods.distributions.space import Space
from tests.intervals import agrees

Z90 = stats.norm.ppf(0.9)
CASES = {
    "one input": (1, lambda x: x[:, 0], Z90),
    "an input with no effect": (2, lambda x: 3 + x[:, 1], 3 + Z90),
    "tiny": (2, lambda x: 1e-12 * np.exp(x[:, 0]), 1e-12 * math.exp(Z90)),
    "huge": (2, lambda x: 1e12 * (x[:, 0] - 20), 1e12 * (Z90 - 20)),
    "a large offset": (1, lambda x: 1e9 + x[:, 0], 1e9 + Z90),
    "zeros": (2, lambda x: np.maximum(x[:, 0], 0), Z90),
    "ties": (2, lambda x: np.round(x[:, 0]), 1.0),
    "a ceiling": (2, lambda x: np.minimum(x[:, 0], 1), 1.0),
}


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
@pytest.mark.parametrize("case", CASES)
def test_the_interval_holds_the_quantile(solve, method, case):
    inputs, function, truth = CASES[case]
    found = solve(method, function, 80, 0.9, inputs)[0].sections["quantile"]
    spread = np.ptp(function(np.array([[-1.0] * inputs, [1.0] * inputs])))
    assert agrees(found, truth)
    assert found["estimate"] == pytest.approx(truth, abs=0.1 * spread, rel=0)


@pytest.mark.parametrize("method", ["adaptive", "kcs", "kriging", "monte-carlo"])
def test_a_constant_output_is_its_own_quantile_with_a_warning(solve, method):
    answer, _ = solve(method, lambda x: np.full(len(x), 0.1), 60, 0.9)
    assert answer.sections["quantile"]["estimate"] == pytest.approx(0.1)
    assert any("Every solve gave 0.1" in warning for warning in answer.warnings)


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_discrete_inputs_repeat_points(solve, method):
    die = Discrete(np.arange(1.0, 7), np.full(6, 1 / 6))
    answer, _ = solve(
        method, lambda x: x.sum(axis=1), 80, 0.87, space=Space(("a", "b"), (die, die))
    )
    # Two dice give 9 or less 83% of the time, and 10 or less 92%.
    assert answer.sections["quantile"]["estimate"] == 10


@pytest.mark.parametrize("method", ["adaptive", "kcs", "monte-carlo"])
def test_a_tiny_budget_gives_an_open_bound_or_a_true_one(solve, method):
    answer, rounds = solve(method, lambda x: np.sin(9 * x).sum(axis=1) + x[:, 0], 20, 0.999, 6)
    assert sum(len(solved.y) for solved in rounds) == 20
    assert answer.sections["quantile"]["high"] == math.inf
    assert any("no upper bound" in warning for warning in answer.warnings)


@pytest.mark.parametrize("method", ["adaptive", "kcs", "monte-carlo"])
@pytest.mark.parametrize("failing_from", [0.95, 0.8])
def test_solves_that_fail_in_the_tail_give_no_confident_low_quantile(solve, method, failing_from):
    def function(x):
        return np.where(x[:, 0] > stats.norm.ppf(failing_from), np.nan, x[:, 0])

    found = solve(method, function, 120, 0.9)[0].sections["quantile"]
    # An open interval agrees with anything, so each end is held on its own.
    assert found["low"] - 0.3 <= Z90 <= found["high"] + 0.3
    assert failing_from > 0.9 or found["high"] == math.inf


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_a_solver_that_always_fails_is_named(solve, method):
    with pytest.raises(TailwaveError, match="Only 0 of"):
        solve(method, lambda x: np.full(len(x), np.nan), 40, 0.9)


@pytest.mark.parametrize("method", ["adaptive", "kcs", "monte-carlo"])
@pytest.mark.parametrize("above", [True, False])
def test_a_threshold_out_of_reach_gives_a_bound_and_no_bare_zero(solve, method, above):
    answer, _ = solve(method, lambda x: 2 + np.tanh(x[:, 0]), 100, threshold=5.0, above=above)
    found = answer.sections["failure"]
    gap = found["high"] if above else 1 - found["low"]
    # No method may claim more than a hundred plain draws can.
    assert stats.beta.isf(0.025, 1, 100) <= gap * 1.001 < 0.5
    assert found["estimate"] == pytest.approx(0 if above else 1, abs=1e-3)
