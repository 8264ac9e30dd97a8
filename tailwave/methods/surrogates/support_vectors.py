"""Support vector regression with a Gaussian kernel, tuned by cross-validation."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.svm import SVR

from tailwave.methods.arrays import Array
from tailwave.methods.surrogates.standardised import Standardised

_TUNING_POINTS = 400


class SupportVectors(Standardised):
    def _fit(self, x: Array, y: Array) -> None:
        grid = {"C": [3, 30, 300], "gamma": np.array([0.03, 0.1, 0.3, 1, 3]) / x.shape[1]}
        search = GridSearchCV(
            SVR(epsilon=0.01, max_iter=50 * len(y)),
            grid,
            scoring="neg_mean_squared_error",
            cv=KFold(min(3, len(y))),
            refit=False,
        )
        some = np.random.default_rng(0).permutation(len(y))[:_TUNING_POINTS]
        with warnings.catch_warnings():
            # A setting that converges slowly is judged by the fit that it reached.
            warnings.simplefilter("ignore", ConvergenceWarning)
            best = search.fit(x[some], y[some]).best_params_
            self._machine = search.estimator.set_params(**best).fit(x, y)

    def _predict(self, x: Array) -> Array:
        return np.asarray(self._machine.predict(x))
