import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import tailwave
from tailwave.core.interval import Precision
from tailwave.errors import InputError
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.stress.sample import RandomSample
from tailwave.methods.susceptibility import Susceptibility, failure_interval
from tailwave.methods.susceptibility.belief import Known
from tailwave.methods.susceptibility.fusion import fuse
from tests.intervals import agrees

STRESS = stats.weibull_min(1.3445, scale=1.0057)
THRESHOLD = stats.lognorm(math.sqrt(0.24), scale=math.exp(2.06))
REFERENCE = 1.3796e-3
KNOWN = Susceptibility(Known("lognormal", Continuous(THRESHOLD)))
DISTRIBUTION = {"distribution": "lognormal", "mu": 2.06, "sigma": math.sqrt(0.24)}


def sample(y):
    return RandomSample(y[:, None], y)


def even(size):
    return sample(STRESS.ppf((np.arange(size) + 0.5) / size))


def bench_of(units):
    x = THRESHOLD.ppf((np.arange(units) + 0.5) / units)
    return Susceptibility.fitted(x, x, "lognormal")


def campaign(susceptibility, unit="A", function=lambda s: s, **analysis):
    return {
        "inputs": {"s": {"distribution": "weibull", "scale": 1.0057, "shape": 1.3445}},
        "solver": {"kind": "python", "function": function, "vectorized": True},
        "output": {"unit": unit} if unit else {},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": 200} | analysis,
        "susceptibility": susceptibility,
    }


def test_the_reference_probability_is_reproduced():
    found = failure_interval(even(200_000), KNOWN)
    assert found.estimate == pytest.approx(REFERENCE, rel=3e-4)
    assert found.low < REFERENCE < found.high < 1.06 * found.low


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_a_campaign_reproduces_the_reference(method, whole_pool):
    failure = tailwave.estimate(campaign(DISTRIBUTION, method=method, budget=120)).failure
    assert agrees(failure, REFERENCE)
    assert failure.high < 3 * failure.low


