"""A level of `gain` − 20·log10(f / 1 MHz) dBuV, with a peak at 10 MHz: answers in closed form."""

import csv
import math

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tailwave.api import drive, load
from tailwave.engine.study import open_study

MODEL = """
import pathlib

import numpy as np


def model(gain, peak):
    with pathlib.Path({calls!r}).open("a") as calls:
        calls.write("solved\\n")
    f = np.geomspace(1e6, 1e8, 21)
    db = np.where(np.isclose(f, 1e7), peak, gain - 20 * np.log10(f / 1e6))
    return {{"volts": (f, 1e-6j * 10 ** (db / 20)), "ratio": (f, 10 ** (db / 20)), "one": gain}}
"""
FLAT = [["1 MHz", 64], ["100 MHz", 64]]
SLOW = {"method": "monte-carlo", "budget": 40, "probability": 0.5}


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(calls=str(tmp_path / "calls")))
    return {
        "inputs": {
            "gain": {"distribution": "normal", "mean": 60, "std": 2},
            "peak": {"distribution": "normal", "mean": 61, "std": 1.25},
        },
        "solver": {"kind": "python", "function": f"{tmp_path / 'model.py'}:model"},
        "output": {"name": "volts", "unit": "V"},
        "limit": {"upper": FLAT, "unit": "dBuV"},
        "analysis": {"probability": 0.99, "budget": 60},
    }


@pytest.fixture
def solves(tmp_path):
    return lambda: len(c.read_text().split()) if (c := tmp_path / "calls").exists() else 0


@pytest.fixture
def run(campaign_file, tmp_path):
    def go(campaign):
        with open_study(campaign_file(campaign), tmp_path / "out") as study:
            drive(study)
        return load(tmp_path / "out")

    return go


def passes(level):
    return norm.cdf(level, 60, 2) * norm.cdf(level, 61, 1.25)


def excess(campaign):
    return tailwave.estimate({**campaign, "analysis": SLOW})["quantile"]["estimate"]


def test_a_changed_limit_is_answered_from_the_stored_sweeps(campaign, run, solves, tmp_path):
    table = tmp_path / "limit.csv"
    campaign["limit"] = {"upper": "limit.csv"}
    for level in (64, 65):
        table.write_text(f"f (MHz),level (dBuV)\n1,{level}\n100,{level}\n")
        result = run(campaign)
        quantile, failure = result["quantile"], result["failure"]
        assert result["output"] == {"name": "excess", "unit": "dB"}
        assert passes(quantile["low"] + level) < 0.99 < passes(quantile["high"] + level)
        assert failure["low"] < 1 - passes(level) < failure["high"]
        assert solves() == 60
    table.unlink()
    moved = tailwave.what_if(tmp_path / "out", {"peak": {"mean": 61}})
    assert moved["quantile"]["estimate"] == pytest.approx(quantile["estimate"], abs=0.1)


def test_every_way_to_write_a_line_gives_the_same_excess(campaign):
    expected, ends = excess(campaign), [1e6, 1e8]
    for limit in (
        {"upper": [[f, 10**3.2 * 1e-6] for f in ends]},
        {"upper": [[f, 10**0.2] for f in ends], "unit": "mV"},
        {"upper": FLAT, "unit": "dB", "output": "ratio"},
        [{"upper": [[f, 10] for f in ends], "unit": "dBV"}, {"upper": FLAT, "unit": "dBuV"}],
        [
            {"upper": [[1e6, 64], [5e6, 64]], "unit": "dBuV", "output": "volts"},
            {"upper": [[5e6, 64], [1e8, 64]], "unit": "dB", "output": "ratio"},
        ],
    ):
        assert excess({**campaign, "limit": limit}) == pytest.approx(expected)


def test_a_lower_line_fails_the_levels_under_it(campaign):
    campaign["limit"]["lower"] = [["50 MHz", 19], ["100 MHz", 19]]
    campaign["analysis"] = {"kind": "failure", "method": "monte-carlo", "budget": 400}
    failure = tailwave.estimate(campaign)["failure"]
    share = 1 - (norm.cdf(64, 60, 2) - norm.cdf(59, 60, 2)) * norm.cdf(64, 61, 1.25)
    assert failure["low"] < share < failure["high"] < 1.3 * share


@pytest.mark.parametrize(
    ("change", "message", "solved"),
    [
        ({"limit": {"upper": FLAT, "unit": "dBuA"}}, "is in dBuA, and 'volts' is in V", 0),
        ({"output": {"name": "volts"}}, "has no unit", 0),
        ({"output": {"name": "volts", "unit": "V", "band": [2e8, 3e8]}}, "misses output.band", 0),
        ({"analysis": {"kind": "failure", "threshold": 1, "budget": 50}}, "either a threshold", 0),
        ({"limit": {"upper": [[1, 64], [100, 64]], "unit": "dBuV"}}, "holds no frequency", 1),
        ({"limit": {"upper": FLAT, "output": "one"}}, "does not run over frequency", 1),
        ({"limit": {"upper": FLAT, "output": "ration"}}, "Did you mean 'ratio'", 1),
    ],
)
def test_a_limit_that_cannot_apply_is_refused_at_once(campaign, solves, change, message, solved):
    with pytest.raises(tailwave.InputError, match=message):
        tailwave.estimate(campaign | change)
    assert solves() == solved


def test_the_answer_says_where_the_sweep_does_not_cover_the_line(campaign):
    campaign |= {"limit": {"upper": "cispr32-b-mains-qp"}, "analysis": SLOW}
    assert "Nothing is judged from 150 kHz to 1 MHz." in tailwave.estimate(campaign).warnings[-1]


def test_a_study_and_an_import_are_judged_like_a_solver(campaign, cli, campaign_file, tmp_path):
    expected, f = excess(campaign), np.array([1e6, 1e7, 1e8])
    campaign |= {"solver": {"kind": "table"}, "analysis": SLOW, "output": {"unit": "dBuV"}}
    study = tailwave.Study(campaign)
    while (x := study.ask()) is not None:
        study.tell((f, np.column_stack([x["gain"], x["peak"], x["gain"] - 40])))
    assert study.result["quantile"]["estimate"] == pytest.approx(expected)

    out, results = tmp_path / "out", tmp_path / "results.csv"
    while cli("run", campaign_file(campaign | {"output": {}}), "--out", out).status == 4:
        with (out / load(out)["waiting_for"]).open(encoding="utf-8-sig") as handed:
            rows = [
                f"{r['gain']},{r['peak']},{float(r['gain']) - 60},{float(r['peak']) - 60}"
                for r in csv.DictReader(handed)
            ]
        results.write_text("\n".join(["gain,peak,v @ 1e6 Hz [dBmV],v @ 1e7 Hz [dBmV]", *rows]))
        assert (ran := cli("import", out, results)).status == 0, ran.err
    assert math.isclose(load(out)["quantile"]["estimate"], expected, abs_tol=1e-6)
