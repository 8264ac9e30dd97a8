import json
import shutil
import sys
from types import ModuleType

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tailwave
from tailwave.api import drive
from tailwave.engine import stages
from tailwave.engine.study import load_study, open_study
from tailwave.errors import InputError, TailwaveError
from tailwave.methods.baselines import monte_carlo
from tailwave.methods.registry import METHODS
from tailwave.methods.rounds import Round, Step
from tailwave.results import sections
from tailwave.storage.store import read_store


def changed(campaign, path, value):
    *tables, key = path.split(".")
    table = campaign
    for name in tables:
        table = table.setdefault(name, {})
    table[key] = value
    return campaign


def test_a_run_estimate_load_and_results_json_agree(campaign, campaign_file, run, out, calls):
    result = run(campaign).to_dict()
    sums = sorted(a + b / 10 for a, b in calls())
    assert result["quantile"]["estimate"] == sums[54]
    assert (result["format"], result["status"], result["solves"]["done"]) == (1, "finished", 60)
    assert result == json.loads((out / "results.json").read_text())
    assert result == tailwave.estimate(campaign_file(campaign)).to_dict()
    assert sorted(path.name for path in out.iterdir()) == ["campaign.h5", "results.json"]


def test_a_second_run_solves_and_changes_nothing(campaign, run, out, calls, contents):
    first, before, _ = run(campaign), contents(out), calls()
    assert str(run(campaign)) == str(first)
    assert not calls()
    assert contents(out) == before


@pytest.mark.parametrize("method", list(METHODS["quantile"]))
def test_interrupts_repeat_no_solve_and_change_no_number(
    campaign, campaign_file, run, tmp_path, out, calls, method
):
    campaign["analysis"]["method"] = method
    undisturbed, points, solved = tailwave.estimate(campaign_file(campaign)), calls(), []
    (tmp_path / "interrupt after").write_text("23")
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            run(campaign)
        solved += calls()[:-1]
        stopped = json.loads((out / "results.json").read_text())
        assert (stopped["status"], stopped["solves"]["done"]) == ("stopped", len(solved))
        assert stopped == tailwave.load(out).to_dict()
    assert run(campaign).to_dict() == undisturbed.to_dict()
    assert solved + calls() == points


ASKED = {"failure": {"threshold": 10}, "sensitivity": {}, "moments": {}}


@pytest.mark.parametrize(
    ("kind", "method"),
    [(k, name) for k in ASKED for name in METHODS[k] if name not in ("adaptive", "kcs")],
)
def test_every_method_takes_the_same_course_from_the_store(campaign, out, kind, method):
    campaign["solver"]["function"] = lambda a, b, c: a + b / 10
    campaign["analysis"] = {"kind": kind, "method": method, "budget": 200, **ASKED[kind]}
    for _ in range(3):
        with open_study(campaign, out) as study:
            for key, point in stages.pending(study).items():
                stages.record(study, key, *study.solver.solve([point]))
            if (step := stages.check(study)).answer is None:
                stages.draw(study, step)
    with open_study(campaign, out) as study:
        assert drive(study).to_dict() == tailwave.estimate(campaign).to_dict()


def test_a_raised_budget_extends_and_a_lowered_one_is_refused(campaign, run, calls):
    run(campaign), calls()
    result = run(changed(campaign, "analysis.budget", 90))
    assert (len(calls()), result["solves"]["done"]) == (30, 90)
    assert [entry["solves"] for entry in result["history"]] == [60, 30]
    with pytest.raises(InputError, match="already holds 90 points, more than 60"):
        run(changed(campaign, "analysis.budget", 60))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("analysis.probability", 0.5),
        ("output.name", "gap"),
        ("execution.workers", 3),
        ("name", "renamed"),
        ("analysis", {"kind": "failure", "threshold": 9, "budget": 60, "method": "monte-carlo"}),
    ],
)
def test_another_question_reuses_the_solves(campaign, campaign_file, run, calls, key, value):
    run(campaign), calls()
    result = run(changed(campaign, key, value))
    assert not calls()
    assert result.to_dict() == tailwave.estimate(campaign_file(campaign)).to_dict()


@pytest.mark.parametrize(
    ("key", "value", "named", "may_accept"),
    [
        ("inputs.b.std", 2, "inputs.b.std: was 1.0, is now 2.0", True),
        ("inputs.a.unit", "mil", 'inputs.a.unit: was "mm", is now "mil"', True),
        ("inputs.c.value", 75, "inputs.c.value: was 50, is now 75", True),
        ("dependence.correlation", [["a", "b", 0.5]], "dependence.correlation: was not set", True),
        ("seed", 3, "seed: was 0, is now 3", False),
        ("analysis.method", "kcs", 'analysis.method: was "monte-carlo", is now "kcs"', False),
        ("inputs.c", {"distribution": "normal", "mean": 1, "std": 1}, "uncertain inputs", False),
    ],
)
def test_a_different_campaign_is_named_and_the_folder_left_untouched(
    campaign, run, out, contents, key, value, named, may_accept
):
    run(campaign)
    (out / "campaign.lock").write_text("1 a machine that was switched off")
    before = contents(out)
    with pytest.raises(InputError, match="holds a different campaign") as refusal:
        run(changed(campaign, key, value), accept_change=not may_accept)
    assert named in str(refusal.value)
    assert ("--accept-change" in str(refusal.value)) == may_accept
    assert contents(out) == before


def test_a_change_declared_harmless_is_kept_on_record(campaign, run, tmp_path, calls):
    first, _ = run(campaign), calls()
    with (tmp_path / "model.py").open("a") as model:
        model.write("unused = 1\n")
    with pytest.raises(InputError, match=r"solver: file model\.py has changed"):
        run(campaign)
    run(campaign, accept_change=True)
    later = run(campaign)
    assert not calls()
    assert later["quantile"] == first["quantile"]
    assert any("harmless: solver: file model.py" in warning for warning in later.warnings)


