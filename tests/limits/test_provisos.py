"""A pass stands alone only if all was judged. The level peaks at 54 + 2a dBuV, at 20 MHz."""

import json
import re

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tests.intervals import agrees

F = np.arange(1, 101) * 1e6
MARGIN = 70 - 54 - 2 * norm.ppf(0.99)
LINE = [[1e6, 70], [1e8, 70]]


def level(a, f=F):
    return f, 40 + 2 * a + 14 / (1 + (np.log(np.maximum(f, 1) / 2e7) / 0.2) ** 2)


def campaign(function=level, upper=LINE, **tables):
    return {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": function} if function else {"kind": "table"},
        "output": {"unit": "dBuV"},
        "limit": {"upper": upper} if upper else None,
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": 500},
    } | tables


def told(out, f):
    study = tailwave.Study(campaign(None), out)
    while (points := study.ask()) is not None:
        study.tell(level(points["a"][:, None], f))
    return study.result


def spoiled(value, where):
    return lambda a: (F, np.where(where, value, level(a)[1]))


def adaptive(a):
    return level(a, np.union1d(np.geomspace(1e6, 1e8, 30), (2 + 0.01 * a) * np.linspace(9e6, 11e6)))


def harmonics(a):
    clock = 4e6 * (1 + 0.02 * a)
    return level(a, clock * np.arange(1, 1e8 / clock))


@pytest.mark.parametrize(
    ("function", "upper"),
    [
        (level, LINE),
        (adaptive, LINE),
        (harmonics, LINE),
        (lambda a: level(a, np.r_[1e6:3e6:1e4, 3e6:1.01e8:1e6]), LINE),
        (lambda a: level(a, F if a > 0 else np.arange(2, 201) * 5e5), LINE),
        (lambda a: level(a, np.linspace(9e3, 1e9, 201)), [[9e3, 70], [1e9, 70]]),
        (lambda a: level(a, np.r_[0, F]), [[15e4, 70], [1e8, 70]]),
        (lambda a: level(a, np.union1d(F, np.r_[18e6:22e6:1e4, 30e6:34e6:1e4])), LINE),
        (lambda a: level(a, np.union1d(F, [20.3e6, 20.6e6] if a > 1 else [])), LINE),
        (level, [[1e6, 80], [20.5e6, 70], [20.5e6, 75], [1e8, 75]]),
        (spoiled(np.nan, F < 3e6), [[3e6, 70], [1e8, 70]]),
        (spoiled(-np.inf, F < 3e6), LINE),
    ],
)
def test_a_whole_sweep_passes_with_nothing_added(function, upper):
    result = tailwave.estimate(campaign(function, upper))
    assert (result.provisos, result.solves.failed) == ((), 0)
    assert "you can claim that 99% of units meet the limit." in str(result)
    assert result.sweep.margin.estimate == pytest.approx(MARGIN, abs=2.5)


NOTCH = [[1e6, 70], [20.1e6, 70], [20.1e6, 30], [20.6e6, 30], [20.6e6, 70], [1e8, 70]]


@pytest.mark.parametrize(
    ("f", "upper", "part"),
    [
        (F[:10], LINE, "10 MHz to 100 MHz"),
        (F[29:], LINE, "1 MHz to 30 MHz"),
        (np.r_[F[:10], F[39:]], LINE, "10 MHz to 40 MHz"),
        (np.r_[F[:10], 25e6, F[59:]], LINE, "10 MHz to 60 MHz"),
        (np.r_[F[:4], F[24:]], LINE, "4 MHz to 25 MHz"),
        (np.r_[0, F[39:]], LINE, "1 MHz to 40 MHz"),
        (2.4e9 + np.r_[0, F[:20], F[69:]], [[2.4e9, 70], [2.5e9, 70]], "2.42 GHz to 2.47 GHz"),
        (F, NOTCH, "20.1 MHz to 20.6 MHz"),
        (F, [[1e6, 70], [2e7, 70], [20.5e6, 30], [21e6, 70], [1e8, 70]], "20 MHz to 21 MHz"),
    ],
)
def test_a_part_that_no_solve_covers_is_a_proviso(f, upper, part, tmp_path):
    result = tailwave.estimate(campaign(lambda a: level(a, f), upper))
    ((kind, text),) = [(each.kind, each.text) for each in result.provisos]
    assert (kind, text in result.warnings) == ("unjudged", True)
    assert f"Nothing is judged from {part}." in text
    assert str(result).endswith(f"Proviso: {text}")
    assert "meet the limit, but only with a proviso." in str(result)
    result.write_report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert re.search(r"Passes</strong> against [^<]*, but only with a proviso\.", page)


def test_the_narrowest_band_beyond_the_sweep_is_unjudged():
    lines = [{"upper": LINE}, {"upper": [[1575e6, 30], [1576e6, 30]]}]
    (proviso,) = tailwave.estimate(campaign(limit=lines)).provisos
    assert "Nothing is judged from 1.575 GHz to 1.576 GHz." in proviso.text


