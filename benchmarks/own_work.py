"""The time and memory of the adaptive method itself, on models that cost next to nothing."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from benchmarks.failure_problems import WIRE
from benchmarks.quantile_problems import MANY, REFERENCE
from tailwave.methods.adaptive.method import step
from tailwave.methods.rounds import drive

CAMPAIGNS = ((REFERENCE[4], 400), (REFERENCE[4], 4000), (WIRE, 1000), (MANY[1], 1000))


def measure(index: int) -> str:
    case, budget = CAMPAIGNS[index]
    with threadpool_limits(1):
        start = time.process_time()
        drive(step, case.problem(budget, 1000), case.function)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return f"| {case.name} | {budget} | {time.process_time() - start:.0f} | {peak:.2f} |"


if __name__ == "__main__":
    print("| Model | Solves | CPU s | Peak memory, GB |\n|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as executor:
        for row in executor.map(measure, range(len(CAMPAIGNS))):
            print(row, flush=True)
