"""What comes with a quantile or a failure probability."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.record import Record


class Exceedance(Record):
    """The probability of a stress beyond each `level`: above it, or below."""

    above: bool
    level: Array
    probability: Array
    low: Array
    high: Array


class Histogram(Record):
    """An input's `own` distribution and that in the `tail`, between `edges` or on `values`."""

    edges: Array | None = None
    values: Array | None = None
    own: Array
    tail: Array


class Driver(Record):
    """An input's `share` in what sets the extremes apart."""

    input: str
    share: float
    tail_mean: float | list[float]
    """A random field has one for each of its points."""
    histogram: Histogram


class Agreement(Record):
    """The surrogate against solves that it had not seen."""

    tail_correlation: float
    tail_error: float
    tail_difference: float | None = None
    predicted: Array
    solved: Array


class Refits(Record):
    """The quantiles of krigings refitted to designs of each `size`."""

    size: Array
    mean: Array
    spread: Array


class DesignPoint(Record):
    """The likeliest failure of one region, with its first-order probability `form`."""

    beta: float
    converged: bool
    form: float
    point: Mapping[str, float | list[float]]
    importance: Mapping[str, float]


class Conditional(Record):
    """The failure `probability` at each `value` of an `input`, or for None, of the threshold."""

    input: str | None
    value: Array
    weight: Array
    beta: Array
    probability: Array


class Interaction(Record):
    """SORM's sensitivity `index` of two or three `inputs` together. It can be negative."""

    inputs: tuple[str, ...]
    index: float


class CurvedDesignPoint(DesignPoint):
    """A design point with the curvatures of the limit state, and the second-order probability."""

    sorm: float
    curvatures: Array | None
    sensitivity: Mapping[str, float] | None
    interactions: tuple[Interaction, ...] | None = None
