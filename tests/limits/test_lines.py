import math

import numpy as np
import pytest

from tailwave.campaign.limits.section import Limit, lines_of, read_tables
from tailwave.campaign.schema import validate
from tailwave.errors import InputError

MAINS = [["150 kHz", 66], ["500 kHz", 56], ["5 MHz", 56], ["5 MHz", 60], ["30 MHz", 60]]


@pytest.fixture
def line(tmp_path):
    def first(output=None, **keys):
        limit = validate(Limit, keys, "")
        return lines_of(limit, read_tables([limit], tmp_path), output)[0]

    return first


def test_corners_are_joined_against_log_frequency_and_judge_only_their_span(line):
    at = [149e3, 150e3 * (1 - 1e-8), math.sqrt(150e3 * 500e3), 1e6, 5.001e6, 30e6, 31e6, 0]
    expected = [np.nan, 66, 61, 56, 60, 60, np.nan, np.nan]
    assert line(upper=MAINS, unit="dBuV").at(at) == pytest.approx(expected, nan_ok=True)
    assert line(upper=MAINS, unit="dBuV", interpolation="linear").at([325e3]) == pytest.approx(61)


@pytest.mark.parametrize("levels", [(1, 5), (5, 1)])
@pytest.mark.parametrize(("side", "stricter"), [("upper", 1), ("lower", 5)])
def test_at_a_step_the_stricter_level_holds(line, levels, side, stricter):
    a, b = levels
    rounded = 2e6 * np.array([1 - 1e-8, 1, 1 + 1e-8])
    for breakpoints in (
        [[1e6, a], [2e6, a], [2e6, b], [3e6, b]],
        [[2e6, a], [2e6, b], [3e6, b]],
        [[0, a], [2e6, a], [2e6, b]],
    ):
        assert line(**{side: breakpoints}, unit="dB").at(rounded) == pytest.approx([stricter] * 3)


@pytest.mark.parametrize("margin", [6, "6 dB", "6dB"])
def test_a_guard_band_moves_each_line_inwards(line, margin):
    assert line(upper="cispr32-b-mains-qp", margin=margin).at([1e6]) == 50
    millivolt = {"unit": "mV", "margin": margin}
    for side, level in (("upper", 54), ("lower", 66)):
        guarded = line(**{side: [[1e6, 1], [2e6, 1]]}, **millivolt)
        assert guarded.to("dBuV").at([1e6]) == pytest.approx(level)


def test_linear_levels_are_joined_in_decibels(line):
    volts = line(upper=[[1e6, 1], [1e8, 100]], unit="mV")
    assert volts.to("dBuV").at([1e7]) == pytest.approx(80)
    assert line("W", upper=[[1e6, 1], [1e8, 100]]).to("dBm").at([1e7]) == pytest.approx(40)


@pytest.mark.parametrize(
    "text",
    [
        "frequency,level\n30e6,40\n230e6,40\n230e6,47\n1e9,47\n",
        "Our limit\n\nFreq [MHz];Limit [dBµV/m];Note\n30;40,0;a\n230;40,0;\n230;47,0;\n1000;47;\n",
        "Level (dB)\tMHz\n47\t1000\n47\t230\n40\t230\n40\t30\n",
        "Start (MHz),Stop (MHz),QP (dBuV/m)\n30,230,40\n230,1000,47\n",
        "f (GHz),lower,upper (dBV/m)\n0.03,,-80\n0.23,1,-80\n0.23,1,-73\n1,,-73\n",
    ],
)
def test_a_table_gives_the_same_line(line, tmp_path, text):
    (tmp_path / "limit.csv").write_text(text, encoding="utf-8")
    found = line(upper="limit.csv", unit="dBuV/m").at([29e6, 30e6, 230e6, 231e6, 1e9])
    assert found == pytest.approx([np.nan, 40, 40, 47, 47], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "has no line"),
        ({"upper": 40}, "is no breakpoint"),
        ({"upper": [[1e6, True], [2e6, 1]]}, "is no breakpoint"),
        ({"upper": []}, "two frequencies"),
        ({"upper": [["1 V", 1], [2e6, 1]]}, "measure different"),
        ({"upper": [[1e6, 1], [3e6, 1], [2e6, 1]]}, "2 MHz comes after 3 MHz"),
        ({"upper": [[0, 1], [3e6, 2]]}, "cannot start at 0 Hz"),
        ({"upper": [[1e6, -20], [3e6, -20]]}, "no value in decibels"),
        ({"upper": "cispr32-b-main-qp"}, "Did you mean 'cispr32-b-mains-qp'"),
        ({"lower": "cispr32-b-mains-qp"}, "is an upper line"),
        ({"upper": "cispr32-b-mains-qp", "unit": "dBuA"}, "measure different"),
        ({"upper": [[1, 1], [2, 1]], "lower": [[1, 2], [2, 2]]}, "lower lies over upper"),
        ({"upper": [[1, 9], [2, 9]], "lower": [[1, 2], [2, 2]], "margin": 7}, "lessen margin"),
        ({"upper": MAINS, "margin": -6}, "margin"),
        ({"upper": MAINS, "margin": "6 dBuV"}, "margin"),
        ({"upper": MAINS, "margin": "6 %"}, "margin"),
        ({"upper": "two.csv"}, "'A' and 'B' could each be the limit"),
        ({"upper": "gap.csv"}, "row 3.*does not start where"),
    ],
)
def test_a_wrong_line_is_refused_with_its_cause(line, tmp_path, keys, message):
    (tmp_path / "two.csv").write_text("f,A,B\n1,2,3\n2,2,3\n")
    (tmp_path / "gap.csv").write_text("f a (Hz),f b (Hz),level\n1,2,3\n4,5,3\n")
    with pytest.raises(InputError, match=message):
        line(**keys)
