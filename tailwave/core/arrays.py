"""The array type, the maxima of a curve, and plain JSON values from arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailwave.core.records.record import Record

Array = NDArray[Any]


def maxima(levels: Array) -> Array:
    """The indices of the inner maxima of `levels` (n,). A flat top counts once, at its start."""
    return 1 + np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:]))


def plain(value: Any) -> Any:
    """`value` as JSON holds it: lists for arrays, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping | Record):
        return {str(key): plain(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
