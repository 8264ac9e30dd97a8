"""A signal over time against lines. The clock's amplitude is 60 + a dBuV rms, a standard normal."""

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tests.receiver.signals import bursts, db, step_by_step

TIME, CLOCK, Z = np.arange(0, 9e-3, 4e-7), 4.1237e5, norm.ppf(0.9)
BURSTS = bursts(TIME, CLOCK)
LIMITS = [
    {"upper": [[1.5e5, level], [1e6, level]], "unit": "dBuV", "detector": detector}
    for detector, level in (("quasi-peak", 64), ("average", 54))
]


def burst_mode(a):
    return {"time": TIME}, 2**0.5 * 1e-3 * 10 ** (a / 20) * BURSTS


def campaign(function=burst_mode, **tables):
    return {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": function},
        "output": {"unit": "V"},
        "limit": LIMITS,
        "analysis": {"probability": 0.9, "budget": 40},
    } | tables


def test_each_line_meets_its_own_detector(tmp_path):
    result = tailwave.estimate(campaign())
    _, *right = 60 + Z + db(2**0.5 * np.array(step_by_step(TIME, BURSTS, CLOCK, 4e-3)))
    assert result.sweep.margin.estimate == pytest.approx(64 - right[0], abs=0.3)
    assert [each["detector"] for each in result["sweeps"]] == ["quasi-peak", "average"]
    for detector, level, limit in zip(("quasi-peak", "average"), right, (64, 54), strict=True):
        row = next(row for row in result.worst_frequencies if row.detector == detector)
        assert row.frequency == pytest.approx(CLOCK, abs=2e3)
        assert (row.level, row.limit, row.margin) == pytest.approx(
            (level, limit, limit - level), abs=0.4
        )
    assert (result.provisos, "repeats every 4 ms" in result.read[0]) == ((), True)
    result.write_report(tmp_path / "page.html")
    assert "could not be shown" not in (tmp_path / "page.html").read_text("utf-8")


def test_a_sweep_is_taken_as_steady_sines_against_every_line():
    f = np.geomspace(1.5e5, 1e6, 20)
    result = tailwave.estimate(campaign(lambda a: (f, 1e-3 * 10 ** (a / 20) * 1.5e5 / f)))
    assert result.sweep.margin.estimate == pytest.approx(54 - 60 - Z, abs=0.3)
    assert "sweeps" not in result
    assert "steady sines" in result.read[0]
    assert [row.detector for row in result.worst_frequencies] == ["average", "quasi-peak"]


def test_a_harmonic_beside_a_line_is_read_on_the_skirt_of_the_filter():
    limit = {"upper": [[CLOCK + 4500, 50], [1e6, 50]], "unit": "dBuV"}
    result = tailwave.estimate(
        campaign(
            lambda a: (
                {"time": TIME},
                2**0.5 * 1e-3 * 10 ** (a / 20) * np.sin(2 * np.pi * CLOCK * TIME),
            ),
            limit=limit,
        )
    )
    assert result.sweep.margin.estimate == pytest.approx(50 - (60 - 6.02 + Z), abs=0.3)


def test_a_built_in_line_brings_its_bandwidth():
    """A pulse reads √2 · its area · 1.0645 · the width, which MIL-STD-461 has at 1 kHz here."""
    pulse = {"time": [0, 1e-9, 2e-9]}
    receiver = {"period": 0.1, "frequencies": [1e4, 1e5]}
    given = campaign(lambda a: (pulse, [0, 10 ** (a / 20), 0]), receiver=receiver)
    result = tailwave.estimate(given | {"limit": {"upper": "mil461-ce102-28v"}})
    assert result.sweep.median == pytest.approx(db(2**0.5 * 1.0645), abs=0.3)


def test_a_receiver_serves_a_threshold_and_takes_a_bare_pair_for_time():
    receiver = {"frequencies": [CLOCK], "detector": "average"}
    given = campaign(lambda a: (TIME, burst_mode(a)[1]), limit=None, receiver=receiver)
    right = 2**0.5 * 1e-3 * 10 ** (Z / 20) * step_by_step(TIME, BURSTS, CLOCK, 4e-3)[2]
    assert tailwave.estimate(given).quantile.estimate == pytest.approx(right, rel=0.04)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"output": {"unit": "dBuV"}}, "its own unit"),
        ({"receiver": {"band": [1e6, 3e7]}}, "too coarse"),
    ],
)
def test_what_cannot_be_read_stops_the_first_solve(tables, cause):
    with pytest.raises(tailwave.InputError, match=cause):
        tailwave.estimate(campaign(**tables))
