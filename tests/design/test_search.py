import tomllib

import numpy as np
import pytest
from scipy import optimize, stats

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.methods.design.unsolvable import unsolvable
from tailwave.report.page.design import lines_to_paste
from tailwave.report.result import evidence_of
from tests.intervals import agrees

GRADES = {"1%": 0.01, "5%": 0.05, "10%": 0.1, "20%": 0.2}
# A design meets its target at 95% confidence, so it may lie a little beyond the true edge. In these
# campaigns, that much beyond it fails about a tenth more often than the target allows.
OVERSHOOT = 1.002


def failure(nominal, grade):
    """1000·V − 30·R is normal."""
    return stats.norm.sf(0, 3000 - 30 * nominal, np.hypot(100, 10 * nominal * GRADES[grade]))


def least_cost(grade):
    return optimize.brentq(lambda r: failure(r, grade) - 0.01, 80, 200) + 0.2 / GRADES[grade]


def test_it_finds_the_least_cost_and_its_lines_can_be_pasted(campaign, tmp_path, cli):
    with open_study(campaign, tmp_path) as study:
        result = drive(study)
    design, truth = result.design, failure(*result.design.values.values())
    assert design.meets_target
    assert agrees(result.failure, truth)
    assert result.failure.high <= 0.01
    assert design.cost == pytest.approx(min(map(least_cost, GRADES)), rel=0.02)
    assert 140 < result.solves.done <= 150  # A point that is drawn twice is solved once.
    assert (np.diff(design.trade_off.failure) < 0).all()
    lever = design.levers[0]
    assert lever.variable == "R.nominal"
    assert lever.cost == pytest.approx(lever.to - design.values["R.nominal"])
    found = evidence_of(tailwave.load(tmp_path))
    pasted = tomllib.loads(lines_to_paste(found, found.result.design))["inputs"]
    chosen = {key.removeprefix("R."): value for key, value in design.values.items()}
    assert pasted == {"R": campaign["inputs"]["R"] | chosen}
    assert "meets the target of 0.01" in cli("status", tmp_path).out
    assert "could not be shown" not in cli("report", tmp_path).err
    assert '<figure id="trade-off">' in (tmp_path / "report.html").read_text()

    campaign["analysis"] |= {"target": 0.001, "budget": 250}
    with open_study(campaign, tmp_path) as study:
        stricter = drive(study)
    assert stricter.to_pandas()[: len(result.to_pandas())].equals(result.to_pandas())
    assert agrees(stricter.failure, failure(*stricter.design.values.values()))
    assert stricter.failure.high <= 0.001
    del campaign["design"]["R.tolerance"], campaign["analysis"]["minimize"]
    with pytest.raises(tailwave.InputError, match="the variables of"):
        tailwave.run(campaign, tmp_path)


def test_where_no_design_meets_the_target_it_gives_the_best(campaign):
    campaign["design"]["R.nominal"]["high"] = 105
    campaign["analysis"]["budget"] = 80
    result = tailwave.estimate(campaign)
    assert result["design"]["meets_target"] is False
    assert result.design.values == {"R.nominal": 105, "R.tolerance": "1%"}
    assert agrees(result.failure, failure(105, "1%"))
    assert "Widen the ranges" in result.warnings[0]


def test_a_study_chooses_among_fixed_numbers_and_texts(campaign, tmp_path):
    loss = {"none": 1.0, "bead": 0.8, "choke": 0.9}
    del campaign["solver"]
    campaign["inputs"]["ferrite"] = {"value": "none"}
    campaign["design"] = {
        "gain.value": {"low": 500, "high": 2000},
        "ferrite.value": {"values": list(loss)},
    }
    campaign["analysis"] |= {"minimize": "-gain.value", "budget": 100}
    study = tailwave.Study(campaign, tmp_path)
    while (p := study.ask()) is not None:
        study.tell(p["gain"] * p["V"] / p["R"] * [loss[name] for name in p["ferrite"]])
    values = study.result.design.values
    most = optimize.brentq(
        lambda g: stats.norm.sf(0, 2.4 * g - 3000, np.hypot(0.08 * g, 100)) - 0.01, 500, 2000
    )
    assert values["ferrite.value"] == "bead"
    assert 0.95 * most < values["gain.value"] < OVERSHOOT * most
    assert {driver.input for driver in study.result.drivers} == {"V", "R"}


