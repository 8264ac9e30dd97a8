"""The five control surrogates of `kcs`, trained on a hypercube and judged on fresh points."""

import time

import numpy as np

from benchmarks.quantile_problems import MICROSTRIP, RLC, QuantileProblem
from tailwave.methods.goal import Level
from tailwave.methods.hypercube import hypercube
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.surrogates import SURROGATES, make

TRAINING, FRESH, SEEDS = 299, 40_000, 5


def trial(case: QuantileProblem, name: str, seed: int) -> tuple[float, float, float]:
    rng, space = np.random.default_rng(seed), case.space
    u, fresh = hypercube(TRAINING, space.dimension, rng), rng.normal(size=(FRESH, space.dimension))
    start = time.process_time()
    surrogate = make(name, seed).fit(space.features_at(u), case.function(space.values(u)))
    seconds = time.process_time() - start
    found = tail_agreement(
        Level(case.truth, case.probability > 0.5),
        surrogate.predict(space.features_at(fresh)),
        case.function(space.values(fresh)),
        np.ones(FRESH),
    )
    return found["tail_correlation"], found["tail_error"], seconds


def main() -> None:
    print(f"Medians of {SEEDS} hypercubes of {TRAINING} points, on {FRESH:,} fresh points.\n")
    print("| Problem | Surrogate | Tail correlation | Tail error | Seconds a fit |")
    print("|---|---|---|---|---|")
    for case in (RLC, MICROSTRIP):
        for name in SURROGATES:
            rho, error, seconds = np.median([trial(case, name, s) for s in range(SEEDS)], axis=0)
            print(f"| {case.name} | {name} | {rho:.2f} | {error:.1%} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
