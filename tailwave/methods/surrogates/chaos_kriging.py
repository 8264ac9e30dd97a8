"""Kriging with a sparse polynomial chaos as its trend (Schöbi, Sudret and Wiart, 2015)."""

import numpy as np
from scipy.linalg import solve_triangular

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.chaos.regressor import SparseChaos
from tailwave.methods.surrogates.kriging.kernels import MATERN, squared_distances
from tailwave.methods.surrogates.kriging.ordinary import fit
from tailwave.methods.surrogates.kriging.process import cholesky
from tailwave.methods.surrogates.standardised import Standardised

_DEGREE = 3  # a higher trend swings outside the points, where the kriging cannot pull it back


class ChaosKriging(Standardised):
    """The likelihood is raised by turns: in the kernel, in the trend, and in the kernel again."""

    def _fit(self, x: Array, y: Array) -> None:
        self._chaos = SparseChaos(degree=_DEGREE).fit(x, y)
        first, basis = fit(x, y - self._chaos.predict(x)), self._chaos.basis(x)
        z = first.embed(x)
        factor = cholesky(MATERN.value(squared_distances(z, z)), first.noise)
        white = solve_triangular(factor, np.column_stack([basis, y]), lower=True)
        self._trend = np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
        self._kriging = fit(x, y - basis @ self._trend)

    def _predict(self, x: Array) -> Array:
        return np.asarray(self._chaos.basis(x) @ self._trend + self._kriging.predict(x))
