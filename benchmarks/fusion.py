"""Coverage and width of the failure probability's interval, over fresh benches.

The reference is Houret's (thesis, INSA Rennes, 2019): a Weibull stress against a lognormal
threshold. His stress came from a nine-input HFSS model, which a curved function of nine inputs
with exactly that distribution stands for here.

A campaign is steered by one bench, and then fused with one fresh bench of every other kind, as
when new bench data arrive. `--benches-per-campaign` shares it among more benches, to save time.
"""

import argparse
import itertools
import math
import sys
import time
from collections import defaultdict

import numpy as np
from scipy import integrate, special, stats

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import BenchFailure, Quantiles
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive
from tailwave.methods.susceptibility import Susceptibility, failure_interval
from tailwave.methods.susceptibility.belief import Known

STRESS = stats.weibull_min(1.3445, scale=1.0057)
THRESHOLDS = {
    "lognormal": stats.lognorm(math.sqrt(0.24), scale=math.exp(2.06)),
    "weibull": stats.weibull_min(3.27, scale=9.63),
    "normal": stats.truncnorm(-8.64 / 2.77, np.inf, 8.64, 2.77),
}
# Steps of 2 dB. A clipped bench starts and stops where one unit in 20 lies beyond each end.
LADDERS = {
    "stepped": 3.5 * 10 ** (np.arange(-8, 16) / 10),
    "clipped": 3.5 * 10 ** (np.arange(8) / 10),
}
KINDS = ("exact", *LADDERS)
PUBLISHED = {10: (0.052e-2, 4.3e-2), 50: (0.032e-2, 0.52e-2), 100: (0.047e-2, 0.27e-2)}
SPACE = Space(tuple(f"u{i}" for i in range(9)), (Continuous(stats.norm()),) * 9)
_SHARES = 0.7 ** np.arange(9) / np.linalg.norm(0.7 ** np.arange(9))


def stress(u: Array) -> Array:
    """Turning two normal inputs by an angle that depends on others leaves their distribution
    unchanged."""
    angle = 0.5 * u[:, 2] + 0.3 * np.sin(2 * u[:, 3])
    first = np.cos(angle) * u[:, 0] - np.sin(angle) * u[:, 1]
    second = np.sin(angle) * u[:, 0] + np.cos(angle) * u[:, 1]
    return STRESS.isf(special.ndtr(-np.column_stack([first, second, u[:, 2:]]) @ _SHARES))


def seen(thresholds: Array, kind: str) -> tuple[Array, Array]:
    """The levels that each unit passed and failed on this kind of bench."""
    if kind == "exact":
        return thresholds, thresholds
    steps = np.concatenate([[-np.inf], LADDERS[kind], [np.inf]])
    failed = np.searchsorted(steps, thresholds)
    return steps[failed - 1], steps[failed]


def _susceptibility(distribution: str, kind: str, units: int, seed: int) -> Susceptibility:
    if kind == "distribution":
        return Susceptibility(Known(distribution, Continuous(THRESHOLDS[distribution])))
    rng = np.random.default_rng([seed, units, KINDS.index(kind)])
    exact = THRESHOLDS[distribution].rvs(units, random_state=rng)
    return Susceptibility.fitted(*seen(exact, kind))


def _row(cell: tuple[str, int, str, int], found: list[Interval], truth: float) -> str:
    low, high = np.array([(interval.low, interval.high) for interval in found]).T
    published = PUBLISHED.get(cell[3]) if cell[1:3] == (500, "exact") else None
    cells = [
        *cell[:3],
        cell[3] or "",
        f"{np.sum((low <= truth) & (truth <= high))}/{len(found)}",
        np.sum(high < truth),
        f"{np.median(high / np.maximum(low, 1e-300)):.3g}",
        f"{100 * np.median(low):.2g} to {100 * np.median(high):.2g}%",
        f"{100 * published[0]:.2g} to {100 * published[1]:.2g}%" if published else "",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["adaptive", "kcs", "monte-carlo"])
    parser.add_argument("--solves", nargs="+", type=int, default=[100, 500])
    parser.add_argument("--benches", type=int, default=100)
    parser.add_argument("--benches-per-campaign", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--threshold", choices=THRESHOLDS, default="lognormal")
    parser.add_argument("--quantile", type=float, help="aim the solves at this, and at no bench")
    given = parser.parse_args()
    distribution, shared = given.threshold, given.benches_per_campaign
    truth = integrate.quad(lambda s: THRESHOLDS[distribution].cdf(s) * STRESS.pdf(s), 0, 40)[0]
    kinds = [*itertools.product(KINDS, (10, 50, 100)), ("distribution", 0)]
    found, stresses = defaultdict(list), {}
    for number in range(given.benches):
        seed = given.first_seed + number
        benches = {kind: _susceptibility(distribution, *kind, seed) for kind in kinds}
        for method, solves in itertools.product(given.methods, given.solves):
            if number % shared == 0:
                steering = benches[kinds[number // shared % len(kinds)]]
                problem = Problem(SPACE, solves, seed, BenchFailure(steering), None, steering)
                if given.quantile:
                    problem = Problem(SPACE, solves, seed, Quantiles((given.quantile,)))
                answer, _ = drive(find_method("failure", method), problem, stress)
                stresses[method, solves] = answer.stress
            # With a given distribution, a shared campaign would only repeat its interval.
            for kind in kinds[: -1 if number % shared else None]:
                interval = failure_interval(stresses[method, solves], benches[kind])
                found[method, solves, *kind].append(interval)
        print(f"{number + 1} of {given.benches} benches", end="\r", file=sys.stderr)
    print(f"The true failure probability is {truth:.4e}.\n")
    print("| Method | Solves | Bench | Units | Covered | Too low | High/low | Median | Published |")
    print("|---" * 9 + "|")
    for cell, intervals in found.items():
        print(_row(cell, intervals, truth))
    print(f"\n{time.process_time():.0f} CPU-seconds")


if __name__ == "__main__":
    main()
