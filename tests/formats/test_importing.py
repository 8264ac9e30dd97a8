"""Files of several solves, through `import` and the hand-off."""

import csv

import numpy as np
import pytest

import tailwave
from tailwave.engine.study import new_study
from tailwave.errors import InputError
from tailwave.exchange.imports import import_solves
from tailwave.exchange.solves import Choice
from tests.formats.samples import AC, COMSOL, GHZ, IMPORTS, SLOTS, as_bytes, cst, ltspice

SLOT = {"distribution": "uniform", "low": 36, "high": 44, "unit": "mm"}


def by_table(output=None, inputs=None, **solver):
    return {
        "inputs": inputs or {"slot": SLOT},
        "solver": {"kind": "table", **solver},
        "output": output or {},
        "analysis": {"probability": 0.9, "budget": 30, "method": "monte-carlo"},
    }


@pytest.fixture
def imported(tmp_path):
    """Imports each content in turn. Gives the points, their levels, and the last intake."""

    def take(*contents, name="s.txt", choice=None, **keys):
        study = new_study(by_table(**keys))
        for content in contents:
            (tmp_path / name).write_bytes(as_bytes(content))
            intake = import_solves(study, tmp_path / name, choice=choice)
        levels = study.criterion.assess([*study.store.outcomes.values()]).stress
        return study.store.x()[:, 0], levels, intake

    return take


@pytest.mark.parametrize("sample", IMPORTS)
def test_each_solve_has_its_point_and_its_level(imported, sample):
    name, content, output, expected = IMPORTS[sample]
    x, levels, _ = imported(content, name=name, output=output)
    assert x == pytest.approx(SLOTS)
    assert levels == pytest.approx(expected)


def test_the_steps_of_ltspice_are_in_its_log(imported, tmp_path):
    rows = [[f, level * f / 2e5] for level in (1, 2j, 3) for f in (1e5, 2e5)]
    raw = ltspice("AC Analysis", "complex forward stepped", AC[:2], rows)
    log = "Circuit: * a\n\n.step c=3.8e-009\n.step c=4e-009\n.step c=4.2e-009\n"
    inputs = {"C": {"distribution": "normal", "mean": 4, "std": 0.2, "unit": "nF"}}
    (tmp_path / "s.log").write_bytes(log.encode("utf-16-le"))
    x, levels, _ = imported(raw, name="s.raw", inputs=inputs)
    assert (list(x), list(levels)) == (pytest.approx([3.8, 4, 4.2]), [1, 2, 3])
    (tmp_path / "s.log").write_text(log + ".step c=5e-009\n")
    with pytest.raises(InputError, match=r"3 steps, and s\.log lists 4"):
        imported(raw, name="s.raw", inputs=inputs)


@pytest.mark.parametrize(
    ("header", "choice", "level", "doubt"),
    [
        ("slot,Level µV/m,note", None, 40, ""),
        ("slot,level_dBV_m,note", None, 220, ""),
        ("slot,E scaled,note", None, 100, "--unit"),
        ("slot,E scaled,note", Choice(unit="uV/m"), 40, ""),
        ("slot,E (dB),note", Choice(unit="dBV/m"), 220, ""),
        ("slot,Limit,E (V/m)", None, 100, "--column"),
        ("slot,E (uV/m),note", Choice("E"), 40, ""),
    ],
)
def test_a_column_is_read_in_its_unit_or_doubted(imported, header, choice, level, doubt):
    _, levels, intake = imported(f"{header}\n38,100,\n", choice=choice, output={"unit": "dBuV/m"})
    warnings = " ".join(remark for remark in intake.remarks if remark.startswith("Warning"))
    assert levels == pytest.approx([level])
    assert doubt in warnings if doubt else not warnings
    assert intake.read[0].startswith("s.txt: '")


def test_the_column_that_is_named_is_the_output(imported):
    content, output = "slot,a,b (V)\n38,1,2\n", {"name": "a"}
    assert imported(content, choice=Choice("b"), output=output)[1] == [2]
    with pytest.raises(InputError, match="Remove --unit"):
        imported(content, choice=Choice("b", "mV"), output=output)


@pytest.mark.parametrize("title", ["kind", "mesh"])
def test_coarse_rows_are_not_taken_for_real_ones(imported, title):
    _, levels, intake = imported(f"slot,I,{title}\n38,1,coarse\n38,2,fine\n39,3,coarse design\n")
    assert (list(levels), intake.skipped) == ([2], {"of a coarse model": [2, 4]})


def test_an_export_of_very_many_samples_is_taken_back(imported):
    titles = ",".join(f"I @ {f} Hz [A]" for f in range(1, 2502))
    rows = "".join(f"{s},{'1,' * 2500}{s},{s},done,,0.1\n" for s in (38, 39))
    assert list(imported(f"slot,{titles},selected,status,reason,seconds\n{rows}")[1]) == [38, 39]


