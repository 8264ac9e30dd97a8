"""The reference values were computed apart from this code, the quantiles from 8 million points."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm, qmc

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import points_of
from tailwave.errors import InputError
from tailwave.solvers.models.crosstalk import crosstalk
from tailwave.solvers.models.microstrip import microstrip
from tailwave.solvers.models.rlc import rlc
from tailwave.solvers.models.wire import wire
from tailwave.solvers.registry import build
from tests.levels import select

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("model", "arguments", "expected"),
    [
        (rlc, {}, 0.1721253952),
        (microstrip, {}, 2.811870371e-3),
        (microstrip, {"theta": np.pi / 3, "phi": np.pi / 6}, 2.486450800e-3),
        (crosstalk, {"f_low": 0.4e6, "f_high": 0.6e6}, 1.753660323e-4),
        (crosstalk, {"h1": 0.018, "h2": 0.022}, 8.017687975e-2),
        (wire, {}, 4.876638132e-5),
        (wire, {"theta_p": np.pi / 6, "phi_p": np.pi / 3}, 2.372442364e-5),
    ],
)
def test_reference_value(model, arguments, expected):
    assert model(**arguments) == pytest.approx(expected, rel=2e-9)


@pytest.mark.parametrize(
    ("example", "probability", "expected"),
    [
        ("rlc", 0.01, 0.04628),
        ("rlc", 0.1, 0.3218),
        ("microstrip", 0.99, 20 * np.log10(3964.8)),
        ("crosstalk", 0.99, 20 * np.log10(0.16493)),
        ("crosstalk", 1 - 0.0347, -17.65),
        ("wire", 0.99, 95.25),
    ],
)
def test_example_has_the_reference_quantile(example, probability, expected):
    campaign = load_campaign(EXAMPLES / example / "campaign.toml")
    distributions = [entry.marginal for entry in campaign.inputs.values() if not entry.fixed]
    z = norm.ppf(qmc.Sobol(len(distributions), rng=1).random(2**14))
    x = np.column_stack(
        [
            distribution.value(column)
            for distribution, column in zip(distributions, z.T, strict=True)
        ]
    )
    y = select(build(campaign).solve(points_of(campaign, x)), campaign.output)
    error = np.sqrt(probability * (1 - probability) / len(y))
    assert np.mean(y <= expected) == pytest.approx(probability, abs=3 * error)


def test_units_are_converted(solve):
    inputs = {"f": (0.47, 0.49, "GHz"), "L": {"value": 67.5, "unit": "nH"}}
    outcome = solve({"kind": "model", "model": "rlc"}, inputs)
    assert outcome.outputs["reflection"] == pytest.approx(0.1721253952)


@pytest.mark.parametrize(
    ("solver", "inputs", "output", "message"),
    [
        ({"name": "rcl"}, None, None, "solver.name.*Did you mean 'rlc'"),
        ({"name": "rlc"}, {"r": (1, 2)}, None, "inputs.r.*Did you mean 'R'"),
        ({"name": "rlc"}, {"R": (1, 2, "mm")}, None, "inputs.R.unit.*different"),
        ({"name": "rlc"}, {"R": (1, 2), "L": "big"}, None, "inputs.L.*numbers only"),
        ({"name": "wire"}, {"L": (1, 2)}, {"unit": "V"}, "output.unit.*gives 'A'"),
        ({"kind": "nek"}, None, None, "solver.kind.*Did you mean 'nec'"),
    ],
)
def test_mistake_is_named(make, solver, inputs, output, message):
    with pytest.raises(InputError, match=f"campaign.toml: {message}"):
        make({"kind": "model", **solver}, inputs, output=output)
