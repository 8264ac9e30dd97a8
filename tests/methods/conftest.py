from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from tailwave.methods.adaptive import training
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import BenchFailure, Quantiles, Threshold
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive
from tailwave.methods.rounds import training as solves
from tailwave.methods.surrogates.protocol import Surrogate


@pytest.fixture
def solve():
    """Runs a method on a function of standard normal inputs, unless given another `space`."""

    def run(method, function, budget, probability=None, inputs=2, rounds=(), space=None, **more):
        names = tuple(f"x{i}" for i in range(inputs))
        space = space or Space(names, (Continuous(stats.norm()),) * inputs)
        kind = "failure" if probability is None else "quantile"
        asked = probability if isinstance(probability, tuple) else (probability,)
        if probability is not None:
            goal = Quantiles(asked)
        elif "threshold" in more:
            goal = Threshold(more.pop("threshold"), more.pop("above", True))
        else:
            goal = BenchFailure(more["susceptibility"])
        problem = Problem(space, budget, goal=goal, **more)
        return drive(find_method(kind, method), problem, function, rounds)

    return run


@dataclass(frozen=True)
class Stubborn(Surrogate):
    """The smooth part of `rough`, off by `bias`, with the standard error `std`. It never learns."""

    bias: float
    std: float
    x: np.ndarray | None = None

    def predict(self, features):
        return (2 / 3) ** 0.5 * features[:, 0] + self.bias, np.full(len(features), self.std)

    def held_out(self):
        return self.predict(self.x)

    def covariance(self, features):
        return np.eye(len(features))

    def condition(self, problem, rounds, *_):
        return replace(self, x=solves(problem, rounds)[0])

    def state(self):
        return {}


@pytest.fixture
def stubborn(monkeypatch):
    def use(bias, std):
        monkeypatch.setattr(training, "choose_surrogate", lambda *_: Stubborn(bias, std).condition)

    return use
