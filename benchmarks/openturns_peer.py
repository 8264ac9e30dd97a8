"""The sampling methods of OpenTURNS, at about a given budget.

They work in standard normal coordinates, as ours do. Subset simulation and NAIS take a size for
each level rather than a budget, so trial runs, which are not counted, find how many levels there
are. The search for a design point gets half of the budget and loose tolerances, as ours does.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import openturns as ot

from benchmarks.failure_problems import FailureProblem
from tailwave.core.interval import Interval

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()
_TRIAL_SIZE = 200
_GAVE_UP = Interval(math.nan, math.nan, math.nan)


@dataclass
class _Counted:
    case: FailureProblem
    solves: int = 0

    def __call__(self, u: ot.Sample) -> np.ndarray:
        self.solves += len(u)
        x = self.case.space.values(np.array(u))
        return self.case.function(x)[:, None] / self.case.threshold


def _at_design_point(event: ot.ThresholdEvent, budget: int) -> ot.EventSimulation:
    dimension = event.getFunction().getInputDimension()
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([0.01] * dimension)
    solver.setMaximumIterationNumber(budget // 2 // (dimension + 5))
    solver.setMaximumAbsoluteError(0.05)
    solver.setMaximumRelativeError(0.05)
    solver.setMaximumResidualError(0.05)
    solver.setMaximumConstraintError(0.1)
    solver.setCheckStatus(False)
    form = ot.FORM(solver, event)
    form.run()
    return ot.PostAnalyticalImportanceSampling(form.getResult())


def _run(name: str, case: FailureProblem, size: int, seed: int) -> tuple[Interval, int]:
    ot.RandomGenerator.SetSeed(seed)
    counted, dimension = _Counted(case), case.space.dimension
    function = ot.PythonFunction(dimension, 1, func_sample=counted)
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-3, function.getEvaluation()))
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    event = ot.ThresholdEvent(output, ot.GreaterOrEqual(), 1)
    try:
        if name == "importance":
            algorithm = _at_design_point(event, size)
            size -= counted.solves
        else:
            algorithm = ot.SubsetSampling(event) if name == "subset" else ot.NAIS(event)
        if size < 10:
            return _GAVE_UP, counted.solves
        algorithm.setBlockSize(round(size / 10))
        algorithm.setMaximumOuterSampling(10)
        algorithm.setMaximumCoefficientOfVariation(-1)
        algorithm.run()
    except (RuntimeError, TypeError):
        return _GAVE_UP, counted.solves
    found = algorithm.getResult()
    value, half = found.getProbabilityEstimate(), found.getConfidenceLength(0.95) / 2
    return Interval(value, value - half, value + half), counted.solves


def runner(name: str, case: FailureProblem, budget: int) -> Callable[[int], tuple[Interval, int]]:
    """From a seed to the probability, NaN if OpenTURNS gave up, and the solves that it took."""
    if name != "importance":
        trials = [_run(name, case, _TRIAL_SIZE, 10_000 + seed)[1] for seed in range(3)]
        budget = round(budget * _TRIAL_SIZE / statistics.median(trials))
    return partial(_run, name, case, budget)
