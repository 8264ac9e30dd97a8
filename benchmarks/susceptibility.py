"""The bench alone: the speed of a fit, the 5% level's coverage, and the test of fit."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.fusion import THRESHOLDS, seen
from tailwave.core.arrays import Array
from tailwave.methods.susceptibility import Susceptibility
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.description import describe
from tailwave.methods.susceptibility.families import FAMILIES
from tailwave.methods.susceptibility.fit import fit
from tailwave.methods.susceptibility.goodness import anderson_darling
from tailwave.methods.susceptibility.prior import Prior

KINDS: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    kind: partial(seen, kind=kind) for kind in ("exact", "clipped")
}


def speed(rng: np.random.Generator) -> None:
    """All three families, with the band, the tests of fit and Turnbull's curve."""
    kinds = KINDS | {"each in its own interval": lambda x: (x / 1.1, x * 1.1)}
    print("| CPU-seconds a fit | 100 units | 1,000 | 10,000 |\n|---|---|---|---|")
    for kind, levels in kinds.items():
        seconds = []
        for units in (100, 1000, 10_000):
            bench = levels(THRESHOLDS["lognormal"].rvs(units, rng))
            start = time.process_time()
            describe(Susceptibility.fitted(*bench))
            seconds.append(f"{time.process_time() - start:.2f}")
        print(f"| {kind} | {' | '.join(seconds)} |")


def coverage(rng: np.random.Generator, benches: int) -> None:
    print(
        "| True distribution | Bench of 12 | 5% level covered | Lower bound too high "
        "|\n|---|---|---|---|"
    )
    for name, distribution in THRESHOLDS.items():
        for kind, levels in KINDS.items():
            fits = (
                Susceptibility.fitted(*levels(distribution.rvs(12, rng))) for _ in range(benches)
            )
            found, truth = [each.belief.level(0.05) for each in fits], distribution.ppf(0.05)
            covered = sum(level.low <= truth <= level.high for level in found)
            high = sum(level.low > truth for level in found)
            print(f"| {name} | {kind} | {covered}/{benches} | {high} |")


def rejections(rng: np.random.Generator, benches: int) -> None:
    distributions = {
        name: partial(THRESHOLDS[name].rvs, 50, rng) for name in ("lognormal", "weibull")
    }
    distributions["two batches, 6 dB apart"] = lambda: (
        rng.choice([5.5, 11], 50) * rng.lognormal(0, 0.15, 50)
    )
    print("| True distribution, 50 units | Lognormal rejected, exact | Clipped |\n|---|---|---|")
    for name, draw in distributions.items():
        counts = []
        for levels in KINDS.values():
            tested = (Bench.of(*levels(draw())) for _ in range(benches))
            fits = (fit(bench, FAMILIES["lognormal"], Prior()) for bench in tested)
            counts.append(sum(anderson_darling(each, rng)[1] < 0.05 for each in fits))
        print(f"| {name} | {counts[0]}/{benches} | {counts[1]}/{benches} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "coverage", "rejections"])
    parser.add_argument("--benches", type=int, default=100)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    if given.part == "speed":
        speed(rng)
    else:
        (coverage if given.part == "coverage" else rejections)(rng, given.benches)


if __name__ == "__main__":
    main()
