"""Random fields, and the network of eight lines.

python -m benchmarks.fields {mean,size,network} [--seeds N]
"""

import argparse
import resource
import time
import tomllib
from pathlib import Path

import numpy as np
from scipy.stats import norm

import tailwave

FIRST_SEED, LENGTH = 6000, 0.2
NETWORK = Path(__file__).parents[1] / "examples/network/campaign.toml"
NETWORK_PF = {0: 7.7e-5, 0.3: 2.13e-4, 0.6: 4.60e-4, 0.9: 7.81e-4}


def weighted_mean(points, seed):
    """The 99% quantile's estimate and bounds from 200 solves, over its true rise above the mean."""
    at = np.linspace(0, 1, points)
    weight = (1 + np.sin(5 * at) ** 2) / points
    rise = norm.ppf(0.99) * np.sqrt(weight @ np.exp(-abs(at - at[:, None]) / LENGTH) @ weight)
    field = {"over": [0, 1], "points": points, "length": LENGTH}
    found = tailwave.estimate(
        {
            "seed": seed,
            "inputs": {"h": {"distribution": "normal", "mean": 10, "std": 1, "field": field}},
            "solver": {"kind": "python", "function": lambda h: weight @ h},
            "analysis": {"probability": 0.99, "budget": 200},
        }
    ).quantile
    return (np.array([found.estimate, found.low, found.high]) - 10 * weight.sum()) / rise


def mean(seeds):
    estimate, low, high = np.array([weighted_mean(60, seed) for seed in seeds]).T
    print(
        f"60 points: RMS error {np.sqrt(np.mean((estimate - 1) ** 2)):.2%} of the rise, "
        f"{np.sum((low <= 1) & (high >= 1))} of {len(seeds)} covered"
    )


def size(seeds):
    start, found = time.process_time(), weighted_mean(500, seeds[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"500 points: {time.process_time() - start:.0f} CPU s, {peak:.2f} GB, {found}")


def network(seeds):
    given = tomllib.loads(NETWORK.read_text())
    for rho, truth in NETWORK_PF.items():
        dependence = {"correlation": [["a1", "a3", rho]]} if rho else {}
        found = tailwave.estimate(given | {"dependence": dependence, "seed": seeds[0]}).failure
        print(f"{rho}: {found.estimate:.3g} ({found.low:.3g} to {found.high:.3g}), true {truth}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["mean", "size", "network"])
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    part = {"mean": mean, "size": size, "network": network}[options.part]
    part(range(FIRST_SEED, FIRST_SEED + options.seeds))
