import pytest
from scipy import stats

from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import BenchFailure, Quantiles, Threshold
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive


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
