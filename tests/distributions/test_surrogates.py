import json

import numpy as np
import pytest
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.errors import InputError
from tailwave.methods.surrogates import SURROGATES, make
from tests.intervals import agrees

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def campaign(function=lambda a, b: a + b, **analysis):
    return {
        "inputs": {"a": NORMAL, "b": NORMAL},
        "solver": {"kind": "python", "function": function, "vectorized": True},
        "analysis": {"probability": 0.9, "budget": 100, "method": "kcs", **analysis},
    }


@pytest.mark.parametrize("name", SURROGATES)
def test_each_surrogate_learns_a_smooth_function_in_any_unit(name):
    x = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    y = 1e-9 * (5 + np.sin(2 * x[:, 0]) + x[:, 0] * x[:, 1])
    predicted = make(name, 0).fit(x[:80], y[:80]).predict(x[80:])
    assert np.std(predicted - y[80:]) < 0.06 * np.std(y)
    assert make(name, 0).fit(x[:20], np.full(20, 3.0)).predict(x[:2]) == pytest.approx([3, 3])


def test_a_users_regressor_is_copied_and_seeded():
    given = make_pipeline(RandomForestRegressor())
    assert make(given, 7)[0].random_state == 7
    assert given[0].random_state is None
    assert make(RandomForestRegressor(random_state=3), 7).random_state == 3


def test_a_regressor_from_python_controls_kcs_and_its_folder_stands_alone(tmp_path):
    with open_study(campaign(surrogate=LinearRegression()), tmp_path) as study:
        result = drive(study)
    assert agrees(result["quantile"], stats.norm.ppf(0.9, 0, 2**0.5))
    assert result["surrogate"]["tail_error"] < 1e-12
    assert (
        tailwave.what_if(tmp_path, {"a": {"std": 0.8}})["before"]["quantile"] == result["quantile"]
    )


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ({"surrogate": "krigging"}, "Did you mean 'kriging'"),
        ({"surrogate": 3}, "is no surrogate"),
        ({"surrogate": LinearRegression}, "Pass an instance"),
        ({"surrogate": "svr", "method": "monte-carlo"}, 'belongs to method = "kcs"'),
    ],
)
def test_a_bad_surrogate_is_refused(analysis, message):
    with pytest.raises(InputError, match=message):
        tailwave.estimate(campaign(**analysis))


def test_compare_ranks_chaos_first_on_a_polynomial(cli, tmp_path):
    with open_study(campaign(lambda a, b: a**2 + a * b, method="monte-carlo"), tmp_path) as study:
        drive(study)
    best, other = json.loads(cli("compare", tmp_path, "svr", "chaos", "--json").out)["surrogates"]
    assert (best["name"], best["tail_correlation"]) == ("chaos", pytest.approx(1))
    assert best["tail_error"] < 1e-6 < other["tail_error"]
    assert 'surrogate = "chaos"' in cli("compare", tmp_path, "chaos").out
    assert cli("compare", tmp_path, "forest").status == 2
