"""A result is read rightly and in silence, or with a doubt that names its key, or not at all."""

import numpy as np
import pytest

import tailwave
from tailwave.campaign.output import Output, for_lines
from tailwave.core.outcome import Outcome, samples, sweep
from tailwave.core.response import Axis
from tailwave.engine.study import load_study, new_study
from tailwave.errors import InputError
from tailwave.measurement.channel import Channel
from tailwave.measurement.selection import ToLevels
from tailwave.readers.formats import read_sheet
from tailwave.report.result_file import findings
from tests.formats.samples import cst


def judged(outcome, output):
    """Its level, and all doubts as one text."""
    assert outcome.error is None
    found = Channel(output, {n: outcome.units.get(n, "") for n in outcome.outputs}).read([outcome])
    return found.highest[0], " ".join([*outcome.assumed, *found.assumed])


def table(header, *more):
    return "\n".join([header, *(more or ("10,100", "20,1000")), ""])


def curve(title, *values):
    return cst(("gap=1", ["Frequency / MHz", title], list(enumerate(values, 1))))


@pytest.mark.parametrize(
    ("header", "read", "unit", "level"),
    [
        ("Freq MHz,Level µV/m", {}, "dBuV/m", 60),
        ("f_MHz,level_dBuV_m", {}, "dBV/m", 880),
        ("f_MHz,level_dBuV_m", {"column": "level_dBuV_m"}, "dBV/m", 880),
        ("f_MHz,peak_mV", {"column": "peak_mV"}, "V", 1),
        ("FreqMHz,dB(µV)", {}, "dBV", 880),
        ("Freq MHz,dB(µV/m) QP at 3 m", {}, "dBV/m", 880),
        ("Freq MHz,Level dB re 1 uV", {}, "dBV", 880),
        ("Freq MHz,U (x1e-3 V)", {}, "V", 1),
        ("Freq MHz,Level (dB)", {}, "dBuV", 1000),
        ("Freq MHz,Level (dB)", {"unit": "dBuV"}, "dBV", 880),
        ("Freq MHz,Level (dBµV/m QP)", {}, "dBV/m", 880),
        ("Freq MHz,U (V) x1e-3", {}, "V", 1),
        ("Freq MHz,U (V) at load", {}, "kV", 1),
        ("Freq MHz,C (pF) typical", {}, "nF", 1),
        ("Freq MHz,CM", {}, "A", 1000),
        ("Freq MHz,I_cm (mA)", {}, "A", 1),
        ("Freq MHz,noise (mV/sqrt(Hz))", {}, "V/√Hz", 1),
        ("Freq MHz,Peak", {}, "V", 1000),
        ("Freq MHz,E_3m", {}, "V/m", 1000),
        ("Freq MHz,v_a", {"column": "v_a"}, "V", 1000),
        ("Freq MHz,V(out)", {}, "V", 1000),
        ("Freq MHz,Level x1000", {"unit": "mV"}, "V", 1),
    ],
)
def test_a_plain_header_is_read_in_silence(solved, header, read, unit, level):
    outcome, output = solved("r.csv", table(header), read, {"unit": unit, "band": (1e7, 2e7)})
    assert judged(outcome, output) == (pytest.approx(level), "")


def test_an_output_keeps_its_name_and_says_how_it_was_read(solved):
    content = table("Freq MHz,a (V),Level µV/m", "10,1,5", "20,1,7")
    outcome, _ = solved("r.csv", content, {}, {"name": "Level µV/m"})
    assert list(outcome.outputs) == ["a", "Level µV/m"]
    assert outcome.read[0].startswith("r.csv: 'Level µV/m', in µV/m; 2 values from 5 to 7, at 10")


PHASES = table('"Freq [GHz]","ang_rad(S(2,1)) [rad]","ang_rad(S(3,1)) [rad]"', "1,3,1", "2,-1,2")
GAIN = curve("Realized Gain [Magnitude]", 5, 10)
UNITS_BESIDE = table("Freq (MHz),Level,Unit", "1,5,mV", "2,7,mV")


