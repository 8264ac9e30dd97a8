"""An estimate with its 95% interval."""

import math
from dataclasses import dataclass

CONFIDENCE = 0.95
Z95 = 1.959963984540054
AS_GOOD_AS_1 = 0.9995
"""From here on, a probability is written as 1.00."""


@dataclass(frozen=True)
class Interval:
    """An open bound is infinite, and an unknown estimate is NaN."""

    estimate: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def section(self) -> dict[str, float]:
        """The keys that every estimate has in a result."""
        return {
            "estimate": self.estimate,
            "low": self.low,
            "high": self.high,
            "confidence": CONFIDENCE,
        }


@dataclass(frozen=True)
class Precision:
    """The half-width at which a campaign may stop."""

    value: float
    relative: bool

    def shortfall(self, interval: Interval) -> float:
        """How many times too wide the interval is: 1 or less meets the precision."""
        wanted = self.value * abs(interval.estimate) if self.relative else self.value
        if interval.half_width == 0:
            return 0.0
        return interval.half_width / wanted if wanted > 0 else math.inf
