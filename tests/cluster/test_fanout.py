import os
import signal
import time
from collections import deque
from dataclasses import replace

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from distributed.security import Security

from tailwave.campaign.model import load_campaign
from tailwave.campaign.output import Output
from tailwave.campaign.receiver import Receiver
from tailwave.cluster.fanout import FanOut
from tailwave.cluster.pool import Slot
from tailwave.cluster.workers import Workers
from tailwave.core.outcome import Outcome
from tailwave.engine import stages
from tailwave.engine.outages import OutageGuard
from tailwave.engine.study import new_study
from tailwave.errors import TailwaveError
from tailwave.solvers.registry import build

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}


def campaign_of(function, execution=None, **solver):
    return load_campaign(
        {
            "inputs": {"a": {"distribution": "uniform", "low": 0, "high": 1}},
            "solver": {"kind": "python", "function": function, **solver},
            "analysis": {
                "kind": "quantile",
                "probability": 0.5,
                "budget": 50,
                "method": "monte-carlo",
            },
            "execution": execution or {},
        }
    )


def points(count):
    return {key: {"a": float(key)} for key in range(count)}


def queued(count):
    return points(count), deque(range(count))


def solve(campaign, folder, count):
    outcomes = {}
    with Workers(campaign, build(campaign), folder, print) as workers:
        workers.solve(*queued(count), outcomes.__setitem__)
    return outcomes


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=1, threads_per_worker=3, processes=False, **LOOPBACK) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_schedulers_address_gives_each_point_its_own_outcome(scheduler, tmp_path, vectorized):
    campaign = campaign_of(lambda a: 2 * a, {"cluster": scheduler}, vectorized=vectorized)
    outcomes = solve(campaign, tmp_path, 2500)
    assert {key: o.outputs["output"] for key, o in outcomes.items()} == {
        key: 2 * key for key in range(2500)
    }


def test_an_outage_on_several_workers_spends_no_point(scheduler, tmp_path):
    def licensed(a, calls=tmp_path / "calls"):
        time.sleep(0.025)  # Too slow to share a future, as any licensed solver is.
        with calls.open("a") as file:
            file.write(".")
        if 15 < calls.stat().st_size < 34:
            raise RuntimeError("no licence")
        return a

    study = new_study(campaign_of(licensed, {"cluster": scheduler, "patience": "1 min"}))
    stages.draw(study, stages.check(study))
    pending = stages.pending(study)
    with Workers(study.campaign, study.solver, tmp_path, print) as workers:
        OutageGuard(study, print).solve(pending, workers.solve)
    found = {key: outcome.outputs.get("output") for key, outcome in study.store.outcomes.items()}
    assert found == {key: point["a"] for key, point in pending.items()}


def test_a_late_reply_from_before_an_outage_blames_no_point():
    study = new_study(campaign_of(lambda a: a))
    stages.draw(study, stages.check(study))
    pending = stages.pending(study)
    good = {key: study.solver.solve([point])[0] for key, point in pending.items()}

    def solve(_, queue, record):
        record(key := queue.popleft(), good[key])
        early = queue.popleft()
        record(key := queue.popleft(), good[key])
        for _ in range(5):
            record(queue.popleft(), Outcome(error="no licence"))
            if early is not None:
                record(early, replace(good[early], seconds=0.0))
                early = None
        while queue:
            record(key := queue.popleft(), good[key])

    OutageGuard(study, print).solve(pending, solve)
    assert [outcome.error for outcome in study.store.outcomes.values()] == [None] * 50


def test_a_scheduler_that_goes_away_ends_the_run(tmp_path):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),
        LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster,
    ):
        campaign = campaign_of(lambda a: a, {"cluster": cluster.scheduler_address, "workers": 1})
        with (
            Workers(campaign, build(campaign), tmp_path, print) as workers,
            pytest.raises(TailwaveError, match=cluster.scheduler_address),
        ):
            workers.solve(*queued(9), lambda key, outcome: cluster.close())


def test_no_more_solves_at_a_time_than_there_are_licences(scheduler, tmp_path):
    def licensed(a, seat=tmp_path / "seat"):
        seat.mkdir()
        time.sleep(0.02)
        seat.rmdir()
        return a

    campaign = campaign_of(licensed, {"cluster": scheduler}, seats=1, retries=0)
    assert [o.error for o in solve(campaign, tmp_path, 12).values()] == [None] * 12


def test_a_slow_solve_among_quick_ones_is_stored_before_the_next_begins(scheduler, tmp_path):
    def uneven(a, folder=tmp_path):
        if a >= 200:
            (folder / f"{a}").touch()
            time.sleep(0.1)
        return a

    def record(key, outcome):
        assert len(list(tmp_path.iterdir())) <= max(0, key - 199) or key < 200

    campaign = campaign_of(uneven, {"cluster": scheduler, "workers": 1})
    with Workers(campaign, build(campaign), tmp_path, print) as workers:
        workers.solve(*queued(204), record)
    assert len(list(tmp_path.iterdir())) == 4


