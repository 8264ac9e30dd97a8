import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailwave.core.records.bench import BenchFit, BenchMargin
from tailwave.report.figures.susceptibility import figure, margin_figure

SUPPLIES = Path(__file__).with_name("supplies-a.csv")


@pytest.fixture
def fitted(cli, tmp_path):
    def run(text, *options):
        (tmp_path / "bench.csv").write_text(text, encoding="utf-8")
        return cli("susceptibility", tmp_path / "bench.csv", *options)

    return run


def test_the_text_gives_the_families_the_band_and_the_level(cli):
    ran = cli("susceptibility", SUPPLIES, "--family", "lognormal", "--unit", "A")
    assert ran.status == 0
    assert "mu 2.108, sigma 0.3181" in ran.out
    assert "95% band" in ran.out
    assert "The 5% level is 4.88 A (95% interval 2.96 to 6.03 A)" in ran.out


@pytest.mark.parametrize("solver", [{"kind": "table"}, {"kind": "python", "function": "m.py:f"}])
def test_check_says_how_the_bench_was_read(cli, campaign_file, tmp_path, solver):
    (tmp_path / "m.py").write_text("def f(a):\n    return a\n")
    rows = "level (V/m),result\n120,fail\n150,fail\n#90,fail\n170,fail\n200,pass\n200,pass\n"
    (tmp_path / "bench.csv").write_text(rows)
    campaign = {
        "inputs": {"a": {"distribution": "uniform", "low": 1, "high": 90}},
        "solver": solver,
        "output": {"unit": "V/m"},
        "analysis": {"kind": "failure", "budget": 50},
        "susceptibility": {"data": "bench.csv"},
    }
    said = cli("check", campaign_file(campaign)).out
    assert "The bench has 5 units: 3 failed, 2 survived 200 V/m (column 'result')." in said
    assert "bench.csv: left out row 4, commented out." in said


def test_a_hand_off_learns_its_unit_against_the_stored_bench(cli, campaign_file, tmp_path):
    campaign = {
        "inputs": {"a": {"distribution": "uniform", "low": 1, "high": 9}},
        "solver": {"kind": "table"},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": 40},
        "susceptibility": {"data": str(SUPPLIES), "unit": "A"},
    }
    file, out, solved = campaign_file(campaign), tmp_path / "out", tmp_path / "solved.csv"
    assert cli("run", file, "--out", out).status == 4
    a = pd.read_csv(out / "round-1.csv")["a"]
    pd.DataFrame({"a": a, "current (mA)": 1000 * a}).to_csv(solved, index=False)
    assert cli("import", out, solved).status == 0
    found = json.loads(cli("run", file, "--out", out, "--json").out)["failure"]
    by_the_fit = stats.lognorm(0.3181, scale=np.exp(2.108)).cdf(a).mean()
    assert found["estimate"] == pytest.approx(by_the_fit, rel=0.2)


def test_a_unit_in_full_width_brackets_follows_a_frequency(fitted):
    rows = "".join(f"u{n},{60 + n},{40 + 3 * n}\n" for n in range(4))
    header = "unit,80 MHz \uff08V/m\uff09,200 MHz \uff08V/m\uff09\n"
    assert json.loads(fitted(header + rows, "--json").out)["unit"] == "V/m"


def test_json_and_a_plot_come_together(cli, tmp_path):
    ran = cli("susceptibility", SUPPLIES, "--json", "--plot", tmp_path / "curve.png")
    section = json.loads(ran.out)
    assert (section["family"], round(section["log_likelihood"], 2)) == ("lognormal", -22.47)
    assert section["turnbull"]["probability"] == pytest.approx(np.array([2, 3, 8, 10, 11, 12]) / 12)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert (
        figure(BenchFit.of(section)).axes[0].lines[0].get_ydata().tolist()
        == section["band"]["estimate"]
    )
    assert cli("susceptibility", SUPPLIES, "--plot", tmp_path / "curve.doc").status == 2


def test_the_margins_figure_takes_open_bounds():
    curve = {"db": [-3, 0, 3], "estimate": [None] * 3, "low": [0, 0, 0], "high": [0.05, 0.2, 1]}
    margin = {"target": 0.1, "estimate": None, "low": -1.5, "high": None, "curve": curve}
    assert list(margin_figure(BenchMargin.of(margin)).axes[0].lines[-1].get_xdata()) == [-1.5, 3]


