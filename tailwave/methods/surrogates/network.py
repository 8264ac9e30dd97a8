"""A small neural network with two hidden layers."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.standardised import Standardised

_LAYERS = (16, 16)  # about as many weights as a campaign has solves
_DECAY = 1e-2  # of the weights, which keeps so many from following every point
_STEPS, _TOLERANCE = 1000, 1e-7  # the steps end the training, in under a second


class Network(Standardised):
    """A perceptron of tanh units, trained by L-BFGS from the seed `random_state`."""

    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def _fit(self, x: Array, y: Array) -> None:
        self._network = MLPRegressor(
            hidden_layer_sizes=_LAYERS,
            activation="tanh",
            solver="lbfgs",
            alpha=_DECAY,
            max_iter=_STEPS,
            tol=_TOLERANCE,
            random_state=self.random_state,
        )
        # The limit on steps is the intended end of the training.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._network.fit(x, y)

    def _predict(self, x: Array) -> Array:
        return np.asarray(self._network.predict(x))