@pytest.mark.parametrize(
    ("content", "read", "output", "level", "doubt"),
    [
        (table("Freq MHz,Level (normalized to max)"), {}, {}, 1000, "`unit` in solver.read"),
        (table("Levels in mV\nFreq MHz,Level"), {}, {"unit": "V"}, 1000, "says mV"),
        (table("Levels in mV\nFreq MHz,Level"), {}, {"unit": "mV"}, 1000, ""),
        (table("Freq MHz,Level (M V)"), {}, {}, 1000, "'M V' is not understood"),
        (table("Freq MHz,Level (max)"), {}, {}, 1000, ""),
        (UNITS_BESIDE, {}, {"unit": "V"}, 0.007, ""),
        (table("Freq MHz,U", "1,5", "#2,9", "3,6"), {}, {}, 6, "left out"),
        (table("Freq MHz,U (V),Limit (V)", "1,,9", "2,,9"), {}, {}, 9, "not 'U (V)'"),
        (table("Freq MHz,U,note", "1,5,", "2,6,"), {}, {}, 6, ""),
        (table("U", "9", "5"), {}, {}, 5, "last row"),
        (PHASES, {}, {}, 2, "`column` in solver.read"),
        (PHASES, {}, {"name": "ang_rad(S(2,1))"}, 3, ""),
        (GAIN, {}, {"db": True}, 10, "already in decibels"),
        (GAIN, {}, {}, 10, ""),
        (GAIN, {"unit": "dBi"}, {"db": True}, 10, ""),
        (curve("S2,1 [Magnitude]", 0.01, 0.1), {}, {"db": True}, -20, ""),
        (curve("E-Field [Magnitude]", -80, -70), {}, {"unit": "dBV/m"}, -70, ""),
    ],
    ids=lambda given: given[-30:] if isinstance(given, str) else "",
)
def test_a_doubt_keeps_the_number_and_names_its_key(solved, content, read, output, level, doubt):
    found, said = judged(*solved("r.txt", content, read, output))
    assert found == pytest.approx(level)
    assert doubt in said if doubt else not said


MIXED = (
    "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 4\n[Number of Frequencies] 1\n"
    "[Begin Information]\n[Maker] us\n[End Information]\n[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n"
    f"[Network Data]\n1 {' '.join(f'0.{i}{j} 0' for i in '1234' for j in '1234')}\n[End]\n"
)


@pytest.mark.parametrize(
    ("name", "content", "read", "output", "cause"),
    [
        ("r.csv", table("Freq (MHz),U (V)", "1,", "2,"), {}, {}, "no numbers under 'U (V)'"),
        ("r.csv", table("Freq (MHz),U,Limit", "1,,9", "2,,9"), {}, {"name": "U"}, "nan for 'U'"),
        ("r.csv", table("Freq (MHz),U,Limit", "1,x,9", "2,y,9"), {}, {"name": "U"}, "'x' is not"),
        ("r.csv", table("Freq MHz,Level x1000"), {}, {}, "`unit` in solver.read"),
        ("r.csv", table("Freq MHz,Level dBfoo"), {}, {"db": True}, "seems to be in decibels"),
        ("r.csv", table("FREQ,U (MV),LIMIT", "1,2,9", "2,3,9"), {}, {"name": "U"}, "milli or mega"),
        ("r.json", '{"U": [1, 2], "seconds": 3}', {}, {"name": "U"}, "holds 2 numbers"),
        ("r.ts", MIXED, {"parameter": "S21"}, {}, "mixed-mode"),
        ("r.ts", MIXED, {"parameter": "Z11"}, {}, "mixed-mode"),
    ],
    ids=lambda given: given[-20:] if isinstance(given, str) else "",
)
def test_what_is_not_even_likely_is_refused(solved, name, content, read, output, cause):
    assert cause in solved(name, content, read, output)[0].error


@pytest.mark.parametrize(("name", "level"), [("Sdd21", 0.21), ("scd21", 0.41), ("S11", 0.11)])
def test_mixed_modes_go_by_their_own_names(solved, name, level):
    found, said = judged(*solved("r.ts", MIXED, {"parameter": name}))
    assert (found, "Sdd11" in said) == (pytest.approx(level), name == "S11")


def swept(*values):
    return Outcome({"e": sweep([1e6, 2e6], values)})


@pytest.mark.parametrize(
    ("outcome", "output", "doubt"),
    [
        (swept(10, 100), for_lines(Output()), "taken as linear"),
        (swept(10, 100), Output(db=True, unit="dBuV"), "remove db"),
        (swept(10, 100), for_lines(Output(db=True)), ""),
        (swept(10, 100), for_lines(Output(unit="V")), ""),
        (swept(-10, 100j), for_lines(Output()), ""),
        (swept(-10, 100), Output(db=True, unit="V"), "negative"),
        (swept(-10, 100), Output(db=True, part="magnitude"), ""),
        (Outcome({"e": samples([Axis("time", "s", [0, 1])], [-100, 10])}), Output(db=True), ""),
        (Outcome({"e_mV": 40.0}), Output(unit="V"), "its name says mV"),
    ],
)
def test_decibels_of_real_values_with_no_unit(outcome, output, doubt):
    level, said = judged(outcome, output)
    assert level == pytest.approx(40)
    assert doubt in said if doubt else not said