def test_against_a_susceptibility(campaign):
    campaign["susceptibility"] = {"distribution": "normal", "mean": 30, "std": 2}
    campaign["design"] = {"V.mean": {"low": 1, "high": 4}}
    campaign["inputs"]["R"] = {"value": 100}
    campaign["analysis"] |= {"threshold": None, "minimize": "-V.mean", "budget": 100}
    result = tailwave.estimate(campaign)
    most = (30 - stats.norm.isf(0.01) * 5**0.5) / 10
    assert result.design.meets_target
    assert 0.97 * most < result.design.values["V.mean"] < OVERSHOOT * most


def attenuated(level, fails=lambda **_: False, budget=60, **ranges):
    """The output is `level` + 2a − att, and must stay under 42. The fixed inputs are the cost."""

    def function(a, **fixed):
        if fails(**fixed):
            raise RuntimeError("no mesh")
        return level + 2 * a - fixed["att"]

    inputs = {name: {"value": 0.0} for name in ranges}
    cost = " + ".join(f"{name}.value" for name in ranges)
    return {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}, **inputs},
        "solver": {"kind": "python", "function": function},
        "design": {f"{name}.value": {"low": a, "high": b} for name, (a, b) in ranges.items()},
        "analysis": {"kind": "design", "threshold": 42, "target": 0.01, "minimize": cost}
        | {"budget": budget},
    }


def test_it_keeps_out_of_designs_that_cannot_be_solved():
    campaign = attenuated(46, lambda att, gap: gap < 4, 100, att=(0, 20), gap=(0, 10))
    result = tailwave.estimate(campaign)
    assert result.design.meets_target
    assert 4 <= result.design.values["gap.value"] < 6
    assert "gap.value" in result.warnings[0]
    assert "att.value" not in result.warnings[0]


def test_failures_that_no_design_causes_mark_no_region():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((200, 2))
    assert unsolvable(features, rng.random(200) < 0.1, [1]) is None
    assert unsolvable(features, features[:, 0] > 1, [1]) is None
    assert unsolvable(features, features[:, 1] > 1, [1]).columns == [1]


def test_a_design_far_from_failure_is_shown_to_meet_the_target():
    result = tailwave.estimate(attenuated(40, budget=80, att=(20, 40)))
    assert result.design.values == {"att.value": 20}
    assert result.design.meets_target
    assert result.failure.low == 0
    assert not any("convergence" in warning for warning in result.warnings)


def test_a_loosened_limit_leaves_the_choice_too_dear_until_the_search_goes_on(tmp_path):
    campaign = attenuated(44, att=(0, 20))

    def searched(**keys):
        campaign["analysis"] |= keys
        with open_study(campaign, tmp_path) as study:
            result = drive(study)
        return result.design.values["att.value"], "cheaper" in " ".join(result.warnings)

    att, too_dear = searched()
    assert not too_dear
    assert searched(target=0.1) == searched(target=0.01, threshold=46) == (att, True)
    assert searched(budget=120) == (pytest.approx(att - 4, abs=1), False)


def test_what_if_is_about_the_chosen_design(campaign, tmp_path):
    campaign["design"] = {
        "R.nominal": {"low": 80, "high": 200},
        "gain.value": {"values": [900, 1000]},
    }
    campaign["analysis"] |= {"minimize": "R.nominal - gain.value", "budget": 80}
    with open_study(campaign, tmp_path) as study:
        result = drive(study)
    assert result.design.values["gain.value"] == 1000
    found = tailwave.what_if(tmp_path, {"R": {"tolerance": "8%"}})
    nominal = result.design.values["R.nominal"]
    truth = stats.norm.sf(0, 3000 - 30 * nominal, np.hypot(100, 0.8 * nominal))
    assert found["before"]["failure"] == result["failure"]
    assert agrees(found["failure"], truth)
    with pytest.raises(tailwave.InputError, match="chosen design"):
        tailwave.what_if(tmp_path, {"gain": {"value": 900}})
