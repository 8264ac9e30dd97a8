"""Distributions fitted to a table: the time of 1,000 bootstrap distributions, or with --coverage
how often the interval that counts the table's size holds the quantile of the true true."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import tailwave
from benchmarks.quantiles import FIRST_SEED
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array

SEVEN = {
    "inputs": {
        "a": {"distribution": "normal", "mean": 0, "std": 1},
        "b": {"distribution": "lognormal", "mean": 2, "std": 1},
        "c": {"distribution": "weibull", "scale": 2, "shape": 2},
        "d": {"distribution": "gamma", "shape": 4, "scale": 0.5},
        "e": {"distribution": "gumbel", "location": 0, "scale": 1},
        "f": {"distribution": "uniform", "low": 0, "high": 3},
        "g": {"distribution": "normal", "mean": 10, "std": 1},
    },
    "dependence": {
        "copulas": [{"family": "gumbel", "inputs": ["a", "b", "c"], "tau": 0.4}],
        "correlation": [["d", "e", 0.5], ["e", "f", -0.3], ["f", "g", 0.4]],
    },
}
TWO = {
    "inputs": {name: SEVEN["inputs"][name] for name in "ab"},
    "dependence": {"correlation": [["a", "b", 0.5]]},
}
ANALYSIS = {"probability": 0.99, "budget": 400}


def total(**inputs: Array) -> Any:
    return sum(inputs.values())


def draws(true: dict[str, Any], rows: int, seed: int) -> Array:
    space = space_of(load_campaign({**true, "solver": {}, "analysis": ANALYSIS}))
    return space.values(np.random.default_rng(seed).standard_normal((rows, space.dimension)))


def estimated(
    true: dict[str, Any], table: Array, distribution: str, learn: str, **analysis: Any
) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parts.csv")
        np.savetxt(path, table, delimiter=",", header=",".join(true["inputs"]), comments="")
        entry = {"data": str(path), "distribution": distribution}
        return tailwave.estimate(
            {
                "inputs": dict.fromkeys(true["inputs"], entry),
                "dependence": {"learn": learn},
                "solver": {"kind": "python", "function": total, "vectorized": True},
                "analysis": ANALYSIS | analysis,
            }
        )


def speed() -> None:
    print(
        "A whole campaign of 400 solves with 1,000 bootstrap distributions, from 800 rows of 7 "
        "inputs.\n"
    )
    print("| Marginals | Copula | CPU seconds | Effective size | Largest total indices |")
    print("|---|---|---|---|---|")
    for distribution, learn in (("auto", "auto"), ("kernel", "vine")):
        start = time.process_time()
        result = estimated(SEVEN, draws(SEVEN, 800, 0), distribution, learn, relearn=1000)
        seconds, found = time.process_time() - start, result["learned"]["uncertainty"]
        factors = {**found["marginals"], "copula": found["copula"]}
        shares = sorted(
            ((i["total"]["estimate"], name) for name, i in factors.items()), reverse=True
        )
        largest = ", ".join(f"{name} {share:.2f}" for share, name in shares[:3])
        size = found["effective_size"]
        print(f"| {distribution} | {learn} | {seconds:.0f} | {size:.0f} | {largest} |", flush=True)


def coverage(tables: int) -> None:
    truth = np.quantile(draws(TWO, 4_000_000, 0).sum(axis=1), 0.99)
    print(f"The 99% quantile of a normal plus a correlated lognormal, over {tables} tables.\n")
    print(
        "| Rows | Covered, true taken as exact | Covered, table counted | Missed with no warning |"
    )
    print("|---|---|---|---|")
    for rows in (30, 200):
        counts = np.zeros(3, int)
        for seed in range(FIRST_SEED, FIRST_SEED + tables):
            result = estimated(TWO, draws(TWO, rows, seed), "auto", "auto", budget=100, relearn=100)
            intervals = result["learned"]["uncertainty"]["exact_laws"], result["quantile"]
            exact, overall = (i["low"] <= truth <= i["high"] for i in intervals)
            warned = any("too narrow" in warning for warning in result.warnings)
            counts += [exact, overall, not (overall or warned)]
        print("| {} | {} | {} | {} |".format(rows, *counts), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coverage", type=int, metavar="TABLES")
    tables = parser.parse_args().coverage
    coverage(tables) if tables else speed()
