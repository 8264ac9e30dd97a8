import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import tailwave
from tests.flows.harness import HOLD_AFTER, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def test_every_kind_of_kill_in_the_fault_benchmark(prefect):
    ran = subprocess.run(
        [sys.executable, "-m", "benchmarks.faults", "--kills", "4"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert "4 kills: no solve lost" in ran.stdout


def test_a_killed_run_is_resumed_and_shown_as_crashed(prefect, bench, cli):
    driver = bench.start_and_hold()
    second = cli("run", bench.file, "--out", bench.out)
    assert second.status == 1
    assert "in use by another run" in second.err
    assert f"running. {HOLD_AFTER} solves done" in cli("status", bench.out).out
    os.killpg(driver.pid, signal.SIGKILL)
    wait_for(lambda: not bench.processes())

    bench.release()
    resumed = cli("run", bench.file, "--out", bench.out)
    assert tailwave.load(bench.out).to_dict() == bench.expected()
    assert len(bench.ledger()) == 30 + 1

    named = {"flow_runs": {"name": {"any_": [bench.name]}}}
    runs = prefect.post("/flow_runs/filter", json=named | {"sort": "START_TIME_ASC"}).json()
    assert [run["state_type"] for run in runs] == ["CRASHED", "COMPLETED"]
    assert f"/v2/runs/flow-run/{runs[1]['id']}" in resumed.err
    stages = {f"{bench.name}: {stage}" for stage in ("solve round 1", "check round 1", "report")}
    wait_for(
        lambda: stages <= {t["name"] for t in prefect.post("/task_runs/filter", json=named).json()}
    )
    shown = {"artifacts": {"flow_run_id": {"any_": [runs[1]["id"]]}}}
    artifacts = prefect.post("/artifacts/filter", json=shown).json()
    pages = {entry["key"].removeprefix(f"{bench.name}-"): entry["data"] for entry in artifacts}
    assert pages["progress"] == 100
    assert "| 1 | 30 | Independent random draws" in pages["rounds"]
    assert "quantile of the output is" in pages["result"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_everything_and_keeps_the_solves(prefect, bench, number):
    driver = bench.start_and_hold()
    os.killpg(driver.pid, number)
    assert driver.wait(600) == 128 + number
    assert "the same command resumes" in bench.log()
    assert "Traceback" not in bench.log()
    wait_for(lambda: not bench.processes())
    result = tailwave.load(bench.out)
    assert (result.status, result["solves"]["done"]) == ("stopped", HOLD_AFTER)


def test_a_killed_driver_takes_its_own_server_with_it(bench, monkeypatch):
    (temporary := bench.folder / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    driver = bench.start("run")
    wait_for(lambda: list(temporary.glob("*/port")))
    driver.kill()
    wait_for(lambda: not bench.processes())
    assert not list(temporary.iterdir())


def test_a_campaign_outlives_its_prefect_server(bench):
    driver = bench.start_and_hold()
    for process in bench.processes():
        if process.cmdline()[3:4] == ["tailwave.flows.api"]:
            process.kill()
    bench.release()
    assert driver.wait(600) == 0, bench.log()
    assert "The Prefect server was lost" in bench.log()
    assert "Traceback" not in bench.log()
    assert tailwave.load(bench.out).to_dict() == bench.expected()
    wait_for(lambda: not bench.processes())


def test_a_solve_that_fails_on_a_full_disk_is_made_again(prefect, bench):
    def stress(a, full=bench.folder / "full"):
        if a > 0.5 and full.exists():
            Path("/dev/full").write_text("fields")
        return a**3

    campaign = bench.campaign | {"solver": {"kind": "python", "function": stress}}
    (bench.folder / "full").touch()
    with pytest.raises(tailwave.TailwaveError, match="full disk"):
        tailwave.run(campaign, bench.out)
    (bench.folder / "full").unlink()
    assert tailwave.run(campaign, bench.out).to_dict() == bench.expected()
