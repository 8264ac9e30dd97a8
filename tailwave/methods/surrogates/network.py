"""A small neural network with two hidden layers."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from tailwave.methods.arrays import Array
from tailwave.methods.surrogates.standardised import Standardised


class Network(Standardised):
    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def _fit(self, x: Array, y: Array) -> None:
        self._network = MLPRegressor(
            hidden_layer_sizes=(16, 16),
            activation="tanh",
            solver="lbfgs",
            alpha=1e-2,
            max_iter=1000,
            tol=1e-7,
            random_state=self.random_state,
        )
        with warnings.catch_warnings():
            # The limit on steps is the intended end of the training.
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._network.fit(x, y)

    def _predict(self, x: Array) -> Array:
        return np.asarray(self._network.predict(x))
