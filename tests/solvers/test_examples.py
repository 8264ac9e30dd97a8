import tomllib
from pathlib import Path

import numpy as np
import pytest

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.errors import InputError
from tailwave.methods.registry import METHODS
from tailwave.solvers.registry import KINDS, build
from tests.levels import select

EXAMPLES = Path(__file__).parents[2] / "examples"
NEC, OPENEMS = pytest.mark.needs("nec2c"), pytest.mark.needs("openEMS", "openems")


def test_each_kind_has_an_example():
    files = EXAMPLES.glob("*/campaign.toml")
    assert {tomllib.loads(file.read_text())["solver"]["kind"] for file in files} == set(KINDS)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("demo", 1e-4, 1e-2),
        ("immunity", 1, 30),
        ("python", -60, -20),
        ("command", 0.01, 1),
        pytest.param("nec", -20, -6, marks=NEC),
        pytest.param("monopole", 0.1, 4, marks=NEC),
        pytest.param("openems", -25, -6, marks=OPENEMS),
    ],
)
def test_nominal_solve_is_plausible(name, low, high):
    campaign = load_campaign(EXAMPLES / name / "campaign.toml")
    outcomes = build(campaign).solve([nominal_point(campaign)])
    assert (outcomes[0].error, outcomes[0].suspect) == (None, ())
    assert low < select(outcomes, campaign.output)[0] < high


@pytest.mark.needs("ngspice")
def test_the_mains_filter_runs_in_ngspice_against_its_limit():
    """At 150 kHz the heat sink and the Y capacitors divide the noise, and the choke and the
    network divide it again."""
    campaign = load_campaign(EXAMPLES / "ngspice/campaign.toml")
    (outcome,) = build(campaign).solve([nominal_point(campaign)])
    s = 2j * np.pi * 150e3
    noise = 2 * 325 * 100e3 / (np.pi * 150e3 * np.sqrt(2))
    choke = 1 / (1 / (s * 10e-3 * 1.995) + 1 / 60e3 + s * 15e-12)
    port = 1 / (1 / 50 + 1 / 1000)
    network = 1 / (1 / (s * 50e-6) + 1 / (port + 1 / (s * 100e-9)))
    rail = noise * s * 50e-12 / (s * (50e-12 + 2 * 4.7e-9) + 2 / (choke + network))
    level = rail * network / (choke + network) * port / (port + 1 / (s * 100e-9))
    assert outcome.units["v(line)"] == "V"
    assert abs(outcome.outputs["v(line)"].values[0]) == pytest.approx(abs(level), rel=0.01)


@pytest.mark.needs("ngspice")
def test_the_mains_filter_campaign_gives_a_share_that_fails(monkeypatch):
    monkeypatch.chdir(EXAMPLES / "ngspice")
    given = tomllib.loads(Path("campaign.toml").read_text())
    result = tailwave.estimate(given | {"analysis": given["analysis"] | {"budget": 60}})
    assert result["solves"]["done"] == 60
    # 4,000 plain Monte Carlo solves give 0.019, within 0.015 to 0.024.
    assert result["failure"]["low"] < 0.024
    assert 0.015 < result["failure"]["high"] < 0.1


def test_hfss_example_lacks_only_the_project():
    with pytest.raises(InputError, match=r"solver\.project.*patch\.aedt"):
        build(load_campaign(EXAMPLES / "hfss/campaign.toml"))


@NEC
def test_several_limits_need_no_output_name(monkeypatch):
    monkeypatch.chdir(EXAMPLES / "nec")
    given = tomllib.loads(Path("campaign.toml").read_text()) | {"output": {}}
    analysis = {"kind": "failure", "budget": 50, "threshold": {"vswr": 2, "gain": 6}}
    assert "vswr" in build(load_campaign(given | {"analysis": analysis})).units
    analysis["threshold"] = {"vsrw": 2, "gain": 6}
    with pytest.raises(InputError, match="Did you mean 'vswr'"):
        build(load_campaign(given | {"analysis": analysis}))


@pytest.mark.parametrize("method", ["monte-carlo", next(iter(METHODS["quantile"]))])
def test_crashes_at_the_highest_outputs_give_no_confident_low_quantile(
    method, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    program = "BEGIN { y = {{ a }} + {{ b }}; if (y > 1.7) exit 1; print y }"
    campaign = {
        "inputs": {name: {"distribution": "uniform", "low": 0, "high": 1} for name in "ab"},
        "solver": {"kind": "command", "command": ["awk", program], "read": {"pattern": "(.+)"}},
        "analysis": {"probability": 0.99, "budget": 200, "method": method},
    }
    result = tailwave.estimate(campaign).to_dict()
    assert result["solves"]["failed"] > 0
    assert result["quantile"]["high"] is None or result["quantile"]["high"] >= 2 - np.sqrt(0.02)
    assert any("failed" in warning for warning in result["warnings"])
