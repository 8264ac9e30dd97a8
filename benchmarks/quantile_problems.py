"""Quantile problems with a known answer. Run it to compute those answers again, by plain Sobol
sampling, in which no method of tailwave takes part."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.failure_problems import CROSSTALK, WIRE
from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Quantiles
from tailwave.methods.rounds import Problem
from tailwave.solvers.models.microstrip import microstrip
from tailwave.solvers.models.rlc import rlc


@dataclass(frozen=True)
class QuantileProblem:
    """`function`, of a table of points, stays under `truth` with this `probability`."""

    name: str
    space: Space
    function: Callable[[Array], Array]
    probability: float
    truth: float

    def problem(self, budget: int, seed: int = 0, **more: Any) -> Problem:
        return Problem(self.space, budget, seed, Quantiles((self.probability,)), **more)


def _space(*distributions: Any) -> Space:
    return Space(
        tuple(f"x{i}" for i in range(len(distributions))), tuple(map(Continuous, distributions))
    )


def _rlc(x: Array) -> Array:
    return rlc(*x.T)


def _microstrip(x: Array) -> Array:
    return microstrip(*x.T)


def _jump(x: Array) -> Array:
    """A second path opens across an oblique plane, for one point in seven."""
    a, b, c, d, e = x.T
    return 4 + 0.5 * a + 0.4 * c + 0.15 * c * d + 0.1 * e + 1.2 * (a + 0.6 * b > 1.25)


def _corner(x: Array) -> Array:
    """The output nearly doubles in a corner that holds 3% of the inputs, and all of the tail."""
    a, b, c, d, e = x.T
    return 1 + 0.3 * a + 0.2 * b * c + 0.1 * d + ((a > 0.85) & (e > 0.8))


def _breakdown(x: Array) -> Array:
    """The output gains 40% once a field, the ratio of two inputs, passes a limit."""
    a, b, c, d, e, f = x.T
    field = (1 + a) / (0.5 + b)
    return (1 + c * d + 0.4 * np.cos(3 * e) + 0.2 * f + 0.3 * a) * (1 + 0.4 * (field > 2))


def _regions(x: Array) -> Array:
    """Three peaks of different heights and widths."""
    centres = np.array([[0.6, 0.5, -0.4], [-0.6, 0.4, 0.5], [-0.1, -0.65, -0.3]])
    squares = ((x[:, None, :3] - centres) ** 2).sum(axis=2) / np.array([0.16, 0.25, 0.2])
    return 0.2 + (1 + 0.1 * x[:, 3]) * (np.array([1.0, 0.85, 0.9]) / (1 + squares)).sum(axis=1)


def _ripple(x: Array) -> Array:
    """A standing wave, of some fifteen periods over the inputs' range, on a slope."""
    a, b, c, d = x.T
    return np.exp(0.25 * a + 0.15 * b + 0.1 * c) * (1 + 0.05 * np.sin(14 * c + 6 * d))


def _signs(x: Array) -> Array:
    a, b, c, d, e, f = x.T
    return a * (1 + 0.5 * b) + 0.6 * c * d + np.sin(e) + 0.1 * f**3


def _rounded(x: Array) -> Array:
    y = _microstrip(x)
    unit = 10 ** (np.floor(np.log10(y)) - 4)
    return np.round(y / unit) * unit


def _plane(x: Array) -> Array:
    return 10 + x @ np.array([1.0, 0.5, -0.5])


def _noisy(x: Array) -> Array:
    """5% of noise, which is the same whenever a point is solved again."""
    chance = (1e9 * x[:, 5] + 1e8 * x[:, 8]) % 1
    return _microstrip(x) * (1 + 0.05 * special.ndtri(chance.clip(1e-7, 1 - 1e-7)))


def _many(x: Array) -> Array:
    """Importance falls as 1/rank, in a scattered order, with curvature and interactions."""
    x = x[:, np.argsort(np.cos(np.arange(x.shape[1]) ** 2))]
    terms = x / np.arange(1, x.shape[1] + 1)
    bent = 0.25 * terms + 0.12 * np.sin(1.5 * x) * np.roll(terms, 1, axis=1)
    return np.exp(bent.sum(axis=1)) + 0.05 * (terms**2).sum(axis=1)


def _normals(size: int) -> Space:
    return _space(*[stats.norm()] * size)


def _mixed(size: int) -> Space:
    return _space(*[stats.norm(), stats.uniform(-(3**0.5), 12**0.5)] * (size // 2))


_CIRCUIT = _space(
    stats.uniform(100e6, 800e6), *(stats.uniform(0.9 * v, 0.2 * v) for v in (50, 67.5e-9, 1.5e-12))
)
_MEANS = (404e6, 0.775e-3, 5.1e-3, 101.6e-3, 4.6, 1, 50, 1, 3, 2 * math.pi, 2 * math.pi)
_TRACE = _space(*(stats.norm(mean, 0.1 * mean) for mean in _MEANS))

RLC = QuantileProblem("rlc, 1%", _CIRCUIT, _rlc, 0.01, 0.04628)
MICROSTRIP = QuantileProblem("microstrip, 99%", _TRACE, _microstrip, 0.99, 3.9648e-3)
PLANE = QuantileProblem("near exact", _normals(3), _plane, 0.99, stats.norm(10, 1.5**0.5).ppf(0.99))
REFERENCE = (
    RLC,
    MICROSTRIP,
    QuantileProblem("microstrip, 99.9%", _TRACE, _microstrip, 0.999, 4.6062e-3),
    QuantileProblem("crosstalk, 99%", CROSSTALK[1].space, CROSSTALK[1].function, 0.99, 0.16493),
    QuantileProblem("wire, 99%", WIRE.space, WIRE.function, 0.99, 9.525e-5),
)
HARD = (
    QuantileProblem("jump", _normals(5), _jump, 0.99, 6.6715),
    QuantileProblem("jump in the tail", _space(*[stats.uniform()] * 5), _corner, 0.99, 2.39563),
    QuantileProblem("curved jump", _space(*[stats.uniform()] * 6), _breakdown, 0.99, 3.12514),
    QuantileProblem("regions", _space(*[stats.uniform(-1, 2)] * 4), _regions, 0.99, 1.15764),
    QuantileProblem("ripple", _normals(4), _ripple, 0.99, 2.0569),
    QuantileProblem("both signs", _normals(6), _signs, 0.01, -3.7153),
    QuantileProblem("rounded", _TRACE, _rounded, 0.99, MICROSTRIP.truth),
    PLANE,
    QuantileProblem("noise", _TRACE, _noisy, 0.99, 0.0040165),
)
MANY = (
    QuantileProblem("20 inputs", _mixed(20), _many, 0.99, 2.4624),
    QuantileProblem("100 inputs", _mixed(100), _many, 0.99, 2.7427),
)


def by_sampling(case: QuantileProblem, power: int = 24) -> float:
    engine = stats.qmc.Sobol(case.space.dimension, rng=0)
    blocks = (special.ndtri(engine.random(2**14) + 2.0**-31) for _ in range(2 ** (power - 14)))
    y = np.concatenate([case.function(case.space.values(u)) for u in blocks])
    return float(np.quantile(y, case.probability))


if __name__ == "__main__":
    for case in REFERENCE + HARD + MANY:
        print(f"{case.name:20} stated {case.truth:.6g}  computed {by_sampling(case):.6g}")
