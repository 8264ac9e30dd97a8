"""Kriging with a constant trend and an anisotropic Matérn 5/2 kernel, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.methods.scaling import Scaling
from tailwave.methods.surrogates.kriging.kernels import MATERN
from tailwave.methods.surrogates.kriging.process import Process, deviance

LOG_RATE = (math.log(1e-4), math.log(1e2))
"""Bounds on the inverse length scale of an input of unit variance."""
LOG_NOISE = (math.log(1e-11), math.log(1e2))
_SEARCH_POINTS = 800  # the search costs the cube of this


@dataclass(frozen=True)
class Ordinary:
    process: Process
    inputs: Scaling
    rates: Array
    noise: float
    y: Array
    unit: float

    def embed(self, x: Array) -> Array:
        """The coordinates in which correlation depends on distance alone."""
        return np.asarray(self.inputs(x) * self.rates)

    def predict(self, x: Array) -> Array:
        return np.asarray(self.y.mean() + self.unit * self.process.quick_mean(self.embed(x)))

    def predict_with_std(self, x: Array) -> tuple[Array, Array]:
        """The deviation is that of a new solve: it counts the fitted noise."""
        mean, variance = self.process.moments(self.embed(x))
        std = np.sqrt(variance + self.noise * self.process.variance)
        return self.y.mean() + self.unit * mean, self.unit * std

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each point as the others predict it, and that prediction's deviation."""
        error, variance = self.process.leave_one_out()
        return self.y - self.unit * error, self.unit * np.sqrt(variance)


def _search(x: Array, y: Array, start: Array) -> Array:
    def objective(theta: Array) -> tuple[float, Array]:
        z, noise = x * np.exp(theta[:-1]), math.exp(theta[-1])
        found = deviance(MATERN, z, y, noise)
        gradient = np.append((found.by_z * z).sum(axis=0), noise * found.by_noise.sum())
        # Per point, so that the first step of the search is of a sensible length.
        return found.value / len(y), gradient / len(y)

    bounds = [LOG_RATE] * x.shape[1] + [LOG_NOISE]
    options = {"maxiter": 100, "ftol": 1e-5, "gtol": 1e-4, "maxls": 8}
    return np.asarray(minimize(objective, start, jac=True, bounds=bounds, options=options).x)


def fit(x: Array, y: Array) -> Ordinary:
    inputs, output = Scaling.of(x), Scaling.of(y)
    x, v = inputs(x), output(y)
    theta = np.append(np.full(x.shape[1], math.log(1.5 / math.sqrt(x.shape[1]))), math.log(1e-4))
    if v.any():
        # A search on a third of the points costs little, and leaves few steps for the full one.
        order, most = np.random.default_rng(0).permutation(len(y)), min(len(y), _SEARCH_POINTS)
        for size in (most // 3, most) if most >= 30 * x.shape[1] + 150 else (most,):
            theta = _search(x[order[:size]], v[order[:size]], theta)
    rates, noise = np.exp(theta[:-1]), math.exp(theta[-1])
    unit = float(output.spread) if v.any() else 0.0
    return Ordinary(Process(MATERN, x * rates, v, noise), inputs, rates, noise, y, unit)
