"""Calls a function, and takes what it returns for outputs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.outcome import Outcome, Value
from tailwave.core.points import Point
from tailwave.solvers.python.returns import outputs_of
from tailwave.solvers.python.sources import Carried, Script
from tailwave.solvers.solver import failure


@dataclass(frozen=True)
class Calls:
    source: Carried | Script
    vectorized: bool
    fixed: frozenset[str]
    units: Mapping[str, str]

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
        # A fixed input is passed as one number, and a design search gives it several.
        if len(runs := [[*run] for _, run in groupby(points, self._fixed_values)]) > 1:
            return [outcome for run in runs for outcome in self(run)]
        start = time.perf_counter()
        try:
            outputs = self._outputs(points)
        except (Exception, SystemExit) as error:
            if len(points) == 1:
                return [replace(failure(error), seconds=time.perf_counter() - start)]
            # Only the points at fault fail, whichever others shared their call.
            half = len(points) // 2
            return self(points[:half]) + self(points[half:])
        seconds = (time.perf_counter() - start) / len(points)
        return [Outcome(each, self.units, seconds=seconds) for each in outputs]

    def one(self, point: Point, folder: Path) -> Outcome:
        return self([point])[0]

    def _fixed_values(self, point: Point) -> list[Any]:
        return [point[name] for name in self.fixed]

    def _outputs(self, points: Sequence[Point]) -> list[dict[str, Value]]:
        # A function may write in the array of a field, which a retry still needs.
        arguments = {n: v.copy() if isinstance(v, np.ndarray) else v for n, v in points[0].items()}
        if self.vectorized:
            for name in arguments.keys() - self.fixed:
                arguments[name] = np.array([point[name] for point in points])
        return outputs_of(self.source.load()(**arguments), len(points))