def test_negative_levels_are_not_linear_but_a_store_of_them_opens():
    campaign = {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": lambda a: ([1e6, 2e6], [-3, 7 + a])},
        "output": {"db": True},
        "analysis": {"probability": 0.9, "budget": 50},
    }
    with pytest.raises(InputError, match=r"negative values.*\[output\] unit"):
        tailwave.estimate(campaign)
    criterion = load_study(new_study(campaign).store).criterion
    assert criterion.assess([swept(-3, 10)]).stress == pytest.approx(20)


def test_a_name_does_not_fall_on_another_column_than_its_own():
    value = samples([Axis("frequency", "Hz", [1, 2]), Axis("phase", "deg", [5, 9])], [1, 2])
    with pytest.raises(InputError, match="'phase' was read as an axis"):
        judged(Outcome({"e": value}), Output(name="phase"))


@pytest.mark.parametrize(("threshold", "doubts"), [(5, 1), ("5 V", 0)])
def test_a_bare_threshold_on_solves_in_several_units(threshold, doubts):
    campaign = new_study({
        "inputs": {"x": {"distribution": "uniform", "low": 1, "high": 3}},
        "solver": {"kind": "table"},
        "output": {} if doubts else {"unit": "V"},
        "analysis": {"kind": "failure", "threshold": threshold, "budget": 50},
    }).campaign  # fmt: skip
    to_levels = ToLevels(campaign.output, {"v": "mV"}, campaign)
    assert len(to_levels(Outcome({"v": 1.0}, {"v": "V"}).response("v")).assumed) == doubts


def plot(name, variables, *points):
    listed = "".join(f"\t{n}\t{v}\t{kind}\n" for n, (v, kind) in enumerate(variables.items()))
    values = "".join(f"{n}" + "".join(f"\t{v}\n" for v in row) for n, row in enumerate(points))
    counts = f"No. Variables: {len(variables)}\nNo. Points: {len(points)}"
    return f"Plotname: {name}\nFlags: real\n{counts}\nVariables:\n{listed}Values:\n{values}\n"


def test_the_plots_of_xyce(solved):
    variables = {"TIME": "time", "V(2)": "voltage", "VP(2)": "voltage"}
    raw = "Title: t\nDate: today\n" + plot("DC operating point", variables, [0, 9, 0])
    raw += plot("Transient Analysis", variables, [0, 1, 45], [1, 2, 90])
    outcome, _ = solved("r.raw", raw + "TIME,{V(2)},d_{V(2)}/d_R1\n1,2,3\n", {})
    assert outcome.units == {"op.V(2)": "V", "V(2)": "V"}
    assert outcome.outputs["op.V(2)"] == 9
    np.testing.assert_equal(outcome.outputs["V(2)"].values, [1, 2])
    assert "cut short" in solved("r.raw", raw + "Plotname: AC Analysis\n", {})[0].error


def test_ltspice_exports_mega_as_a_capital(tmp_path):
    steps = (f"Step Information: R={r}  (Run: 1/1)\n0\t1\n" for r in ("1m", "1K", "1M", "2Meg"))
    (path := tmp_path / "r.txt").write_text("time\tV(a)\n" + "".join(steps))
    assert [b.settings[0].values[0] for b in read_sheet(path).blocks] == [1e-3, 1e3, 1e6, 2e6]


def test_check_of_a_file_tells_what_it_read_and_doubts(tmp_path):
    (path := tmp_path / "r.csv").write_text(PHASES)
    *_, read, doubt = findings(path)
    assert "2 values from 1 to 2" in read
    assert doubt.startswith("Warning: r.csv: 'ang_rad(S(3,1)) [rad]' is taken for the result")


def test_comsols_points_outside_the_geometry_are_named_and_no_doubt(solved):
    head = ["% Version: COMSOL 6.1", "% Dimension: 2", "% x   y   emw.normE (V/m)"]
    content = "\n".join([*head, "0 0 1.5", "0 1 NaN", "1 0 2.5", "1 1 0.5", ""])
    outcome, output = solved("r.txt", content, {}, {"unit": "V/m"})
    assert judged(outcome, output) == (2.5, "")
    assert outcome.read[0].endswith("row 5 left out.")
