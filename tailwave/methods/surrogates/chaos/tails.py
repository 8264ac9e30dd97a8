"""Keeps a chaos tame beyond the solves.

A polynomial of high degree that follows a kink can be huge past the last point. Its coefficients
count that as variance, and no held-out solve is there to deny it. So the fit is also drawn towards
a straight continuation in each tail, with that tail's probability as the weight.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.stats import norm

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.chaos.sparse import Chaos

_STEPS = np.linspace(0.05, 5, 50)  # deviations past the last solve: no weight lies beyond
_INEXACT = 1e-3  # of the variance: a fit much closer than this is left to extrapolate


def _tail(
    chaos: Chaos, u: Array, coordinates: Callable[[Array], Array], column: int, side: int
) -> tuple[Array, Array, Array]:
    """Points past one end of one input, their straight-line outputs and their probabilities."""
    edge = (side * u[:, column]).max()
    moved = np.tile(u[np.arange(len(_STEPS)) % len(u)], (3, 1, 1))
    moved[..., column] = side * (edge + np.array([0 * _STEPS - 1, 0 * _STEPS, _STEPS]))
    inner, last, far = np.split(coordinates(np.concatenate(moved)), 3)
    run = (last - inner)[0, column]
    reach = (far - last)[:, [column]] / run if run else 0
    before, at_edge = chaos.predict(inner), chaos.predict(last)
    mass = norm.pdf(edge + _STEPS) * (_STEPS[1] - _STEPS[0])
    return far, at_edge + reach * (at_edge - before), mass


def tamed(chaos: Chaos, u: Array, y: Array, coordinates: Callable[[Array], Array]) -> Chaos:
    """`chaos` was fitted to the outputs `y` at the `coordinates` of the normals `u`."""
    if len(chaos.terms) == 1:
        return chaos
    basis = chaos.basis(coordinates(u))
    residual, spread = y - basis @ chaos.coefficients, y.var(axis=0)
    missed = np.mean(residual.var(axis=0)[spread > 0] / spread[spread > 0])
    bent = np.flatnonzero(chaos.terms.any(axis=0))
    tails = [_tail(chaos, u, coordinates, int(column), side) for column in bent for side in (-1, 1)]
    far, straight, mass = (np.concatenate(part) for part in zip(*tails, strict=True))
    outside = chaos.basis(far)
    weighted = outside.T * mass * len(u) * min(missed / _INEXACT, 1)
    pull = weighted @ (straight - outside @ chaos.coefficients)
    change = np.linalg.solve(basis.T @ basis + weighted @ outside, pull)
    return replace(chaos, coefficients=chaos.coefficients + change)
