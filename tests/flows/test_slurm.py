"""Against a real Slurm, on this machine."""

import subprocess
import tempfile
from collections import deque
from pathlib import Path

import pytest

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.cluster.workers import Workers
from tailwave.solvers.reaper import Reaper
from tailwave.solvers.registry import build
from tests.flows.harness import wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
JOBS = {"cluster": "slurm", "interface": "lo", "memory": "500 MB", "walltime": "30 min"}
pytestmark = [
    pytest.mark.needs("slurmctld"),
    pytest.mark.needs("slurmd"),
    pytest.mark.needs("sbatch", "slurm-client"),
    pytest.mark.needs("munged", "munge"),
]


@pytest.fixture(scope="module", autouse=True)
def _slurm():
    # Not under tmp_path, which is too long for a socket's name.
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        log = Path(folder, "log")
        slurm = Reaper([str(DEPLOY / "slurm-one-machine.sh"), folder], log)
        try:
            wait_for(lambda: "Slurm is up" in log.read_text() or not slurm.alive)
            assert slurm.alive, log.read_text()
            patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
            yield
        finally:
            slurm.stop()


def queue():
    return subprocess.check_output(["squeue", "-h", "-o", "%i"], text=True).split()


def test_a_cancelled_job_changes_nothing(prefect, bench):
    bench.write(**JOBS, workers=2, queue="main")
    driver = bench.start_and_hold(workers=2)
    assert len(queue()) == 2
    subprocess.run(["scancel", bench.ledger()[-1][2]], check=True)
    wait_for(lambda: len({job for _, _, job in bench.ledger()}) == 3)
    bench.release()
    assert driver.wait(600) == 0, bench.log()
    assert tailwave.load(bench.out).to_dict() == bench.expected()
    assert len(bench.ledger()) == 30 + 1
    wait_for(lambda: not queue() and not bench.processes())


def rounds(bench, count, **execution):
    """Solves `count` rounds of ten points, and gives the jobs in the queue after each."""
    bench.write(**JOBS, workers=2, **execution)
    campaign = load_campaign(bench.file)
    bench.out.mkdir()
    with Workers(campaign, build(campaign), bench.out, pytest.fail) as workers:
        for _ in range(count):
            workers.solve(
                {key: {"a": 1.0} for key in range(10)}, deque(range(10)), lambda key, outcome: None
            )
            yield queue()


def test_eight_rounds_wait_in_the_queue_once(bench):
    """The node has room for one of the two jobs, so the other must keep its place."""
    first, *others = map(set, rounds(bench, 8, cores=4))
    assert len(first) == 2
    assert others == [first] * 7
    wait_for(lambda: not queue())


def test_an_idle_job_is_released_while_the_driver_is_busy(bench):
    seen = []
    for jobs in rounds(bench, 2, idle="2 s"):
        seen.append(set(jobs))
        wait_for(lambda: not queue())
    assert all(seen)
    assert not seen[0] & seen[1]


def test_a_killed_driver_leaves_no_job_running_or_queued(prefect, bench):
    bench.write(**JOBS, workers=2, cores=4)
    driver = bench.start_and_hold()
    assert len(queue()) == 2
    driver.kill()
    wait_for(lambda: not queue() and not bench.processes())
    assert not list(bench.out.rglob("*.pem"))


def test_workers_that_die_at_start_end_the_run_with_their_log(prefect, bench, cli):
    bench.write(**JOBS, workers=3, setup=["echo no licence for $SLURM_JOB_NAME", "exit 1"])
    ran = cli("run", bench.file, "--out", bench.out)
    assert ran.status == 1
    assert f"no licence for tw-{bench.name}" in ran.err
    assert any(str(log) in ran.err for log in (bench.out / "workers").iterdir())


def test_a_refused_job_ends_the_run_with_the_reason(prefect, bench, cli):
    bench.write(**JOBS, queue="nowhere")
    ran = cli("run", bench.file, "--out", bench.out)
    assert ran.status == 1
    assert "invalid partition" in ran.err.lower()
