"""Numbers with their intervals. An open bound is infinite, and an unknown estimate is NaN."""

from tailwave.methods.arrays import Array
from tailwave.methods.results.record import Record


class Range(Record):
    low: float
    high: float


class Estimate(Record):
    """`confidence` is None for a range that claims none."""

    estimate: float
    low: float
    high: float
    confidence: float | None = None


class Band(Record):
    """An estimate with its interval at each point of a curve."""

    estimate: Array
    low: Array
    high: Array


class Quantile(Estimate):
    """The level that the stress stays under with this `probability`."""

    probability: float


class Failure(Estimate):
    """The probability of failure. FORM and SORM add the reliability index `beta`."""

    beta: float | None = None