def test_a_lognormal_fit_of_db_is_the_normal_fit_of_the_numbers(fitted):
    x = np.array([-12.0, -9.5, -3.0, 1.5, -7.0, -5.5])
    text = "threshold [dBm]\n" + "\n".join(map(str, x))
    section = json.loads(fitted(text, "--family", "lognormal", "--json").out)
    distribution = stats.norm(x.mean(), x.std())
    assert section["unit"] == "dBm"
    assert section["level_5"]["estimate"] == pytest.approx(distribution.ppf(0.05), abs=1e-4)
    assert section["log_likelihood"] == pytest.approx(distribution.logpdf(x).sum())


@pytest.mark.parametrize(
    "text",
    [
        "threshold,passed,failed\n5.5,,\n,6,8\n,,4\n,9,\n",
        "Threshold;Pass;Fail\n5,5;;\n;6;8\n<4;;\n> 9;;\n",
        "passed,failed\n5.5,5.5\n6,8\n0,4\n9,>9\n",
        "passed (A),failed (mA)\n5.5,5500\n6000 mA,8 A\n<4,4000\n9,-\n",
        "dut,passed,failed\na,5.5,5.5\nb,6,8\nc,,4\nd,9,\ne,,\nMean,6.8,5.8\n",
    ],
)
def test_every_way_to_write_censoring_gives_one_result(fitted, text):
    options = ("--family", "weibull", "--json")
    clean = json.loads(fitted("passed,failed\n5.5,5.5\n6,8\n,4\n9,\n", *options).out)
    assert json.loads(fitted(text, *options).out)["level_5"] == pytest.approx(clean["level_5"])


@pytest.mark.parametrize(
    ("text", "cause", "claim"),
    [
        ("threshold\n" + ">20\n" * 10, "No unit failed", "at most 25.9% of units fail below 20"),
        ("threshold\n" + "<4\n" * 10, "first level", "at least 74.1% of units fail by 4"),
        ("passed,failed\n" + "4,6\n" * 10, "one threshold", "at most 30.9% of units fail below 4"),
        ("threshold\n7\n", "Only one unit", "at least 2.5% of units fail by 7"),
    ],
)
def test_a_bench_that_fixes_no_curve_gives_only_bounds(fitted, text, cause, claim):
    ran = fitted(text)
    assert ran.status == 0
    assert cause in ran.out
    assert claim in ran.out
    section = json.loads(fitted(text, "--json").out)
    assert section["family"] is section["level_5"]["estimate"] is None
    assert figure(BenchFit.of(section)).axes[0].collections


def test_59_survivors_show_the_5_percent_level(fitted):
    bounds = [
        json.loads(fitted("threshold\n" + ">20\n" * n, "--json").out)["level_5"] for n in (58, 59)
    ]
    assert [level["low"] for level in bounds] == [None, 20]


def test_a_prior_gives_a_curve_where_the_bench_alone_has_none(fitted):
    prior = ("--prior-median", 15, 60, "--prior-spread-db", 2, 4)
    section = json.loads(fitted("threshold\n" + ">20\n" * 10, "--json", *prior).out)
    assert 8 < section["level_5"]["low"] < 20 < section["level_5"]["high"] < 60
    assert "rests on" in section["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("passed,failed\n4,5\n7,6\n", "row 3, column 'passed': '7' is above"),
        ("threshold\n4\n\nbroke\n", "row 4, column 'threshold': 'broke' is not a number"),
        ("threshold\n4\n-2\n5\n", "row 3: the level -2 is not above 0"),
        ("passed,failed\n4,5\n5,#REF!\n", "row 3, column 'failed': '#REF!'"),
        ("threshold,passed,failed\n9,4,5\n", "row 2, column 'threshold': '9' is not between"),
        ("threshold,passed,failed\n5,4,5\n", "would count as exact"),
        ("passed (A),failed (V)\n4,5\n", "measure different things"),
        ("threshold\n4\n1e200\n", "row 3: this level is out of all range"),
        ("treshold\n4\n", "Did you mean 'treshold'"),
        ("failed\n4\n", "no column 'passed'"),
        ("threshold\n", "has no levels"),
        ("threshold\n" + "4\n" * 10_001, "limit of 10,000 rows"),
        ("threshold" + ",note" * 1000 + "\n4" + ",4" * 1000, "1,001 columns"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_names_its_row(fitted, text, message):
    ran = fitted(text, "--family", "lognormal")
    assert ran.status == 2
    assert "bench.csv" in ran.err
    assert message in ran.err


def test_rows_and_families_that_are_left_out_are_named(fitted):
    out = fitted("dut,threshold\na,4\nb,\nc,-1\nd,6\nAverage,3\n").out
    for said in (
        "row 6, as a summary",
        "row 3, for want",
        "row 4: the level -1",
    ):
        assert said in out
    assert "lognormal" not in out
