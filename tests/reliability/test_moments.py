import numpy as np
import pytest
from scipy import stats

from tailwave.core.interval import Precision
from tailwave.methods.rounds import spent
from tests.intervals import agrees

NAMES = ("mean", "std", "skewness", "kurtosis")
EVERY = pytest.mark.parametrize("method", ["chaos", "monte-carlo", "collocation"])
LOGNORMAL = {"x": {"distribution": "lognormal", "mean": 2, "std": 0.6}}
EXACT = np.array([2, 0.6, 0.927, 4.565940])


def row(section, key="estimate"):
    return np.array([section[name][key] for name in NAMES], dtype=float)


def covered(section, truth):
    return (row(section, "low") <= truth) & (truth <= row(section, "high"))


def test_three_hermite_nodes(estimate):
    result = estimate(
        LOGNORMAL, lambda x: x, kind="moments", method="collocation", nodes=3, budget=20
    )
    assert row(result["moments"]) == pytest.approx([2, 0.5989, 0.8170, 3.2262], abs=1e-4)
    assert (result["solves"]["done"], result["moments"]["std"]["low"]) == (3, None)


@pytest.mark.parametrize(
    ("method", "budget", "tolerance"),
    [("collocation", 30, 1e-6), ("chaos", 200, 5e-3), ("monte-carlo", 10_000, 0.15)],
)
def test_lognormal(estimate, method, budget, tolerance):
    result = estimate(LOGNORMAL, lambda x: x, kind="moments", method=method, budget=budget)
    assert row(result["moments"]) == pytest.approx(EXACT, rel=tolerance)
    assert method != "chaos" or all(map(agrees, map(result["moments"].get, NAMES), EXACT))


@EVERY
def test_a_sweep_with_bounded_and_discrete_inputs(estimate, method):
    frequency = np.array([1e6, 2e6, 3e6])

    def sweep(x, k):
        return frequency, np.column_stack([x, k + 10, np.full(len(x), 5.0)])

    inputs = {
        "x": {"distribution": "uniform", "low": 1, "high": 3},
        "k": {"distribution": "discrete", "values": [0, 1, 2]},
    }
    budget = 3000 if method == "monte-carlo" else 100
    moments = estimate(inputs, sweep, kind="moments", method=method, budget=budget)["moments"]
    truth = [[2, 3**-0.5, 0, 1.8], [11, (2 / 3) ** 0.5, 0, 1.5], [5, 0, np.nan, np.nan]]
    tolerance = 0.08 if method == "monte-carlo" else 0.01
    assert moments["sweep"]["frequency"] == pytest.approx(frequency)
    assert pytest.approx(np.array(truth), abs=tolerance, nan_ok=True) == row(moments["sweep"]).T
    assert row(moments) == pytest.approx(truth[1], abs=tolerance)


@EVERY
def test_correlated_inputs(estimate, method):
    inputs = {name: {"distribution": "normal", "mean": 1, "std": 1} for name in "ab"}
    dependence = {"correlation": [["a", "b", 0.5]]}
    budget = 4000 if method == "monte-carlo" else 60
    result = estimate(
        inputs, lambda a, b: a + b, dependence, kind="moments", method=method, budget=budget
    )
    assert row(result["moments"])[:2] == pytest.approx([2, 3**0.5], rel=0.04)


@pytest.mark.parametrize("method", ["chaos", "monte-carlo"])
def test_intervals_cover_where_no_polynomial_fits(run, method):
    mean, variance, skewness, excess = stats.halfnorm.stats(moments="mvsk")
    truth = [mean, variance**0.5, skewness, 3 + excess]
    found = [
        run(method, lambda u: np.abs(u[:, 0]), 200, kind="moments", seed=seed)[0].sections[
            "moments"
        ]
        for seed in range(20)
    ]
    hits = np.sum([covered(section, truth) for section in found], axis=0)
    # 95% intervals miss eight times in 20 once in 300,000.
    assert hits.min() >= 13


@EVERY
def test_a_small_spread_on_a_large_mean_and_precision(run, method):
    asked = {"kind": "moments", "precision": Precision(0.05, True)}
    answer, rounds = run(method, lambda u: 1e-12 * (1e6 + u[:, 0]), 20_000, **asked)
    assert row(answer.sections["moments"])[:2] == pytest.approx([1e-6, 1e-12], rel=0.05, abs=0)
    assert answer.complete
    assert spent(rounds) < 3000
    asked["precision"] = Precision(1e-9, True)
    assert not run(method, lambda u: np.abs(u[:, 0]), 50, **asked)[0].complete


@EVERY
def test_failed_solves_and_constants_are_reported(run, method):
    answer, _ = run(method, lambda u: np.where(u[:, 0] > 1, np.nan, u[:, 1]), 100, kind="moments")
    assert any("gave no output" in warning for warning in answer.warnings)
    answer, _ = run(method, lambda u: np.full(len(u), 0.1), 100, kind="moments")
    assert row(answer.sections["moments"]) == pytest.approx([0.1, 0, np.nan, np.nan], nan_ok=True)
    assert any("Every solve gave 0.1" in warning for warning in answer.warnings)


def test_collocation_warns_when_unsettled_and_refines_when_raised(run):
    answer, rounds = run("collocation", lambda u: np.abs(u[:, 0]), 45, kind="moments")
    assert answer.sections["moments"]["nodes"] == 5
    assert "not settled" in answer.warnings[0]
    raised, _ = run("collocation", lambda u: np.abs(u[:, 0]), 200, kind="moments", rounds=rounds)
    assert raised.sections["moments"]["nodes"] == 9
