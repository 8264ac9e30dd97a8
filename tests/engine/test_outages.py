"""A solver that goes away for a while, and one that only fails in a region."""

from collections import Counter, deque

import pytest

import tailwave
from tailwave.core.outcome import Outcome
from tailwave.engine import outages, stages
from tailwave.engine.study import new_study
from tailwave.errors import TailwaveError

UNIFORM = {"distribution": "uniform", "low": 0, "high": 1}


class Solver:
    """Has no licence in the calls numbered in `out`, and always crashes for a over `limit`."""

    def __init__(self, out=(), limit=1):
        self.out, self.limit, self.calls = out, limit, []

    def __call__(self, a, b):
        self.calls.append(a)
        if len(self.calls) in self.out:
            raise RuntimeError("no licence")
        if a > self.limit:
            raise RuntimeError(f"the mesh broke at {a}")
        return a + b * b


def study_of(solver, method="monte-carlo", budget=60, **execution):
    return {
        "seed": 3,
        "inputs": {"a": UNIFORM, "b": UNIFORM},
        "solver": {"kind": "python", "function": lambda a, b: solver(a, b)},
        "analysis": {"probability": 0.5, "budget": budget, "method": method},
        "execution": execution,
    }


def answer(result):
    return {key: result[key] for key in ("quantile", "solves")}


@pytest.fixture
def waits(monkeypatch):
    """The pauses, which take no time."""
    taken = []
    monkeypatch.setattr(outages.time, "sleep", taken.append)
    return taken


@pytest.mark.parametrize("limit", [1, 0.8])
@pytest.mark.parametrize(
    "out",
    [range(20, 45), range(20, 24), range(20, 30), range(60, 64), [*range(9, 25), *range(40, 55)]],
    ids=["long", "short", "over by the control", "at the end of the round", "twice"],
)
def test_an_outage_changes_no_answer(waits, out, limit):
    right = tailwave.estimate(study_of(Solver(limit=limit)))
    assert answer(tailwave.estimate(study_of(Solver(out, limit)))) == answer(right)


def test_the_waits_grow_and_later_rounds_are_those_of_an_undisturbed_run(waits):
    right = tailwave.estimate(study_of(Solver(), "kcs", 80))
    first = right["history"][0]["solves"]
    found = tailwave.estimate(study_of(Solver(range(first - 1, first + 20)), "kcs", 80))
    assert found.to_dict() == right.to_dict()
    assert waits[:4] == [0.05, 0.1, 0.2, 0.4]


def test_a_lasting_outage_stops_the_run_and_spends_nothing(
    campaign, campaign_file, run, tmp_path, out, calls
):
    right = tailwave.estimate(campaign_file(campaign))
    campaign["execution"] = {"patience": "0 s"}
    calls(), (tmp_path / "interrupt after").write_text("25")
    with pytest.raises(KeyboardInterrupt):
        run(campaign)
    calls(), (tmp_path / "interrupt after").unlink(), (tmp_path / "crashes above").write_text("-1")
    with pytest.raises(TailwaveError, match=r"(?s)worked before.*the mesh broke.*same command"):
        run(campaign)
    assert len(calls()) == 10 + 1
    assert [tailwave.load(out)["solves"][key] for key in ("done", "failed")] == [25, 0]
    (tmp_path / "crashes above").unlink()
    assert answer(run(campaign)) == answer(right)
    assert len(calls()) == 60 - 25


@pytest.mark.parametrize("limit", [0.9, 0.5, 0.1])
def test_a_region_of_bad_points_is_no_outage_and_costs_little(waits, limit):
    solver = Solver(limit=limit)
    result = tailwave.estimate(study_of(solver, budget=300))
    assert result["solves"]["failed"] == sum(a > limit for a in set(solver.calls))
    assert len(set(solver.calls)) == 300
    assert len(solver.calls) <= 300 + 5
    assert not waits


def test_a_point_that_takes_the_solver_down_fails_in_the_end(waits):
    class Fragile(Solver):
        def __call__(self, a, b):
            if 0.5 < a < 0.55:
                self.out = range(len(self.calls) + 1, len(self.calls) + 14)
            return super().__call__(a, b)

    solver = Fragile()
    result = tailwave.estimate(study_of(solver))
    assert result["solves"]["failed"] >= sum(0.5 < a < 0.55 for a in set(solver.calls)) > 0
    assert result["solves"]["done"] > 50


def test_a_solve_that_began_before_the_outage_does_not_speak_for_the_solver(waits):
    """As on several workers: it has kept its licence for an hour, and finishes last."""
    study, passes = new_study(study_of(Solver(), budget=20)), Counter()
    stages.draw(study, stages.check(study))

    def solve(points, queue: deque, record):
        while queue:
            passes[key := queue.popleft()] += 1
            out = key in (17, 18, 0) and passes[key] == 1 + (key == 0)
            seconds = 3600.0 if key == 19 else key * 1e-9
            record(
                key, Outcome(error="no licence") if out else Outcome({"y": 1.0}, seconds=seconds)
            )

    outages.OutageGuard(study, print).solve(stages.pending(study), solve)
    assert [outcome.error for outcome in study.store.outcomes.values()] == [None] * 20