def test_a_wrong_output_stops_at_the_first_solve_and_spoils_no_result(campaign, run, out, calls):
    with pytest.raises(InputError, match="Did you mean 'sum'"):
        run(changed(campaign, "output.name", "summ"))
    assert len(calls()) == 1
    good = run(changed(campaign, "output.name", "sum"))
    assert len(calls()) == 59
    with pytest.raises(InputError, match="Did you mean 'sum'"):
        run(changed(campaign, "output.name", "summ"))
    assert tailwave.load(out).to_dict() == good.to_dict()


def test_identical_points_are_solved_once(campaign, run, calls):
    campaign["inputs"]["a"] = {"distribution": "discrete", "values": [1, 2, 3]}
    campaign["inputs"]["b"] = {"distribution": "discrete", "values": [0, 10], "weights": [3, 1]}
    campaign["analysis"] |= {"probability": 0.99, "budget": 500}
    run(campaign)
    result = run(changed(campaign, "analysis.budget", 1000))
    assert sorted(calls()) == [(a, b) for a in (1, 2, 3) for b in (0, 10)]
    assert (result["solves"]["done"], result["quantile"]["estimate"]) == (6, 4)


def test_several_limits_fail_together(campaign, run, calls):
    campaign["analysis"] = {
        "kind": "failure",
        "threshold": {"sum": "0.009 A", "gap": -4},
        "fails": {"gap": "below"},
        "budget": 200,
        "method": "monte-carlo",
    }
    result = run(campaign)
    high, low = np.array([(a + b / 10 >= 9, a - b <= -4) for a, b in calls()]).T
    assert 0 < high.sum() < (high | low).sum()
    assert result["failure"]["estimate"] == pytest.approx((high | low).mean())
    assert "(sum at or above 9 mA or gap at or below -4)" in str(result)
    with pytest.raises(InputError, match=r"analysis\.threshold: .* Did you mean 'gap'"):
        run(changed(changed(campaign, "analysis.fails", "above"), "analysis.threshold.gapp", 1))


def test_bench_data_is_taken_in_with_no_solve_and_travels_with_the_folder(
    campaign, run, tmp_path, out, calls
):
    bench = tmp_path / "bench.csv"
    bench.write_text("threshold\n8\n9\n10\n11\n12\n13\n")
    first, _ = run(changed(campaign, "susceptibility.data", "bench.csv")), calls()
    bench.write_text("threshold\n8\n9\n10\n11\n12\n13\n5\n4\n")
    second = run(campaign)
    assert not calls()
    assert second["failure"]["estimate"] > first["failure"]["estimate"]
    bench.unlink(), (tmp_path / "model.py").unlink()
    study = load_study(read_store(shutil.move(out, tmp_path / "moved")))
    failure = sections.fuse(study, stages.check(study).answer).sections["failure"]
    assert failure["estimate"] == second["failure"]["estimate"]


def test_measured_inputs_are_the_same_campaign_while_their_values_are(
    campaign, run, tmp_path, out, calls
):
    parts, values = tmp_path / "parts.csv", np.random.default_rng(0).normal(5, 1, 60).round(3)
    parts.write_text("b\n" + "\n".join(map(str, values)))
    campaign["inputs"]["b"] = {"data": "parts.csv"}
    first, _ = run(changed(campaign, "analysis.relearn", 0)), calls()
    parts.write_text("b\n" + "\n".join(map(str, values)), encoding="utf-16")
    assert run(campaign).to_dict() == first.to_dict()
    parts.write_text("b\n" + "\n".join(map(str, values + 1)))
    with pytest.raises(InputError, match=r"inputs\.b: the measured data has changed"):
        run(campaign)
    parts.unlink()
    assert load_study(read_store(out)).problem.space.names == ("a", "b")
    assert not calls()


def test_status_is_running_only_while_a_driver_is(campaign, campaign_file, out, cli):
    with open_study(campaign_file(campaign), out) as study:
        stages.draw(study, stages.check(study))
        key, point = next(iter(stages.pending(study).items()))
        stages.record(study, key, *study.solver.solve([point]))
        assert "sums: running. 1 solve done, 59 pending" in cli("status", out).out
    assert json.loads(cli("status", out, "--json").out)["status"] == "stopped"


@pytest.fixture
def register(monkeypatch, campaign):
    def as_method(step):
        module = ModuleType("tailwave.methods.trial")
        module.step = step
        monkeypatch.setitem(sys.modules, module.__name__, module)
        monkeypatch.setitem(METHODS["quantile"], "trial", "trial")
        return changed(campaign, "analysis.method", "trial")

    return as_method


def test_methods_run_on_one_thread(register, run):
    threads = set()

    def step(problem, rounds):
        threads.update(pool["num_threads"] for pool in threadpool_info())
        return monte_carlo.step(problem, rounds)

    with threadpool_limits(2):
        run(register(step))
    assert threads == {1}


def test_a_round_beyond_the_budget_is_never_solved(register, run, calls):
    with pytest.raises(TailwaveError, match="61 points with 60 solves left"):
        run(register(lambda *_: Step(None, lambda: Round("random", "", np.ones((61, 2))))))
    assert not calls()


def test_the_history_shows_no_estimate_of_another_question(campaign, run):
    assert run(campaign)["history"][0]["estimate"] is not None
    run(changed(campaign, "analysis.budget", 80))
    result = run(changed(campaign, "output.name", "gap"))
    assert [entry["estimate"] for entry in result["history"]] == [
        None,
        result["quantile"]["estimate"],
    ]
