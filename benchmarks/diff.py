"""How often the intervals of `tailwave diff` hold the true change.

The stress is lognormal with a deviation of 0.3, and the fix takes 2 dB off it. Thresholds are
lognormal too, so every answer has a closed form.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.stats import norm

import tailwave
from tailwave.results.comparison import compare

GAIN, LEVEL, MEDIAN, SCATTER, UNITS = 10 ** (-2 / 20), 1.7, 2.2, 0.25, 20


def _solved(gain, seed, method, bench):
    inputs = {name: {"distribution": "lognormal", "mu": 0, "sigma": 0.3 / 3**0.5} for name in "abc"}
    campaign = {
        "seed": seed,
        "inputs": inputs | {"gain": {"value": gain}},
        "solver": {
            "kind": "python",
            "function": lambda a, b, c, gain: (
                np.array([1.0, 2.0]),
                np.outer(gain * a * b * c, [1, 0.5]),
            ),
            "vectorized": True,
        },
        "output": {"unit": "V"},
        "analysis": {
            "method": method,
            "probability": 0.9,
            "budget": 60 if method == "adaptive" else 500,
        },
    }
    line = {"limit": {"upper": [[1, LEVEL], [2, LEVEL]], "unit": "V"}}
    return tailwave.estimate(
        campaign | ({"susceptibility": {"data": bench}} if bench else line)
    )._store


def _truths(bench):
    level, spread = (MEDIAN, np.hypot(0.3, SCATTER)) if bench else (LEVEL, 0.3)
    before, after = norm.sf(np.log(level / np.array([1, GAIN])) / spread)
    quantile = (GAIN - 1) * np.exp(0.3 * norm.ppf(0.9)) if bench else -2
    return {"quantile": quantile, "margin": 2, "failure": after - before, "ratio": after / before}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--method", default="monte-carlo")
    given = parser.parse_args()
    print(
        "| Against | Seeds | Quantile | Margin | Failure | Ratio | Told from noise |\n"
        + "|---" * 7
        + "|"
    )
    for benched, shared in ((False, False), (False, True), (True, False), (True, True)):
        counts = defaultdict(int)
        for seed in range(given.pairs):
            with tempfile.TemporaryDirectory() as scratch:
                bench = str(Path(scratch, "bench.csv")) if benched else None
                if bench:
                    thresholds = np.random.default_rng(seed).lognormal(
                        np.log(MEDIAN), SCATTER, UNITS
                    )
                    np.savetxt(bench, thresholds, header="threshold (V)", comments="")
                sides = ((1, seed), (GAIN, seed if shared else seed + 10_000))
                found = compare(*(_solved(*side, given.method, bench) for side in sides))
            for key, truth in _truths(benched).items():
                change = found.failure.ratio if key == "ratio" else found[key]
                counts[key] += change.low <= truth <= change.high
            counts["told"] += not found.failure.within_noise
        cells = [
            "one bench" if benched else "a limit line",
            "one" if shared else "two",
            *counts.values(),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
