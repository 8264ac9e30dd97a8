"""`[execution]`, and the job scripts that it gives."""

import datetime
import re
import shlex
import subprocess
import sys

import dask
import pytest

from tailwave.campaign.model import load_campaign
from tailwave.cluster import jobs
from tailwave.cluster.job_script import job_script
from tailwave.errors import InputError

JOB = {
    "queue": "long",
    "account": "emc",
    "cores": 8,
    "memory": "16 GB",
    "walltime": "1-06:00:00",
    "setup": ["module load openems"],
}


def described(**execution):
    return {
        "name": "bay 3\n#SBATCH --exclusive",
        "inputs": {"f": {"distribution": "uniform", "low": 100, "high": 900, "unit": "MHz"}},
        "solver": {"kind": "model", "name": "rlc"},
        "analysis": {"kind": "quantile", "probability": 0.9, "budget": 50},
        "execution": execution,
    }


@pytest.mark.parametrize(
    ("cluster", "prefix", "directives"),
    [
        ("slurm", "#SBATCH", "-p long|-A emc|--cpus-per-task=8|--mem=16G|-t 30:00:00"),
        ("pbs", "#PBS", "-q long|-A emc|-l walltime=30:00:00|-j oe"),
        ("sge", "#$", "-q long|-P emc|-pe smp 8|-l h_vmem=2048M|-l h_rt=30:00:00|-cwd"),
        (
            "lsf",
            "#BSUB",
            '-q long|-P "emc"|-n 8|-R "span[hosts=1]"|-W 30:00',
        ),
    ],
)
def test_check_prints_the_job_script(cli, campaign_file, cluster, prefix, directives):
    file = campaign_file(described(cluster=cluster, directives="--own", **JOB), "a b.toml")
    script = job_script(load_campaign(file))
    lines = script.splitlines()
    for directive in [*directives.split("|"), "-o worker.log", "--own"]:
        assert f"{prefix} {directive}" in lines
    assert cluster != "pbs" or "#PBS -l select=1:ncpus=8:mem=16" in script
    assert "#SBATCH --exclusive" not in script
    assert lines[-2] == "module load openems"
    assert "tls://HOST:PORT" in shlex.split(lines[-1])
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    assert script in cli("check", file).out


@pytest.mark.parametrize(
    ("given", "seconds"),
    [("90 min", 5400), ("1.5h", 5400), ("2-00:00:01", 172801), (datetime.time(4), 14400)],
)
def test_walltimes(given, seconds):
    campaign = load_campaign(described(cluster="pbs", walltime=given))
    assert campaign.execution.walltime_seconds == seconds


@pytest.mark.parametrize(
    ("execution", "message"),
    [
        ({"cluster": "slrum"}, "Did you mean 'slurm'"),
        ({"cluster": "http://head:8786"}, "tls://HOST:PORT"),
        ({"workers": 0}, "execution.workers"),
        ({"cluster": "lsf", "walltime": "12:00"}, 'execution.walltime.*"12:00:00"'),
        ({"cluster": "lsf", "walltime": 60}, "execution.walltime"),
        ({"cluster": "sge", "memory": 8}, 'execution.memory.*"8 GB"'),
        ({"cluster": "slurm", "queue": "a\nrm x"}, "execution.queue"),
        ({"cluster": "slurm", "idle": 5}, 'execution.idle.*"10 min"'),
        ({"queue": "long"}, "no cluster is named"),
    ],
)
def test_mistakes_are_named(execution, message):
    with pytest.raises(InputError, match=message):
        load_campaign(described(**execution))


