"""What is said of extreme runs must be true of them, and its advice must help."""

import re

import numpy as np
import pytest

import tailwave
from tailwave.core.numbers import number, percentage
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.estimates import Failure
from tailwave.core.records.post_processing import SurrogateScore
from tailwave.methods.registry import METHODS
from tailwave.report.summary import failure_sentence, summary
from tailwave.report.wording import duration, tail_error

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
BENCH = {"distribution": "lognormal", "mean": 8, "std": 2}
FAILURE = [name for name in METHODS["failure"] if name != "kcs"]


def run(function, analysis, seed=1, inputs="abc", **more):
    return tailwave.estimate(
        {
            "seed": seed,
            "inputs": dict.fromkeys(inputs, NORMAL),
            "solver": {"kind": "python", "function": function, "vectorized": True},
            "analysis": {"budget": 60, **analysis},
            **more,
        }
    )


def patchy(a, b, c):
    return np.where(np.sin(1000 * a + 77 * b) > 0, 5 + a + b, np.nan)


@pytest.mark.parametrize("method", FAILURE)
def test_a_certain_failure_has_no_drivers_no_upper_claim_and_no_missed_region(method):
    asked = {"kind": "failure", "threshold": 1, "method": method}
    result = run(lambda a, b, c: 1000 + a, asked)
    assert not re.search("at most|under 1|been missed|behind the extremes", str(result))
    assert result["drivers"] == []
    if method in ("form", "sorm"):
        assert "solves passed the limit" in str(result)
    else:
        assert result["failure"]["estimate"] == pytest.approx(1)


@pytest.mark.parametrize("method", ["monte-carlo", "form", "nais"])
def test_a_warning_and_the_answer_round_a_bound_alike(method):
    asked = {"kind": "failure", "threshold": 9, "method": method, "budget": 400}
    bounds = re.findall(r"at most ([\d.e-]*\d)", str(run(lambda a, b, c: np.tanh(a), asked)))
    assert len(bounds) == 2
    assert bounds[0] == bounds[1]


@pytest.mark.parametrize("method", METHODS["quantile"])
def test_a_constant_has_no_drivers_and_no_case_above_it(method):
    asked = {"kind": "quantile", "probability": 0.99, "method": method}
    result = run(lambda a, b, c: 3 + 0 * a, asked)
    assert result["drivers"] == []
    assert "at most 1 case in 100" in str(result)


@pytest.mark.parametrize(
    ("analysis", "fewest_found"),
    [
        ({"kind": "quantile", "probability": 0.99, "method": "monte-carlo", "budget": 600}, 18),
        ({"kind": "failure", "threshold": 3, "method": "nais", "budget": 200}, 18),
        ({"kind": "failure", "threshold": 2.8, "method": "subset", "budget": 900}, 10),
    ],
)
def test_an_idle_input_is_seldom_named_and_the_true_one_mostly(analysis, fewest_found):
    runs = [run(lambda a, **idle: a, analysis, seed, "abcdef") for seed in range(20)]
    named = [{d["input"] for d in result["drivers"] if d["share"]} for result in runs]
    assert sum(bool(names - {"a"}) for names in named) <= 3
    assert sum("a" in names for names in named) >= fewest_found


@pytest.mark.parametrize("method", ["form", "sorm", "importance"])
def test_every_round_of_a_search_brings_a_new_point(method):
    solved = []

    def peak(a, b):
        solved.append(len(a))
        return -a * a - b * b

    asked = {"kind": "failure", "threshold": 1, "method": method, "budget": 300}
    assert run(peak, asked, inputs="ab")["rounds"] == len(solved)


def test_the_design_point_is_no_failure_when_the_median_fails():
    result = run(lambda a, b, c: a + b, {"kind": "failure", "threshold": -1, "method": "form"})
    assert "The likeliest case that passes is at" in str(result)
    assert "likeliest failure" not in str(result)


def test_an_interval_is_said_to_allow_for_failed_solves_only_where_it_does():
    moments = run(patchy, {"kind": "moments", "method": "monte-carlo"})
    assert "allows for any value" not in str(moments)
    quantile = run(patchy, {"kind": "quantile", "probability": 0.9, "method": "kriging"})
    assert "allows for any value" in str(quantile)
    assert quantile["quantile"]["high"] is None


@pytest.mark.parametrize(
    ("function", "advice"),
    [(lambda a, b, c: 1000 + a, "lower the stress"), (patchy, "repair and rerun")],
)
def test_more_units_or_solves_are_not_advised_where_they_cannot_help(function, advice):
    result = run(function, {"kind": "failure", "method": "monte-carlo"}, susceptibility=BENCH)
    assert advice in result["uncertainty"]["advice"]
    assert "would give about" not in str(result)


def test_the_margin_and_its_claim_are_one_number():
    asked = {"kind": "failure", "method": "monte-carlo"}
    document = run(lambda a, b, c: 5 + a, asked, susceptibility=BENCH).to_dict()
    document["margin"] |= {"estimate": -10.0, "low": -13.62, "high": -8.04}
    line = next(
        line for line in summary(CampaignResult.of(document)).splitlines() if "margin" in line
    )
    assert "-13.7 to -8.0 dB" in line
    assert "falls by 13.7 dB" in line


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ((0.004, 0, 1), "unknown: the solves do not bound it."),
        ((None, None, 1), "unknown: the solves do not bound it."),
        ((1e-304, 0, 0.07), "at most 0.0700, with 95% confidence."),
        ((None, 0.4, None), "at least 0.400, with 95% confidence."),
        ((1, 0.99999, 1), "at least 0.999, with 95% confidence."),
        ((0.01, None, None), "0.0100 (no interval): about 1 in 100."),
    ],
)
def test_a_probability_is_claimed_no_further_than_it_is_known(values, said):
    line = failure_sentence(Failure.of(dict(zip(("estimate", "low", "high"), values, strict=True))))
    assert line == f"The failure probability is {said}"


def test_no_number_near_a_hundred_gets_an_exponent():
    shares = (0, 1e-9, 0.0032, 0.127, 0.997, 1, 1.37, 25)
    said = ["0%", "under 0.0001%", "0.32%", "13%", "over 99%", "100%", "140%", "2,500%"]
    assert [percentage(share) for share in shares] == said
    assert (duration(0.0997), number(99.7, digits=2)) == ("100 ms", "100")


def test_an_error_in_a_level_in_decibels_is_given_in_decibels():
    section = SurrogateScore(
        name="", tail_correlation=1, tail_error=0.02, tail_difference=1.2, seconds=0
    )
    assert (tail_error(section, "dBuV"), tail_error(section, "mV")) == ("1.2 dB", "2%")


@pytest.mark.parametrize(
    ("method", "budget", "warning"),
    [
        ("monte-carlo", 367, "it takes 368 to close"),
        ("monte-carlo", 368, None),
        ("adaptive", 30, "About 60 close it"),
        ("adaptive", 60, None),
    ],
)
def test_a_budget_that_cannot_bound_the_quantile_is_named_before_it_is_spent(
    cli, campaign_file, method, budget, warning
):
    """0.99^368 is just under 0.025."""
    given = {
        "inputs": {"R": {"distribution": "normal", "mean": 50, "std": 1}},
        "solver": {"kind": "model", "name": "rlc"},
        "analysis": {"probability": 0.99, "budget": budget, "method": method},
    }
    printed = cli("check", campaign_file(given)).out
    assert warning in printed if warning else "Warning" not in printed
