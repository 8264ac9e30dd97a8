"""How often a design search's claim is true, and what its design costs over the least."""

import argparse
import sys
import time

import numpy as np

import tailwave
from benchmarks.design_problems import PROBLEMS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--budget", type=int, default=300)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    given = parser.parse_args()
    print("| Problem | Claimed | Truly met | Covered | Median cost over the least | CPU s |")
    print("|---" * 6 + "|")
    for problem in map(PROBLEMS.get, given.problems):
        least, rows, start = problem.least(), [], time.process_time()
        analysis = problem.campaign["analysis"] | {"budget": given.budget}
        for seed in range(given.first_seed, given.first_seed + given.seeds):
            result = tailwave.estimate(problem.campaign | {"seed": seed, "analysis": analysis})
            design, failure = result.design, result.failure
            truth = problem.truth(design.values)
            met = design.meets_target and truth <= design.target
            rows.append(
                (design.meets_target, met, failure.low <= truth <= failure.high, design.cost)
            )
            print(seed, design.values, *rows[-1], f"{truth:.3g}", failure, file=sys.stderr)
        claimed, met, covered = np.sum(rows, axis=0)[:3].astype(int)
        over = np.median([row[3] if row[0] else np.inf for row in rows]) / least - 1
        seconds = (time.process_time() - start) / given.seeds
        cells = [problem.name, f"{claimed} of {given.seeds}", met, covered, f"{over:.2%}"]
        print("|", " | ".join(map(str, cells)), f"| {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
