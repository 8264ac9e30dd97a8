import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Threshold
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive, spent


class StandardNormal(Continuous):
    """SciPy's own would take most of the time of these tests."""

    def value(self, z):
        return z.copy()


@pytest.fixture
def run():
    """A method on a function of `inputs` standard normals: its answer and its rounds."""

    def run(method, function, budget, inputs=2, kind="failure", rounds=(), **more):
        space = Space(tuple("abcdefgh"[:inputs]), (StandardNormal(stats.norm()),) * inputs)
        if "threshold" in more:
            more["goal"] = Threshold(more.pop("threshold"), more.pop("above", True))
        problem = Problem(space, budget, **more)

        def solve(x):
            assert len(x)
            assert np.isfinite(x).all()
            return function(x)

        answer, done = drive(find_method(kind, method), problem, solve, rounds)
        assert spent(done) <= budget
        return answer, done

    return run


@pytest.fixture
def estimate():
    """A whole campaign on a vectorised function, as results.json has it."""

    def estimate(inputs, function, dependence=None, **analysis):
        campaign = {
            "inputs": inputs,
            "dependence": dependence or {},
            "solver": {"kind": "python", "function": function, "vectorized": True},
            "analysis": analysis,
        }
        return tailwave.estimate(campaign).to_dict()

    return estimate
