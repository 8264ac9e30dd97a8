"""What the driver costs.

    python -m benchmarks.throughput [cost] [busy] [scale]

cost:  a solve, checkpoint included, against a bare Dask future
busy:  how busy the workers are during a round of 1 s solves
scale: the time, memory and files of 10,000 and of 100,000 cheap solves
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import psutil
import tomli_w
from distributed import Client, LocalCluster, as_completed

from tailwave.cluster import fanout
from tailwave.cluster.workers import Workers
from tailwave.engine import stages
from tailwave.engine.outages import OutageGuard
from tailwave.engine.study import open_study
from tailwave.results import sections

WORKERS = 2


def described(function, budget, workers=WORKERS):
    return {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": function},
        "analysis": {
            "kind": "quantile",
            "probability": 0.9,
            "budget": budget,
            "method": "monte-carlo",
        },
        "execution": {"workers": workers},
    }


@contextmanager
def drawn(function, budget, workers=WORKERS):
    """A study with its round drawn, and a function that solves and stores the next few points."""
    with (
        tempfile.TemporaryDirectory() as out,
        open_study(described(function, budget, workers), out) as study,
        Workers(study.campaign, study.solver, Path(out), print) as pool,
    ):
        stages.draw(study, stages.check(study))
        guard = OutageGuard(study, print)
        waiting = iter(stages.pending(study).items())

        def solve(count):
            guard.solve(dict(next(waiting) for _ in range(count)), pool.solve)

        yield study, solve


def timed(work, count):
    """Milliseconds for each of `count`: on the clock, and of this process's CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    work(count)
    return 1e3 * (time.perf_counter() - wall) / count, 1e3 * (time.process_time() - cpu) / count


def cost(count=400, repeats=5):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=WORKERS, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
        drawn(lambda a: a, count * (repeats + 1)) as (_, unshared),
        drawn(lambda a: a, count * (repeats + 1)) as (_, solve),
    ):

        def bare(count):
            futures = [client.submit(abs, a, pure=False) for a in range(count)]
            list(as_completed(futures, with_results=True))

        def singly(count):
            with mock.patch.object(fanout, "BATCH_SECONDS", 0):
                unshared(count)

        ways = {"a bare Dask future": bare, "a future per solve": singly, "shared futures": solve}
        runs = [[timed(way, count) for way in ways.values()] for _ in range(repeats + 1)][1:]
    medians = [[sorted(run[i][j] for run in runs)[repeats // 2] for j in (0, 1)] for i in range(3)]
    for name, (wall, cpu) in zip(ways, medians, strict=True):
        ratio = wall / medians[0][0]
        print(f"{name:20}{wall:7.2f} ms, {ratio:.2f} times bare; the driver's CPU {cpu:.2f} ms")


def busy():
    for workers in (2, 8):
        one_round(workers)


def one_round(workers, each=20):
    with drawn(lambda a: time.sleep(1) or os.getpid(), 200 * workers, workers) as (study, solve):
        outcomes = study.store.outcomes
        while len({o.outputs["output"] for o in outcomes.values()}) < workers:
            solve(workers)  # Until all have started.
        wall, cpu = timed(solve, each * workers)
    print(
        f"{workers} workers are {1e3 / (wall * workers):.1%} busy with 1 s solves; "
        f"the driver's CPU {cpu:.1f} ms a solve"
    )


def whole_command(budget):
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "campaign.toml"), Path(folder, "out")
        file.write_text(tomli_w.dumps(described("model.py:stress", budget)))
        Path(folder, "model.py").write_text("def stress(a):\n    return a\n")
        start, driver_peak, peak = time.perf_counter(), 0, 0
        command = [sys.executable, "-m", "tailwave", "run", file, "--out", out]
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while driver.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_info().rss for p in (driver, *driver.children(recursive=True))]
                driver_peak, peak = max(driver_peak, sizes[0]), max(peak, sum(sizes))
            time.sleep(0.2)
        assert driver.returncode == 0
        print(
            f"{budget:7} solves, whole command: {time.perf_counter() - start:.1f} s, the driver "
            f"{driver_peak / 1e6:.0f} MB, all processes {peak / 1e6:.0f} MB, "
            f"{len(list(out.rglob('*')))} files"
        )


def scale():
    for budget in (10_000, 100_000):
        with drawn(lambda a: a, budget + 1000) as (study, solve):
            solve(1000)

            def to_the_end(count, study=study, solve=solve):
                solve(count)
                sections.finish(study, stages.check(study).answer)

            wall, cpu = (ms * budget / 1e3 for ms in timed(to_the_end, budget))
        print(f"{budget:7} solves, with no start-up: {wall:.2f} s, the driver's CPU {cpu:.2f} s")
    for budget in (10_000, 100_000):
        whole_command(budget)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("cost", "busy", "scale"):
        {"cost": cost, "busy": busy, "scale": scale}[part]()
