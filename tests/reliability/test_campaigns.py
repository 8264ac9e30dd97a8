from pathlib import Path

import pytest
from scipy.stats import norm

import tailwave
from tailwave.api import drive
from tailwave.campaign.model import load_campaign
from tailwave.engine.study import open_study
from tailwave.errors import InputError
from tests.intervals import agrees

EXAMPLES = Path(__file__).parents[2] / "examples"
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
FAILURE = {"kind": "failure", "threshold": 3}
DISCRETE = {"inputs": {"a": NORMAL, "b": {"distribution": "discrete", "values": [1, 2]}}}
CORRELATED = {"dependence": {"correlation": [["a", "b", 0.3]]}}
BENCH = {"susceptibility": {"distribution": "lognormal", "mean": 5, "std": 1}}
MANY = {"inputs": dict.fromkeys("abcdefgh", NORMAL)}


def outputs(a, b):
    return {"near": a, "far": b}


def campaign(analysis, **more):
    return {
        "inputs": {"a": NORMAL, "b": NORMAL},
        "solver": {"kind": "python", "function": outputs, "vectorized": True},
        "analysis": {"budget": 50} | analysis,
    } | more


@pytest.mark.parametrize(
    ("analysis", "more", "words"),
    [
        (FAILURE | {"method": "form"}, DISCRETE, "discrete: b"),
        (FAILURE | {"method": "importance"}, DISCRETE, "discrete: b"),
        (FAILURE | {"method": "sorm", "budget": 20}, MANY, "at least 28 solves"),
        (FAILURE | {"method": "form", "curvature": "points"}, {}, 'belongs to method = "sorm"'),
        ({"kind": "failure", "method": "subset"}, BENCH, "needs a threshold"),
        ({"kind": "moments"}, BENCH, r"uses no \[susceptibility\]"),
        ({"kind": "sensitivity"}, CORRELATED, "dependent: a, b"),
        ({"kind": "sensitivity", "method": "monte-carlo"}, MANY, "at least 100 solves"),
        ({"kind": "moments", "method": "collocation"}, MANY, "at least 256 solves"),
        ({"kind": "moments", "method": "collocation", "nodes": 1}, {}, "between 2 and 12"),
        ({"kind": "moments", "nodes": 3}, {}, 'belongs to method = "collocation"'),
    ],
)
def test_refused_before_any_solve(analysis, more, words):
    with pytest.raises(InputError, match=words):
        load_campaign(campaign(analysis, **more))


@pytest.mark.parametrize("method", ["sorm", "subset", "nais"])
def test_two_limits_through_the_store_with_a_raised_budget(method, tmp_path):
    analysis = {
        "kind": "failure",
        "method": method,
        "threshold": {"near": 3.2, "far": -3},
        "fails": {"far": "below"},
    }
    for budget in (20, 700):
        with open_study(load_campaign(campaign(analysis | {"budget": budget})), tmp_path) as study:
            drive(study)
        result = tailwave.load(tmp_path).to_dict()
        assert result["solves"]["done"] <= budget
    assert result["status"] == "finished"
    if method == "sorm":
        assert [p["beta"] for p in result["design_points"]] == pytest.approx([3, 3.2], abs=1e-3)
    else:
        truth = 1 - norm.cdf(3.2) * norm.cdf(3)
        assert agrees(result["failure"], truth)
        assert 0 < result["failure"]["low"] < result["failure"]["high"] < 0.04


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("design-point", "The likeliest failure is at field"),
        ("sensitivity", "phi_p has a part in"),
        ("moments", "The mean of current is 85."),
    ],
)
def test_examples(name, words):
    result = tailwave.estimate(EXAMPLES / name / "campaign.toml")
    assert words in str(result)
    assert result.to_dict()["status"] == "finished"
