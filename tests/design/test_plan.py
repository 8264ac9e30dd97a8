"""`tailwave plan`, and the virtual board."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from tailwave.methods.susceptibility import Susceptibility
from tailwave.methods.susceptibility.planning.bench_plan import plan_bench
from tailwave.methods.susceptibility.planning.frequencies import first_frequencies
from tailwave.solvers.models.board import board
from tests.report.campaigns import finish, plain

SPREAD_DB = 4.2552
FREQUENCY = np.geomspace(1e8, 1e9, 21)


def exact_width(units):
    """The median width, in dB, of the noncentral t interval on a lognormal distribution's 5%
    level."""
    k = stats.nct(units - 1, stats.norm.isf(0.05) * units**0.5).ppf([0.025, 0.975]) / units**0.5
    return np.ptp(k) * SPREAD_DB * (stats.chi2(units - 1).median() / (units - 1)) ** 0.5


def typical_bench(units):
    z = stats.norm.ppf((np.arange(units) + 0.5) / units)
    return 8 * 10 ** (SPREAD_DB * z / z.std(ddof=1) / 20)


def test_the_forecast_widths_and_the_units_for_a_width():
    levels = typical_bench(10)
    plan = plan_bench(Susceptibility.fitted(levels, levels, "lognormal"), None, (10, 30), 1, 6)
    assert [each.units for each in plan.forecasts] == [10, 20, 40]
    assert [each.width_db for each in plan.forecasts] == pytest.approx(
        [exact_width(units) for units in (10, 20, 40)], rel=0.1
    )
    assert exact_width(10 + plan.needed.more) == pytest.approx(6, rel=0.1)
    (ladder,) = plan.ladders
    assert 20 * np.diff(np.log10(ladder.levels)) == pytest.approx(1, abs=0.1)
    assert ladder.levels[0] < levels.min() < levels.max() < 1.3 * ladder.levels[-1]


def test_survivors_alone_get_a_ladder_that_goes_higher():
    plan = plan_bench(Susceptibility.fitted(np.full(6, 20.0), np.full(6, math.inf)), None)
    assert not plan.has_curve
    assert plan.ladders[0].levels[-1] >= 200


def test_frequencies_come_by_their_share_and_say_whether_they_were_tested():
    found = first_frequencies(np.array([1e8, 1.02e8, 5e8]), np.array([1, 2, 7.0]), np.array([1e8]))
    assert [(each.frequency, each.tested) for each in found[:1]] == [(5e8, False)]
    assert (found[1].band, found[1].tested) == ((1e8, 1.02e8), True)
    assert [each.share for each in found] == pytest.approx([0.7, 0.3])


def peak(a, b):
    return FREQUENCY, np.exp(a / 4 + b / 10) / np.hypot(1, np.log(FREQUENCY / FREQUENCY[14]) * 9)


@pytest.mark.parametrize("by_frequency", [False, True])
def test_a_bench_limits_the_answer_and_the_resonance_is_tested_first(cli, tmp_path, by_frequency):
    rows = ["threshold", *map(str, typical_bench(8) / 3)]
    if by_frequency:
        rng = np.random.default_rng(0)
        rows = ["unit,frequency (MHz),threshold"] + [
            f"{unit},{mhz},{level / 3 * rng.lognormal(0, 0.1)}"
            for unit, level in enumerate(typical_bench(8))
            for mhz in (100, 300, 1000)
        ]
    (tmp_path / "bench.csv").write_text("\n".join(rows))
    bench = {"susceptibility": {"data": str(tmp_path / "bench.csv")}}
    finish(plain(peak, kind="failure", budget=1000) | bench, tmp_path / "run")
    found = json.loads(cli("plan", tmp_path / "run", "--json", "--units", 12).out)
    assert found["limited_by"] == "bench"
    assert found["frequencies"][0]["frequency"] == pytest.approx(FREQUENCY[14])
    assert found["frequencies"][0].get("tested") is (False if by_frequency else None)
    assert len(found["bench"]["ladders"]) == (3 if by_frequency else 1)
    now, later = (each["failure"] for each in found["bench"]["forecasts"])
    assert now["low"] < later["low"] < later["high"] < now["high"]
    text = cli("plan", tmp_path / "run", "--units", 2).out
    assert "limited by the units on the bench" in text
    assert "501.2 MHz: 100% of the worst cases" in text


def test_without_a_bench_the_solves_or_the_table_limit_it(cli, tmp_path):
    finish(plain(probability=0.9), tmp_path / "a")
    assert "limited by the solves" in cli("plan", tmp_path / "a").out
    assert "need a [susceptibility]" in cli("plan", tmp_path / "a", "--width", 3).err
    assert cli("plan", tmp_path / "a", "--units", 0).status == 2
    (tmp_path / "a.csv").write_text("\n".join(["a", *map(str, typical_bench(20))]))
    given = plain(probability=0.9, budget=4000, relearn=50)
    given["inputs"] = given["inputs"] | {"a": {"data": str(tmp_path / "a.csv")}}
    finish(given, tmp_path / "b")
    assert "limited by the table of parts" in cli("plan", tmp_path / "b").out


def test_the_board_has_its_reference_thresholds():
    nominal = np.array([0.205, 0.130, 50, 100, 100, 3e-12])
    assert board() == pytest.approx(10109.68, rel=1e-6)
    assert board(*nominal * [1.05, 0.95, 0.9, 1.1, 1, 1.08]) == pytest.approx(8331.92, rel=1e-6)
    units = board(*(nominal * np.random.default_rng(0).uniform(0.9, 1.1, (200_000, 6))).T)
    assert [units.mean(), np.quantile(units, 0.05)] == pytest.approx([11122, 8007], rel=3e-3)
