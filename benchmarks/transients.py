"""Transients of a million points on Dask workers: `python -m benchmarks.transients [SOLVES…]`.

Each campaign runs in a process of its own, and then again with another receiver. A solve takes
16 MB of the temporary folder.
"""

import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import tailwave
from tailwave.measurement.receiver.detect import Scanner

POINTS, STEP, CLOCK = 1_000_000, 1e-8, 4e5


def _tally(log: str, event: str) -> None:
    with Path(log).open("a", encoding="utf-8") as file:
        file.write(f"{event} {os.getpid()}\n")


@cache
def _count_scans(log: str) -> None:
    real = Scanner._scan

    def counted(*given: Any) -> Any:
        _tally(log, "scan")
        return real(*given)

    Scanner._scan = counted  # type: ignore[method-assign]


def clock(amplitude: float, duty: float, log: str) -> Any:
    """A trapezoid with edges of 50 ns."""
    _count_scans(log)
    _tally(log, "solve")
    t = np.arange(POINTS) * STEP
    corners = np.array([0, 0.02, duty, duty + 0.02])
    return {"time": t}, np.interp(t * CLOCK % 1, corners, [0, amplitude, amplitude, 0])


def row(solves: int, scratch: str, receiver: dict[str, str]) -> str:
    from benchmarks import transients  # By its name, so that the workers import it.

    (log := Path(scratch, "log")).write_text("", encoding="utf-8")
    _count_scans(str(log))
    campaign = {
        "inputs": {
            "amplitude": {"distribution": "normal", "mean": 2e-3, "std": 2e-4},
            "duty": {"distribution": "uniform", "low": 0.3, "high": 0.4},
            "log": {"value": str(log)},
        },
        "solver": {"kind": "python", "function": transients.clock},
        "output": {"unit": "V"},
        "receiver": receiver,
        "limit": {"upper": [[1.5e5, 60], [3e7, 60]], "unit": "dBuV", "detector": "quasi-peak"},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": solves},
        "execution": {"workers": 2},
    }
    start = time.perf_counter()
    tailwave.run(campaign, out=Path(scratch, "run"))
    seconds, events = time.perf_counter() - start, log.read_text(encoding="utf-8").splitlines()
    made, scans = (sum(e.startswith(kind) for e in events) for kind in ("solve", "scan"))
    own = events.count(f"scan {os.getpid()}")
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    size = sum(path.stat().st_size for path in Path(scratch, "run").rglob("*.h5")) / 1e9
    return (
        f"| {solves} | {'changed receiver' if receiver else 'first'} | {made} | {scans - own} "
        f"| {own} | {memory:.0f} MB | {size:.1f} GB | {seconds:.0f} s |"
    )


def main() -> None:
    print(
        "| Transients | Run | Solves | Scans on workers | In the driver | Its peak | Disk | Time |"
    )
    print("|---" * 8 + "|")
    for solves in map(int, sys.argv[1:] or (50, 200)):
        with tempfile.TemporaryDirectory() as scratch:
            for receiver in ({}, {"bandwidth": "10 kHz"}):
                with ProcessPoolExecutor(1, get_context("spawn")) as process:
                    print(process.submit(row, solves, scratch, receiver).result(), flush=True)


if __name__ == "__main__":
    main()
