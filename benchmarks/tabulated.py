"""Distributions read from a table. SciPy's take longer than the methods, in runs of many small
rounds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchmarks.failure_problems import FailureProblem
from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Continuous

_SCORES = np.linspace(-15, 15, 30_001)


@dataclass(frozen=True)
class _Tabulated(Continuous):
    @cached_property
    def _table(self) -> Array:
        return super().value(_SCORES)

    def value(self, z: Array) -> Array:
        return np.interp(z, _SCORES, self._table)


def tabulated(case: FailureProblem) -> FailureProblem:
    marginals = tuple(
        _Tabulated(each.distribution, each.low, each.high) for each in case.space.marginals
    )
    return replace(case, space=replace(case.space, marginals=marginals))
