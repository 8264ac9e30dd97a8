"""The `sweep` section, for a slope that rules at 1 MHz and a moving peak near 20 MHz."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.core.numbers import number

F = np.geomspace(1e6, 5e7, 120)
LIMIT = {"upper": [[1e6, 4], [5e7, 4]], "unit": "dB"}
ROOT = Path(__file__).parents[2]


def levels(f, slope, peak, ring):
    return np.maximum(slope - 30 * np.log10(f / 1e6), peak - (20 * np.log(f / (2e7 * ring))) ** 2)


def fixed(slope, peak, ring):
    return F, 10 ** (np.maximum(levels(F, slope, peak, ring), -60) / 20)


def adaptive(slope, peak, ring):
    """Each solve has frequencies of its own, and one lies on its peak."""
    f = np.union1d(
        np.geomspace(1e6, 5e7, 60 + int(1e6 * ring) % 30), 2e7 * ring * np.linspace(0.8, 1.2, 21)
    )
    return f, 10 ** (levels(f, slope, peak, ring) / 20)


def campaign(function=fixed, **tables):
    return {
        "inputs": {
            "slope": {"distribution": "normal", "mean": 0, "std": 2},
            "peak": {"distribution": "normal", "mean": 1.5, "std": 2},
            "ring": {"distribution": "uniform", "low": 0.95, "high": 1.05},
        },
        "solver": {"kind": "python", "function": function},
        "analysis": {"kind": "failure", "budget": 50},
        **tables,
    }


@pytest.fixture(scope="module")
def judged():
    return tailwave.estimate(campaign(adaptive, limit=LIMIT))


def test_the_share_the_margin_and_the_bands_in_trouble(judged):
    failure, sweep = judged["failure"], judged["sweep"]
    assert failure["low"] < 1 - norm.cdf(2) * norm.cdf(1.25) < failure["high"]
    passing = [norm.cdf(4 - sweep["margin"][end], [0, 1.5], 2).prod() for end in ("high", "low")]
    assert passing[0] < 0.99 < passing[1]
    peak, slope = sweep["trouble"]
    assert 1.7e7 < peak["band"][0] < 1.9e7 < 2.1e7 < peak["band"][1] < 2.3e7
    assert slope["band"][0] == 1e6
    assert slope["band"][1] < 1.4e6
    assert (peak["drivers"], slope["drivers"]) == (["peak"], ["slope"])
    assert peak["share"] + slope["share"] == pytest.approx(1)
    assert slope["involved"] == pytest.approx(norm.sf(2) / failure["estimate"], abs=0.02)
    assert slope["share"] == pytest.approx(0.17, abs=0.02)


def test_the_envelope_and_the_median_follow_the_slope(judged):
    sweep = judged["sweep"]
    f, envelope = np.array(sweep["frequency"]), sweep["envelope"]
    median = -30 * np.log10(f[:20] / 1e6)
    assert (sweep["unit"], sweep["lower_limit"], set(sweep["upper_limit"])) == ("dB", None, {4})
    assert sweep["median"][:20] == pytest.approx(median, abs=0.05)
    assert envelope["probability"] == 0.99
    assert (envelope["low"][:20] < median + 2 * norm.ppf(0.99)).all()
    assert (envelope["high"][:20] > median + 2 * norm.ppf(0.99)).all()
    json.dumps(judged.to_dict(), allow_nan=False)


def test_the_summary_tells_it_and_the_figure_leads_the_report(judged, tmp_path):
    text = str(judged)
    assert f"The margin is {number(judged['sweep']['margin']['estimate'], None, 2)}"[:16] in text
    assert "fewer than 99% of units meet the limit" in text
    assert "of the failures, driven by peak." in text
    name, figure = next(iter(judged.figures().items()))
    assert (name, figure.axes[0].get_xscale()) == ("sweep", "log")
    judged.write_report(tmp_path / "report.html")
    assert "could not be shown" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sweep_with_no_limit_has_the_section_in_its_own_unit():
    analysis = {"probability": 0.9, "budget": 40}
    result = tailwave.estimate(campaign(analysis=analysis, output={"unit": "V", "band": [0, 2e6]}))
    sweep, true = result["sweep"], 10 ** (2 * norm.ppf(0.9) / 20)
    assert result["quantile"]["low"] < true < result["quantile"]["high"]
    assert (sweep["unit"], sweep["upper_limit"], sweep["trouble"]) == ("V", None, [])
    assert sweep["envelope"]["estimate"][0] == pytest.approx(true, rel=0.01)
    assert "failure" not in result


@pytest.mark.parametrize("method", ["form", "subset", "monte-carlo"])
def test_a_mask_has_two_envelopes_whatever_the_method(method):
    limit = {"upper": [[1e6, 9], [5e7, 9]], "lower": [[1e6, -3], [1.001e6, -3]], "unit": "dB"}
    analysis = {"kind": "failure", "budget": 150, "method": method}
    sweep = tailwave.estimate(campaign(limit=limit, analysis=analysis))["sweep"]
    assert sweep["lower_limit"][:2] == [-3, None]
    assert sweep["lower_envelope"]["probability"] == 0.01
    assert sweep["lower_envelope"]["estimate"][0] == pytest.approx(2 * norm.ppf(0.01), abs=0.1)
    assert sweep["trouble"][0]["band"] == [1e6, 1e6]


def test_failed_solves_and_several_outputs():
    def both(slope, peak, ring):
        if ring > 1.045:
            raise RuntimeError("the mesh broke")
        return {"a": fixed(slope, -9, ring), "b": fixed(-9, peak, ring)}

    limits = [LIMIT | {"output": name} for name in "ab"]
    result = tailwave.estimate(campaign(both, limit=limits))
    assert result["solves"]["failed"]
    assert [(s["output"], *s["trouble"][0]["drivers"]) for s in result["sweeps"]] == [
        ("a", "slope"),
        ("b", "peak"),
    ]
    assert {"sweep", "sweep-2"} <= result.figures().keys()


@pytest.mark.needs("nec2c")
def test_the_example_fails_at_the_cable_s_first_resonance():
    example = load_campaign(ROOT / "examples/emissions/campaign.toml")
    fewer = example.analysis.model_copy(update={"budget": 20})
    result = tailwave.estimate(example.model_copy(update={"analysis": fewer}))
    assert (result["solves"]["done"], result["solves"]["suspect"]) == (20, 0)
    assert result["sweep"]["unit"] == "dBuV/m"
    # The board and the cable are 1.2 m long, half a wavelength at 125 MHz.
    low, high = min(each["band"] for each in result["sweep"]["trouble"])
    assert 80e6 < low < 125e6 < high < 190e6
