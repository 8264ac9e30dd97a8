"""What `tailwave report` costs, start-up included: `python -m benchmarks.report`.

With `--picture`, it draws docs/demo.png from examples/demo instead.
"""

import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import tailwave
from tailwave.api import drive
from tailwave.core.arrays import Array
from tailwave.engine.study import open_study
from tailwave.report.figures.style import render, styled

ROOT = Path(__file__).parents[1]
DEMO, IMMUNITY = ROOT / "examples" / "demo", ROOT / "examples" / "immunity"
SOLVES = 100_000


def resonance(L: Array, ae: Array, **_: Array) -> tuple[Array, Array]:
    f = np.linspace(10e6, 60e6, 101)
    return f, ae[:, None] / 10 / np.hypot(1, 10 * (f * L[:, None] / 150e6 - 1))


def row(title: str, **changes: Any) -> str:
    campaign = tomllib.loads((IMMUNITY / "campaign.toml").read_text(encoding="utf-8"))
    campaign["susceptibility"]["data"] = str(IMMUNITY / "thresholds.csv")
    with tempfile.TemporaryDirectory() as out:
        with open_study(campaign | changes, out) as study:
            solves = drive(study)["solves"]["done"]
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        command = [sys.executable, "-m", "tailwave", "report", out]
        ran = subprocess.run(command, check=True, capture_output=True, text=True)
        after, clock = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - start
        assert not ran.stderr, ran.stderr
        size = Path(out, "report.html").stat().st_size
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return f"| {title} | {solves:,} | {cpu:.1f} s | {clock:.1f} s | {size / 1e6:.2f} MB |"


def picture() -> None:
    result = tailwave.estimate(DEMO / "campaign.toml")
    with styled():
        (ROOT / "docs" / "demo.png").write_bytes(render(result.figures()["sweep"], "png"))
    print(result)


def main() -> None:
    many = {"probability": 0.99, "method": "monte-carlo", "budget": SOLVES}
    swept = {"kind": "python", "function": resonance, "vectorized": True}
    print("| Campaign | Solves | CPU time | Clock time | report.html |")
    print("|---" * 5 + "|")
    print(row("`immunity`"))
    print(row("`immunity` by Monte Carlo", analysis=many))
    print(row("the same, with a sweep of 101 frequencies", analysis=many, solver=swept))


if __name__ == "__main__":
    picture() if "--picture" in sys.argv else main()
