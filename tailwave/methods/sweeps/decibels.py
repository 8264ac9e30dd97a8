"""Sweeps are modelled in decibels, whatever unit the answer has."""

from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.traces import Trace

_DEEPEST = 1e-15  # of the largest magnitude: a level under this is a zero
_TYPICAL_SPREAD = 3.0  # dB


@dataclass(frozen=True)
class Decibels:
    """20·log10 of a magnitude down to `floor`, or with no floor a mere `gain`: 1 for levels that
    are decibels already, and for signed values one that gives them a like spread."""

    floor: float = 0.0
    gain: float = 1.0

    @classmethod
    def of(cls, trace: Trace) -> "Decibels":
        if trace.decibels or not np.ptp(trace.levels):
            return cls()
        if trace.levels.min() >= 0:
            return cls(floor=_DEEPEST * trace.levels.max())
        return cls(gain=_TYPICAL_SPREAD / trace.levels.std())

    def forward(self, levels: Array | float) -> Array:
        if self.floor:
            return np.asarray(20 * np.log10(np.maximum(levels, self.floor)))
        return np.asarray(self.gain * levels, dtype=float)

    def inverse(self, decibels: Array | float) -> Array:
        scaled = np.asarray(decibels, dtype=float) / self.gain
        return np.asarray(10 ** np.minimum(scaled / 20, 300)) if self.floor else scaled

    def trace(self, trace: Trace) -> Trace:
        """A trace that has a limit is in decibels already."""
        return replace(trace, levels=self.forward(trace.levels), decibels=True)
