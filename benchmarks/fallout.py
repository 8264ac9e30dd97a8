"""Fitted distributions and failure probabilities: the interval's coverage on `fallout`, and the
error of one importance sample under bootstrap distributions. `--table FILE` writes the example's
table."""

import argparse
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from scipy.stats import norm

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array
from tailwave.methods.distributions.fitted.bootstrap import bootstrap_space
from tailwave.methods.goal import Threshold
from tailwave.methods.reliability import importance
from tailwave.methods.rounds import Problem, drive

EXAMPLE = Path(__file__).parents[1] / "examples/fallout/campaign.toml"
TRUE = 2.77e-3
HEADER = "h (km),v (km/s),gamma (deg),psi (deg),wx (km),wy (km),kappa"
MEANS, DEVIATIONS = np.array([[120, 3.5, 20, 0, 0, 0, 1], [2, 0.055, 1.05, 1, 10, 10, 0.01]])
LIMIT = 6.441525
"""The sum of two unit normals of correlation 0.5 passes it with the probability 1e-4."""


def write_flights(path: Path, seed: int) -> None:
    z = np.random.default_rng(seed).standard_normal((800, 7))
    z[:, 2] = (z[:, 1] + z[:, 2]) / np.sqrt(2)
    np.savetxt(path, MEANS + DEVIATIONS * z, "%.5g", ",", header=HEADER, comments="")


def coverage(folder: Path, seeds: range, method: str, budget: int) -> None:
    given, found = tomllib.loads(EXAMPLE.read_text()), []
    for entry in given["inputs"].values():
        entry["data"] = str(folder / "flights.csv")
    given["analysis"] |= {"method": method, "budget": budget, "relearn": 100}
    for seed in seeds:
        write_flights(folder / "flights.csv", seed)
        result = tailwave.estimate(given | {"seed": seed})
        own, exact = result.failure, result.learned.uncertainty.exact_laws
        found.append(
            [own.low <= TRUE <= own.high, exact.low <= TRUE <= exact.high, own.high / own.low]
        )
    (counted, as_exact, _), ratio = np.sum(found, axis=0), np.median(found, axis=0)[2]
    print(
        f"fallout, {method}: {counted:.0f} of {len(seeds)} tables covered, and {as_exact:.0f} with "
        f"the distributions as exact; median high/low {ratio:.1f}"
    )


def relative_errors(
    folder: Path, seed: int, distributions: int = 100, rows: int = 100, **options: int
) -> Array:
    """Of one sample of 3,000 solves, under the bootstrap of normals fitted to so many `rows`."""
    rng, path = np.random.default_rng(seed), folder / "pairs.csv"
    table = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], rows)
    np.savetxt(path, table, delimiter=",", header="a,b", comments="")
    given = {
        "inputs": {name: {"data": str(path), "distribution": "normal"} for name in "ab"},
        "dependence": {"learn": "gaussian"},
        "solver": {},
        "analysis": {"kind": "failure", "threshold": LIMIT, "budget": 3000},
    }
    space = space_of(load_campaign(given))
    problem = Problem(space, 3000, seed, Threshold(LIMIT), options=options)
    weighted = drive(importance.step, problem, lambda x: x.sum(axis=1))[0].stress.weighted_sample()
    x, weight = weighted.x[weighted.y >= LIMIT], weighted.weight[weighted.y >= LIMIT]
    errors = []
    for _ in range(distributions):
        distribution = bootstrap_space(space, space.fitted, rng)
        # The sum is linear in the distribution's normals.
        centre, *moved = distribution.values(np.vstack([np.zeros(2), np.eye(2)])).sum(axis=1)
        exact = norm.sf((LIMIT - centre) / np.linalg.norm(moved - centre))
        errors.append(
            weight @ np.exp(distribution.log_density(x) - space.log_density(x)) / exact - 1
        )
    return np.array(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=30)
    parser.add_argument("--method", default="nais")
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--table", type=Path)
    given = parser.parse_args()
    if given.table:
        return write_flights(given.table, 0)
    seeds = range(1, given.tables + 1)
    with tempfile.TemporaryDirectory() as folder:
        for name, options in (("one density", {"relearn": 0}), ("the mixture", {})):
            errors = np.array([relative_errors(Path(folder), seed, **options) for seed in seeds])
            rms, worst = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
            print(f"{name}: relative RMS error {rms:.1%}, worst {worst:.0%}", flush=True)
        return coverage(Path(folder), seeds, given.method, given.budget)


if __name__ == "__main__":
    main()
