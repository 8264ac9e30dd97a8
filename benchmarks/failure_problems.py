"""Failure problems with a known probability. Run it to compute those probabilities again.

No method of tailwave takes part in that: two inputs are integrated along rays, and the reference
models are sampled plainly.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Threshold
from tailwave.methods.rounds import Problem
from tailwave.solvers.models.crosstalk import crosstalk
from tailwave.solvers.models.wire import wire


@dataclass(frozen=True)
class FailureProblem:
    """`truth` is the probability that `function`, of a table of points, reaches `threshold`."""

    name: str
    space: Space
    function: Callable[[Array], Array]
    threshold: float
    truth: float

    def problem(self, budget: int, seed: int = 0, **more: Any) -> Problem:
        return Problem(self.space, budget, seed, Threshold(self.threshold), **more)


def space_of(distributions: Mapping[str, Continuous]) -> Space:
    return Space(tuple(distributions), tuple(distributions.values()))


def uniform(low: float, high: float) -> Continuous:
    return Continuous(stats.uniform(low, high - low))


def lognormal(mean: float, variation: float) -> Continuous:
    spread = 1 + variation**2
    return Continuous(stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread)))


_FAMILIES: dict[str, Callable[[float, float], Continuous]] = {
    "lognormal": lognormal,
    "normal": lambda mean, variation: Continuous(stats.norm(mean, mean * variation), low=0),
    "uniform": lambda mean, variation: uniform(*mean * (1 + 3**0.5 * variation * np.r_[-1, 1])),
}


def _wire(family: str, truth: float) -> FailureProblem:
    spreads = {
        "L": (4.2, 0.1), "h": (0.02, 0.1), "d": (1e-3, 0.05), "ZL": (1000, 0.2), "Z0": (50, 0.05),
        "ae": (1, 0.2),
    }  # fmt: skip
    ranges = {
        "theta_e": (0, np.pi / 2), "theta_p": (0, np.pi / 2), "phi_p": (0, 2 * np.pi),
        "f": (25e6, 35e6), "alpha": (5e-4, 1.5e-3),
    }  # fmt: skip
    distributions = {name: _FAMILIES[family](*spread) for name, spread in spreads.items()}
    distributions |= {name: uniform(*ends) for name, ends in ranges.items()}
    return FailureProblem(
        f"wire, {family}", space_of(distributions), lambda x: wire(*x.T), 1.5e-4, truth
    )


def _sum_of_lognormals(count: int, sigma: float, threshold: float) -> FailureProblem:
    """Every input matters alike, and bends the limit state. The truth is a convolution."""
    distribution, step = stats.lognorm(sigma), 1e-3
    cells = np.diff(distribution.cdf((np.arange(2**19 + 1) - 0.5) * step))
    tail = np.fft.irfft(np.fft.rfft(cells) ** count)[round(threshold / step) :]
    space = space_of({f"x{i}": Continuous(distribution) for i in range(count)})
    truth = float(tail.sum() - tail[0] / 2)
    return FailureProblem(f"sum of {count}", space, lambda x: x.sum(axis=1), threshold, truth)


def _crosstalk(low: float, high: float, dba: float, truth: float) -> FailureProblem:
    near, far, height = uniform(1, 10), uniform(10e3, 100e3), uniform(0.015, 0.025)
    distributions = {"R1": near, "R2": far, "R3": far, "R4": near, "h1": height, "h2": height}
    return FailureProblem(
        f"crosstalk, {low:g}-{high:g} MHz",
        space_of(distributions | {"length": uniform(9.5, 10.5)}),
        lambda x: crosstalk(*x.T, f_low=low * 1e6, f_high=high * 1e6),
        10 ** (dba / 20),
        truth,
    )


def _ripple(x: Array) -> Array:
    """One region with a wavy edge."""
    return x[:, 0] + 0.4 * np.sin(2 * x[:, 1]) + 0.3 * x[:, 1]


def _pickup(x: Array) -> Array:
    """One region: a lognormal field through a resonance, against a uniform detuning."""
    return x[:, 0] / np.hypot(1, 2.5 * (x[:, 1] - 0.2))


def _saddle(x: Array) -> Array:
    """Two opposite regions of unequal weight, and no slope near the centre."""
    return x[:, 0] * x[:, 1] + 0.15 * x[:, 0]


def _lobes(x: Array) -> Array:
    """Three regions, as the lobes of a radiation pattern."""
    a, b = x.T
    return (a**3 - 3 * a * b**2) / (4 + a**2 + b**2) + 0.05 * b


def _modes(x: Array) -> Array:
    """Four regions: the worst of four curved modes, with kinks where they meet."""
    a, b = 0.8 * x[:, 0] + 0.6 * x[:, 1], 0.8 * x[:, 1] - 0.6 * x[:, 0]
    return np.max([a - 0.08 * b**2, -0.97 * a - 0.15 * b**2, 0.93 * b, -b - 0.04 * a**2], axis=0)


HUNDRED = _sum_of_lognormals(100, 0.4, 124.5)
WIRE = _wire("lognormal", 2.235e-4)
WIRES = (WIRE, _wire("normal", 3.539e-4), _wire("uniform", 8.76e-5))
CROSSTALK = (
    _crosstalk(0.4, 0.6, -74.5, 0.0377),
    _crosstalk(5, 6, -17.65, 0.0347),
    _crosstalk(6, 7, -17.65, 0.0238),
    _crosstalk(8, 9, -17.65, 0.0252),
    _crosstalk(9, 10, -17.65, 0.0314),
)
_NORMALS = space_of({"a": Continuous(stats.norm()), "b": Continuous(stats.norm())})
_FIELD = space_of({"field": lognormal(1, 0.3), "detuning": uniform(-1, 1)})
TWO_INPUTS = (
    FailureProblem("ripple, 1 region", _NORMALS, _ripple, 2.5, 1.1820e-2),
    FailureProblem("pickup, 1 region", _FIELD, _pickup, 3.4, 1.0488e-6),
    FailureProblem("saddle, 2 regions", _NORMALS, _saddle, 7.5, 8.1709e-5),
    FailureProblem("lobes, 3 regions", _NORMALS, _lobes, 3.4, 1.9619e-5),
    FailureProblem("modes, 4 regions, common", _NORMALS, _modes, 3.1, 2.5438e-3),
    FailureProblem("modes, 4 regions, rare", _NORMALS, _modes, 4.9, 9.6161e-7),
)


def along_rays(case: FailureProblem, rays: int = 1440) -> float:
    """Two standard normals lie beyond the radius r with the probability exp(−r²/2)."""
    radii, total = np.linspace(0, 8, 801), 0.0
    for angle in (np.arange(rays) + 0.5) * 2 * np.pi / rays:
        u = np.outer(radii, [np.cos(angle), np.sin(angle)])
        excess = case.function(case.space.values(u)) - case.threshold
        total += excess[0] >= 0
        for i in np.flatnonzero(np.diff(excess >= 0)):
            crossing = radii[i] - radii[1] * excess[i] / (excess[i + 1] - excess[i])
            total += np.sign(excess[i + 1] - excess[i]) * math.exp(-(crossing**2) / 2)
    return float(total / rays)


def by_sampling(case: FailureProblem, failures: int = 2500) -> float:
    """To about 2% (one standard deviation)."""
    rng, shape = np.random.default_rng(0), (20_000, case.space.dimension)
    shares = [
        np.mean(case.function(case.space.values(rng.standard_normal(shape))) >= case.threshold)
        for _ in range(math.ceil(failures / case.truth / shape[0]))
    ]
    return float(np.mean(shares))


if __name__ == "__main__":
    for cases, compute in ((TWO_INPUTS, along_rays), (CROSSTALK + WIRES, by_sampling)):
        for case in cases:
            print(f"{case.name:28} stated {case.truth:.4e}  computed {compute(case):.4e}")
