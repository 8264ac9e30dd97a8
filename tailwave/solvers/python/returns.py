"""What a function returns for n points, as the outputs of n solves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailwave.core.outcome import UNNAMED, SolveError, Value, gridded, sweep
from tailwave.core.response import Axis
from tailwave.readers.formats.names import axis_called

_SHOWN = 80
"""Characters of a wrong value that a message quotes."""


def outputs_of(returned: Any, count: int) -> list[dict[str, Value]]:
    """`returned` has (count,) numbers, or is a pair (frequencies, values) with a row of values for
    each point, or a dict of those. The frequencies are shared, or have a row for each point too.
    In their place may stand a dict of axes, such as {"time (ns)": t}."""
    if hasattr(returned, "columns") and hasattr(returned, "items"):  # A data frame.
        returned = dict(returned.items())
    named = returned if isinstance(returned, Mapping) and returned else {UNNAMED: returned}
    columns = {str(name): _column(given, count) for name, given in named.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _is_row(given: Any) -> bool:
    return (
        hasattr(given, "__len__") and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    )


def _is_table(given: Any) -> bool:
    return _is_row(given) and len(given) > 0 and _is_row(next(iter(given)))


def _column(given: Any, count: int) -> list[Value]:
    """One output of `count` solves."""
    try:
        if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], Mapping):
            axes = [Axis(*axis_called(str(name)), np.asarray(at)) for name, at in given[0].items()]
            rows = [given[1]] if count == 1 else given[1]
            if len(rows) == count:
                return [gridded(axes, row) for row in rows]
            found = f"{len(rows)} rows"
        elif isinstance(given, tuple) and len(given) == 2 and _is_row(given[0]):
            frequency, values = (np.asarray(p) if hasattr(p, "iloc") else p for p in given)
            rows = values if _is_table(values) else [values]
            grids = frequency if _is_table(frequency) else [frequency] * count
            if len(rows) == len(grids) == count:
                return [sweep(*pair) for pair in zip(grids, rows, strict=True)]
            found = f"{len(rows)} sweeps"
        elif (values := np.asarray(given)).dtype.kind not in "biufc":
            found = repr(given)[:_SHOWN]
        elif values.size == count and values.squeeze().ndim <= 1:
            numbers: list[Value] = values.astype(np.result_type(values, float)).ravel().tolist()
            return numbers
        else:
            found = f"an array of shape {values.shape}"
    except (TypeError, ValueError):
        found = repr(given)[:_SHOWN]
    each = "" if count == 1 else f" for {count} points"
    raise SolveError(
        f"the function returned {found}{each}. It should return a number, a pair "
        f"(frequencies, values), or a dict of those{each and ', with a row for each point'}"
    )
