"""Values over named axes: what a solver gives, and what a transform takes and gives.

xarray does not serve. Samples need not fill a grid, a campaign may hold a million responses, and a
worker would have to import pandas.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailwave.core.arrays import Array

FREQUENCY = "frequency"
"""The name of the axis of frequency, whatever the solver calls it."""
TIME = "time"
ROW = "row"
"""The axis of a table that has several rows, and no column that says what they run over."""


@dataclass(frozen=True)
class Axis:
    """What an output runs over. `at` has a coordinate for each of its values, in `unit`."""

    name: str
    unit: str
    at: Array


@dataclass(frozen=True)
class Response:
    """Real or complex `values` (n,) over frequency, time, angle, position or several axes.

    Each axis has n coordinates. With no axis, the values are one number from each of n solves.
    An outcome keeps the `name` and the `unit` apart, and `Outcome.response` adds them. Where the
    values are levels of complex numbers, those are the `phasors`.
    """

    axes: tuple[Axis, ...]
    values: Array
    unit: str | None = None
    name: str = ""
    phasors: Array | None = None
    assumed: tuple[str, ...] = ()
    """What a transform could not be sure of, each with the key that settles it."""
    read: tuple[str, ...] = ()
    """What a transform made of it, in sentences."""
    detector: str | None = None
    """That of the receiver whose reading it is."""
    memo: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """What costly transforms have made of a solver's output, by their identities."""

    @classmethod
    def sweep(cls, frequency: Array, values: Array) -> "Response":
        """Over increasing `frequency`, in Hz."""
        return cls((Axis(FREQUENCY, "Hz", frequency),), values)

    def runs_over(self, name: str) -> bool:
        return any(axis.name == name for axis in self.axes)

    @property
    def is_sweep(self) -> bool:
        """Whether frequency is its only axis."""
        return len(self.axes) == 1 and self.axes[0].name == FREQUENCY

    @property
    def frequency(self) -> Array:
        """Of each value, in Hz."""
        (at,) = (axis.at for axis in self.axes if axis.name == FREQUENCY)
        return at

    def take(self, rows: Array) -> "Response":
        return replace(
            self,
            axes=tuple(Axis(axis.name, axis.unit, axis.at[rows]) for axis in self.axes),
            values=self.values[rows],
            phasors=None if self.phasors is None else self.phasors[rows],
        )

    def worst_by_frequency(self, largest: bool) -> "Response":
        """A sweep of the largest real value over the other axes, or else of the smallest."""
        if self.is_sweep:
            return self
        order = np.lexsort((-self.values if largest else self.values, self.frequency))
        worst = self.take(order[np.unique(self.frequency[order], return_index=True)[1]])
        return replace(worst, axes=(Axis(FREQUENCY, "Hz", worst.frequency),))
