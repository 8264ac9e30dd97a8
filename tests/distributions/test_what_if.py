import json
import math

import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.errors import InputError
from tests.intervals import agrees

INPUTS = {
    "a": {"distribution": "normal", "nominal": 10, "tolerance": "60%"},
    "b": {"distribution": "lognormal", "mean": 2, "std": 0.8},
    "r": {"distribution": "uniform", "nominal": 5, "tolerance": 4, "unit": "ohm"},
    "cable": {"distribution": "discrete", "values": ["coax", "pair", "flat"]},
    "screws": {"distribution": "discrete", "values": [2, 4]},
    "z": {"value": 1},
}


def stress(a, b, r, cable, screws, z):
    return a + b + r + {"coax": 0, "pair": 1, "flat": 3}[cable] - screws * z


def campaign(inputs=INPUTS, seed=0, **analysis):
    return {
        "seed": seed,
        "inputs": inputs,
        "dependence": {"correlation": [["a", "b", 0.5]]},
        "solver": {"kind": "python", "function": stress},
        "analysis": {"probability": 0.9, "budget": 5000, "method": "monte-carlo", **analysis},
    }


@pytest.fixture(scope="module")
def finished():
    return tailwave.estimate(campaign())


@pytest.mark.parametrize(
    ("name", "change", "rewritten"),
    [
        ("a", {"tolerance": "30%"}, None),
        ("b", {"mean": 1.5, "std": 0.4}, None),
        ("r", {"spread": "25%"}, {**INPUTS["r"], "tolerance": 1}),
        ("r", {"high": 5}, {"distribution": "uniform", "low": 1, "high": 5}),
        ("cable", {"values": ["pair", "coax"], "weights": [1, 3]}, None),
        ("screws", {"value": 4}, {"value": 4}),
    ],
)
def test_reweighting_matches_a_rerun(finished, name, change, rewritten):
    found = tailwave.what_if(finished, {name: change})
    inputs = {**INPUTS, name: rewritten or INPUTS[name] | change}
    rerun, ours = tailwave.estimate(campaign(inputs, seed=1))["quantile"], found["quantile"]
    three_sigma = 3 / 3.92 * math.hypot(*(q["high"] - q["low"] for q in (ours, rerun)))
    assert abs(ours["estimate"] - rerun["estimate"]) < 1.5 * three_sigma
    assert finished["quantile"]["estimate"] - ours["estimate"] > three_sigma
    assert found["before"]["quantile"] == finished["quantile"]


def test_a_failure_probability_and_the_effective_solves_match_closed_forms():
    result = tailwave.estimate(
        {
            "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
            "solver": {"kind": "python", "function": lambda a: a, "vectorized": True},
            "analysis": {
                "kind": "failure",
                "threshold": 1,
                "budget": 5000,
                "method": "monte-carlo",
            },
        }
    )
    found = tailwave.what_if(result, {"a": {"spread": 0.5}})
    assert agrees(found["failure"], stats.norm.sf(2))
    assert found["failure"]["high"] < 0.035
    assert found["effective_solves"] == pytest.approx(5000 * 0.5 * math.sqrt(1.75), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r": {"spread": 1.25}}, "do not cover this distribution: 20% of it lies at values of r"),
        ({"a": {"spread": 3}}, "do not cover this distribution of a"),
        ({"a": {"spread": 1e-4}}, "do not cover this distribution of a"),
        ({"a": {"value": 10}}, "no solve lies on single values"),
        ({"cable": {"value": "fibre"}}, "only the values coax, pair, flat"),
        ({"screws": {"values": [2, 3]}}, "only the values 2, 4"),
        ({"screws": {"spread": 0.5}}, "no spread"),
        ({"z": {"value": 2}}, "z was fixed"),
        ({"A": {"spread": 0.5}}, "Did you mean 'a'"),
        ({"a": {"tolerence": 1}}, "Did you mean 'tolerance'"),
        ({"a": {"spread": 0}}, "above 0"),
        ({"a": 0.5}, "name each input"),
    ],
)
def test_what_the_solves_cannot_answer_is_refused(finished, changes, message):
    with pytest.raises(InputError, match=message):
        tailwave.what_if(finished, changes)


def test_the_command_gives_the_functions_answer(cli, tmp_path):
    with open_study(campaign(budget=500), tmp_path) as study:
        drive(study)
    arguments = ("what-if", tmp_path, "r.tolerance=2 ohm", "cable.values=coax,pair")
    changes = {"r": {"tolerance": "2 ohm"}, "cable": {"values": ["coax", "pair"]}}
    assert json.loads(cli(*arguments, "--json").out) == tailwave.what_if(tmp_path, changes)
    assert "With r.tolerance = 2 ohm" in cli(*arguments).out
    for bad in ("r=0.5", "r.spread=0,5", "r.spread=4"):
        assert cli("what-if", tmp_path, bad).status == 2
