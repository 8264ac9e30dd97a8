"""The forecasts of `tailwave plan`, and the fusion on a wrong family: the virtual board.

python -m benchmarks.bench_plan {forecast,board} [--benches N]
"""

import argparse
import math

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import tailwave
from tailwave.engine import stages
from tailwave.methods.susceptibility import Susceptibility, failure_interval
from tailwave.methods.susceptibility.planning.bench_plan import plan_bench
from tailwave.solvers.models.board import board

LOGNORMAL = stats.lognorm(0.24**0.5, scale=math.exp(2.06))
NOMINAL = np.array([0.205, 0.130, 50, 100, 100, 3e-12])
TESTED, MORE, STARTS = 10, (5, 10, 20), 5


def boards(size, rng):
    return board(*(NOMINAL * rng.uniform(0.9, 1.1, (size, 6))).T)


def width(passed, failed):
    level = Susceptibility.fitted(passed, failed).belief.level(0.05)
    return 20 * math.log10(level.high / level.low) if level.low > 0 else math.inf


def forecast(rng, benches):
    """Each of a few first benches is continued many times on its ladder, from the true
    distribution."""
    print(
        "| True distribution | More units | Forecast over the median width, for each first bench |"
    )
    distributions = {
        "lognormal": lambda n: LOGNORMAL.rvs(n, rng),
        "board": lambda n: boards(n, rng),
    }
    for name, draw in distributions.items():
        ratios = {more: [] for more in MORE}
        for _ in range(STARTS):
            first = draw(TESTED)
            plan = plan_bench(Susceptibility.fitted(first, first), None, MORE)
            ends = np.concatenate([[-np.inf], plan.ladders[0].levels, [np.inf]])
            for each in plan.forecasts[1:]:
                steps = (np.searchsorted(ends, draw(each.more)) for _ in range(benches))
                widths = [
                    width(np.append(first, ends[at - 1]), np.append(first, ends[at]))
                    for at in steps
                ]
                ratios[each.more].append(each.width_db / np.median(widths))
        for more, found in ratios.items():
            print(f"| {name} | {more} | {', '.join(f'{r:.2f}' for r in sorted(found))} |")


def wrong_family(rng, benches):
    """Against lognormal fields with a spread of 2.6 dB, whose solves leave little error."""
    population = boards(10**6, rng)
    print("| Units | True Pf | Covered | Upper bound too low | 5% level covered |")
    for median in (5000, 3500):
        field = {"distribution": "lognormal", "mu": math.log(median), "sigma": 0.3}
        result = tailwave.estimate(
            {
                "inputs": {"E": field},
                "solver": {"kind": "python", "function": lambda E: E},
                "analysis": {"probability": 0.999, "budget": 100},
            }
        )
        stress = stages.check(result._study).answer.stress
        truth = stats.norm.sf(np.log(population / median) / 0.3).mean()
        level = np.quantile(population, 0.05)
        for units in (10, 20, 50):
            fits = [Susceptibility.fitted(*[boards(units, rng)] * 2) for _ in range(benches)]
            found = [failure_interval(stress, each) for each in fits]
            levels = [each.belief.level(0.05) for each in fits]
            print(
                f"| {units} | {truth:.2g} | {sum(f.low <= truth <= f.high for f in found)} "
                f"| {sum(f.high < truth for f in found)} "
                f"| {sum(each.low <= level <= each.high for each in levels)} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["forecast", "board"])
    parser.add_argument("--benches", type=int, default=100)
    given = parser.parse_args()
    (forecast if given.part == "forecast" else wrong_family)(
        np.random.default_rng(0), given.benches
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
