"""What was seen on the bench."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailwave.core.arrays import Array


@dataclass(frozen=True)
class Bench:
    """`count` units have a threshold above `passed` and at most `failed`, in a linear unit.

    The two are equal for an exact threshold, and infinite where the test gave no such level.
    """

    passed: Array
    failed: Array
    count: Array

    @classmethod
    def of(cls, passed: Array, failed: Array) -> Self:
        """From the levels of each unit."""
        pairs, count = np.unique(np.column_stack([passed, failed]), axis=0, return_counts=True)
        return cls(pairs[:, 0], pairs[:, 1], count.astype(float))

    @property
    def units(self) -> int:
        return round(float(self.count.sum()))

    @property
    def failures(self) -> int:
        return round(float(self.count @ np.isfinite(self.failed)))

    @property
    def exact(self) -> Array:
        return np.asarray(self.passed == self.failed)

    @property
    def bracketed(self) -> int:
        """The units whose threshold is known from both sides."""
        return round(float(self.count @ np.isfinite(self.failed - self.passed)))

    @property
    def levels(self) -> Array:
        levels = np.unique([self.passed, self.failed])
        return np.asarray(levels[np.isfinite(levels)])

    @property
    def scattered(self) -> bool:
        """Whether one unit passed above the level at which another failed."""
        return bool(self.passed.max() > self.failed.min())

    def grown(self, more: int) -> Self:
        """With `more` units that turn out like those tested."""
        return replace(self, count=self.count * (1 + more / self.count.sum()))
