"""Values over named axes: what a solver gives, and what a transform takes and gives.

xarray does not serve. Samples need not fill a grid, a campaign may hold a million responses, and a
worker would have to import pandas.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, cast

import numpy as np

from tailwave.core.arrays import Array

FREQUENCY = "frequency"
"""The name of the axis of frequency, whatever the solver calls it."""
TIME = "time"
ROW = "row"
"""The axis of a table that has several rows, and no column that says what they run over."""
LARGE = 2**14
"""Samples from which a response is left in a file. An analyser's sweep has fewer."""


@dataclass(frozen=True)
class StoredArray:
    """An array of `size` numbers in a `file` of the store. `last` is that of an axis."""

    file: str
    digest: str
    size: int
    last: float
    read: Callable[["StoredArray"], Array]


class _OnDemand:
    """A field with no default. An instance that lacks it reads its `stored` array each time."""

    def __get__(self, holder: Any, owner: type) -> Any:
        if holder is None:
            raise AttributeError
        return holder.stored.read(holder.stored)


_ON_DEMAND = cast("Array", _OnDemand())


def _made(kind: type, **fields: Any) -> Any:
    made: Any = object.__new__(kind)
    vars(made).update(fields)
    return made


@dataclass(frozen=True)
class Axis:
    """What an output runs over. `at` has a coordinate for each of its values, in `unit`."""

    name: str
    unit: str
    at: Array = _ON_DEMAND
    stored: ClassVar[StoredArray | None] = None

    @property
    def last(self) -> float:
        return self.stored.last if self.stored else float(self.at[-1])


@dataclass(frozen=True)
class Response:
    """Real or complex `values` (n,) over frequency, time, angle, position or several axes.

    Each axis has n coordinates. With no axis, the values are one number from each of n solves.
    An outcome keeps the `name` and the `unit` apart, and `Outcome.response` adds them. Where the
    values are levels of complex numbers, those are the `phasors`.

    The store leaves the arrays of a large one in a file, which is read whenever they are asked
    for. Its axes' names, `size`, `labelled` and `Axis.last` read nothing.
    """

    axes: tuple[Axis, ...]
    values: Array = _ON_DEMAND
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
    stored: ClassVar[StoredArray | None] = None

    @classmethod
    def on_demand(
        cls, axes: Iterable[tuple[str, str, StoredArray]], values: StoredArray, memo: dict[str, Any]
    ) -> "Response":
        """From the name, the unit and the coordinates of each axis."""
        held = tuple(_made(Axis, name=name, unit=unit, stored=at) for name, unit, at in axes)
        return cast("Response", _made(cls, axes=held, stored=values, memo=memo))

    @classmethod
    def sweep(cls, frequency: Array, values: Array) -> "Response":
        """Over increasing `frequency`, in Hz."""
        return cls((Axis(FREQUENCY, "Hz", frequency),), values)

    @property
    def size(self) -> int:
        return self.stored.size if self.stored else len(self.values)

    def labelled(self, name: str, unit: str | None) -> "Response":
        named = copy(self)
        vars(named).update(name=name, unit=unit)
        return named

    def loaded(self) -> "Response":
        """With all of its arrays in memory."""
        return replace(self, axes=tuple(map(replace, self.axes)))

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
