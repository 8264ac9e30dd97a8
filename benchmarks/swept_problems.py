"""Sweeps held against a limit line. Their true values come from plain Sobol sampling, in which no
method of tailwave takes part, and are kept in runs/benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from tailwave.core.arrays import Array
from tailwave.solvers.models.wire import wire

FOLDER = Path("runs/benchmarks")
PROBABILITY = 0.99
LIGHT = 299_792_458.0
Breakpoints = list[tuple[float, float]]


@dataclass(frozen=True)
class SweptProblem:
    """`response(f, **inputs)` is in `unit`, and the limit's breakpoints are in `decibels`, whose 0
    dB is `reference` of that unit. An input is its distribution, its centre, and its relative
    spread."""

    name: str
    inputs: dict[str, tuple[str, float, float]]
    frequency: Array
    response: Callable[..., Array]
    upper: Breakpoints
    lower: Breakpoints | None = None
    unit: str | None = None
    decibels: str = "dB"
    reference: float = 1.0

    def sweep(self, **inputs: Array) -> tuple[Array, Array]:
        columns = {name: np.reshape(values, (-1, 1)) for name, values in inputs.items()}
        return self.frequency, self.response(self.frequency, **columns)

    def levels(self, **inputs: Array) -> Array:
        return np.asarray(20 * np.log10(np.abs(self.sweep(**inputs)[1]) / self.reference))

    def line(self, breakpoints: Breakpoints | None) -> Array:
        """NaN where it does not reach. No frequency of these sweeps falls on a step."""
        if breakpoints is None:
            return np.full(len(self.frequency), np.nan)
        f, level = np.array(breakpoints).T
        at = np.log(self.frequency)
        return np.asarray(np.interp(at, np.log(f), level, left=np.nan, right=np.nan))

    def excess(self, levels: Array) -> Array:
        passed = np.fmax(levels - self.line(self.upper), self.line(self.lower) - levels)
        return np.nan_to_num(passed, nan=-np.inf)

    def worst(self, levels: Array) -> Array:
        return np.asarray(self.excess(levels).max(axis=1))

    def campaign(self, budget: int, seed: int, worst_value: bool = False) -> dict[str, Any]:
        """With `worst_value`, the solver folds the limit in, and gives one number."""
        inputs = {
            name: {"distribution": distribution, "mean": centre, "std": spread * centre}
            if distribution == "normal"
            else {
                "distribution": distribution,
                "low": centre * (1 - spread),
                "high": centre * (1 + spread),
            }
            for name, (distribution, centre, spread) in self.inputs.items()
        }
        function = (lambda **x: self.worst(self.levels(**x))) if worst_value else self.sweep
        campaign = {
            "seed": seed,
            "inputs": inputs,
            "solver": {"kind": "python", "function": function, "vectorized": True},
            "analysis": {"probability": PROBABILITY, "budget": budget},
        }
        if worst_value:
            return campaign
        limit = {"upper": self.upper, "lower": self.lower, "unit": self.decibels}
        return {**campaign, "limit": limit, "output": {"unit": self.unit}}

    def draw(self, cells: Array) -> dict[str, Array]:
        """The inputs at points of the unit cube."""
        return {
            name: centre
            * (1 + spread * (stats.norm.ppf(u) if distribution == "normal" else 2 * u - 1))
            for (name, (distribution, centre, spread)), u in zip(
                self.inputs.items(), cells.T, strict=True
            )
        }

    def truth(self) -> dict[str, Array]:
        """The `quantile` of the excess and the share of `failure` from 2^19 points, and the
        `envelope` and `median` from 2^15."""
        path = FOLDER / f"swept-{self.name}-truth.npz"
        if not path.exists():
            engine = stats.qmc.Sobol(len(self.inputs), rng=1)
            blocks = [self.draw(engine.random(2**9) + 2.0**-31) for _ in range(2**10)]
            levels = np.vstack([self.levels(**block) for block in blocks[: 2**6]])
            median, envelope = np.quantile(levels, [0.5, PROBABILITY], axis=0)
            # To save time, the other points skip frequencies that never came near the peak.
            near = (self.excess(levels) > self.worst(levels)[:, None] - 0.3).any(axis=0)
            narrow = replace(self, frequency=self.frequency[near])
            excess = np.concatenate([narrow.worst(narrow.levels(**block)) for block in blocks])
            FOLDER.mkdir(parents=True, exist_ok=True)
            quantile, failure = np.quantile(excess, PROBABILITY), np.mean(excess > 0)
            np.savez(path, quantile=quantile, failure=failure, median=median, envelope=envelope)
        with np.load(path) as stored:
            return dict(stored)


def _cable(f: Array, **x: Array) -> Array:
    """The current in the load of a lossy cable over ground, driven by a trapezoid's spectrum."""
    s, Zc = 2j * np.pi * f, 60 * np.arccosh(x["height"] / x["radius"])
    gamma = x["loss"] * np.sqrt(f / 1e8) + s * np.sqrt(x["er"]) / LIGHT
    source, load = x["Rs"] + s * x["Ls"], 1 / (1 / x["Rl"] + s * x["Cl"])
    growth = np.exp(gamma * x["length"])
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    drive = x["volts"] / (1 + s * x["rise"])
    return np.asarray(drive / ((source + load) * cosh + (Zc + source * load / Zc) * sinh))


