"""Conditional FORM and SORM, against quadrature by SciPy and the published wire."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tailwave.errors import InputError

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
ANGLE = {"distribution": "uniform", "low": 0, "high": 2 * np.pi}
ASKED = {"kind": "failure", "threshold": 4, "method": "form", "condition": "phi", "budget": 4000}


def lobes(a, b, phi):
    return a + np.cos(2 * phi) - 0.1 * b**2


def campaign(function=lobes, inputs=None, more=None, **analysis):
    return {
        "inputs": inputs or {"a": NORMAL, "b": NORMAL, "phi": ANGLE},
        "solver": {"kind": "python", "function": function, "vectorized": True},
        "analysis": {key: value for key, value in (ASKED | analysis).items() if value is not None},
        **(more or {}),
    }


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_both_lobes_of_an_angle_count(method):
    beta = 4 - np.cos(2 * np.linspace(0, 2 * np.pi, 400, endpoint=False))
    b, weight = np.polynomial.hermite_e.hermegauss(40)
    bent = norm.sf(beta[:, None] + 0.1 * b**2 * (method == "sorm")) @ weight / weight.sum()
    result = tailwave.estimate(campaign(method=method))
    assert result.failure.estimate == pytest.approx(bent.mean(), rel=0.015)
    assert result.conditional.beta == pytest.approx(4 - np.cos(2 * result.conditional.value), 1e-3)
    assert (result.status, len(result.warnings)) == ("finished", 1)
    assert "conditional" in result.figures()


def test_a_discrete_input_is_summed_exactly():
    cable = {"distribution": "discrete", "values": ["coax", "pair"], "weights": [3, 1]}
    given = campaign(lambda a, phi: a + (phi == "pair"), {"a": NORMAL, "phi": cable})
    result = tailwave.estimate(given)
    assert result.failure.estimate == pytest.approx(0.75 * norm.sf(4) + 0.25 * norm.sf(3), 1e-4)
    assert "too few" not in str(result)


def test_the_nodes_of_a_susceptibility_give_the_fusion_of_two_lognormal_distributions():
    bench = {"susceptibility": {"distribution": "lognormal", "mu": 2, "sigma": 0.4}}
    given = campaign(
        lambda a, b: np.exp(0.3 * a + 0.4 * b),
        {"a": NORMAL, "b": NORMAL},
        bench,
        threshold=None,
        condition=None,
        method="sorm",
    )
    result = tailwave.estimate(given)
    assert result.failure.estimate == pytest.approx(norm.sf(2 / np.hypot(0.5, 0.4)), rel=1e-3)
    assert result.conditional.input is None


def test_the_wire_at_sixteen_azimuths():
    given = tomllib.loads((Path(__file__).parents[2] / "examples/wire/campaign.toml").read_text())
    given["analysis"] |= {"method": "sorm", "condition": "phi_p", "budget": 8000}
    result = tailwave.estimate(given)
    assert result.failure.estimate == pytest.approx(1.949e-4, rel=0.02)
    first = np.nansum(result.conditional.weight * norm.sf(result.conditional.beta))
    assert first == pytest.approx(7.422e-4, rel=0.005)


def test_a_raised_budget_goes_on_from_the_solves_that_it_has(run):
    def output(u):
        return u[:, 0] + 0.5 * u[:, 2] - 0.1 * (u[:, 1] - 1) ** 2

    keys = {"inputs": 3, "threshold": 3, "options": {"condition": "c", "nodes": 5}}
    short, rounds = run("sorm", output, 150, **keys)
    assert not short.complete
    resumed, more = run("sorm", output, 1500, rounds=rounds, **keys)
    assert [s.round.kind for s in more].count("node-survey") == 1
    wanted = run("sorm", output, 1500, **keys)[0].sections["failure"].estimate
    assert resumed.sections["failure"].estimate == pytest.approx(wanted, rel=0.01)


def test_no_boundary_at_any_node_gives_no_zero():
    result = tailwave.estimate(campaign(lambda a, b, phi: 0 * a))
    assert "The failure probability (output at or above 4) is unknown" in str(result)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (campaign(condition="phy"), "'phy' is not an uncertain input. Did you mean 'phi'"),
        (campaign(method="nais"), 'condition and nodes belong to method = "form"'),
        (campaign(condition=None, nodes=8), "nodes needs a condition"),
        (campaign(nodes=1), "analysis.nodes"),
        (campaign(budget=100), "analysis.budget: 16 nodes need about"),
        (campaign(more={"dependence": {"correlation": [["a", "phi", 0.3]]}}), "joined to other"),
        (campaign(inputs={"phi": ANGLE}), "the only uncertain input"),
    ],
)
def test_a_condition_that_cannot_be_met_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        tailwave.estimate(given)
