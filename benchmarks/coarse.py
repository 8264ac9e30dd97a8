"""40 real solves with and without 400 coarse ones, for the 99% quantile.

    python -m benchmarks.coarse [--seeds N] [MODEL ...]

Runs are kept in runs/benchmarks, so a second call goes on where the first stopped.
"""

import argparse
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.quantile_problems import REFERENCE, QuantileProblem
from benchmarks.quantiles import FIRST_SEED, FOLDER
from benchmarks.resonance_problems import RESONANT
from tailwave.core.arrays import Array
from tailwave.methods.adaptive.method import step
from tailwave.methods.rounds import Coarse, Solved

REAL, COARSE = 40, 400
MICROSTRIP, CROSSTALK, WIRE = REFERENCE[1], REFERENCE[3], REFERENCE[4]
TANK, BOX, CABLE = RESONANT[0], RESONANT[2], RESONANT[3]


@dataclass(frozen=True)
class Pair:
    case: QuantileProblem
    coarse: Callable[[Array], Array]


def meshed(case: QuantileProblem, error: float, *columns: int) -> Pair:
    """A mesh that makes some inputs larger by about `error`, and the more so the larger they are.
    Its level is off too, by a factor that varies."""

    def coarse(x: Array) -> Array:
        z, seen = case.space.features(x), x.copy()
        seen[:, columns] *= 1 + error * (1 + 0.1 * z[:, columns])
        return case.function(seen) * (0.92 + 0.01 * np.tanh(z[:, 0] * z[:, -1] + z[:, 1]))

    return Pair(case, coarse)


def useless(case: QuantileProblem) -> Pair:
    return Pair(case, lambda x: 3 + np.sin(case.space.features(x) @ np.cos(np.arange(x.shape[1]))))


PAIRS = {
    "microstrip": meshed(MICROSTRIP, 0.02, 0, 1),
    "crosstalk": meshed(CROSSTALK, 0.03, 0, 1),
    "wire": meshed(WIRE, 0.04, 0, 1),
    "tank, shifted": meshed(TANK, 0.02, 4),
    "box, shifted": meshed(BOX, 0.007, 7),
    "cable, shifted": meshed(CABLE, 0.03, 1),
    "crosstalk, useless": useless(CROSSTALK),
    "tank, useless": useless(TANK),
}


def run(pair: Pair, seed: int, budget: int) -> list[float]:
    """The estimate, its bounds and the CPU seconds, with this `budget` of coarse solves."""
    problem, start = pair.case.problem(REAL, seed), time.process_time()
    real: list[Solved] = []
    coarse: list[Solved] = []
    problem = replace(problem, coarse=Coarse(budget, coarse) if budget else None)
    while (now := step(problem, real)).answer is None:
        drawn = now.draw()
        y = (pair.coarse if drawn.coarse else pair.case.function)(drawn.x)
        (coarse if drawn.coarse else real).append(Solved(drawn, y))
    found = now.answer.sections["quantile"]
    return [found.estimate, found.low, found.high, time.process_time() - start]


def runs(name: str, seeds: int, budget: int) -> Array:
    pair = PAIRS[name]
    path = FOLDER / f"coarse-{name if budget else pair.case.name}-{budget}.jsonl".replace(" ", "")
    rows = list(map(json.loads, path.read_text().splitlines())) if path.exists() else []
    for seed in range(FIRST_SEED + len(rows), FIRST_SEED + seeds):
        rows.append(run(pair, seed, budget))
        path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return np.array(rows[:seeds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(PAIRS))
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(
        "| Model | RMS error alone | With coarse | Gain | Half-width | Closed | Covered | CPU s |"
    )
    for name in given.models:
        truth = PAIRS[name].case.truth
        alone, both = (runs(name, given.seeds, budget).T for budget in (0, COARSE))
        errors = [math.sqrt(np.mean((each[0] / truth - 1) ** 2)) for each in (alone, both)]
        _, low, high, seconds = both
        print(
            f"| {name} | {errors[0]:.2%} | {errors[1]:.2%} | {errors[0] / errors[1]:.1f} "
            f"| {np.median(high - low) / 2 / truth:.1%} | {np.isfinite(high - low).sum()} "
            f"| {np.sum((low <= truth) & (truth <= high))} | {np.median(seconds):.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
