"""What-ifs on the microstrip's 99% quantile, against plain sampling of each changed
distribution."""

import argparse
import math
from dataclasses import replace

import numpy as np

from benchmarks.quantile_problems import MICROSTRIP, by_sampling
from tailwave.methods.distributions.reweighting import Stretched
from tailwave.methods.distributions.space import Space
from tailwave.methods.distributions.what_if import reweigh
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import drive

BUDGET = 400
# The factor on the spread of each input, by its position.
CHANGES = {
    "frequency halved": {0: 0.5},
    "frequency, height and source halved": {0: 0.5, 1: 0.5, 5: 0.5},
    "height widened by a fifth": {1: 1.2},
}


def changed(factors: dict[int, float]) -> Space:
    distributions = list(MICROSTRIP.space.marginals)
    for i, factor in factors.items():
        distributions[i] = Stretched(
            distributions[i], distributions[i].value(np.zeros(1))[0], factor
        )
    return replace(MICROSTRIP.space, marginals=tuple(distributions))


def main(method: str, seeds: int) -> None:
    spaces = [changed(factors) for factors in CHANGES.values()]
    truths = [by_sampling(replace(MICROSTRIP, space=space), 20) for space in spaces]
    found = []
    for seed in range(seeds):
        problem = MICROSTRIP.problem(BUDGET, seed)
        stress = drive(find_method("quantile", method), problem, MICROSTRIP.function)[0].stress
        assert stress is not None
        answers = [reweigh(problem, stress, BUDGET, space)["quantile"] for space in spaces]
        found.append([[answer[key] for key in ("estimate", "low", "high")] for answer in answers])
    print(f"{method}, {BUDGET} solves, {seeds} seeds.\n")
    print("| Spread | True move | RMS error | Median half-width | Covered |\n|---|---|---|---|---|")
    for name, truth, rows in zip(CHANGES, truths, np.transpose(found, (1, 2, 0)), strict=True):
        estimate, low, high = rows / truth
        print(
            f"| {name} | {truth / MICROSTRIP.truth - 1:+.1%} "
            f"| {math.sqrt(np.mean((estimate - 1) ** 2)):.2%} | {np.median(high - low) / 2:.1%} "
            f"| {np.sum((low <= 1) & (high >= 1))} of {seeds} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="adaptive")
    parser.add_argument("--seeds", type=int, default=30)
    main(**vars(parser.parse_args()))
