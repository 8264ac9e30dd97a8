import json

import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.methods.stress.sample import RandomSample
from tailwave.methods.susceptibility import Susceptibility, failure_interval, susceptibility
from tailwave.methods.susceptibility.swept import profile as fitting
from tailwave.methods.susceptibility.swept.profile import Profile, ThresholdBounds, fit_profile
from tailwave.methods.susceptibility.swept.shapes import Shapes
from tailwave.methods.susceptibility.swept.skew import score, unscore
from tailwave.report.figures import thresholds
from tests.intervals import agrees

TESTED = np.array([1e8, 3e8, 9e8])
MEDIANS = np.log([100.0, 30.0, 60.0])
SIGMA = 0.3


def units(size, rng, correlation=0.6):
    shared = np.sqrt(correlation) * rng.normal(size=(size, 1))
    return MEDIANS + SIGMA * (shared + np.sqrt(1 - correlation) * rng.normal(size=(size, 3)))


def test_the_skews_run_from_the_lognormal_to_the_weibull_distribution():
    d = np.tile(np.linspace(-6, 2.5, 18), (3, 1))
    z = score(d, np.arange(3))
    extreme = stats.gumbel_l(np.euler_gamma * np.sqrt(6) / np.pi, np.sqrt(6) / np.pi)
    assert z[0] == pytest.approx(d[0])
    assert stats.norm.cdf(z[2]) == pytest.approx(extreme.cdf(d[2]), rel=1e-3)
    assert unscore(z, np.arange(3)) == pytest.approx(d)


def test_a_stepped_and_clipped_bench_gives_its_distribution_back():
    exact = units(150, np.random.default_rng(0))
    low = np.minimum(np.floor(exact / 0.25) * 0.25, 4.75)
    high = np.where(low == 4.75, np.inf, low + 0.25)
    low[:30, 2], high[:30, 2] = -np.inf, np.inf
    profile = fit_profile(ThresholdBounds(TESTED, low, high), "lognormal")
    assert profile.weak == pytest.approx(exact.mean(0) - 1.645 * exact.std(0), abs=0.06)
    correlation = profile.covariance[:, 0, 1] / profile.deviations[:, :2].prod(axis=1)
    assert np.median(correlation) == pytest.approx(np.corrcoef(exact.T)[0, 1], abs=0.1)


def test_a_frequency_at_which_no_unit_failed_stays_above_its_level():
    exact = units(12, np.random.default_rng(1))
    low, high = exact.copy(), exact.copy()
    low[:, 0], high[:, 0] = np.log(50), np.inf
    profile = fit_profile(ThresholdBounds(TESTED, low, high))
    assert np.quantile(profile.log_levels(0.5)[:, 0], 0.025) > np.log(55)
    assert profile.reference == 3e8


@pytest.mark.parametrize("correlation", [0.0, 0.8])
@pytest.mark.parametrize("referred", [True, False])
def test_a_known_distribution_gives_the_probability_of_failing_at_any_frequency(
    correlation, referred
):
    covariance = correlation + (1 - correlation) * np.eye(3)
    draws = np.zeros((64, 3)), np.tile(covariance, (64, 1, 1)), np.zeros(64, int)
    profile = Profile(
        ThresholdBounds(TESTED, *np.zeros((2, 1, 3))), MEDIANS, np.full(3, SIGMA), *draws
    )
    rng = np.random.default_rng(2)
    sweeps = MEDIANS - 0.95 + 0.2 * rng.normal(size=(4000, 3))
    y = (sweeps + profile.weighting(TESTED) * referred).max(axis=1)
    shapes = Shapes.of(profile, [(TESTED, sweep) for sweep in sweeps], y)
    bench = Susceptibility(None).meeting(shapes)
    found = failure_interval(RandomSample(np.zeros((4000, 1)), np.exp(y)), bench)
    distribution = stats.multivariate_normal(cov=SIGMA**2 * covariance + 0.04 * np.eye(3), seed=0)
    right = 1 - distribution.cdf(np.full(3, 0.95))
    assert agrees(found, right)
    assert found.high < 3 * found.low
    assert not referred or found.estimate == pytest.approx(right, rel=0.1)


HERTZ = np.geomspace(5e7, 9e8, 30)


def sweep(a, b, at=HERTZ):
    """In V/m: highest at 100 MHz, where the units are strongest."""
    return 12 * np.exp(0.2 * a + (0.8 + 0.1 * b) * np.exp(-(np.log(at / 1e8) ** 2) * 4))


