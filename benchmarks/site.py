"""`[site]` against a fine scan of nec2c's own near fields: python -m benchmarks.site"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tailwave.campaign.model import load_campaign
from tailwave.solvers.registry import build

GROUND = "GE 1\nGN 1\n"
DECKS = {
    "cable": f"GW 1 41 0 -.2 .8 0 1 .8 .002\n{GROUND}EX 0 1 7 0 1 0",
    "dropped cable": f"GW 1 27 .4 0 0 .4 0 .8 .002\nGW 2 27 .4 0 .8 -.4 .2 .8 .002\n{GROUND}"
    "EX 0 2 20 0 1 0",
    "loop": f"GA 1 12 .05 0 360 .001\nGM 0 0 20 0 30 .2 0 .9 0\n{GROUND}EX 0 1 1 0 1 0",
    "tall rack": f"GW 1 45 .3 .3 .6 -.2 0 1.9 .002\n{GROUND}EX 0 1 9 0 1 0",
    "real ground": "GW 1 21 -.3 0 .7 .3 0 1 .002\nGE 0\nGN 0 0 0 0 13 .005\nEX 0 1 5 0 1 0",
    "patches": "GW 1 9 0 0 .85 0 .1 1.05 .002\nSM 4 4 .5 -.1 .8 .7 -.1 .8\nSC 0 0 .7 .1 .8\n"
    f"{GROUND}EX 0 1 5 0 1 0",
}


def searched(deck: str, megahertz: list[float], site: dict[str, float], folder: Path) -> np.ndarray:
    sweeps = "".join(f"\nFR 0 1 0 0 {f}\nXQ" for f in megahertz)
    (folder / "deck.nec").write_text(deck + sweeps)
    campaign = {
        "inputs": {"a": {"distribution": "uniform", "low": 1, "high": 2}},
        "solver": {"kind": "nec", "deck": str(folder / "deck.nec"), "scale": "a"},
        "site": site,
        "analysis": {"probability": 0.9, "budget": 50},
    }
    (outcome,) = build(load_campaign(campaign)).solve([{"a": 1.0}])
    assert outcome.error is None, outcome.error
    return outcome.response("site_field").values


def scanned(deck: str, megahertz: float, distance: float, step: float, folder: Path) -> float:
    """Every `step` degrees, and every 4 cm from 1 to 4 m."""
    at = distance * np.exp(1j * np.radians(np.arange(0, 360, step)))
    masts = "".join(f"NE 0 1 1 76 {p.real:.6f} {p.imag:.6f} 1 0 0 .04\n" for p in at)
    (folder / "fine.nec").write_text(f"CE\n{deck}\nFR 0 1 0 0 {megahertz}\n{masts}EN\n")
    subprocess.run(["nec2c", "-i", "fine.nec", "-o", "fine.out"], cwd=folder, check=True)
    lines = (folder / "fine.out").read_text().partition("NEAR ELECTRIC")[2].splitlines()
    rows = [row for row in map(str.split, lines) if len(row) == 9 and row[0][-1].isdigit()]
    x, y, _, ex, px, ey, py, ez, _ = np.array(rows, float).T
    across = x * ey * np.exp(1j * np.radians(py)) - y * ex * np.exp(1j * np.radians(px))
    return float(max(np.abs(across).max() / distance, ez.max()))


def errors(
    deck: str, megahertz: list[float], distance: float, step: float | None, folder: Path
) -> np.ndarray:
    """In dB. With no `step` the turntable turns smoothly, and the scan takes 2 degrees."""
    site = {"distance": distance} | ({"turntable": step} if step else {})
    fine = [scanned(deck, f, distance, step or 2, folder) for f in megahertz]
    return np.asarray(20 * np.log10(searched(deck, megahertz, site, folder) / fine))


def main() -> None:
    for name, deck in DECKS.items():
        with tempfile.TemporaryDirectory() as scratch:
            cases = (3, None), (3, 15), (10, 15)
            found = [errors(deck, [30, 230, 600, 1000], *case, Path(scratch)) for case in cases]
        print(f"{name}: {np.min(found):+.2f} to {np.max(found):+.2f} dB", flush=True)


if __name__ == "__main__":
    main()
