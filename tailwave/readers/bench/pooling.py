"""From all the tests of a sheet to each unit's threshold, at each frequency and at its weakest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.readers.bench.identity import Identity, numbered
from tailwave.readers.bench.sheet import Tests

_MOST_CELLS = 200_000


@dataclass(frozen=True)
class Pooled:
    """Levels are (units, frequencies), and infinite where the tests gave none.

    `hertz` is (frequencies,), or None if the sheet has none that can be read. `index` is a row of
    each unit, and `count` how many units it stands for, (units,). `several` tells that some unit
    has several thresholds at one frequency, of which the least was taken.
    """

    passed: Array
    failed: Array
    hertz: Array | None
    index: Array
    count: Array
    several: bool

    @property
    def weakest(self) -> tuple[Array, Array]:
        """The levels between which each unit's least threshold lies, of those that were tested."""
        tested = np.isfinite(self.passed) | np.isfinite(self.failed)
        return np.where(tested, self.passed, np.inf).min(axis=1), self.failed.min(axis=1)


def _least(values: Array, group: Array) -> Array:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    return least


def _firsts(group: Array) -> Array:
    return np.unique(group, return_index=True)[1]


def pool(series: Sequence[Tests], identity: Identity) -> Pooled:
    """A log's threshold lies between the first failure and the highest pass below it."""

    def joined(name: str) -> Array:
        parts = [np.broadcast_to(getattr(tests, name), tests.low.shape) for tests in series]
        return np.concatenate(parts)[seen]

    seen = np.concatenate([~np.isnan(np.fmax(t.low, t.high)) & (t.count > 0) for t in series])
    index, count = joined("index"), joined("count")
    low, high = np.fmax(joined("low"), -np.inf), np.fmin(joined("high"), np.inf)
    counted = len(series) == 1 and len(set(series[0].index)) < len(series[0].index)
    unit = np.arange(len(index)) if counted else numbered(identity.unit[index], joined("serial"))
    hertz: Array | None = None
    frequency = np.zeros(len(index), int)
    if len(series) > 1 and all(tests.frequency for tests in series):
        hertz, frequency = np.unique(joined("frequency"), return_inverse=True)
    elif identity.repeated and identity.hertz is not None:
        hertz, frequency = np.unique(identity.hertz[index], return_inverse=True)
    if hertz is not None and not 1 < len(hertz) <= _MOST_CELLS / (unit.max() + 1):
        hertz, frequency = None, np.zeros(len(index), int)
    if series[0].shots:
        test = numbered(unit, frequency, identity.frequency[index], identity.condition[index])
        high = _least(high, test)
        low = -_least(-np.where(low < high[test], low, -np.inf), test)
        unit, frequency, index, count = (v[_firsts(test)] for v in (unit, frequency, index, count))
    cell = numbered(unit, frequency)
    shape = unit.max() + 1, frequency.max() + 1
    passed, failed = np.full(shape, -np.inf), np.full(shape, np.inf)
    places = unit[_firsts(cell)], frequency[_firsts(cell)]
    passed[places], failed[places] = _least(low, cell), _least(high, cell)
    first = _firsts(unit)
    return Pooled(passed, failed, hertz, index[first], count[first], cell.max() + 1 < len(cell))
