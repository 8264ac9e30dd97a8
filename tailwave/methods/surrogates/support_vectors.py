"""Support vector regression with a Gaussian kernel, tuned by cross-validation."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.svm import SVR

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.standardised import Standardised

_TUNING_POINTS, _FOLDS = 400, 3  # the 45 fits of the search then take about a second
_PENALTIES = [3, 30, 300]  # C: a solver has little noise, so errors cost much
_RATES = np.array([0.03, 0.1, 0.3, 1, 3])  # γ times the inputs: two decades round the usual 1
_TUBE = 0.01  # ε, in deviations of the output
_STEPS_PER_POINT = 50  # ends a setting that would converge slowly


class SupportVectors(Standardised):
    """ε-insensitive regression (Smola and Schölkopf, Statistics and Computing 14, 2004)."""

    def _fit(self, x: Array, y: Array) -> None:
        grid = {"C": _PENALTIES, "gamma": _RATES / x.shape[1]}
        search = GridSearchCV(
            SVR(epsilon=_TUBE, max_iter=_STEPS_PER_POINT * len(y)),
            grid,
            scoring="neg_mean_squared_error",
            cv=KFold(min(_FOLDS, len(y))),
            refit=False,
        )
        some = np.random.default_rng(0).permutation(len(y))[:_TUNING_POINTS]
        # A setting that converges slowly is judged by the fit that it reached.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            best = search.fit(x[some], y[some]).best_params_
            self._machine = search.estimator.set_params(**best).fit(x, y)

    def _predict(self, x: Array) -> Array:
        return np.asarray(self._machine.predict(x))
