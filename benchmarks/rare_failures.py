"""Error and coverage of importance sampling, subset simulation and NAIS, beside OpenTURNS's.

OpenTURNS runs if it can be imported: see benchmarks/requirements.txt. The error is the relative
RMS error of the runs that gave an answer; a run that gave none covers nothing.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.failure_problems import CROSSTALK, TWO_INPUTS, WIRE, FailureProblem
from benchmarks.tabulated import tabulated
from tailwave.core.interval import Interval
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import drive, spent

METHODS = ("importance", "subset", "nais")
CASES = ((WIRE, 1000), (WIRE, 10_000), (CROSSTALK[1], 1000), *((case, 500) for case in TWO_INPUTS))


def _estimate(name: str, case: FailureProblem, budget: int, seed: int) -> tuple[Interval, int]:
    answer, rounds = drive(find_method("failure", name), case.problem(budget, seed), case.function)
    failure = answer.sections["failure"]
    return Interval(failure["estimate"], failure["low"], failure["high"]), spent(rounds)


def runner(name: str, case: FailureProblem, budget: int) -> Callable[[int], tuple[Interval, int]]:
    return partial(_estimate, name, case, budget)


def scores(run: Callable[[int], tuple[Interval, int]], truth: float, seeds: int) -> str:
    start = time.process_time()
    found, solves = zip(*map(run, range(seeds)), strict=True)
    errors = [interval.estimate / truth - 1 for interval in found if interval.estimate >= 0]
    covered = sum(interval.low <= truth <= interval.high for interval in found)
    error = f"{np.sqrt(np.mean(np.square(errors))):.0%}" if errors else "none"
    text = f"{np.mean(solves):6.0f} solves, error {error:>5}, covers {covered:3}/{seeds}"
    text += f", {(time.process_time() - start) / seeds:.2f} CPU-s a run"
    return text + (f", {seeds - len(errors)} gave up" if len(errors) < seeds else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--peer-seeds", type=int, default=100)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    given = parser.parse_args()
    runners = [("tailwave", runner, given.seeds)]
    if find_spec("openturns"):
        from benchmarks import openturns_peer

        runners.append(("OpenTURNS", openturns_peer.runner, given.peer_seeds))
    else:
        print("OpenTURNS is not installed: see benchmarks/requirements.txt.")
    for case, budget in CASES:
        print(f"{case.name}: Pf {case.truth:.3g}, budget {budget}")
        for name in given.methods:
            for who, make, seeds in runners:
                if seeds:
                    run = make(name, tabulated(case), budget)
                    print(f"  {name:11}{who:10}{scores(run, case.truth, seeds)}", flush=True)


if __name__ == "__main__":
    main()
