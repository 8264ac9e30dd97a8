"""Numbers with their intervals. An open bound is infinite, and an unknown estimate is NaN."""

import math
from collections.abc import Sequence

from tailwave.core.arrays import Array
from tailwave.core.records.record import Record


class Range(Record):
    low: float
    high: float


class Estimate(Record):
    """`confidence` is None for a range that claims none."""

    estimate: float
    low: float
    high: float
    confidence: float | None = None

    @property
    def is_known(self) -> bool:
        """Whether it has an estimate or a bound."""
        return any(map(math.isfinite, (self.estimate, self.low, self.high)))


class Band(Record):
    """An estimate with its interval at each point of a curve."""

    estimate: Array
    low: Array
    high: Array

    def at(self, index: int) -> Estimate:
        return Estimate(estimate=self.estimate[index], low=self.low[index], high=self.high[index])


class Quantile(Estimate):
    """The level that the stress stays under with this `probability`."""

    probability: float


class Margin(Estimate):
    """How far the share `probability` of the units stays clear of failing, in `unit`.

    It is `against` a "limit" line, a "threshold" or a "bench", and negative where they fail.
    """

    probability: float
    unit: str | None
    against: str


class Proviso(Record):
    """What a verdict rests on. Its `kind` is "unjudged" for a part of the line or the bench that
    the solves miss, "assumed" for a doubt in a file or a unit, or "implausible"."""

    kind: str
    text: str


def but_only(provisos: Sequence[Proviso] | None) -> str:
    """What ends a claim that rests on any."""
    count = len(provisos or ())
    return f", but only with {f'{count} provisos' if count > 1 else 'a proviso'}" * bool(count)


class Failure(Estimate):
    """The probability of failure. FORM and SORM add the reliability index `beta`."""

    beta: float | None = None
