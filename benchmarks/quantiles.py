"""Error, width and coverage of the quantile methods, and of `adaptive` on failure probabilities.

    python -m benchmarks.quantiles [--seeds N] [--tables-only] [PART ...]

Runs are kept in runs/benchmarks, so a second call goes on where the first stopped, and two calls
with different parts can share the work. Delete that folder after a change to the methods.
"""

import argparse
import json
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats
from threadpoolctl import threadpool_limits

from benchmarks import failure_problems
from benchmarks.quantile_problems import HARD, MANY, REFERENCE, QuantileProblem
from benchmarks.resonance_problems import RESONANT
from tailwave.core.interval import Z95, Precision
from tailwave.methods.hypercube import hypercube
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import drive, spent

FOLDER = Path("runs/benchmarks")
FIRST_SEED = 6000  # no seed from here on was used in tuning
PLAIN_SEEDS = 200  # a hypercube and Monte Carlo cost next to nothing
BASELINES = ("kcs", "kriging", "hypercube", "monte-carlo")


@dataclass(frozen=True)
class Cell:
    case: QuantileProblem | failure_problems.FailureProblem
    method: str
    budget: int
    precision: float | None = None

    @property
    def path(self) -> Path:
        name = f"{self.case.name} {self.method} {self.budget} {self.precision}"
        return FOLDER / ("".join(c if c.isalnum() else "-" for c in name) + ".jsonl")

    def runs(self) -> np.ndarray:
        """A row for each seed: estimate, low, high, solves, rounds, CPU seconds."""
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return np.array([json.loads(line) for line in lines], dtype=float).reshape(-1, 6)

    def run(self, seed: int) -> list[float]:
        case, start = self.case, time.process_time()
        if self.method == "hypercube":
            u = hypercube(self.budget, case.space.dimension, np.random.default_rng(seed))
            estimate = np.quantile(case.function(case.space.values(u)), case.probability)
            return [estimate, math.nan, math.nan, self.budget, 1, time.process_time() - start]
        precision = self.precision and Precision(self.precision, relative=True)
        problem = case.problem(self.budget, seed, precision=precision)
        answer, rounds = drive(
            find_method("quantile" if problem.probabilities else "failure", self.method),
            problem,
            case.function,
        )
        found = answer.sections["quantile" if problem.probabilities else "failure"]
        ends = [found[key] for key in ("estimate", "low", "high")]
        return [*ends, spent(rounds), len(rounds), time.process_time() - start]

    def error(self) -> float:
        return float(np.sqrt(np.mean((self.runs()[:, 0] / self.case.truth - 1) ** 2)))


PARTS = {
    "reference": [Cell(case, "adaptive", 400) for case in REFERENCE],
    "baselines": [Cell(case, method, 400) for case in REFERENCE for method in BASELINES],
    "small": [Cell(case, "adaptive", 100) for case in REFERENCE + HARD + RESONANT],
    "smallest": [Cell(case, "adaptive", 50) for case in REFERENCE + HARD + RESONANT],
    "precision": [
        Cell(case, "adaptive", 400, precision)
        for case, precision in zip(REFERENCE, (0.05, 0.01, 0.02, 0.03, 0.08), strict=True)
    ],
    "hard": [Cell(case, "adaptive", 400) for case in HARD + RESONANT],
    "many": [Cell(case, "adaptive", 1000) for case in (*MANY, failure_problems.HUNDRED)],
    "failure": [Cell(failure_problems.WIRE, "adaptive", 1000)]
    + [Cell(case, "adaptive", 300) for case in failure_problems.TWO_INPUTS],
    "curve": [
        Cell(case, method, budget)
        for case in (REFERENCE[1], REFERENCE[4])
        for method in ("adaptive", *BASELINES)
        for budget in (100, 200, 400, 800)
    ],
}


@cache
def _outputs(name: str) -> np.ndarray:
    case = next(case for case in REFERENCE + HARD + RESONANT + MANY if case.name == name)
    points = stats.qmc.Sobol(case.space.dimension, rng=0).random(2**17) + 2.0**-31
    return case.function(case.space.values(special.ndtri(points)))


def plain_solves(case: QuantileProblem) -> float:
    """n·(relative variance) of Monte Carlo's quantile for large n: p(1 − p)/(density·quantile)²."""
    y, p = _outputs(case.name), case.probability
    step = min(p, 1 - p) / 3
    slope = np.ptp(np.quantile(y, [p - step, p + step])) / (2 * step)
    return p * (1 - p) * (slope / case.truth) ** 2


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def table(cells: list[Cell]) -> Iterator[str]:
    yield (
        "| Model | Method | Seeds | Solves | Rounds | RMS error | Half-width | Covered "
        "| Monte Carlo solves: same error | same interval | CPU s |"
    )
    yield "|---" * 11 + "|"
    for cell in (cell for cell in cells if len(cell.runs())):
        (_, low, high, solves, rounds, seconds), truth = cell.runs().T, cell.case.truth
        width = float(np.median(high - low) / 2 / abs(truth))
        held, closed = (low <= truth) & (truth <= high), np.isfinite(high - low)
        covered = str(np.sum(held & closed))
        covered += "" if closed.all() else f" + {np.sum(held & ~closed)} open"
        quantile = isinstance(cell.case, QuantileProblem)
        scale = plain_solves(cell.case) if quantile else (1 - truth) / truth
        gains = [f"{_rounded(scale / e**2):,.0f}" for e in (cell.error(), width / Z95)]
        method = cell.method + (f" to {cell.precision:.0%}" if cell.precision else "")
        row = [cell.case.name, method, len(low), f"{np.median(solves):.0f}", f"{rounds.max():.0f}"]
        row += [
            f"{100 * cell.error():.2g}%",
            "open" if math.isinf(width) else f"{_rounded(100 * width):g}%",
        ]
        row += [covered, *gains, f"{np.median(seconds):.1f}"]
        if cell.method == "hypercube":
            row[6:8] = "", ""
        if cell.method != "adaptive":
            row[8:10] = "", ""
        yield "| " + " | ".join(map(str, row)) + " |"


def plot(cells: list[Cell], path: Path) -> None:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    names = list(dict.fromkeys(cell.case.name for cell in cells))
    for axes, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        for method in ("adaptive", *BASELINES):
            line = [c for c in cells if (c.case.name, c.method) == (name, method) and len(c.runs())]
            errors = [100 * cell.error() for cell in line]
            axes.loglog([cell.budget for cell in line], errors, "o-", label=method)
        axes.set(title=name, xlabel="Solves", ylabel="Relative RMS error, %")
        axes.set_xticks([100, 200, 400, 800], ["100", "200", "400", "800"])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--tables-only", action="store_true", help="run nothing more")
    options = parser.parse_args()
    parts = {name: PARTS[name] for name in options.parts or PARTS}
    FOLDER.mkdir(parents=True, exist_ok=True)
    for index in range(0 if options.tables_only else max(options.seeds, PLAIN_SEEDS)):
        for cell in (cell for cells in parts.values() for cell in cells):
            wanted = PLAIN_SEEDS if cell.method in BASELINES[2:] else options.seeds
            if len(cell.runs()) == index < wanted:
                row = json.dumps([float(value) for value in cell.run(FIRST_SEED + index)])
                with cell.path.open("a") as file:
                    print(row, file=file)
    for name, cells in parts.items():
        print(f"\n{name}\n", *table(cells), sep="\n")
    if "curve" in parts:
        plot(parts["curve"], FOLDER / "error-against-solves.png")
        print(f"\nThe plot is {FOLDER / 'error-against-solves.png'}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