SWEEPS = "slot,Freq (GHz),I\n" + "".join(f"{s},{f},1\n" for s in (38, 39) for f in (1, 2, 3))


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (["Run ID,slot\n7,38\n9,40\n"], "'Run ID' only numbers the runs"),
        (["n,slot\n" + "".join(f"{n},{37 + n}.5\n" for n in range(5))], "'n' only numbers"),
        (["slot,I\n38,1\n38,5\n38,2\n40,3\n40,7\n40,4\n"], "no column says what the rows run over"),
        (["slot (mm),I\n0.038,1\n0.04,2\n"], "by a power of ten: slot is 0.038 mm"),
        ([SWEEPS.removesuffix("39,3,1\n")], "cut short"),
        ([SWEEPS, "slot,Freq (GHz),I\n40,1,1\n40,2,1\n"], "first 2 of the 3 frequencies"),
        (['"slot [mm]","mag(S11) []"\n38,0.5\n', '"slot [mm]","dB(S11) []"\n40,-6\n'], "decibels"),
        ([cst(("gap=1", [GHZ, "S1,1"], [[1, 1]]))], "has no column 'slot'"),
    ],
)
def test_a_slip_is_refused_by_name(imported, contents, cause):
    with pytest.raises(InputError, match=cause):
        imported(*contents)


def test_values_far_outside_their_distribution_are_named(imported):
    inputs = {"C": {"distribution": "normal", "mean": 3.5, "std": 0.1, "unit": "pF"}}
    x, _, intake = imported("C,I\n3.4,1\n3500,2\n5,3\n", inputs=inputs)
    assert list(x) == [3.4, 5]
    assert [rows for why, rows in intake.skipped.items() if "power of ten" in why] == [[3]]
    assert "C is over 6 standard deviations" in intake.remarks[0]


def test_results_in_another_unit_are_named(imported):
    *_, intake = imported("slot,I\n37,1.1\n38,1.2\n39,1.4\n", "slot,I\n40,1100\n41,1200\n42,1500\n")
    assert "1e+03 times those of the campaign's other solves" in intake.remarks[0]


def loaded(layout, text):
    """The points of a hand-off, as that program takes them."""
    lines = text.splitlines()
    if layout == "comsol":
        assert [line.split()[::2] for line in lines] == [["$slot", "[mm]"], ["h", "[m]"]]
        return np.array([line.split()[1].split(",") for line in lines], float).T
    if layout == "cst":
        assert lines[0] == "$slot\th"
        return np.array([line.split("\t") for line in lines[1:]], float)
    rows = list(csv.DictReader(lines))
    assert [row["*"] for row in rows] == [str(n + 1) for n in range(len(rows))]
    return np.array(
        [[r["$slot"].removesuffix("mm"), r["h"].removesuffix("meter")] for r in rows], float
    )


def exported(layout, points):
    """Their sweeps, in another order and with five digits, as that program exports them."""
    solved = [(f"{s:.5g}", f"{h:.5g}", s * h) for s, h in sorted(points.tolist())]
    if layout == "cst":
        return cst(*((f"$slot={s}; h={h}", [GHZ, "I"], [[1, 0], [2, y]]) for s, h, y in solved))
    if layout == "comsol":
        rows = (
            f"{float(s) / 1000:.5g}  {h}  {f}  {f * y / 2}\n" for s, h, y in solved for f in (1, 2)
        )
        return f"{COMSOL}% slot (m)  h (m)  freq (GHz)  I (1)\n{''.join(rows)}"
    titles = ",".join(f"\"I [] - $slot='{s}mm' h='{h}meter'\"" for s, h, _ in solved)
    return (
        f'"Freq [GHz]",{titles}\n1{",0" * len(solved)}\n2,{",".join(str(y) for *_, y in solved)}\n'
    )


@pytest.mark.parametrize("layout", ["hfss", "cst", "comsol"])
def test_a_round_is_one_file_out_and_one_file_in(layout, tmp_path, campaign_file, cli):
    inputs = {"slot": SLOT, "h": {"distribution": "normal", "mean": 1, "std": 0.1, "unit": "m"}}
    given, out = by_table(inputs=inputs, layout=layout, names={"slot": "$slot"}), tmp_path / "out"
    assert cli("run", campaign_file(given), "--out", out).status == 4
    points = loaded(layout, (out / tailwave.load(out)["waiting_for"]).read_text())
    (tmp_path / "solved").write_text(exported(layout, points))
    assert "results of 30 points" in cli("import", out, tmp_path / "solved").out
    cli("run", campaign_file(given), "--out", out)
    direct = given | {"solver": {"kind": "python", "function": lambda slot, h: slot * h}}
    assert tailwave.load(out)["quantile"] == tailwave.estimate(direct)["quantile"]


def test_axes_go_through_export_and_come_back(tmp_path, campaign_file, cli):
    name, content, output, _ = IMPORTS["hfss long"]
    (tmp_path / name).write_text(content)
    file = campaign_file(by_table(output))
    told = cli("import", tmp_path / "a", tmp_path / name, "--campaign", file).out
    assert "largest value of rETotal over frequency (2 from 1 GHz to 2 GHz) and Phi (2" in told
    assert "no production sample" in cli("export", tmp_path / "a", tmp_path / "a.csv").out
    cli("import", tmp_path / "b", tmp_path / "a.csv", "--campaign", file)
    cli("export", tmp_path / "b", tmp_path / "b.csv")
    assert "rETotal @ 2000000000 Hz, Phi=9 deg [mV]" in (tmp_path / "b.csv").read_text()
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_check_tells_what_a_sample_holds(tmp_path, cli):
    (tmp_path / "sample").write_text(IMPORTS["cst blocks"][1])
    told = cli("check", tmp_path / "sample").out
    assert "Format: CST export" in told
    assert "S2,1: real, in dB, over frequency (2 from 1 GHz to 2 GHz)" in told
    assert "slot (3 values)" in told
