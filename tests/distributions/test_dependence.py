import math

import numpy as np
import pytest
from scipy import stats

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import points_of, space_of
from tailwave.errors import InputError

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
UNIFORM = {"distribution": "uniform", "low": 0, "high": 1}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def campaign(inputs, **dependence):
    return load_campaign(
        {
            "inputs": inputs,
            "dependence": dependence,
            "solver": {},
            "analysis": {"budget": 100, "probability": 0.9, "method": "monte-carlo"},
        }
    )


def draws(space, size=100_000):
    return space.values(np.random.default_rng(0).standard_normal((size, space.dimension)))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (lognormal(7, 0.5), lognormal(1, 0.5), 0.525232),
        (UNIFORM, UNIFORM, 2 * math.sin(math.pi / 12)),
        (NORMAL, UNIFORM, 0.5 * math.sqrt(math.pi / 3)),
    ],
)
def test_the_correlation_of_the_scores_matches_closed_forms(first, second, expected):
    space = space_of(campaign({"a": first, "b": second}, correlation=[["a", "b", 0.5]]))
    assert space.copula.couple(np.eye(2))[0, 1] == pytest.approx(expected, abs=1e-6)


def test_draws_have_the_declared_correlations():
    inputs = {
        "a": lognormal(1, 0.5),
        "fixed": {"value": 3},
        "free": UNIFORM,
        "w": {"distribution": "weibull", "scale": 1, "shape": 1.3},
        "n": {"distribution": "discrete", "values": [2, 4, 8]},
    }
    x = draws(space_of(campaign(inputs, correlation=[["w", "a", 0.6], ["a", "n", -0.3]])))
    expected = [[1, 0, 0.6, -0.3], [0, 1, 0, 0], [0.6, 0, 1, 0], [-0.3, 0, 0, 1]]
    assert np.corrcoef(x.T) == pytest.approx(np.array(expected), abs=0.012)


@pytest.mark.parametrize("family", ["gaussian", "clayton", "frank", "gumbel"])
@pytest.mark.parametrize("tau", [0.6, -0.3])
def test_a_declared_copula_gives_its_tau(family, tau):
    copulas = [{"family": family, "inputs": ["c", "a"], "tau": tau}]
    space = space_of(campaign({"a": NORMAL, "b": NORMAL, "c": UNIFORM}, copulas=copulas))
    x = draws(space, 8000)
    assert stats.kendalltau(x[:, 0], x[:, 2]).statistic == pytest.approx(tau, abs=0.02)
    assert space.values(space.normals(x)) == pytest.approx(x, abs=1e-6)


def test_an_impossible_matrix_names_only_the_pairs_at_fault():
    pairs = [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9], ["d", "e", 0.5]]
    with pytest.raises(InputError, match=r"dependence\.correlation") as caught:
        campaign(dict.fromkeys("abcde", NORMAL), correlation=pairs)
    assert "(a, b) = 0.9, (a, c) = -0.9, (b, c) = 0.9." in str(caught.value)
    assert "(d, e)" not in str(caught.value)


def test_a_correlation_that_the_distributions_cannot_reach_gives_their_range():
    # Two lognormals with σ² = log 2 reach down to (1/2 − 1)/(2 − 1).
    with pytest.raises(InputError, match=r"a and b .* only -0\.500 to 1\.000"):
        campaign(dict.fromkeys("ab", lognormal(1, 1)), correlation=[["a", "b", -0.7]])


@pytest.mark.parametrize(
    ("dependence", "message"),
    [
        ({"correlation": [["a", "bb", 0.5]]}, "Did you mean 'b'"),
        ({"correlation": [["a", "a", 0.5]]}, "with itself"),
        ({"correlation": [["a", "b", 50]]}, "not 50"),
        ({"correlation": [["a", "b", 0.5], ["b", "a", 0.2]]}, "twice"),
        ({"correlation": [["a", "z", 0.5]]}, "z is fixed"),
        ({"correlation": [["a", "cable", 0.5]]}, "no order"),
        ({"correlation": ["a", "b", 0.5]}, r'\[\["a", "b", 0.5\]\]'),
        ({"correlation": [[1, 0.5], [0.5, 1]]}, r'\[\["a", "b", 0.5\]\]'),
        ({"copulas": [{"family": "frank", "inputs": ["a", "b"], "tau": 1}]}, "size of tau"),
        ({"copulas": [{"family": "frank", "inputs": ["a", "a"], "tau": 0.5}]}, "only once"),
    ],
)
def test_bad_dependence_is_named(dependence, message):
    cable = {"distribution": "discrete", "values": ["coax", "pair"]}
    with pytest.raises(InputError, match=message):
        campaign({"a": NORMAL, "b": NORMAL, "z": {"value": 1}, "cable": cable}, **dependence)


def test_discrete_inputs_reach_the_solver_as_written_and_as_often_as_weighted():
    given = campaign(
        {
            "cable": {"distribution": "discrete", "values": ["pair", "coax"], "weights": [3, 1]},
            "screws": {"distribution": "discrete", "values": [8, 4, 6], "weights": [1, 2, 7]},
        }
    )
    points = points_of(given, draws(space_of(given), 10_000))
    assert np.mean([p["cable"] == "pair" for p in points]) == pytest.approx(0.75, abs=0.015)
    assert np.mean([p["screws"] == 4 for p in points]) == pytest.approx(0.2, abs=0.015)
    assert {type(p["screws"]) for p in points} == {int}
