"""`tailwave receive`, of a sine of 60 dBuV at 1 MHz."""

import json
from pathlib import Path

import numpy as np
import pytest

from tailwave.report.figures.reception import figure
from tailwave.results.reception import reception

TIME = np.arange(2000) * 1e-8
SINE = np.c_[TIME, 2**0.5 * 1e-3 * np.sin(2e6 * np.pi * TIME)]


@pytest.fixture
def receive(tmp_path, monkeypatch, cli):
    def run(*flags, titles="time (s),port (V)"):
        np.savetxt("a.csv", SINE, delimiter=",", header=titles, comments="")
        return cli("receive", "a.csv", *flags)

    monkeypatch.chdir(tmp_path)
    return run


def test_a_family_gives_the_final_table_and_exits_with_0_over_the_limit(receive, tmp_path):
    ran = receive("--limit", "cispr32-b-mains", "--out", "scan.csv", "--plot", "scan.svg")
    assert ran.status == 0
    assert "The margin is -14.00 dB: at 1 MHz the average is OVER the limit." in ran.out
    assert ("repeats every 1 µs" in ran.out, "Proviso" in ran.out) == (True, False)
    table = np.loadtxt("scan.csv", delimiter=",", skiprows=1)
    assert table[table[:, 1].argmax()] == pytest.approx([1e6, 60, 60, 60, 56, 46], rel=1e-3)
    assert "quasi-peak limit" in (tmp_path / "scan.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("titles", "flags", "unit", "level", "proviso"),
    [
        ("time (s),port (mV)", [], "dBuV", 0, ""),
        ("time (s),port", [], "dBuV", 60, "taken in V"),
        ("time (s),port", ["--unit", "A"], "dBuA", 60, ""),
        ("time,port (V)", [], "dBuV", 60, "taken in seconds"),
    ],
)
def test_units(receive, titles, flags, unit, level, proviso):
    found = json.loads(receive("--frequencies", "1MHz", "--json", *flags, titles=titles).out)
    assert (found["unit"], found["margin"]) == (unit, None)
    assert found["levels"]["average"] == pytest.approx([level], abs=0.02)
    assert [proviso in text for text in found["provisos"]] == [True] * bool(proviso)


def test_a_table_is_a_limit_only_with_its_unit(receive, tmp_path):
    (tmp_path / "own.csv").write_text("frequency (MHz),limit (dBuV)\n0.5,70\n2,70\n")
    ran = receive("--limit", "own.csv", "--detector", "average")
    assert "The margin is 10.00 dB: at 1 MHz the average" in ran.out
    (tmp_path / "own.csv").write_text("frequency (MHz),limit\n0.5,70\n2,70\n")
    assert "unit" in receive("--limit", "own.csv").err


def test_a_band_short_of_the_line_is_a_proviso(receive):
    ran = receive("--limit", "cispr32-b-mains-av", "--band", "2MHz", "30MHz")
    assert "Nothing is judged from 150 kHz to 2 MHz" in ran.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--limit", "cispr25-5-voltage"], "too coarse"),
        (["--limit", "cispr32-b-main"], "Did you mean"),
        (["--limit", "cispr32-b-radiated-3m-qp"], "dBuV/m"),
        (["--unit", "dBuV"], "linear"),
        (["--column", "CH1"], "no column 'CH1'"),
        (["--start", "1s"], "the record ends"),
        (["--period", "1MHz"], "period"),
        (["--out", "a.csv"], "would be lost"),
        (["--out", "absent/b.csv"], "cannot be written"),
    ],
)
def test_bad_input(receive, flags, cause):
    ran = receive(*flags)
    assert (ran.status, cause in ran.err) == (2, True), ran.err


def test_the_floor_between_harmonics_does_not_squash_the_plot(receive):
    receive()
    (axes,) = figure(reception(Path("a.csv"), None, None, "cispr32-b-mains", {})).axes
    bottom, top = axes.get_ylim()
    assert (-5 < bottom < 30, 66 < top < 75) == (True, True)
