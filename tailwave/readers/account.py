"""How a user's file was understood, in a line that `check` and the report show."""

from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.errors import rows_named

_FIRST = 3


def account(
    file: str,
    column: str,
    unit: str | None,
    values: Array,
    frequency: Array | None = None,
    left_out: Sequence[int] = (),
) -> str:
    """Of the `values` (n,) of one column, each at its `frequency` (n,), in Hz, if it has one."""
    levels = np.abs(values) if np.iscomplexobj(values) else np.asarray(values, dtype=float)
    first = [f"{level:.6g}" for level in levels[:_FIRST]]
    parts = [f"{file}: '{column}', {f'in {unit}' if unit else 'with no unit'}"]
    if len(known := levels[np.isfinite(levels)]) > 1:
        parts.append(f"{len(levels):,} values from {known.min():.6g} to {known.max():.6g}")
    if frequency is not None and len(frequency):
        parts[-1] += f", at {hertz(frequency.min())} to {hertz(frequency.max())}"
        first = [f"{level} at {hertz(f)}" for level, f in zip(first, frequency, strict=False)]
    parts.append(f"{'first ' * (len(levels) > 1)}{', '.join(first)}")
    parts += [f"{rows_named(left_out)} left out"] * bool(left_out)
    return "; ".join(parts) + "."
