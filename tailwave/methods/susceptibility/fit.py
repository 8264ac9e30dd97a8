"""One family fitted to a bench, by maximum likelihood and by its posterior."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.families import Family
from tailwave.methods.susceptibility.likelihood import Likelihood
from tailwave.methods.susceptibility.prior import Prior
from tailwave.methods.susceptibility.quadrature import LogDensity, QuadratureGrid, grid, lattice

# The scale is sought from e⁻²⁰ to e²⁰ times the range of the levels.
_S_RANGE = (-20.0, 20.0)
_A_BEYOND = 60


def fixes_curve(bench: Bench, prior: Prior) -> bool:
    """Whether the posterior is proper. If not, the grid's edge would set every interval."""
    passed, failed = np.isfinite(bench.passed), np.isfinite(bench.failed)
    if prior.spread:
        return bool(prior.median or (passed.any() and failed.any()))
    if not bench.scattered:
        # Two adjacent steps bound the scale from above, and leave little room for a small one.
        touching = bench.passed.max() == bench.failed.min()
        return bool(touching and bench.bracketed >= 2 and not bench.exact.any())
    if bench.bracketed:
        return True
    # Each unit met one level only, so the failures must come at the higher ones.
    levels = np.where(passed, bench.passed, bench.failed)
    t = np.log(levels) if levels.min() > 0 else levels
    means = [np.average(t[kind], weights=bench.count[kind]) for kind in (passed, failed)]
    return bool(means[1] - means[0] > 1e-9 * np.ptp(t))


@dataclass(frozen=True)
class Fit:
    """`location` and `scale` are the likeliest ones.

    Under an informative prior, or where the likelihood has no peak, they are the posterior's
    medians. `support` is the log of the family's weight, up to a constant.
    """

    likelihood: Likelihood
    grid: QuadratureGrid
    location: float
    scale: float
    log_likelihood: float
    support: float

    @property
    def family(self) -> Family:
        return self.likelihood.family

    @property
    def likeliest(self) -> tuple[Array, Array]:
        return np.array(self.location), np.array(self.scale)

    @property
    def bic(self) -> float:
        return 2 * math.log(self.likelihood.bench.units) - 2 * self.log_likelihood

    def draws(self, size: int) -> tuple[Array, Array]:
        """Locations and scales that are spread evenly over the posterior."""
        return self.likelihood.location_scale(*self.grid.draws(*lattice(size)))


def _peak(f: LogDensity, nodes: QuadratureGrid, values: Array) -> tuple[Array, Array, float]:
    """The maximum of `f`, from its `values` on the grid."""
    row, column = np.unravel_index(values.argmax(), values.shape)
    start = np.array([nodes.a[row, column], nodes.s[row]])
    steps = np.diag([np.ptp(nodes.a[row]), np.ptp(nodes.s)]) / len(nodes.s)
    found = minimize(
        lambda x: -f(x[:1], np.clip(x[1:], *_S_RANGE))[0],
        start,
        method="Nelder-Mead",
        options={"initial_simplex": [start, *(start + steps)], "xatol": 1e-6, "fatol": 1e-8},
    )
    return found.x[0], found.x[1], float(-found.fun)


def _log_measure(likelihood: Likelihood, prior: Prior, a: Array, s: Array) -> Array:
    """The prior that is flat in location and in log scale, which is e⁻ˢ in (a, s).

    With few bracketed units, it would leave the posterior improper far out. It then falls off by
    just the power that they fail to supply.
    """
    bracketed = likelihood.bench.bracketed
    measure = -s if prior.spread else (1 - min(bracketed, 2)) * s
    if likelihood.family.logarithmic or not prior.informative:
        return np.asarray(measure)
    power = 2 if not (bracketed or prior.median) else 1
    median, scale = likelihood.location_scale(a, s)
    return np.asarray(measure - power * np.log(np.maximum(median, 1e-3 * scale)))


def fit(bench: Bench, family: Family, prior: Prior) -> Fit:
    """For a bench that `fixes_curve`."""
    likelihood = Likelihood(bench, family)
    ends = likelihood.standardised(np.append(bench.levels, prior.median or []))

    def supported(a: Array, s: Array) -> Array:
        belief = prior.log_factor(family, *likelihood.location_scale(a, s))
        return np.asarray(likelihood(a, s) + belief)

    def a_range(s: Array) -> Array:
        return np.array([np.exp(s) * ends.min() - _A_BEYOND, np.exp(s) * ends.max() + _A_BEYOND])

    nodes = grid(
        lambda a, s: supported(a, s) + _log_measure(likelihood, prior, a, s), _S_RANGE, a_range
    )
    measure = _log_measure(likelihood, prior, nodes.a, nodes.s[:, None])
    a, s, support = _peak(supported, nodes, nodes.log_density - measure)
    location, scale = likelihood.location_scale(a, s)
    log_likelihood = support
    if prior.informative:
        log_likelihood = _peak(likelihood, nodes, likelihood(nodes.a, nodes.s[:, None]))[2]
    if prior.informative or not bench.scattered:
        location, scale = np.median(likelihood.location_scale(*nodes.draws(*lattice(1000))), axis=1)
    return Fit(likelihood, nodes, float(location), float(scale), log_likelihood, support)
