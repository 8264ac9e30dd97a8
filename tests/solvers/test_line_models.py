"""The uneven wire, the line and the network, against values computed apart from this code."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import tailwave
from tailwave.campaign.inputs import Input
from tailwave.errors import InputError
from tailwave.solvers.models.fallout import fallout
from tailwave.solvers.models.line import line
from tailwave.solvers.models.network import network
from tailwave.solvers.models.uneven_wire import uneven_wire

EXAMPLES = Path(__file__).parents[2] / "examples"
XI = np.array([[1, -1, 0.5, 2]])
# The time in ns, then the mean and the deviation from 7⁴ Gauss nodes.
MOMENTS = [(8, 0.3113, 0.1244), (9, 0.7660, 0.0468), (10, 0.3013, 0.1167)]


def example(name, **analysis):
    given = tomllib.loads((EXAMPLES / name / "campaign.toml").read_text())
    return given | {"analysis": given["analysis"] | analysis}


def profile(mean, std, length, terms, xi=XI):
    keys = {"over": [0, 1], "points": 401, "length": length, "terms": terms}
    return Input(distribution="lognormal", mean=mean, std=std, field=keys).random_field.values(xi)


def test_one_uneven_wire_and_an_even_one():
    assert uneven_wire(profile(0.02, "20%", 0.25, 4), f=1e8) == pytest.approx(0.04792585, 1e-6)
    assert uneven_wire() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("terms", "quantiles"), [(17, (0.153, 0.076)), (100, (0.154, 0.154))])
def test_the_short_ripples_set_the_reflection(terms, quantiles):
    xi = np.random.default_rng(0).standard_normal((8000, terms))
    found = uneven_wire(profile(0.02, "20%", 0.25, terms, xi), f=np.array([[1e9], [2e9]]))
    # The standard error of each is about 1.2%.
    assert np.quantile(found, 0.99, axis=1) == pytest.approx(quantiles, rel=0.06)


def test_one_solve_of_the_line_and_a_uniform_one():
    times = np.array([8e-9, 9e-9, 10e-9])
    found = line(profile(1e-10, "10%", 1, 4), t=times)
    assert found == pytest.approx([0.1874, 0.7682, 0.4209], abs=1e-4)
    assert line(t=times) == pytest.approx(0.8 * np.exp([-1, 0, -1]), abs=1e-5)


@pytest.mark.parametrize(("time", "mean", "std"), MOMENTS)
@pytest.mark.parametrize(
    ("method", "budget"), [("galerkin", 60), ("chaos", 500), ("collocation", 340)]
)
def test_galerkin_chaos_and_collocation_agree(method, budget, time, mean, std):
    given = example("line", method=method, budget=budget)
    given["inputs"]["t"]["value"] = time
    found = tailwave.estimate(given).moments
    assert (found.mean.estimate, found.std.estimate) == pytest.approx((mean, std), abs=1e-3)
    if method == "galerkin":
        assert (found.galerkin.mean, found.galerkin.std) == pytest.approx((mean, std), abs=3e-4)
        assert found.galerkin.terms == 35
        assert found.std.low < std < found.std.high


def test_degree_one_misses_the_spread_of_the_peak_and_the_solves_show_it():
    found = tailwave.estimate(example("line", degree=1) | {"output": {"unit": "mV"}}).moments
    assert (found.galerkin.mean, found.galerkin.std) == pytest.approx((764.7, 12.4), abs=0.3)
    assert 20 < found.std.low < 46.8 < found.std.high


def test_galerkin_takes_a_normal_field_too():
    given = example("line", budget=20)
    given["inputs"]["C"] |= {"distribution": "normal", "std": "5%"}
    found = tailwave.estimate(given).moments.galerkin
    grid = {"kind": "moments", "method": "collocation", "nodes": 4, "budget": 256}
    wanted = tailwave.estimate(given | {"analysis": grid}).moments
    assert (found.mean, found.std) == pytest.approx(
        (wanted.mean.estimate, wanted.std.estimate), abs=2e-4
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            example("rlc") | {"analysis": example("line")["analysis"]},
            'only the built-in model "line"',
        ),
        (example("line", degree=9), "4 modes at degree 9 make 715 terms"),
        (example("line", method="chaos", degree=2), 'degree belongs to method = "galerkin"'),
    ],
)
def test_galerkin_refuses_what_it_cannot_solve(given, message):
    with pytest.raises(InputError, match=message):
        tailwave.estimate(given)


def test_both_currents_of_the_network():
    assert network() == pytest.approx(4.3136e-3, rel=1e-3)
    other = network(150, 200, 250, 180, 240, 3, 9, 12, 0.9e-9, 0.6e-9, 0.85e-9)
    assert other == pytest.approx(2.5709e-3, rel=1e-3)


@pytest.mark.parametrize(("rho", "form"), [(0, 5.756e-4), (0.3, 1.698e-3), (0.9, 6.056e-3)])
def test_form_on_the_network(rho, form):
    given = example("network", method="form", budget=1000)
    given["dependence"] = {"correlation": [["a1", "a3", rho]]}
    assert tailwave.estimate(given).failure.estimate == pytest.approx(form, rel=0.03)


def test_fallout_at_one_point_and_under_its_distribution():
    means, deviations = np.array([[120, 3.5, 20, 0, 0, 0, 1], [2, 0.055, 1.05, 1, 10, 10, 0.01]])
    assert fallout(*(means + deviations)) == pytest.approx(102.8009, abs=1e-4)
    z = np.random.default_rng(0).standard_normal((7, 1_000_000))
    z[2] = (z[1] + z[2]) / np.sqrt(2)
    failed = fallout(*(means[:, None] + deviations[:, None] * z)) > 200
    assert failed.mean() == pytest.approx(2.77e-3, rel=0.09)  # 4.7 standard errors