def test_the_benchs_interval_is_that_of_the_closed_form_posterior():
    x = np.log(THRESHOLD.ppf((np.arange(12) + 0.5) / 12))
    rng = np.random.default_rng(0)
    sigma = x.std(ddof=1) * np.sqrt(11 / rng.chisquare(11, 400_000))
    mu = rng.normal(x.mean(), sigma / math.sqrt(12))
    expected = np.quantile(stats.norm.cdf((0.7 - mu) / np.hypot(sigma, 0.3)), [0.025, 0.975])
    y = np.exp(0.7 + 0.3 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    found = failure_interval(sample(y), bench_of(12))
    assert (found.low, found.high) == pytest.approx(expected, rel=0.06)


def test_few_random_solves_still_cover_a_skewed_overlap():
    rng = np.random.default_rng(0)
    found = [failure_interval(sample(STRESS.rvs(100, rng)), KNOWN) for _ in range(100)]
    assert sum(interval.low <= REFERENCE <= interval.high for interval in found) >= 85


def test_failed_solves_may_have_given_any_stress():
    y = even(500).y
    y[::10] = np.nan
    assert failure_interval(sample(y), KNOWN).high > 0.1
    unknown = failure_interval(sample(y * np.nan), KNOWN)
    assert (unknown.low, unknown.high) == (0, 1)


@pytest.mark.parametrize(
    ("units", "solves", "dominant"), [(10, 2000, "bench"), (400, 40, "solves")]
)
def test_the_advice_names_what_dominates_and_what_more_would_buy(units, solves, dominant):
    sections = fuse(even(solves), bench_of(units)).sections
    advice = sections["uncertainty"]
    assert advice["dominant"] == dominant
    assert f"comes from the {dominant}" in advice["advice"]
    better, other = "ten_more_units", "twice_the_solves"
    if dominant == "solves":
        better, other = other, better
    assert advice[better]["high"] < 0.8 * advice[other]["high"] < sections["failure"]["high"]


def test_ten_more_units_are_foretold():
    foretold = fuse(even(2000), bench_of(20)).sections["uncertainty"]["ten_more_units"]
    found = failure_interval(even(2000), bench_of(30))
    assert (foretold["low"], foretold["high"]) == pytest.approx((found.low, found.high), rel=0.15)


@pytest.mark.parametrize("target", [1e-5, 0.05])
def test_the_margin_is_the_gain_that_reaches_the_target(target):
    def excess(db):
        gain = 10 ** (db / 20)
        return integrate.quad(lambda s: THRESHOLD.cdf(gain * s) * STRESS.pdf(s), 0, 30)[0] - target

    margin = fuse(even(10_000), replace(KNOWN, target=target)).sections["margin"]
    assert margin["estimate"] == pytest.approx(optimize.brentq(excess, -15, 15, xtol=1e-3), abs=0.1)
    assert margin["low"] < margin["estimate"] < margin["high"]
    assert (np.diff(margin["curve"]["estimate"]) > 0).all()


def test_a_bench_with_no_failure_bounds_the_probability_from_above():
    survivors = Susceptibility.fitted(np.full(30, 20.0), np.full(30, np.inf))
    answer = fuse(even(500), survivors)
    failure = answer.sections["failure"]
    assert math.isnan(failure["estimate"])
    assert (failure["low"], failure["high"]) == pytest.approx((0, 1 - 0.05 ** (1 / 30)), rel=0.08)
    assert math.isnan(answer.sections["margin"]["low"])
    assert "No unit failed" in answer.warnings[0]


def test_a_precision_that_the_bench_blocks_is_said_to_need_units():
    tight = Precision(0.1, relative=True)
    assert "Test more units" in fuse(even(500), bench_of(10), tight).warnings[0]
    assert "times the solves would reach" in fuse(even(500), KNOWN, tight).warnings[0]
    assert not fuse(even(500), KNOWN, Precision(0.01, relative=False)).warnings


def test_units_are_converted_and_db_changes_nothing(tmp_path):
    x = THRESHOLD.ppf((np.arange(12) + 0.5) / 12)
    files = {"A": x, "mA": 1e3 * x, "dBuA": 20 * np.log10(x) + 120}
    for unit, levels in files.items():
        (tmp_path / unit).write_text(f"threshold ({unit})\n" + "\n".join(map(str, levels)))
    runs = [
        ("A", "A", lambda s: s),
        ("dBuA", "mA", lambda s: 1e3 * s),
        ("mA", "dBA", lambda s: 20 * np.log10(s)),
    ]
    first, *others = (
        tailwave.estimate(campaign({"data": str(tmp_path / file)}, unit, function)).to_dict()
        for file, unit, function in runs
    )
    for other in others:
        assert other["failure"] == pytest.approx(first["failure"], rel=1e-3)
        assert other["margin"]["low"] == pytest.approx(first["margin"]["low"], abs=0.01)


def test_a_distribution_in_db_is_normal_in_db_and_a_powers_margin_is_half():
    in_db = {
        "distribution": "normal",
        "mean": 10 * 2.06 / math.log(10) + 30,
        "std": 10 * math.sqrt(0.24) / math.log(10),
        "unit": "dBm",
    }
    power = tailwave.estimate(campaign(in_db, "W")).to_dict()
    current = tailwave.estimate(campaign(DISTRIBUTION)).to_dict()
    assert power["failure"] == pytest.approx(current["failure"])
    assert power["margin"]["estimate"] == pytest.approx(current["margin"]["estimate"] / 2, abs=0.02)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        (DISTRIBUTION | {"unit": "V/m"}, "thresholds are in V/m and the output is in A"),
        (DISTRIBUTION | {"data": "t.csv"}, "data takes no distribution"),
        (DISTRIBUTION | {"family": "normal"}, "give it data"),
        ({}, "give it data"),
        ({"value": 5}, "write threshold in"),
        ({"data": "t.csv", "family": "weibul"}, "Did you mean 'weibull'"),
        ({"data": "t.csv", "target": 5}, "target: must lie between 0 and 1"),
        ({"data": "t.csv", "prior": {"median": [9, 3]}}, "prior.median: 9 must be below 3"),
        ({"data": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_a_faulty_section_is_refused_before_any_solve(section, message):
    solved = []
    with pytest.raises(InputError, match=message):
        tailwave.estimate(campaign(section, function=lambda s: solved.append(s)))
    assert not solved