class OneJobAtATime:
    """Jobs that each have `seconds` to live, by the driver's clock."""

    def __init__(self, address, seconds):
        self.fresh = Slot(address, "job")
        self.seconds, self.slot, self.jobs = seconds, None, 0

    def scale(self, wanted):
        if self.slot is None and wanted:
            self.slot = replace(self.fresh, deadline=time.monotonic() + self.seconds)
            self.jobs += 1
        return [self.slot] if self.slot else []

    def release(self, slots):
        self.slot = None


def fan_out(client, pool, function, longest, folder, count):
    outcomes = {}
    solver = build(campaign_of(function))
    FanOut(client, pool, solver, folder, 1, longest).solve(
        *queued(count), outcomes.__setitem__, lambda slots: None
    )
    return outcomes


@pytest.mark.parametrize(("longest", "jobs"), [(600, 1), (3000, 4)])
def test_a_job_takes_no_solve_that_it_has_no_time_for(scheduler, tmp_path, longest, jobs):
    with Client(scheduler, set_as_default=False) as client:
        pool = OneJobAtATime(next(iter(client.nthreads())), seconds=3600)
        outcomes = fan_out(client, pool, lambda a: time.sleep(0.03) or a, longest, tmp_path, 4)
    assert (len(outcomes), pool.jobs) == (4, jobs)


def test_a_solve_longer_than_the_walltime_ends_the_run(scheduler, tmp_path):
    class CutOff(OneJobAtATime):
        def scale(self, wanted):
            return [] if self.jobs else super().scale(wanted)

    def endless(a, over=tmp_path / "over"):
        while not over.exists():
            time.sleep(0.05)
        return a

    with Client(scheduler, set_as_default=False) as client:
        pool = CutOff(next(iter(client.nthreads())), seconds=0)
        with pytest.raises(TailwaveError, match=r"Raise execution\.walltime"):
            fan_out(client, pool, endless, 0, tmp_path, 2)
    (tmp_path / "over").touch()


def test_a_point_that_kills_its_worker_fails_alone(tmp_path):
    def fragile(a):
        if a == 0:
            print("mesh exploded")
            os.kill(os.getpid(), signal.SIGKILL)
        return a

    outcomes = solve(campaign_of(fragile, {"workers": 1}), tmp_path, 5)
    assert [key for key, outcome in outcomes.items() if outcome.error] == [0]
    assert "the worker died" in outcomes[0].error
    assert "mesh exploded" in outcomes[0].log
    assert len(outcomes) == 5


def test_a_worker_that_cannot_load_the_solver_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("tailwave.cluster.fanout.pack", lambda _: b"no pickle")
    with pytest.raises(TailwaveError, match="could not run the solver"):
        solve(campaign_of(lambda a: a, {"workers": 1}), tmp_path, 2)


def test_our_scheduler_takes_work_from_nobody_else(tmp_path):
    def address(a):
        from distributed import get_worker

        return float(get_worker().scheduler.address.rpartition(":")[2])

    campaign, outcomes = campaign_of(address, {"workers": 1}), {}
    with Workers(campaign, build(campaign), tmp_path, print) as workers:
        workers.solve(*queued(1), outcomes.__setitem__)
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [entry for process in family for entry in process.net_connections()]
        assert {entry.laddr.ip for entry in sockets if entry.status == "LISTEN"} == {"127.0.0.1"}
        place = f"127.0.0.1:{outcomes[0].outputs['output']:.0f}"
        with pytest.raises(OSError, match=place):
            Client(f"tcp://{place}", timeout=1, set_as_default=False)
        with pytest.raises(OSError, match=r"(?i)certificate"):
            Client(f"tls://{place}", security=Security.temporary(), timeout=60)


def test_the_worker_that_solves_a_transient_scans_it(tmp_path):
    def transient(a):
        t = np.arange(20_000) * 2e-7
        return {name: ({"time": t}, np.sin(2 * np.pi * 4e5 * t)) for name in ("v", "unread")}

    campaign = campaign_of(transient, {"workers": 1}).model_copy(
        update={"output": Output(name="v"), "receiver": Receiver(band=(3e5, 5e5))}
    )
    for outcome in solve(campaign, tmp_path, 2).values():
        (scan,) = outcome.outputs["v"].memo.values()
        assert scan.peak.max() == pytest.approx(0.5**0.5, rel=0.03)
        assert not outcome.outputs["unread"].memo
