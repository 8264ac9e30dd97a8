"""The base of regressors that work on standardised inputs and outputs."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tailwave.core.arrays import Array
from tailwave.methods.scaling import Scaling


class Standardised(RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """Stresses of 1e-9 A and of 1e3 V/m then give the same fit."""

    @abstractmethod
    def _fit(self, x: Array, y: Array) -> None: ...

    @abstractmethod
    def _predict(self, x: Array) -> Array: ...

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """To the inputs `X` (n, d) and the outputs `y` (n,)."""
        x, outputs = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        self._inputs, self._output = Scaling.of(x), Scaling.of(outputs)
        if np.isfinite(self._output.spread):
            self._fit(self._inputs(x), self._output(outputs))
        return self

    def predict(self, X: ArrayLike) -> Array:
        """(n,) at the inputs `X` (n, d)."""
        check_is_fitted(self)
        x = validate_data(self, X, dtype=np.float64, reset=False)
        if not np.isfinite(self._output.spread):
            return np.full(len(x), self._output.centre)
        y: Array = self._output.centre + self._output.spread * self._predict(self._inputs(x))
        return y
