"""Coverage and width of the failure probability, for a sweep against a bench by frequency.

Each seed draws a fresh bench, writes it as a sheet, and runs a whole campaign. The truth is plain
Monte Carlo over sweeps and units, whose thresholds run straight in dB against log frequency.
"""

import argparse
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special, stats

import tailwave

HERTZ = np.geomspace(80e6, 1e9, 161)
TESTED = HERTZ[::40]
MEDIANS = np.array([44.0, 38.0, 41.0, 35.0, 45.0])  # dBV/m
INPUTS = [f"u{i}" for i in range(8)]
TRUTH = 0.0086


def peaks(u):
    """Three resonances that move and take turns, in dB."""
    total = 0.15
    for i, (centre, height) in enumerate([(160e6, 1.3), (330e6, 1.6), (560e6, 1.0)]):
        at = centre * np.exp(0.04 * u[:, [i]] + 0.02 * u[:, [7]])
        size = height * np.exp(0.2 * u[:, [3 + i]] + 0.15 * u[:, [6]])
        total = total + size / np.hypot(1, 15 * (HERTZ / at - at / HERTZ))
    return 20 * np.log10(total)


def slope(u):
    """A broad sweep that is highest where the units are strongest."""
    tilt = (7 + u[:, [0]]) * np.log10(HERTZ / 300e6)
    ripple = np.sin(HERTZ / 60e6 + 0.3 * u[:, [1]])
    return tilt + ripple + 2 * u[:, [2]] + 0.8 * u[:, [3]] + 0.2 * u[:, [4]] * u[:, [5]]


@dataclass(frozen=True)
class Case:
    """`spread` and `step` are in dB. `top` is the generator's limit in dBV/m."""

    sweep: object = peaks
    spread: tuple = (3.0,) * 5
    correlation: float = 0.6
    weibull: bool = False
    step: float = 0.0
    top: float = np.inf

    def units(self, size, rng):
        z = np.sqrt(self.correlation) * rng.standard_normal((size, 1))
        z = z + np.sqrt(1 - self.correlation) * rng.standard_normal((size, 5))
        if self.weibull:
            z = (stats.gumbel_l.ppf(special.ndtr(z)) + np.euler_gamma) * np.sqrt(6) / np.pi
        return MEDIANS + np.array(self.spread) * z

    def gain(self, size=400_000):
        """The dB on the sweep at which `TRUTH` of the units fail."""
        rng = np.random.default_rng(0)
        between = np.array([np.interp(np.log(HERTZ), np.log(TESTED), row) for row in np.eye(5)])
        margins = [
            (self.units(10_000, rng) @ between - self.sweep(rng.normal(size=(10_000, 8)))).min(1)
            for _ in range(size // 10_000)
        ]
        return np.quantile(margins, TRUTH)

    def sheet(self, units, rng):
        rows = ["serial,frequency (Hz),passed (dBV/m),failed (dBV/m)"]
        for (unit, column), level in np.ndenumerate(self.units(units, rng)):
            low = self.step * np.floor(level / self.step) if self.step else level
            ends = f"{self.top}," if level > self.top else f"{low:.4f},{low + self.step:.4f}"
            rows.append(f"SN{unit},{TESTED[column]:.0f},{ends}")
        return "\n".join(rows)


CASES = {
    "peaks": Case(),
    "slope": Case(slope),
    "stepped and clipped": Case(step=2, top=44),
    "correlation 0.9": Case(slope, correlation=0.9),
    "correlation 0.1": Case(correlation=0.1),
    "spreads of 2 to 4 dB": Case(spread=(2, 4, 3, 2, 3.5)),
    "Weibull": Case(weibull=True),
}


def campaign(case, gain, sheet, seed, solves, analysis):
    def solve(**inputs):
        return HERTZ, gain + case.sweep(np.array([[inputs[name] for name in INPUTS]]))[0]

    return {
        "seed": seed,
        "inputs": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in INPUTS},
        "solver": {"kind": "python", "function": solve},
        "output": {"name": "E", "unit": "dBV/m"},
        "analysis": {"budget": solves, **analysis},
        "susceptibility": {"data": str(sheet)},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--units", type=int, default=20)
    parser.add_argument("--solves", type=int, default=100)
    parser.add_argument("--method", default="adaptive")
    parser.add_argument("--quantile", type=float, help="aim the solves at this, and at no bench")
    given = parser.parse_args()
    analysis = {"kind": "failure", "method": given.method}
    if given.quantile:
        analysis |= {"kind": "quantile", "probability": given.quantile}
    print("| Case | Covered | Too low | High/low | Median over the truth |\n" + "|---" * 5 + "|")
    for name in given.cases:
        case, found = CASES[name], []
        gain = case.gain()
        for seed in range(given.first_seed, given.first_seed + given.seeds):
            with tempfile.TemporaryDirectory() as folder:
                sheet = Path(folder, "bench.csv")
                rng = np.random.default_rng([seed, list(CASES).index(name)])
                sheet.write_text(case.sheet(given.units, rng))
                result = tailwave.estimate(
                    campaign(case, gain, sheet, seed, given.solves, analysis)
                )
            found.append([result["failure"][key] for key in ("estimate", "low", "high")])
        estimate, low, high = np.array(found).T / TRUTH
        cells = (
            f"{np.sum((low <= 1) & (high >= 1))}/{len(found)} | {np.sum(high < 1)} | "
            f"{np.median(high / low):.3g} | {np.median(estimate):.2f}"
        )
        print(f"| {name} | {cells} |", flush=True)
    print(f"\n{time.process_time():.0f} CPU-seconds")


if __name__ == "__main__":
    main()