def _converter(f: Array, **x: Array) -> Array:
    """A switching converter at a LISN: its filtered ripple falls, and its switch node rings."""
    s = 2j * np.pi * f
    shunt = x["esr"] + s * x["esl"] + 1 / (s * x["C"])
    choke = 1 / (1 / (s * x["L"]) + s * x["Cp"] + 1 / x["Rp"])
    ripple = x["amps"] * 1e5 / f * shunt * 50 / (shunt + choke + 50)
    ratio = f / x["ring"]
    edge = x["volts"] * 1e5 / f / (1 + s * x["rise"]) / (1 - ratio**2 + 1j * ratio / x["q"])
    return np.asarray(ripple + edge * 50 * s * x["Cs"])


def _enclosure(f: Array, **x: Array) -> Array:
    """The field that leaks into a box through a slot: a sum over its TE(m,0,n) modes."""
    total = 0.02 + 0j
    for m, n, q in ((1, 1, "q1"), (2, 1, "q2"), (1, 2, "q3"), (3, 1, "q2"), (2, 2, "q1")):
        ratio = f / (LIGHT / 2 / np.sqrt(x["er"]) * np.hypot(m / x["a"], n / x["d"]))
        shape = np.sin(m * np.pi * x["px"]) * np.sin(n * np.pi * x["pz"])
        coupling = shape * np.sin(m * np.pi * x["sx"]) / np.hypot(m, n) ** 0.5
        total = total + 0.02 * coupling * ratio**2 / (1 - ratio**2 + 1j * ratio / x[q])
    return np.asarray(total * x["field"] * (x["slot"] / 0.05) ** 2)


def _transformer(f: Array, **x: Array) -> Array:
    """The reflection of five quarter-wave sections between 50 ohm and a load."""
    Z = 1 / (1 / x["R"] + 2j * np.pi * f * x["C"])
    for k in range(5, 0, -1):
        t = 1j * np.tan(2 * np.pi * f * np.sqrt(x["er"]) * x[f"l{k}"] / LIGHT)
        Z = x[f"Z{k}"] * (Z + x[f"Z{k}"] * t) / (x[f"Z{k}"] + Z * t)
    return np.asarray((Z - 50) / (Z + 50))


def _low_pass(f: Array, **x: Array) -> Array:
    """S21 of a lossy ladder of seven elements."""
    s = 2j * np.pi * f
    volts, amps = 1 + 0j, 1 / x["load"]
    for k in range(7, 0, -1):
        if k % 2:
            amps = amps + volts / (1 / (s * x[f"e{k}"]) + s * x["esl"])
        else:
            volts = volts + amps * x[f"e{k}"] * (s + 2 * np.pi * f / x["q"])
    return np.asarray(2 / (volts + 50 * amps))


def _lit_wire(f: Array, **x: Array) -> Array:
    """A magnitude alone, whose resonances move by several of their widths."""
    return wire(f=f, **x)  # type: ignore[arg-type]