@pytest.fixture
def campaign(tmp_path):
    rows = [
        ",".join(f"{v:.4g}" for v in row) for row in np.exp(units(30, np.random.default_rng(3)))
    ]
    header = ",".join(f"threshold @ {f / 1e6:g} MHz (V/m)" for f in TESTED)
    (tmp_path / "bench.csv").write_text("\n".join([header, *rows]))
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    return {
        "inputs": {"a": normal, "b": normal},
        "solver": {"kind": "python", "function": lambda a, b: (HERTZ, sweep(a, b))},
        "output": {"name": "E", "unit": "V/m"},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": 400},
        "susceptibility": {"data": str(tmp_path / "bench.csv")},
    }


def test_a_sweep_meets_each_frequencys_own_threshold(campaign):
    rng = np.random.default_rng(4)
    between = np.array([np.interp(np.log(HERTZ), np.log(TESTED), row) for row in np.eye(3)])
    stress = np.log(sweep(*rng.normal(size=(2, 200_000, 1))))
    truth = (stress > units(200_000, rng) @ between).any(axis=1).mean()
    result = tailwave.estimate(campaign)
    assert agrees(result.failure, truth)
    assert result.failure.high < 0.08
    assert result["output"]["name"] == "E referred to 300 MHz"
    assert result.susceptibility.by_frequency.share[1] > 0.8
    assert "straight in dB against log frequency" in str(result)
    drawn = thresholds.figure(result.susceptibility.by_frequency, None).axes[0]
    assert len(drawn.lines[0].get_xdata()) == 90


def test_one_number_meets_each_units_weakest_threshold(campaign):
    campaign["solver"]["function"] = lambda a, b: sweep(a, b).max()
    result = tailwave.estimate(campaign)
    assert result.failure.estimate > 0.25
    assert result["output"]["name"] == "E"
    assert "counts at its weakest of 3 frequencies" in str(result)


def test_failures_outside_the_tested_range_are_warned_of(campaign):
    at = HERTZ * 20
    campaign["solver"]["function"] = lambda a, b: (at, 2 * sweep(a, b))
    assert "outside the tested range, 100 MHz to 900 MHz" in str(tailwave.estimate(campaign))


def test_a_distribution_that_has_no_profile_says_so(campaign):
    campaign["susceptibility"]["family"] = "normal"
    assert "overstates the failures: a normal distribution" in str(tailwave.estimate(campaign))


def test_the_command_gives_the_thresholds_at_each_frequency(campaign, cli, tmp_path):
    sheet = campaign["susceptibility"]["data"]
    section = json.loads(cli("susceptibility", sheet, "--json", "--plot", tmp_path / "a.svg").out)
    assert section["by_frequency"]["median"]["estimate"] == pytest.approx([100, 30, 60], rel=0.15)
    assert "300 MHz" in cli("susceptibility", sheet).out


def many_frequencies(campaign, medians, levels):
    """Against 20 units whose thresholds are independent, with a spread of 2 dB."""
    hertz = np.arange(1, len(medians) + 1) * 1e7
    scores = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    drawn = medians + 2 * np.random.default_rng(5).permuted(
        np.tile(scores, (len(hertz), 1)).T, axis=0
    )
    header = ",".join(f"threshold @ {f / 1e6:g} MHz (dBV/m)" for f in hertz)
    np.savetxt(campaign["susceptibility"]["data"], drawn, "%.3f", ",", header=header, comments="")
    campaign["solver"]["function"] = lambda a, b: (hertz, levels + 0.1 * a)
    campaign["susceptibility"]["family"] = "lognormal"
    return tailwave.estimate(campaign | {"output": {"unit": "dBV/m"}})


@pytest.mark.parametrize("most", [fitting.MOST_FREQUENCIES, 8])
def test_a_weak_spot_among_many_frequencies_stays_under_its_peak(campaign, monkeypatch, most):
    for module in (fitting, susceptibility):
        monkeypatch.setattr(module, "MOST_FREQUENCIES", most)
    spot = np.arange(40) == 13
    # Another level for each, since a bench's fit is kept.
    result = many_frequencies(campaign, most / 8 + 45 - 15 * spot, most / 8 + 12 + 15 * spot)
    assert result.failure.estimate == pytest.approx(stats.norm.sf(1.5), rel=0.4)
    assert len(result.susceptibility.by_frequency.frequency) == min(most, 40)
    assert any("pooled to 8" in each.text for each in result.provisos) == (most == 8)


def test_a_broad_sweep_may_fail_a_unit_at_any_of_many_frequencies(campaign):
    failure = many_frequencies(campaign, np.full(48, 45), np.full(48, 40)).failure
    assert 0.9 < failure.estimate / (1 - stats.norm.cdf(2.5) ** 48) < 2
