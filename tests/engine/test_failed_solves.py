import re
from dataclasses import replace

import pytest

import tailwave
from tailwave.api import drive
from tailwave.core.outcome import Outcome
from tailwave.engine import stages
from tailwave.engine.study import new_study
from tailwave.errors import TailwaveError
from tailwave.methods.registry import METHODS

# a + b/10, where a is uniform from 0 to 10 and b/10 is 0.5 ± 0.1: five deviations from its end.
QUANTILE_95 = 10.0


@pytest.mark.parametrize("method", list(METHODS["quantile"]))
def test_crashes_on_the_highest_outputs_give_no_confident_low_quantile(
    campaign, run, tmp_path, method
):
    (tmp_path / "crashes above").write_text("8.8")
    campaign["analysis"] = {"probability": 0.95, "budget": 120, "method": method}
    result = run(campaign)
    assert result["quantile"]["high"] is None or result["quantile"]["high"] >= QUANTILE_95
    assert result["solves"]["failed"] == result["failed_solves"][0]["count"] > 0
    assert result["solves"]["done"] + result["solves"]["failed"] <= 120
    edge = re.search(r"100% have a at or above ([\d.]+) mm, against 0%", result.warnings[0])
    assert 8.8 <= float(edge[1]) < 9.2
    assert "the mesh broke" in result.warnings[0]


def test_failed_solves_are_rerun_alone_and_only_on_request(
    campaign, campaign_file, run, tmp_path, calls
):
    undisturbed, points = tailwave.estimate(campaign_file(campaign)), calls()
    (tmp_path / "crashes above").write_text("8")
    assert run(campaign).status == "finished"
    (tmp_path / "crashes above").unlink(), calls()
    assert run(campaign)["solves"]["failed"] > 0
    assert not calls()
    assert run(campaign, retry_failed=True).to_dict() == undisturbed.to_dict()
    assert calls() == [point for point in points if point[0] > 8]


def test_a_broken_solver_stops_early_and_may_be_repaired(campaign, run, tmp_path, out, calls):
    model = tmp_path / "model.py"
    text = model.read_text()
    model.write_text(text.replace("a - b", "a - typo"))
    with pytest.raises(TailwaveError, match=r"first 10 solves all failed.*'typo'") as stop:
        run(campaign)
    assert type(stop.value) is TailwaveError
    assert (len(calls()), tailwave.load(out).status) == (10, "stopped")
    model.write_text(text)
    result = run(campaign)
    assert (result["solves"]["done"], result["solves"]["failed"], result.warnings) == (60, 0, [])


def test_crashes_that_merely_come_back_first_do_not_stop_a_campaign(campaign, campaign_file):
    study = new_study(campaign_file(campaign))
    stages.draw(study, stages.check(study))
    for key in list(stages.pending(study))[1:40:2]:
        stages.record(study, key, Outcome(error="crash"))
    result = drive(study)
    assert (result["solves"]["done"], result["solves"]["failed"]) == (40, 20)
    assert "No single input sets them apart" in result.warnings[0]


def test_suspect_solves_count_and_are_flagged(campaign, campaign_file):
    study, flagged = new_study(campaign_file(campaign)), 0
    stages.draw(study, stages.check(study))
    for key, point in stages.pending(study).items():
        (outcome,) = study.solver.solve([point])
        doubts = (f"a wire of {point['b']} mm is too thick",) * (point["b"] < 4.5)
        flagged += len(doubts)
        stages.record(study, key, replace(outcome, suspect=doubts))
    result = drive(study)
    assert result["solves"]["suspect"] == result["suspect_solves"][0]["count"] == flagged
    assert result["quantile"] == tailwave.estimate(campaign_file(campaign))["quantile"]
    assert re.search(r"suspect \(a wire .* 100% have b at or below 4\.", result.warnings[0])
