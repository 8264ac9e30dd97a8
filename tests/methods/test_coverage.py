"""The default method's interval on surrogates that are poor or wrong."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from tailwave.methods.adaptive import training
from tailwave.methods.rounds import training as solves
from tailwave.methods.surrogate import Surrogate

Z90 = stats.norm.ppf(0.9)


def rough(x):
    """A standard normal, a third of whose variance no surrogate can learn."""
    hidden = stats.norm.ppf((1e7 * x[:, 1] % 1).clip(1e-9, 1 - 1e-9))
    return (2 / 3) ** 0.5 * x[:, 0] + (1 / 3) ** 0.5 * hidden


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


@pytest.mark.parametrize("bias", [-0.5, 0.5])
def test_the_interval_holds_when_the_surrogate_is_wrong(solve, stubborn, bias):
    """The surrogate is off by half a deviation everywhere, and three times too sure of itself."""
    stubborn(bias, 0.2)
    found = solve("adaptive", rough, 200, 0.9)[0].sections["quantile"]
    assert found["low"] <= Z90 <= found["high"]
    assert found["low"] <= found["estimate"] <= found["high"] < found["low"] + 1
