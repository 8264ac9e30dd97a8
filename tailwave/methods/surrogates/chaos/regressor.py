"""Sparse polynomial chaos as a scikit-learn regressor."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tailwave.core.arrays import Array
from tailwave.methods.scaling import Scaling
from tailwave.methods.surrogates.chaos.polynomials import Polynomials
from tailwave.methods.surrogates.chaos.sparse import fit

_HIGHEST = 12  # degree: beyond it, the polynomials of a sample lose their orthogonality to rounding


class SparseChaos(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Polynomials that are orthonormal on the training points, of a total `degree` at most."""

    def __init__(self, degree: int | None = None) -> None:
        self.degree = degree

    def fit(self, X: Array, y: Array) -> Self:
        """To the inputs `X` (n, d) and the outputs `y` (n,)."""
        X, y = validate_data(self, X, y, dtype=float, y_numeric=True)
        self.scaling_ = Scaling.of(X)
        t = self.scaling_(X)
        # Beyond this degree, the polynomials of a sample swing wildly just outside it.
        highest = min(round(len(t) ** (1 / 3)) + 2, _HIGHEST)
        families = [Polynomials.under(column, np.ones(len(t)), highest) for column in t.T]
        self.chaos_ = fit(families, t, np.asarray(y, float)[:, None], self.degree)
        return self

    def _scaled(self, X: Array) -> Array:
        check_is_fitted(self)
        return self.scaling_(validate_data(self, X, dtype=float, reset=False))

    def basis(self, X: Array) -> Array:
        """A column for each chosen term, the constant first."""
        t = self._scaled(X)
        return self.chaos_.basis(t)

    def predict(self, X: Array) -> Array:
        """(n,) at the inputs `X` (n, d)."""
        t = self._scaled(X)
        return self.chaos_.predict(t)[:, 0]
