"""The time that the nec adapter adds to a solve: python -m benchmarks.adapter"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.solvers.registry import build

EXAMPLES = Path(__file__).parents[1] / "examples"
REPEATS = 100


def measure(example: str, scratch: Path) -> tuple[float, ...]:
    """The median milliseconds of nec2c alone, of what the adapter adds, and of its CPU time."""
    campaign = load_campaign(EXAMPLES / example / "campaign.toml")
    points, solver = [nominal_point(campaign)], build(campaign)
    keeping = campaign.model_copy(update={"solver": campaign.solver | {"keep": True}})
    folder = build(keeping).solve(points, scratch)[0].folder
    alone, added, cpu = [], [], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        subprocess.run(["nec2c", "-i", "solve.nec", "-o", "solve.out"], cwd=folder, check=True)
        middle, used = time.perf_counter(), time.process_time()
        assert solver.solve(points, scratch)[0].error is None
        cpu.append(time.process_time() - used)
        alone.append(middle - start)
        added.append(time.perf_counter() - middle - alone[-1])
    return tuple(1e3 * statistics.median(times) for times in (alone, added, cpu))


def main() -> None:
    for example in ("monopole", "nec"):
        with tempfile.TemporaryDirectory() as scratch:
            alone, added, cpu = measure(example, Path(scratch))
        print(f"{example}: nec2c {alone:.1f} ms; the adapter adds {added:.1f} ms, {cpu:.1f} of CPU")


if __name__ == "__main__":
    main()
