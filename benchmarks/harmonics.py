"""Converters whose clock moves: error, width and coverage of the 99% margin, at 80 solves.

    python -m benchmarks.harmonics [--seeds N] [MODEL ...]

A trapezoid goes through an input filter with a resonance. The truth comes from its Fourier series
at 2^20 Sobol points, in which no method of tailwave takes part, and is kept in runs/benchmarks.
"""

import argparse
import math
import time
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import stats

import tailwave
from benchmarks.sweeps import FIRST_SEED, summary
from benchmarks.swept_problems import FOLDER, PROBABILITY
from tailwave.core.arrays import Array

BUDGET = 80
NEAR = 30  # dB: the envelope is judged where its excess is this close to its largest
WIDTH = 9e3  # of the receiver, at 6 dB
BIN = 10e3  # of a solver's own transform
Segment = tuple[float, float, float, float]
"""From a frequency to another, and from a level to another."""
MAINS: list[Segment] = [(150e3, 500e3, 56, 46), (500e3, 5e6, 46, 46), (5e6, 30e6, 50, 50)]
"""CISPR 32 class B, average."""
VEHICLE: list[Segment] = [
    (150e3, 300e3, 50, 50), (530e3, 1.8e6, 34, 34), (5.9e6, 6.2e6, 33, 33), (26e6, 28e6, 24, 24),
]  # fmt: skip
"""CISPR 25 class 5, average, up to 30 MHz."""


@dataclass(frozen=True)
class Converter:
    """The solver `gives` a list of harmonics, a transform with Hann's window on a fixed grid, or a
    signal over time: the corners of the bare trapezoid, or the filtered wave."""

    name: str
    gives: Literal["list", "bins", "corners", "wave"]
    line: list[Segment]
    clock: tuple[float, float]
    """The middle, and the relative spread. So are `duty` and the filter's `resonance`."""
    duty: tuple[float, float]
    resonance: tuple[float, float] | None
    volts: float
    stray: bool = False
    """Whether it couples through a capacitance, so that its harmonics do not fall."""

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        spreads = {"clock": self.clock, "duty": self.duty, "volts": (self.volts, 0.15)}
        spreads |= {"rise": (2e-8, 0.4), "fall": (3e-8, 0.4)}
        if self.resonance:
            spreads |= {"resonance": self.resonance, "q": (5, 0.3)}
        return {name: (a * (1 - b), a * (1 + b)) for name, (a, b) in spreads.items()}

    def series(self, x: dict[str, Array]) -> tuple[Array, Array]:
        """The harmonics' frequencies and rms phasors, each (n, K), of the inputs (n, 1)."""
        k = np.arange(1, math.ceil(30e6 / self.ranges["clock"][0]) + 1)
        f = k * x["clock"]
        edges = np.sinc(f * x["rise"]) - np.sinc(f * x["fall"]) * np.exp(
            -2j * np.pi * k * x["duty"]
        )
        phasors = x["volts"] * edges / (math.sqrt(2) * 1j * np.pi * k)
        if self.stray:
            phasors = phasors * 1j * f / 1e6
        if self.resonance:
            ratio = f / x["resonance"]
            phasors = phasors / (1 - ratio**2 + 1j * ratio / x["q"])
        return f, phasors

    def skirt(self, offset: Array) -> Array:
        """The share of a harmonic that is read so many Hz beside it."""
        if self.gives == "bins":
            bins = offset / BIN
            return np.asarray(np.abs(np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2))
        return np.asarray(0.5 ** np.minimum((2 * offset / WIDTH) ** 2, 60))

    def read(self, x: dict[str, Array], at: Array) -> Array:
        """The level (n, m) in dBµV at the frequencies `at` (m,), from the nearest harmonic."""
        f, phasors = self.series(x)
        nearest = (at / x["clock"]).round().astype(int).clip(1, f.shape[1]) - 1
        size, centre = (np.take_along_axis(each, nearest, 1) for each in (np.abs(phasors), f))
        return np.asarray(120 + 20 * np.log10(size * self.skirt(at - centre) + 1e-12))

    def solve(self, **inputs: float) -> Any:
        x = {name: np.full((1, 1), value) for name, value in inputs.items()}
        (f,), (phasors,) = self.series(x)
        period, volts = 1 / inputs["clock"], inputs["volts"]
        if self.gives == "list":
            return f, 120 + 20 * np.log10(np.abs(phasors))
        if self.gives == "bins":
            return (at := np.arange(15, 3001) * BIN), self.read(x, at)[0]
        if self.gives == "wave":
            wave = np.fft.irfft(np.append(0, phasors), size := 64 * len(f)) * size / math.sqrt(2)
            return np.arange(4 * size) * period / size, np.tile(wave, 4)
        rise, fall = inputs["rise"] / 2, inputs["fall"] / 2
        corners = np.array([-rise, rise, -fall, fall]) + np.repeat([0, inputs["duty"] * period], 2)
        times = rise + np.add.outer(period * np.arange(6), corners).ravel()
        return times, np.tile([0, volts, volts, 0], 6)

    def campaign(self, budget: int, seed: int) -> dict[str, Any]:
        over_time = self.gives in ("corners", "wave")
        limits = [{"upper": [[a, c], [b, d]], "unit": "dBuV"} for a, b, c, d in self.line]
        return {
            "seed": seed,
            "inputs": {
                name: {"distribution": "uniform", "low": low, "high": high}
                for name, (low, high) in self.ranges.items()
            },
            "solver": {"kind": "python", "function": lambda **x: self.solve(**x)},
            "output": {"unit": "V" if over_time else "dBuV"},
            "limit": limits,
            "analysis": {"probability": PROBABILITY, "budget": budget},
        } | ({"receiver": {"detector": "average"}} if over_time else {})

    def excess(self, x: dict[str, Array]) -> Array:
        """(n,): each harmonic is read at the nearest frequency of each segment."""
        f, phasors = self.series(x)
        worst = np.full(len(f), -np.inf)
        for start, stop, first, last in self.line:
            near = (f.max(axis=0) > start - 3 * BIN) & (f.min(axis=0) < stop + 3 * BIN)
            own = f[:, near]
            at = ((own / BIN).round() * BIN if self.gives == "bins" else own).clip(start, stop)
            share = at == own if self.gives == "list" else self.skirt(at - own)
            limit = first + (last - first) * np.log(at / start) / math.log(stop / start)
            levels = 120 + 20 * np.log10(np.abs(phasors[:, near]) * share + 1e-12)
            worst = np.maximum(worst, (levels - limit).max(axis=1, initial=-np.inf))
        return worst

    def draws(self, blocks: int) -> list[dict[str, Array]]:
        engine, (low, high) = (
            stats.qmc.Sobol(len(self.ranges), rng=1),
            np.array([*self.ranges.values()]).T,
        )
        cells = (low + (high - low) * engine.random(2**12) for _ in range(blocks))
        return [dict(zip(self.ranges, each.T[..., None], strict=True)) for each in cells]

    def truth(self) -> float:
        if not (path := FOLDER / f"harmonics-{self.name}-truth.npy").exists():
            FOLDER.mkdir(parents=True, exist_ok=True)
            excess = np.concatenate([self.excess(x) for x in self.draws(2**8)])
            np.save(path, np.quantile(excess, PROBABILITY))
        return float(np.load(path))