N, U = "normal", "uniform"
# fmt: off
COMB = SweptProblem(
    "comb",
    {"length": (N, 2.0, 0.02), "height": (U, 0.05, 0.3), "radius": (U, 1e-3, 0.1),
     "er": (N, 1.3, 0.02), "loss": (U, 0.02, 0.3), "Rs": (N, 15, 0.1), "Ls": (U, 2e-8, 0.3),
     "Rl": (N, 5, 0.15), "Cl": (U, 2e-11, 0.3), "volts": (N, 1e-3, 0.06), "rise": (U, 5e-10, 0.3)},
    np.geomspace(31e6, 400e6, 400), _cable, [(30e6, 34), (230e6, 29), (230e6, 36), (401e6, 36)],
    unit="A", decibels="dBuA", reference=1e-6,
)
SLOPE = SweptProblem(
    "slope-and-peak",
    {"amps": (N, 0.42, 0.08), "C": (U, 1e-5, 0.2), "esr": (U, 0.02, 0.4), "esl": (U, 3e-9, 0.3),
     "L": (U, 1e-3, 0.2), "Cp": (U, 2e-11, 0.3), "Rp": (N, 8e3, 0.1), "volts": (N, 12, 0.04),
     "rise": (U, 5e-9, 0.3), "ring": (N, 22e6, 0.05), "q": (U, 18, 0.35), "Cs": (N, 14e-14, 0.1)},
    np.geomspace(151e3, 29.9e6, 600), _converter,
    [(150e3, 66), (500e3, 56), (5e6, 56), (5e6, 60), (30e6, 60)],
    unit="V", decibels="dBuV", reference=1e-6,
)
PEAKS = SweptProblem(
    "peaks-in-turn",
    {"a": (N, 0.4, 0.01), "d": (N, 0.31, 0.01), "er": (U, 1.05, 0.02), "q1": (U, 45, 0.3),
     "q2": (U, 60, 0.3), "q3": (U, 55, 0.3), "px": (U, 0.3, 0.25), "pz": (U, 0.33, 0.25),
     "sx": (U, 0.3, 0.2), "slot": (N, 0.05, 0.03), "field": (N, 1, 0.05)},
    np.linspace(450e6, 1400e6, 500), _enclosure,
    [(400e6, -5), (860e6, -1), (1020e6, -3.5), (1500e6, -0.5)],
)
RIPPLES = SweptProblem(
    "reflection",
    {**{f"Z{k}": (N, Z, 0.015) for k, Z in enumerate((55.5, 66.3, 86.6, 113.1, 135.1), 1)},
     **{f"l{k}": (U, 0.0125, 0.03) for k in range(1, 6)},
     "er": (N, 4, 0.02), "R": (N, 150, 0.015), "C": (U, 2e-14, 0.5)},
    np.linspace(1.2e9, 4.8e9, 181), _transformer, [(1.29e9, -19), (4.71e9, -19)],
)
MASK = SweptProblem(
    "mask",
    {**{f"e{k}": (U, e, 0.05) for k, e in enumerate(
        (3.76e-12, 11.3e-9, 6.67e-12, 12.5e-9, 6.67e-12, 11.3e-9, 3.76e-12), 1)},
     "q": (N, 80, 0.1), "esl": (U, 2e-10, 0.3), "load": (N, 50, 0.02)},
    np.linspace(0.1e9, 2e9, 39), _low_pass, [(1.39e9, -32), (2.1e9, -32)],
    [(0.05e9, -1), (0.96e9, -1)],
)
WIRE = SweptProblem(
    "lit-wire",
    {"L": (N, 4.2, 0.04), "h": (N, 0.02, 0.1), "d": (N, 1e-3, 0.05), "ZL": (N, 1000, 0.15),
     "Z0": (N, 50, 0.05), "ae": (N, 1, 0.1), "theta_e": (U, 0.8, 0.4), "theta_p": (U, 0.8, 0.4),
     "phi_p": (U, 1.0, 0.5), "alpha": (U, 1e-3, 0.5)},
    np.linspace(5e6, 150e6, 300), _lit_wire, [(4e6, 40), (151e6, 39)],
    unit="A", decibels="dBuA", reference=1e-6,
)
# fmt: on
PROBLEMS = {problem.name: problem for problem in (COMB, SLOPE, PEAKS, RIPPLES, MASK, WIRE)}