def test_one_frequency_that_moves_is_no_comb_of_harmonics():
    result = tailwave.estimate(campaign(lambda a: level(a, np.array([6e7 + 1e6 * a]))))
    assert [each.kind for each in result.provisos] == ["unjudged"]


@pytest.mark.parametrize("threshold", [False, True], ids=["line", "threshold"])
@pytest.mark.parametrize(
    "f",
    [F[:9], F[29:], np.delete(F, [18, 19, 20]), np.geomspace(1e6, 9e6, 100)],
    ids=["end", "start", "hole", "other grid"],
)
@pytest.mark.parametrize("short_from", [1, -1], ids=["few", "most"])
def test_a_solve_that_misses_what_others_cover_is_unknown(f, short_from, threshold):
    given = campaign(lambda a: level(a, f if a > short_from else F), None if threshold else LINE)
    given["analysis"] |= {"threshold": 70} if threshold else {}
    result = tailwave.estimate(given)
    assert result.failure.high > norm.sf(short_from) - 0.07
    assert "count as solves that failed" in result.provisos[0].text


def test_a_nan_under_the_line_fails_the_solve():
    result = tailwave.estimate(campaign(lambda a: spoiled(np.nan, (F == 2e7) & (a > 1))(a)))
    assert agrees({"low": 0, "high": result.failure.high}, norm.sf(1))
    assert result.solves.failed > 40


def test_a_sweep_must_cover_the_bench(tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"{u},{f},{70 + rng.normal(0, 2):.1f}" for u in range(8) for f in (1, 20, 100)]
    (tmp_path / "b.csv").write_text("\n".join(["unit,frequency (MHz),threshold (dBuV)", *rows]))
    bench = {"data": str(tmp_path / "b.csv")}
    result = tailwave.estimate(campaign(lambda a: level(a, F[:10]), None, susceptibility=bench))
    assert "the bench, which runs from 1 MHz to 100 MHz" in result.provisos[0].text
    assert re.search("you can claim.*but only with a proviso", str(result))


def test_a_sweep_must_not_step_over_the_weak_point_of_a_bench(tmp_path):
    rng, usual = np.random.default_rng(0), {1: 75, 20: 60, 100: 75}
    rows = [f"{u},{f},{usual[f] + rng.normal(0, 1):.1f}" for u in range(8) for f in usual]
    (tmp_path / "b.csv").write_text("\n".join(["unit,frequency (MHz),threshold (dBuV)", *rows]))
    stepped = campaign(lambda a: level(a, F[[0, 2, 8, 44, 99]]), None)
    result = tailwave.estimate(stepped | {"susceptibility": {"data": str(tmp_path / "b.csv")}})
    assert "Nothing is judged from 9 MHz to 45 MHz" in result.provisos[0].text


def test_sweeps_that_are_filled_with_zeros_are_questioned():
    filled = campaign(lambda a: spoiled(-np.inf, (F > 9e6) & (a > 1))(a))
    assert "ends in exact zeros" in tailwave.estimate(filled).provisos[0].text


def test_a_number_among_sweeps_is_questioned():
    mixed = campaign(lambda a: 30.0 if a > 1 else level(a), None)
    mixed["analysis"]["threshold"] = 58
    assert "and others none" in tailwave.estimate(mixed).provisos[0].text


def test_a_field_strength_without_its_stroke_is_read_with_a_proviso(tmp_path):
    (tmp_path / "l.csv").write_text("f (MHz),Limit dBuVm\n1,70\n100,70\n")
    result = tailwave.estimate(campaign(upper=str(tmp_path / "l.csv"), output={"unit": "dBuV/m"}))
    assert "taken to be in dBuV/m" in result.provisos[0].text
    assert agrees(result.sweep.margin, MARGIN)


@pytest.mark.parametrize(("line", "doubted"), [(95, False), (130, True), (-10, True)])
def test_a_margin_the_size_of_a_slip_of_unit_is_questioned(line, doubted):
    result = tailwave.estimate(campaign(upper=[[1e6, line], [1e8, line]]))
    assert [each.kind for each in result.provisos] == ["implausible"] * doubted


def test_provisos_travel(tmp_path, cli):
    told(tmp_path / "whole", F), (short := told(tmp_path / "short", F[:10]))
    (proviso,) = short["provisos"]
    assert tailwave.what_if(short, {"a": {"spread": 0.9}})["provisos"] == [proviso]
    assert json.loads(cli("plan", tmp_path / "short", "--json").out)["provisos"] == [proviso]
    said = cli("diff", tmp_path / "whole", tmp_path / "short").out
    assert proviso["text"] in said
    assert "a real" not in said


def test_a_design_meets_no_target_on_a_part_of_the_line():
    search = {"kind": "design", "target": 0.2, "minimize": "loss.value", "budget": 40}
    given = campaign(lambda a, loss: level(a - loss, F[:10]), [[1e6, 40], [1e8, 40]])
    given["inputs"]["loss"] = {"value": 0}
    given |= {"analysis": search, "design": {"loss.value": {"low": 0, "high": 5}}}
    design = tailwave.estimate(given).design
    assert (design.meets_target, design.provisos[0].kind) == (False, "unjudged")
