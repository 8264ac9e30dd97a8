"""The uncertain inputs together.

Three coordinates, each with a row per point: `u` are independent standard normals, `z` the normal
scores of the inputs (equal to `u` without dependence), and `x` the values in the declared units.
A random field has a column for the amplitude of each of its modes, and every other input has one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.distributions.copulas import Copula
from tailwave.methods.distributions.fields import RandomField
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.marginals import Marginal


def mode_names(name: str, terms: int) -> list[str]:
    """The names of the columns of a random field."""
    return [f"{name} (mode {number})" for number in range(1, terms + 1)]


@dataclass(frozen=True)
class Space:
    """`names` and `marginals` are those of the columns."""

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    copula: Copula | None = None
    fields: Mapping[str, RandomField] = field(default_factory=dict)
    fitted: FittedInputs | None = None
    """Where distributions come from tables."""

    @property
    def dimension(self) -> int:
        return len(self.names)

    @cached_property
    def inputs(self) -> dict[str, slice]:
        """The columns of each input, in order."""
        owners = {
            mode: name for name, f in self.fields.items() for mode in mode_names(name, f.terms)
        }
        found: dict[str, slice] = {}
        for column, own in enumerate(self.names):
            name = owners.get(own, own)
            found[name] = slice(found[name].start if name in found else column, column + 1)
        return found

    @property
    def membership(self) -> Array:
        """(inputs, columns): whether each input has each column."""
        at = np.arange(self.dimension)
        return np.array([(at >= own.start) & (at < own.stop) for own in self.inputs.values()])

    def by_input(self, x: Array) -> dict[str, Array]:
        """Each input's values at the points `x`: (n,), or (n, points) for a random field."""
        return {
            name: self.fields[name].values(x[:, own]) if name in self.fields else x[:, own.start]
            for name, own in self.inputs.items()
        }

    def as_table(self, x: Array) -> Array:
        """What the solver gets at the points `x`, with a column for each value of a field."""
        return np.column_stack(list(self.by_input(x).values()))

    def from_table(self, table: Array, error: Array | float = 0.0) -> Array:
        """The inverse of `as_table`, whose numbers may be off by `error`.

        A field's amplitudes are NaN in a row whose values its modes cannot make.
        """
        columns, start, error = [], 0, np.broadcast_to(error, table.shape)
        for name in self.inputs:
            field = self.fields.get(name)
            own = slice(start, start := start + (len(field.positions) if field else 1))
            values = table[:, own]
            columns.append(field.amplitudes(values, error[:, own].max()) if field else values)
        return np.hstack(columns)

    def _by_column(self, table: Array, function: Callable[[Marginal, Array], Array]) -> Array:
        columns = np.ascontiguousarray(table.T)
        pairs = zip(self.marginals, columns, strict=True)
        return np.array([function(marginal, column) for marginal, column in pairs]).T

    def _coupled(self, u: Array) -> Array:
        return u if self.copula is None else self.copula.couple(u)

    def values(self, u: Array) -> Array:
        """From `u` to `x`."""
        return np.ascontiguousarray(self._by_column(self._coupled(u), lambda m, z: m.value(z)))

    def scores(self, x: Array) -> Array:
        """From `x` to `z`."""
        return self._by_column(x, lambda m, column: m.score(column))

    def normals(self, x: Array) -> Array:
        """From `x` to `u`."""
        z = self.scores(x)
        return z if self.copula is None else self.copula.uncouple(z)

    def features(self, x: Array) -> Array:
        """The coordinates that a surrogate sees, from `x`."""
        return self._by_column(x, lambda m, column: m.feature(m.score(column)))

    def features_at(self, u: Array) -> Array:
        """The coordinates that a surrogate sees, from `u`."""
        return self._by_column(self._coupled(u), lambda m, z: m.feature(z))

    def log_density(self, x: Array) -> Array:
        """(n,): of the joint distribution at `x` (n, d)."""
        total: Array = self._by_column(x, lambda m, column: m.log_density(column)).sum(axis=1)
        return total if self.copula is None else total + self.copula.log_density(self.scores(x))
