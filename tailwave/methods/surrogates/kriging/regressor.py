"""Kriging as a scikit-learn regressor."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tailwave.methods.surrogates.kriging.ordinary import fit


class Kriging(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Kriging with a constant trend and an anisotropic Matérn 5/2 kernel.

    The length scales and the noise are found by maximum likelihood, so there is nothing to set,
    and the results do not depend on the units of an input or of the output. After `fit`,
    `length_scale_` has a scale per input and `noise_` the noise's deviation, in the data's units.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        self._model = model = fit(np.asarray(X), np.asarray(y, dtype=float))
        self.length_scale_ = np.sqrt(5) * model.inputs.spread / model.rates
        self.noise_ = model.unit * np.sqrt(model.noise * model.process.variance)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictions, and with `return_std` their standard deviations too."""
        check_is_fitted(self)
        x = validate_data(self, X, dtype=np.float64, reset=False)
        return self._model.predict_with_std(x) if return_std else self._model.predict(x)
