"""The time that the nec adapter adds to a solve: python -m benchmarks.adapter"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from tailwave.campaign.model import load_campaign, nominal_point
from tailwave.solvers.registry import build

EXAMPLES = Path(__file__).parents[1] / "examples"
REPEATS = 100


def measure(example: str, scratch: Path) -> tuple[float, float]:
    """The median milliseconds of nec2c alone, and of what the adapter adds, taken in turns."""
    campaign = load_campaign(EXAMPLES / example / "campaign.toml")
    points, solver = [nominal_point(campaign)], build(campaign)
    keeping = campaign.model_copy(update={"solver": campaign.solver | {"keep": True}})
    folder = build(keeping).solve(points, scratch)[0].folder
    alone, added = [], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        subprocess.run(["nec2c", "-i", "solve.nec", "-o", "solve.out"], cwd=folder, check=True)
        middle = time.perf_counter()
        assert solver.solve(points, scratch)[0].error is None
        alone.append(middle - start)
        added.append(time.perf_counter() - middle - alone[-1])
    return 1e3 * statistics.median(alone), 1e3 * statistics.median(added)


def main() -> None:
    for example in ("monopole", "nec"):
        with tempfile.TemporaryDirectory() as scratch:
            alone, added = measure(example, Path(scratch))
        print(f"{example}: nec2c takes {alone:.1f} ms, and the adapter adds {added:.1f} ms")


if __name__ == "__main__":
    main()
