"""Error, width and coverage against a limit line, at 100 solves.

    python -m benchmarks.sweeps [--seeds N] [--worst-value] [MODEL ...]
    python -m benchmarks.sweeps --own-work

With --worst-value the solver folds the limit in and gives one number, which any release can run.
Runs are kept in runs/benchmarks, so a second call goes on where the first stopped.
"""

import argparse
import json
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import tailwave
from benchmarks.swept_problems import FOLDER, PEAKS, PROBLEMS, SweptProblem

FIRST_SEED = 6000  # no seed from here on was used in tuning
BUDGET = 100
NEAR = 10  # dB: the envelope is judged where it is this close to the limit


def _covers(section: dict[str, Any], truth: float) -> bool:
    low, high = section["low"], section["high"]
    return (low is None or low <= truth) and (high is None or truth <= high)


def run(case: SweptProblem, seed: int, worst_value: bool = False) -> dict[str, float]:
    truth, start = case.truth(), time.process_time()
    result = tailwave.estimate(case.campaign(BUDGET, seed, worst_value)).to_dict()
    found = result["quantile"]
    closed = None not in (found["low"], found["high"])
    row = {
        "seconds": time.process_time() - start,
        "error": found["estimate"] - truth["quantile"],
        "half-width": (found["high"] - found["low"]) / 2 if closed else math.inf,
        "covered": _covers(found, truth["quantile"]),
    }
    if not worst_value:
        at = np.isin(case.frequency, result["sweep"]["frequency"])
        true, band = truth["envelope"][at], result["sweep"]["envelope"]
        near = true > case.line(case.upper)[at] - NEAR
        true, estimate, low, high = (
            np.array(curve, dtype=float)[near]
            for curve in (true, band["estimate"], band["low"], band["high"])
        )
        row |= {
            "share covered": _covers(result["failure"], truth["failure"]),
            "share width": (result["failure"]["high"] - result["failure"]["low"])
            / truth["failure"],
            "envelope error": np.sqrt(np.mean((estimate - true) ** 2)),
            "envelope half-width": np.median(high - low) / 2,
            "envelope covered": np.mean(~(true < low) & ~(true > high)),
        }
    return {name: float(value) for name, value in row.items()}


def runs(case: SweptProblem, seeds: int, worst_value: bool) -> list[dict[str, float]]:
    case.truth()
    path = FOLDER / f"swept-{case.name}{'-worst-value' * worst_value}.jsonl"
    rows = list(map(json.loads, path.read_text().splitlines())) if path.exists() else []
    for seed in range(FIRST_SEED + len(rows), FIRST_SEED + seeds):
        rows.append(run(case, seed, worst_value))
        path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return rows


def summary(rows: list[dict[str, float]]) -> dict[str, float]:
    """The RMS of errors, the median of widths, and the mean of the rest."""
    found = {}
    for name in rows[0]:
        column = np.array([row[name] for row in rows])
        typical = np.median(column) if "width" in name else column.mean()
        found[name] = float(np.sqrt(np.mean(column**2)) if "error" in name else typical)
    return found


def own_work() -> None:
    import resource

    case = replace(PEAKS, frequency=np.linspace(450e6, 1400e6, 1000))
    start = time.process_time()
    tailwave.estimate(case.campaign(400, FIRST_SEED))
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"400 solves of 1,000 frequencies: {seconds:.0f} CPU s, {peak / 2**10:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--worst-value", action="store_true")
    parser.add_argument("--own-work", action="store_true")
    given = parser.parse_args()
    if given.own_work:
        return own_work()
    table = []
    for name in given.models:
        rows = runs(PROBLEMS[name], given.seeds, given.worst_value)
        table.append(summary(rows))
        figures = ", ".join(f"{key} {value:.3g}" for key, value in table[-1].items())
        print(f"{name}, {len(rows)} seeds: {figures}", flush=True)
    for key in ("error", "half-width"):
        print(f"{key}, geometric mean: {stats.gmean([row[key] for row in table]):.3g} dB")


if __name__ == "__main__":
    main()
