"""One set of coordinates for the solves of every design.

A solver never sees a nominal value or a tolerance, only the values that were drawn. So the stress
is one function of the uncertain inputs and the varied fixed ones, and one surrogate serves all
designs (Taflanidis and Beck, 2008; Moustapha and others, 2016). A *joint* point has those columns.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, fields, replace

import numpy as np
from scipy.stats import qmc

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.design.designs import LOGARITHMIC, Designs
from tailwave.methods.distributions.marginals import Discrete
from tailwave.methods.distributions.space import Space
from tailwave.methods.rounds import IMPORTED, Round, Solved
from tailwave.methods.scaling import Scaling

_SURVEYED = 64
"""Designs from which the range of each column is taken."""
_REACH = np.array([-2.0, 0.0, 2.0])
"""Standard deviations of each design's distribution that count for that range."""


class _Constant(Discrete):
    def feature(self, z: Array) -> Array:
        return np.zeros(np.shape(z))


def _column_map(seen: Array) -> Callable[[Array], Array]:
    """Standardises a column that has these values over all designs."""
    floor = seen.min() / LOGARITHMIC if 0 < LOGARITHMIC * seen.min() < seen.max() else None

    def warped(x: Array) -> Array:
        """Like a logarithm over a wide range, and still defined for a draw that falls below 0."""
        return x if floor is None else np.arcsinh(x / floor)

    scaling = Scaling(warped(seen).mean(), warped(seen).std() or np.ones(()))
    return lambda x: scaling(warped(x))


@dataclass(frozen=True)
class JointSpace(Space):
    """The distribution of a joint point under one design. Its features are alike under all."""

    scalings: dict[int, Callable[[Array], Array]] = field(default_factory=dict)

    def features(self, x: Array) -> Array:
        features = np.empty(x.shape)
        for place, marginal in enumerate(self.marginals):
            column, scaling = x[:, place], self.scalings.get(place)
            features[:, place] = (
                scaling(column) if scaling else marginal.feature(marginal.score(column))
            )
        return features

    def features_at(self, u: Array) -> Array:
        z, features = self._coupled(u), np.empty(u.shape)
        for place, marginal in enumerate(self.marginals):
            column, scaling = np.ascontiguousarray(z[:, place]), self.scalings.get(place)
            features[:, place] = (
                scaling(marginal.value(column)) if scaling else marginal.feature(column)
            )
        return features


def with_fixed(spaces: Sequence[Space], names: Sequence[str], values: Array) -> list[Space]:
    """With the columns that a joint point has for the fixed inputs `names`, at these `values`."""
    fixed = [Discrete(np.array([value]), np.ones(1)) for value in values]
    return [replace(s, names=(*s.names, *names), marginals=(*s.marginals, *fixed)) for s in spaces]


class JointCoordinates:
    """Takes designs, spaces and rounds to the joint coordinates and back."""

    def __init__(self, designs: Designs, declared: Space, own_values: dict[str, float]) -> None:
        """`own_values` are those of the fixed inputs in the campaign, as imported solves have."""
        self.designs, self._own_values = designs, own_values
        self.names, self.uncertain = (*declared.names, *designs.fixed), declared.dimension
        cube = qmc.Sobol(len(designs.variables), rng=0).random(_SURVEYED)
        seen: dict[int, list[Array]] = {}
        for theta in designs.spread(cube):
            with suppress(InputError):
                for place, column in self.columns(theta, _REACH[:, None]).items():
                    seen.setdefault(place, []).append(column)
        self._scalings = {place: _column_map(np.concatenate(x)) for place, x in seen.items()}
        self.varied = tuple(seen)

    def over(self, designs: Designs) -> "JointCoordinates":
        """The same coordinates, for the same variables with another cost."""
        other = copy(self)
        other.designs = designs
        return other

    def columns(self, theta: Array, z: Array) -> dict[int, Array]:
        """The (n,) values of each column that θ changes, at the normal scores `z` (n, d)."""
        z = np.broadcast_to(z, (len(z), self.uncertain)) if z.shape[1] == 1 else z
        found = {
            (place := self.names.index(name)): marginal.value(np.ascontiguousarray(z[:, place]))
            for name, marginal in self.designs.distributions(theta).items()
        }
        for place, at in enumerate(self.designs.fixed.values(), self.uncertain):
            found[place] = np.full(len(z), theta[at])
        return found

    def moved(self, features: Array, theta: Array, z: Array) -> Array:
        """The `features` of the scores `z` under some design, as they are under θ."""
        features = features.copy()
        for place, column in self.columns(theta, z).items():
            features[:, place] = self._scalings[place](column)
        return features

    def space(self, theta: Array) -> JointSpace:
        real = self.designs.space(theta)
        constants = [_Constant(theta[[at]], np.ones(1)) for at in self.designs.fixed.values()]
        parts = {part.name: getattr(real, part.name) for part in fields(real)}
        parts |= {"names": self.names, "marginals": (*real.marginals, *constants)}
        return JointSpace(**parts, scalings=self._scalings)

    def rounds(self, rounds: Sequence[Solved], random: Sequence[int] = ()) -> list[Solved]:
        """In joint points. Only the rounds at the places `random` remain random draws: the others
        were drawn under other designs, and merely train the surrogate."""
        joined = []
        for place, solved in enumerate(rounds):
            drawn, size = solved.round, len(solved.y)
            fixed = [
                drawn.design.get(name, np.full(size, self._own_values[name]))
                for name in self.designs.fixed
            ]
            drawn = replace(drawn, x=np.column_stack([drawn.x, *fixed]), design={})
            if place not in random and drawn.kind != IMPORTED:
                drawn = replace(drawn, kind="learning", weight=None)
            joined.append(replace(solved, round=drawn))
        return joined

    def for_solver(self, drawn: Round) -> Round:
        """The inverse, for one round."""
        fixed = dict(zip(self.designs.fixed, drawn.x[:, self.uncertain :].T, strict=True))
        return replace(drawn, x=drawn.x[:, : self.uncertain], design=fixed)