_MAINS = Converter("mains", "wave", MAINS, (250e3, 0.05), (0.4, 0.1), (1.1e6, 0.1), 6e-4)
_VEHICLE = Converter("vehicle", "wave", VEHICLE, (480e3, 0.1), (0.3, 0.1), (6e6, 0.1), 2e-5, True)
CONVERTERS = {
    each.name: each
    for each in (
        _MAINS,
        _VEHICLE,
        # The fundamental enters the band in one unit of seven.
        Converter("entering", "corners", MAINS, (140e3, 0.1), (0.48, 0.08), None, 1.3e-3),
        # The third harmonic crosses the short waves, beside the resonance.
        replace(_VEHICLE, name="fast-list", gives="list", clock=(1.85e6, 0.1), duty=(0.45, 0.1)),
        replace(_VEHICLE, name="vehicle-bins", gives="bins", clock=(830e3, 0.05)),
        replace(_MAINS, name="mains-list", gives="list", clock=(400e3, 0.1), resonance=(5e6, 0.1)),
    )
}


def run(case: Converter, seed: int) -> dict[str, float]:
    truth, start = case.truth(), time.process_time()
    result = tailwave.estimate(case.campaign(BUDGET, seed)).to_dict()
    found, sweep = result["quantile"], result["sweep"]
    low, high = (found[end] or side * math.inf for end, side in (("low", -1), ("high", 1)))
    row = {
        "seconds": time.process_time() - start,
        "error": found["estimate"] - truth,
        "half-width": (high - low) / 2,
        "covered": low <= truth <= high,
    }
    if case.gives != "list":
        some = slice(None, None, 5)
        levels = [case.read(x, np.array(sweep["frequency"])[some]) for x in case.draws(4)]
        true = np.quantile(np.vstack(levels), PROBABILITY, axis=0)
        excess = true - np.array(sweep["upper_limit"], dtype=float)[some]
        near = excess > np.nanmax(excess) - NEAR
        estimate, low, high = (
            (np.array(sweep["envelope"][key], dtype=float)[some] - true)[near]
            for key in ("estimate", "low", "high")
        )
        row |= {
            "envelope error": np.sqrt(np.mean(estimate**2)),
            "envelope half-width": np.median(high - low) / 2,
            "envelope covered": np.mean(~(low > 0) & ~(high < 0)),
        }
    return {name: float(value) for name, value in row.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(CONVERTERS))
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    for name in given.models:
        rows = [run(CONVERTERS[name], FIRST_SEED + seed) for seed in range(given.seeds)]
        figures = ", ".join(f"{key} {value:.3g}" for key, value in summary(rows).items())
        print(f"{name}, {len(rows)} seeds: {figures}", flush=True)


if __name__ == "__main__":
    main()
