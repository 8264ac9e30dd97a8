"""Error and coverage of Sobol indices and of moments, over many seeds."""

import argparse

import numpy as np

from benchmarks.failure_problems import WIRE, FailureProblem
from benchmarks.tabulated import tabulated
from benchmarks.variance_problems import (
    ISHIGAMI,
    ISHIGAMI_INDICES,
    KINK,
    LOGNORMAL,
    WIRE_INDICES,
    WIRE_NAMES,
    indices,
    moments_of,
)
from tailwave.core.arrays import Array
from tailwave.methods.moments.summary import NAMES
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive

KEYS = ("estimate", "low", "high")
SENSITIVITY = (
    (ISHIGAMI, "chaos", 50), (ISHIGAMI, "monte-carlo", 1000),
    (WIRE, "chaos", 400), (WIRE, "monte-carlo", 13_000),
)  # fmt: skip
MOMENTS = (
    (LOGNORMAL, "chaos", 200), (LOGNORMAL, "monte-carlo", 200), (LOGNORMAL, "monte-carlo", 10_000),
    (KINK, "chaos", 200), (WIRE, "chaos", 300), (WIRE, "monte-carlo", 300),
)  # fmt: skip


def sections(kind: str, case: FailureProblem, method: str, budget: int, seeds: int) -> list[dict]:
    fast, step = tabulated(case), find_method(kind, method)
    problems = [Problem(fast.space, budget, seed) for seed in range(seeds)]
    return [drive(step, problem, case.function)[0].sections[kind] for problem in problems]


def covering(found: Array, truth: Array) -> Array:
    return ((found[:, 1] <= truth) & (truth <= found[:, 2])).sum(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    for case, method, budget in SENSITIVITY:
        names, truth = (WIRE_NAMES, WIRE_INDICES) if case is WIRE else ("abc", ISHIGAMI_INDICES)
        runs = sections("sensitivity", case, method, budget, seeds)
        found = np.array([[indices(section, names, key) for key in KEYS] for section in runs])
        covered, error = covering(found, truth), np.abs(found[:, 0] - truth).max(axis=(1, 2))
        print(
            f"indices, {case.name}, {method}, {budget} solves: median largest error "
            f"{np.median(error):.2g}; covers {covered.mean():.0f}/{seeds} on average, and "
            f"{covered.min()} for the worst index",
            flush=True,
        )
    for case, method, budget in MOMENTS:
        truth, runs = moments_of(case), sections("moments", case, method, budget, seeds)
        found = np.array([[[run[name][key] for name in NAMES] for key in KEYS] for run in runs])
        errors = np.median(np.abs(found[:, 0] / truth - 1), axis=0)
        cells = zip(NAMES, errors, covering(found, truth), strict=True)
        told = ", ".join(f"{name} {error:.2%} {covered}/{seeds}" for name, error, covered in cells)
        print(f"moments, {case.name}, {method}, {budget} solves: {told}", flush=True)


if __name__ == "__main__":
    main()
