"""The envelope, the share that fails and the margin tell one story."""

import numpy as np
import pytest

import tailwave
from tests.invariants import broken

F = np.arange(4e6, 6e6, 4.5e3)
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def harmonics(clock, a):
    """They move by more than their spacing, over a floor."""
    apart = F - np.round(F / clock) * clock
    return np.maximum(0, 50 + a - 6 * (apart / 4.5e3) ** 2)


def flat(level):
    return [[1e6, level], [1e7, level]]


@pytest.mark.parametrize(
    ("sign", "tables"),
    [
        (1, {"analysis": {"probability": 0.99}}),
        (-1, {"analysis": {"probability": 0.99}, "limit": {"lower": flat(-45)}}),
        (1, {"analysis": {"kind": "failure", "threshold": 52}}),
    ],
    ids=["alone", "lower line", "threshold"],
)
def test_the_envelope_of_moving_harmonics(sign, tables):
    result = tailwave.estimate({
        "inputs": {"clock": {"distribution": "uniform", "low": 3.6e5, "high": 4.4e5}, "a": NORMAL},
        "solver": {"kind": "python", "function": lambda clock, a: (F, sign * harmonics(clock, a))},
        "output": {"unit": "dBuV"},
        **tables,
        "analysis": {"budget": 50, **tables["analysis"]},
    })  # fmt: skip
    rng, envelope = np.random.default_rng(0), result.sweep.envelope
    levels = sign * harmonics(rng.uniform(3.6e5, 4.4e5, (10_000, 1)), rng.normal(size=(10_000, 1)))
    true = np.quantile(levels, envelope.probability, axis=0)
    assert np.median(abs(envelope.estimate - true)) < 1.5
    assert np.mean((envelope.low <= true) & (true <= envelope.high)) > 0.8
    assert np.median(envelope.high - envelope.low) < 20


def against(level, **analysis):
    return tailwave.estimate({
        "inputs": {"a": NORMAL, "b": NORMAL},
        "solver": {"kind": "python", "function": lambda a, b: (F[::50], a + b * F[::50] / 1e7)},
        "output": {"unit": "dBuV"},
        "limit": {"upper": flat(level)},
        "analysis": {"probability": 0.99, "budget": 60, **analysis},
    })  # fmt: skip


@pytest.mark.parametrize("method", ["adaptive", "kcs", "kriging", "monte-carlo"])
def test_a_share_that_every_solve_shows_or_none_is_known(method):
    every, none = (against(level, method=method).failure for level in (-15, 15))
    assert (every.estimate, none.estimate) == pytest.approx((1, 0), abs=1e-6)
    assert every.low > 0.75
    assert 0 < none.high < 0.25


def test_a_result_whose_parts_disagree_is_noticed():
    document = against(15).to_dict()
    document["failure"]["high"] = 1.0
    document["sweep"]["envelope"]["estimate"][0] = 9.0
    assert [relation[:16] for relation in broken(document)] == [
        ".sweep.envelope ",
        "the margin's low",
        "the envelope is ",
    ]
