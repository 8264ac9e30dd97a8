"""The margin of `tailwave init converter` from its 80 solves, seed by seed. It needs ngspice.

    python -m benchmarks.converter [--budget N] SEED ...

The reference is the same campaign with `--budget 500` and the seed 1000.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import tailwave

EXAMPLE = Path(__file__).parents[1] / "examples" / "converter"


def margin(seed, budget):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)) / "campaign.toml"
        text = path.read_text().replace("seed = 1", f"seed = {seed}")
        path.write_text(text.replace("budget = 80", f"budget = {budget}"))
        return tailwave.estimate(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", nargs="+", type=int)
    parser.add_argument("--budget", type=int, default=80)
    given = parser.parse_args()
    print(
        "| Seed | Margin, dB | Low | High | Failed solves | Warnings |\n|---|---|---|---|---|---|"
    )
    for seed in given.seeds:
        result = margin(seed, given.budget)
        found = result.sweep.margin
        cells = [seed, found.estimate, found.low, found.high, result.solves.failed]
        shown = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
        print("|", " | ".join([*shown, str(len(result.warnings))]), "|", flush=True)
