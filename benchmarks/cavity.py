"""The accuracy of the cavity example: python -m benchmarks.cavity [DIR]

Without the box it is a Hertzian dipole, and with it the mesh is refined. Given the folder of a
finished run of the example, it lists the inputs behind the extremes instead.
"""

import math
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.measurement.channel import Channel
from tailwave.solvers.registry import build
from tailwave.storage.store import read_store

EXAMPLE = Path(__file__).parents[1] / "examples" / "cavity"
MERGED = {"hole1_y": 46, "hole2_dy": 38}


def field(folder: Path, **changes: float) -> float:
    campaign = load_campaign(folder / "campaign.toml")
    outcomes = build(campaign).solve([{**nominal_point(campaign), **changes}])
    return float(Channel(campaign.output, {}).stress(outcomes)[0])


def accuracy() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(EXAMPLE, scratch, dirs_exist_ok=True)
        script = Path(scratch, "cavity.py")
        script.write_text(script.read_text("utf-8").replace('add("Metal"', '("Metal"'), "utf-8")
        exact = 1e3 * 4e-7 * math.pi * 500e6 * 0.01 / (2 * 3)
        print(f"no box: {field(Path(scratch)):.1f} mV/m, and a Hertzian dipole {exact:.1f}")
    for cell in (5, 3.3, 2.5):
        nominal, merged = field(EXAMPLE, cell=cell), field(EXAMPLE, cell=cell, **MERGED)
        print(f"{cell} mm cells: nominal {nominal:.1f} mV/m, holes merged {merged:.1f}")


def extremes(folder: Path) -> None:
    campaign, store = load_campaign(EXAMPLE / "campaign.toml"), read_store(folder)
    uncertain = [name for name, entry in campaign.inputs.items() if not entry.fixed]
    x = dict(zip(uncertain, store.x()[list(store.outcomes)].T, strict=True))
    y = Channel(campaign.output, {}).stress(list(store.outcomes.values()))
    merged, top = x["hole1_y"] <= x["hole2_y"] + x["hole2_dy"], np.argsort(y)[-40:]
    print(
        f"{merged.sum()} of {len(y)} solves have merged holes; of the top 40, {merged[top].sum()}"
    )
    print(f"merged: {y[merged].min():.1f} to {y[merged].max():.1f} mV/m")
    print(f"apart: {y[~merged].min():.1f} to {y[~merged].max():.1f} mV/m")
    nominal = nominal_point(campaign)
    for name in uncertain:
        low, middle, high = np.quantile(x[name][top], [0, 0.5, 1])
        print(f"{name}: median {middle / nominal[name] - 1:+.1%}, {low:.1f} to {high:.1f} mm")


if __name__ == "__main__":
    extremes(Path(sys.argv[1])) if sys.argv[1:] else accuracy()
