"""`[[correction]]`, against sums that are done by hand."""

import math

import numpy as np
import pytest

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.core.outcome import Outcome, samples, sweep
from tailwave.core.response import TIME, Axis
from tailwave.errors import InputError
from tailwave.measurement.criteria import criterion_of

F = np.array([1e6, 1e7, 1e8])
FACTORS = "Frequency (MHz),Antenna factor (dB/m)\n1,10\n100,30\n"
DBM = 106.9897


def flat(unit, low=1e6, high=1e8):
    return {"upper": [[low, 0], [high, 0]], "unit": unit}


def campaign(correction, **more):
    return {
        "inputs": {"a": {"distribution": "uniform", "low": 0, "high": 1}},
        "analysis": {"probability": 0.5, "method": "monte-carlo", "budget": 50},
        **({"correction": correction} if correction else {}),
        **more,
    }


@pytest.fixture
def assess(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def assess(value, unit, correction, table=FACTORS, **more):
        (tmp_path / "t.csv").write_text(table)
        criterion = criterion_of(load_campaign(campaign(correction, **more)), {"y": unit or ""})
        criterion.check()
        return criterion.assess([Outcome({"y": value}, {"y": unit} if unit else {})])

    return assess


@pytest.mark.parametrize(
    ("value", "unit", "correction", "expected"),
    [
        (40.0, "dBuV", {"value": "10 dB"}, 50),
        (40.0, "dBuV", {"value": 10, "subtract": True}, 30),
        (2.0, "V", {"value": "20 dB"}, 20),
        (2.0, "W", {"value": "20 dB"}, 200),
        (1.0, "V/m", {"distance": ["3 m", "1000 cm"]}, 0.3),
        (-60.0, "dBm", {"unit": "dBuV"}, DBM - 60),
        (1.0, "W", {"unit": "V"}, math.sqrt(50)),
        (60.0, "dBuV", {"unit": "dBm"}, 60 - DBM),
        (-60.0, "dBm", {"value": "107 dB", "unit": "dBuV"}, 47),
        (-60.0, "dBm", {"value": "12 dB/m", "unit": "dBuV/m"}, DBM - 48),
        (1e-3, "V", {"value": "-14 dB", "unit": "dBuA"}, 46),
        (1e-3, "V", {"value": "20 dB", "unit": "dBpT"}, 80),
        (60.0, "dBuV", {"value": "1 dB", "unit": "dBpW"}, 61),
        (-40.0, "dB", {"value": "100 dB", "unit": "dBuV"}, 60),
        (-60.0, "dBm", [{"unit": "dBuV"}, {"value": 6}, {"unit": "mV"}], 10 ** ((DBM - 114) / 20)),
    ],
)
def test_a_number(assess, value, unit, correction, expected):
    found = assess(value, unit, correction)
    assert found.stress[0] == pytest.approx(expected, rel=1e-5)
    assert found.read[0].startswith("'y' is corrected: ")
    assert not found.assumed


@pytest.mark.parametrize(("values", "unit"), [(1e-3, "V"), (1j, "mV"), (60 - DBM, "dBm")])
def test_a_table_leads_to_the_line_s_unit(assess, values, unit):
    correction = {"table": "t.csv", "unit": "dBuV/m"}
    found = assess(sweep(F, [values] * 3), unit, correction, limit=flat("dBuV/m"))
    assert found.sweeps[0].spectra[0].values == pytest.approx([70, 80, 90], abs=1e-3)


def test_it_follows_the_receiver(assess):
    t = np.linspace(0, 1e-3, 200_001)
    signal = samples([Axis(TIME, "s", t)], 1e-3 * math.sqrt(2) * np.sin(2e6 * np.pi * t))
    table, line = "f (MHz),loss (dB)\n0.1,0\n10,20\n", flat("dBuV", 0.5e6, 2e6)
    found = assess(signal, "V", {"table": "t.csv"}, table, limit=line)
    assert found.stress[0] == pytest.approx(70, abs=0.1)


def test_a_table_need_only_cover_what_is_judged(assess):
    wide, correction = sweep([1e5, *F], [99, 0, 0, 0]), {"table": "t.csv"}
    assert assess(wide, "dBuV", correction, limit=flat("dBuV")).stress[0] == 30
    assert assess(wide, "dBuV", correction, output={"band": [1e6, 1e7]}).stress[0] == 20
    for more in ({"limit": flat("dBuV", 1e5)}, {}):
        with pytest.raises(InputError, match=r"judged at 100 kHz\. A table is not extrapolated"):
            assess(wide, "dBuV", correction, **more)


def test_what_is_in_doubt_is_said(assess):
    levels, probe = sweep(F, [0, 0, 0]), "f (MHz),Zt (dBohm)\n1,14\n100,14\n"
    assert "subtract" in assess(levels, "dBuV", {"table": "t.csv"}, probe).assumed[0]
    settled = assess(levels, "dBuV", {"table": "t.csv", "subtract": True, "unit": "dBuA"}, probe)
    assert (settled.stress[0], settled.assumed) == (-14, ())
    assert "near field" in assess(levels, "dBuV/m", {"distance": [3, 10]}).assumed[0]
    assert "has no unit" in assess(1.0, None, {"value": 6}).assumed[0]


@pytest.mark.parametrize(
    ("unit", "correction", "more", "words"),
    [
        ("dBm", None, {"limit": flat("dBuV")}, r'add \[\[correction\]\] with unit = "dBuV"'),
        ("dBuV", {"unit": "dBuA"}, {}, "takes a transducer's factor"),
        (None, {"value": 1, "unit": "dBuA"}, {"limit": flat("dBuA")}, "has no unit"),
        ("dBuV", {"value": "3 V"}, {}, "no number of decibels"),
        ("dBuV", {"value": 1, "table": "t.csv"}, {}, "its own"),
        ("dBuV", {"value": 1, "output": "z"}, {}, "'z' is not judged"),
        ("V", {"table": "t.csv"}, {"table": "f (MHz),Z (ohm)\n1,5\n100,5\n"}, "in decibels"),
        ("V", {"table": "t.csv"}, {"table": "f (MHz),Factor,U\n1,5,1\n100,5,1\n"}, "could each"),
    ],
)
def test_refusals(assess, unit, correction, more, words):
    with pytest.raises(InputError, match=words):
        assess(sweep(F, [1, 1, 1]), unit, correction, **more)


def test_a_table_is_not_for_a_plain_number(assess):
    with pytest.raises(InputError, match="Give its factor as a value"):
        assess(1.0, "V", {"table": "t.csv"})


def test_a_changed_table_needs_no_solve_and_the_store_keeps_it(tmp_path):
    table, out = tmp_path / "t.csv", tmp_path / "run"
    given = campaign({"table": table}, output={"unit": "dBuV"}, limit=flat("dBuV"))
    medians = []
    for top in (30, 36):
        table.write_text(FACTORS.replace("30", str(top)))
        study = tailwave.Study(given, out=out)
        while (points := study.ask()) is not None:
            assert top == 30
            study.tell((F, np.outer(points["a"], np.ones(3))))
        medians.append(study.result.quantile.estimate)
    table.unlink()
    assert medians[1] - medians[0] == pytest.approx(6)
    loaded = tailwave.load(out)
    assert any("t.csv: 'Antenna factor" in line for line in loaded.read)
    assert loaded.sweeps()[1].max() < 1
