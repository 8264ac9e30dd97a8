"""Calls a function, and takes what it returns for outputs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.campaign.model import Point
from tailwave.solvers.outcome import UNNAMED, Outcome, SolveError, Value, sweep
from tailwave.solvers.python.sources import Carried, Script
from tailwave.solvers.solver import failure


@dataclass(frozen=True)
class Calls:
    source: Carried | Script
    vectorized: bool
    fixed: frozenset[str]

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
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
        return [Outcome(each, seconds=seconds) for each in outputs]

    def one(self, point: Point, folder: Path) -> Outcome:
        return self([point])[0]

    def _outputs(self, points: Sequence[Point]) -> list[dict[str, Value]]:
        arguments: dict[str, Any] = dict(points[0])
        if self.vectorized:
            for name in arguments.keys() - self.fixed:
                arguments[name] = np.array([point[name] for point in points])
        returned = self.source.load()(**arguments)
        named = returned if isinstance(returned, Mapping) and returned else {UNNAMED: returned}
        columns = {str(name): _column(given, len(points)) for name, given in named.items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _column(given: Any, count: int) -> list[Value]:
    """One output of `count` solves."""
    if isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) == 1:
        rows = np.atleast_2d(given[1])
        if len(rows) == count:
            return [sweep(given[0], row) for row in rows]
    elif (values := np.asarray(given)).dtype.kind in "biufc" and values.size == count:
        numbers: list[Value] = values.astype(np.result_type(values, float)).ravel().tolist()
        return numbers
    raise SolveError(
        f"the function returned {repr(given)[:80]}. It should return a number, a pair "
        "(frequencies, values), or a dict of those"
    )
