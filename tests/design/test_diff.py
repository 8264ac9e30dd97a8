import json

import numpy as np
import pytest
from scipy import stats

from tailwave.api import drive
from tailwave.core.interval import Interval
from tailwave.engine.study import open_study
from tailwave.methods.differences import difference, ratio
from tests.intervals import agrees

F = np.array([1e6, 2e6, 4e6])


def level(a):
    return a


def swept(a):
    return F, np.outer(a, [0.5, 1, 0.8])


@pytest.fixture
def solved(tmp_path):
    def solve(name, mean=10, function=level, analysis=None, **more):
        campaign = {
            "inputs": {"a": {"distribution": "normal", "mean": mean, "std": 1}},
            "solver": {"kind": "python", "function": function, "vectorized": True},
            "output": {"name": "field", "unit": "V/m"},
            "analysis": {"method": "monte-carlo", "budget": 2000}
            | (analysis or {"probability": 0.9}),
        }
        with open_study(campaign | more, tmp_path / name) as study:
            drive(study)
        return tmp_path / name

    return solve


def holds(interval, truth):
    return interval["low"] <= truth <= interval["high"]


@pytest.mark.parametrize(("correlation", "independent"), [(0, True), (-1, False), (0.9, False)])
def test_a_difference_and_a_ratio_cover_95_in_100(correlation, independent):
    covariance = np.array([[1, 2 * correlation], [2 * correlation, 4]])
    pairs = np.random.default_rng(0).multivariate_normal([20, 30], covariance, 4000)
    sides = [
        [Interval(x, x - 1.96 * s, x + 1.96 * s) for x, s in zip(p, (1, 2), strict=True)]
        for p in pairs
    ]
    for change, truth in ((difference, 10), (ratio, 1.5)):
        covered = np.mean([holds(vars(change(*pair, independent)), truth) for pair in sides])
        assert covered > 0.93
        assert covered < 0.97 or correlation > 0


def test_a_real_change_and_one_within_the_noise(solved, cli):
    before, after, again = solved("a"), solved("b", 9), solved("c", 10.01)
    found = json.loads(cli("diff", before, after, "--json").out)
    assert agrees(found["quantile"], -1)
    assert (found["quantile"]["within_noise"], found["shared"]) == (False, ["seed"])
    assert found["differences"] == ["inputs.a.mean: was 10.0, is now 9.0"]
    assert "a real fall" in cli("diff", before, after).out
    assert "within the noise" in cli("diff", before, again).out
    assert (after / "diff.svg").exists()
    apart = json.loads(cli("diff", before, solved("d", 9, seed=1), "--json").out)
    assert agrees(apart["quantile"], -1)
    assert (apart["quantile"]["within_noise"], apart["shared"]) == (False, [])


def test_another_unit_is_converted_and_an_unlike_output_refused(solved, cli):
    before = solved("a")
    milli = solved("b", function=lambda a: 1000 * a, output={"name": "field", "unit": "mV/m"})
    assert json.loads(cli("diff", before, milli, "--json").out)["quantile"]["estimate"] == (
        pytest.approx(0, abs=1e-9)
    )
    for other, cause in [
        (solved("c", output={"name": "field", "unit": "A"}), "is in V/m"),
        (solved("d", output={"name": "current", "unit": "V/m"}), "about 'current'"),
        (solved("e", analysis={"probability": 0.5}), "no answer in common"),
    ]:
        ran = cli("diff", before, other)
        assert ran.status == 2
        assert cause in ran.err


def test_the_margin_to_a_limit_line(solved, cli):
    limit = {"upper": [[1e6, 11], [4e6, 11]], "unit": "V/m"}
    before, after = (solved(n, m, swept, limit=limit) for n, m in (("a", 10), ("b", 9)))
    found, z = json.loads(cli("diff", before, after, "--json").out), stats.norm.ppf(0.9)
    assert agrees(found["margin"], 20 * np.log10((10 + z) / (9 + z)))
    assert agrees(found["failure"], stats.norm.sf(2) - stats.norm.sf(1))
    assert agrees(found["failure"]["ratio"], stats.norm.sf(2) / stats.norm.sf(1))
    assert "After: 90% envelope" in (after / "diff.svg").read_text()


def test_one_bench_cancels_out_of_the_change(solved, cli, tmp_path):
    thresholds = 15 * np.exp(0.2 * stats.norm.ppf((np.arange(15) + 0.5) / 15))
    np.savetxt(tmp_path / "bench.csv", thresholds, header="threshold (V/m)", comments="")
    keys = {
        "analysis": {"kind": "failure"},
        "susceptibility": {"data": str(tmp_path / "bench.csv")},
    }
    before, after = solved("a", **keys), solved("b", function=lambda a: a / 2**0.5, **keys)
    found = json.loads(cli("diff", before, after, "--json").out)
    assert found["failure"]["after"]["high"] > found["failure"]["before"]["low"]
    assert found["failure"]["ratio"]["high"] < 0.5
    assert agrees(found["margin"], 3.0103)
    assert found["margin"]["high"] - found["margin"]["low"] < 1
