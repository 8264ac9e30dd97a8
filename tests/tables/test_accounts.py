"""What is said of how benches and parts were read. `|` ends a row."""

import pytest

from tailwave.campaign.dependence import Dependence
from tailwave.campaign.inputs import Input
from tailwave.campaign.measured import fit_inputs
from tailwave.campaign.susceptibility import SusceptibilitySection
from tailwave.measurement.susceptibility import load_susceptibility

VALUES = [21, 24, 19, 26, 22, 23, 18, 25, 20, 27]


def rows(header, more=""):
    return "|".join([header, *(f"{n},{value}" for n, value in enumerate(VALUES, 1))]) + more


@pytest.fixture
def bench(tmp_path):
    def run(text, **keys):
        (tmp_path / "b.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return load_susceptibility(SusceptibilitySection(data="b.csv", **keys), tmp_path, "V/m")

    return run


@pytest.fixture
def parts(tmp_path):
    def run(text, name="C", **keys):
        (tmp_path / "p.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return fit_inputs({name: Input(data="p.csv", **keys)}, Dependence(), tmp_path)

    return run


@pytest.mark.parametrize(
    "header",
    ["threshold_kV_m", "Threshold kV/m contact", "Threshold (x1000 V/m)", "threshold (kV/m) CW"],
)
def test_a_benchs_unit_is_read_anywhere_in_its_header(bench, header):
    found = bench(rows(f"unit,{header}"), unit="V/m")
    assert f"b.csv: '{header}', in V/m; 10 values from 18000 to 27000; first 21000" in found.reading
    assert not found.assumed


def test_a_benchs_unread_word_is_assumed_until_unit_settles_it(bench):
    assert "'kVm' may say otherwise" in bench(rows("unit,threshold kVm")).assumed[0]
    assert not bench(rows("unit,threshold kVm"), unit="kV/m").assumed


def test_a_benchs_dropped_row_is_assumed(bench):
    found = bench(rows("unit,threshold (V/m)", "|Min,18"))
    assert "row 12 left out" in found.reading
    assert "left out row 12" in found.assumed[0]


def test_a_band_called_mw_is_no_mean(bench):
    tests = (f"LW,0.2,S{n},{30 + n}|MW,1,S{n},{10 + n}" for n in range(3))
    found = bench("|".join(["band,f (MHz),serial,threshold (V/m)", *tests]))
    assert "from 10 to 12" in found.reading
    assert not found.assumed


@pytest.mark.parametrize("header", ["C_nF", "C nF at 1 kHz", "C (x1e-9 F)", "C (nF) measured"])
def test_a_parts_unit_is_read_anywhere_in_its_header(parts, header):
    found = parts(rows(f"part,{header}"), column=header, unit="pF")
    assert found.read == (
        f"p.csv: '{header}', in pF; 10 values from 18000 to 27000; first 21000, 24000, 19000.",
    )
    assert not found.assumed


@pytest.mark.parametrize(("name", "unit"), [("rise_ns", None), ("t_s", "s"), ("x10", "mm")])
def test_a_name_stays_a_name(parts, name, unit):
    found = parts(rows(f"part,{name}"), name, unit=unit)
    assert "first 21," in found.read[0]
    assert not found.assumed


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (rows("part,t_s"), {"column": "t_s", "unit": "ns"}, "'s' may say otherwise"),
        (rows("part,rise_ns"), {"column": "rise_ns"}, "Give C a unit"),
        (rows("part,C", "|Mean,22.5"), {}, "left out row 12"),
        (rows("part,C", "|11,"), {}, "no value in row 12"),
    ],
)
def test_a_doubt_about_parts_is_assumed(parts, text, keys, said):
    found = parts(text, **keys)
    assert "first 21," in found.read[0]
    assert said in found.assumed[0]
    assert found.assumed[0] in found.warnings