def test_a_batch_system_that_is_not_here_is_bad_input(cli, campaign_file, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    ran = cli("run", campaign_file(described(cluster="lsf")), "--out", tmp_path / "out")
    assert ran.status == 2
    assert "execution.cluster: bsub was not found" in ran.err


@pytest.mark.parametrize("call", ["{}({})", "ThreadPoolExecutor().submit({}, {}).result()"])
def test_a_batch_system_leaves_ctrl_c_alone_and_works_from_a_thread(campaign_file, call):
    script = f"""
import signal, sys
from concurrent.futures import ThreadPoolExecutor
from tailwave.campaign.model import load_campaign
from tailwave.cluster.job_script import job_script
before = signal.getsignal(signal.SIGINT)
{call.format("job_script", "load_campaign(sys.argv[1])")}
assert signal.getsignal(signal.SIGINT) is before
"""
    file = campaign_file(described(cluster="slurm"))
    subprocess.run([sys.executable, "-c", script, file], check=True)


def test_an_unknown_interface_is_bad_input():
    with pytest.raises(InputError, match=r"execution\.interface: .* no interface 'ib9'"):
        jobs.driver_host(load_campaign(described(cluster="slurm", interface="ib9")))


@pytest.mark.parametrize(
    ("setting", "directives", "reserved"),
    [
        ("LSF_UNIT_FOR_LIMITS=GB", [], ["16"]),
        ("LSF_UNIT_FOR_LIMITS=KB", [], ["16777216"]),
        ("LSF_LOGDIR=/log", [], ["16384"]),
        ("", ['-R "rusage[mem=2G]"'], ["2G"]),
    ],
)
@pytest.mark.filterwarnings("ignore:unclosed file.*lsf.conf")  # By dask-jobqueue.
def test_lsf_reserves_memory_in_the_sites_unit(
    setting, directives, reserved, tmp_path, monkeypatch
):
    (tmp_path / "lsf.conf").write_text(setting)
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    campaign = load_campaign(described(cluster="lsf", memory="16 GB", directives=directives))
    assert re.findall(r"rusage\[mem=(\w+)\]", job_script(campaign)) == reserved


@pytest.mark.parametrize("cluster", ["slurm", "pbs", "sge", "lsf"])
def test_the_campaign_beats_the_users_own_jobqueue_settings(cluster):
    campaign = load_campaign(described(cluster=cluster, **JOB))
    plain = job_script(campaign)
    own = {"job-cpu": 1, "job_mem": "500M", "ncpus": 1, "mem": 5e8, "resource-spec": "ncpus=1"}
    own |= {"queue": "short", "project": "other", "log-directory": "logs", "shebang": "#!/bin/tcsh"}
    own |= {"job-directives-skip": ["--mem", "-M", "-l"], "job-extra": ["--old"]}
    with dask.config.set({f"jobqueue.{cluster}.{key}": value for key, value in own.items()}):
        assert job_script(campaign) == plain
        left_open = job_script(load_campaign(described(cluster=cluster)))
    assert all(text in left_open for text in ("short", "other"))
    assert "--mem" not in left_open


ON_X2 = 'case "$*" in *"-M x2"*) echo "CLUSTER: x2"; echo 1;; *) echo 2;; esac'
LSF_LINES = "Job is submitted to <emc7> project.\nJob <$n> is submitted to queue <normal>."


@pytest.mark.parametrize(
    ("cluster", "programs", "submitted", "listing", "options"),
    [
        ("pbs", "qsub qstat qdel", "7 days left\n$n.head", "echo 'Job ID\n1.head  ada  Q'", []),
        ("sge", "qsub qstat qdel", "7 slots\nYour job $n (tw)", "echo ' 1 qw x\n 2 Eqw x'", []),
        ("lsf", "bsub bjobs bkill", LSF_LINES, "echo 'JOBID USER STAT\n1  ada  PEND'", []),
        ("slurm", "sbatch squeue scancel", "7 hours left\nSubmitted batch job $n", "echo 1", []),
        ("slurm", "sbatch squeue scancel", "$n;x2", ON_X2, ["-M", "x2"]),
        (
            "slurm",
            "sbatch squeue scancel",
            "Submitted batch job $n on cluster x2",
            ON_X2,
            ["-M", "x2"],
        ),
    ],
)
def test_jobs_that_leave_the_queue_are_noticed(
    cluster, programs, submitted, listing, options, tmp_path, monkeypatch
):
    """With stand-ins for the programs of the batch system."""
    bodies = (
        f'cat >> scripts; n=$(grep -c "^exec" scripts); echo "{submitted}"',
        listing,
        f'echo "$@" > {tmp_path}/cancelled',
    )
    for program, body in zip(programs.split(), bodies, strict=True):
        (tmp_path / program).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setattr(jobs, "_QUEUE_POLL_SECONDS", 0)
    cleanups = []
    campaign = load_campaign(described(cluster=cluster))
    queue = jobs.Jobs(campaign, "tls://127.0.0.1:1", tmp_path / "key", tmp_path, cleanups.append)
    queue.start("first")
    queue.start("second")
    assert queue.ended(["first", "second"]) == {"second"}
    queue.stop(["second"])
    assert (tmp_path / "cancelled").read_text().split() == [*options, "2"]
    assert cleanups[-1] == [[programs.split()[2], *options, "1"]]


def test_a_worker_of_a_python_solver_starts_without_the_campaign_and_its_distributions():
    modules = "tailwave.cluster.worker, tailwave.solvers.python, tailwave.solvers.model"
    modules += ", tailwave.measurement.receiver.detect"
    code = f"import sys, {modules}; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
