import subprocess
from pathlib import Path

import pytest

import tailwave
from tailwave.core.records.estimates import Estimate, Failure
from tailwave.methods.registry import METHODS
from tailwave.report.summary import failure_sentence
from tailwave.report.wording import quoted, with_interval


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.04612, 0.04381, 0.04893), "0.0461 mA (95% interval 0.0438 to 0.0489 mA)"),
        ((100.0312, 100.0251, 100.0378), "100.031 mA (95% interval 100.025 to 100.038 mA)"),
        ((1234.4, 1100, 1400), "1234 mA (95% interval 1100 to 1400 mA)"),
        ((-2e-12, -3e-12, 0), "-2.00e-12 mA (95% interval -3.00e-12 to 0 mA)"),
        ((5, 4, None), "5.00 mA (95% interval from 4.00 mA, with no upper bound)"),
        ((None, None, None), "unknown (no interval)"),
    ],
)
def test_an_interval_shows_the_digits_that_tell_its_ends_apart(values, text):
    interval = Estimate.of(dict(zip(("estimate", "low", "high"), values, strict=True)))
    assert with_interval(interval, "mA") == text


def test_no_failure_seen_is_a_bound_and_never_a_zero():
    line = failure_sentence(Failure(estimate=0.0, low=0.0, high=0.0123))
    assert line == "The failure probability is at most 0.0123, with 95% confidence."


ASKED = {
    "quantile": ({"probability": [0.9, 0.2]}, "mA): 1 case in 5 lies below it."),
    "failure": ({"threshold": "0.003 A"}, "probability (current at or above 3 mA) is"),
    "sensitivity": ({}, "of the variance of current (95% interval "),
    "moments": ({}, "The mean of current is"),
}


@pytest.mark.parametrize("kind", list(METHODS))
def test_every_kind_of_analysis_ends_in_a_sentence(kind):
    keys, words = ASKED[kind]
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    result = tailwave.estimate(
        {
            "inputs": {"a": normal, "b": normal},
            "solver": {"kind": "python", "function": lambda a, b: 2 * a + b, "vectorized": True},
            "output": {"name": "current", "unit": "mA"},
            "analysis": {"kind": kind, "method": "monte-carlo", "budget": 400, **keys},
        }
    )
    assert words in str(result)


@pytest.mark.parametrize("name", ["my runs", "$HOME", "it's", "a;b", "run(2)", 'a "b"', "*"])
def test_a_path_in_a_suggested_command_stays_one_word(name):
    echoed = subprocess.run(["sh", "-c", f"printf %s {quoted(Path(name))}"], capture_output=True)
    assert echoed.stdout.decode() == name
