"""A campaign's answer under another distribution of its inputs, from the solves that it has."""

import math
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.numbers import percentage
from tailwave.errors import InputError
from tailwave.methods.distributions.copulas import Groups
from tailwave.methods.distributions.marginals import Discrete, Marginal, mass_outside
from tailwave.methods.distributions.space import Space

_DRAWS = 100_000  # from the new distribution: enough to see a tenth of a tail of 1e-3
_FEWEST_SOLVES = 10  # where one solve would weigh more than 1/10 of all, they cover too thinly
# The shares of the tail's probability that may lie where no solve can be, and where hardly any is.
_MOST_OUTSIDE, _MOST_THIN = 0.01, 0.1
_LARGEST_LOG = 300  # of a ratio, so that its square stays finite


@dataclass(frozen=True)
class Stretched:
    """A distribution with its distances from `centre` multiplied by `factor`."""

    distribution: Marginal
    centre: float
    factor: float

    def _before(self, x: Array) -> Array:
        return self.centre + (x - self.centre) / self.factor

    def value(self, z: Array) -> Array:
        return self.centre + (self.distribution.value(z) - self.centre) * self.factor

    def score(self, x: Array) -> Array:
        return self.distribution.score(self._before(x))

    def feature(self, z: Array) -> Array:
        return self.distribution.feature(z)

    def log_density(self, x: Array) -> Array:
        return self.distribution.log_density(self._before(x)) - math.log(self.factor)


@dataclass(frozen=True)
class Reweighting:
    """From the distribution `old` to `new`. They share the marginals that did not change."""

    old: Space
    new: Space

    @property
    def _changed(self) -> list[int]:
        pairs = zip(self.old.marginals, self.new.marginals, strict=True)
        return [i for i, (old, new) in enumerate(pairs) if old is not new]

    def ratio(self, x: Array) -> Array:
        """The new density over the old one."""
        new, old = self.new.log_density(x), self.old.log_density(x)
        logs = np.subtract(new, old, out=np.full(len(x), -np.inf), where=new > -np.inf)
        return np.asarray(np.exp(np.minimum(logs, _LARGEST_LOG)))

    def _check_copula(self) -> None:
        for columns, _ in self.old.copula.groups if isinstance(self.old.copula, Groups) else ():
            discrete = [i for i in columns if isinstance(self.old.marginals[i], Discrete)]
            if discrete and set(columns) & set(self._changed):
                raise InputError(
                    f"the discrete input {self.old.names[discrete[0]]} is joined to others in "
                    "[dependence], and such a group cannot be reweighted. Run a new campaign."
                )

    def effective_share(self, solves: int, tail: float, rng: np.random.Generator) -> float:
        """The share of the solves that still count under the new distribution (Kish).

        Refuses a distribution that they do not cover: one that puts over a tenth of the `tail`
        probability where the old distribution is so thin that a solve would carry a tenth of all
        the weight.
        """
        self._check_copula()
        for i in self._changed:
            outside = mass_outside(self.new.marginals[i], self.old.marginals[i])
            if outside > max(_MOST_OUTSIDE * tail, 1e-12):
                raise InputError(
                    f"the solves do not cover this distribution: {percentage(outside)} of it lies "
                    f"at values of {self.old.names[i]} that the campaign's distribution rules out. "
                    "Stay within the campaign's range, or run a new campaign."
                )
        ratio = self.ratio(self.new.values(rng.standard_normal((_DRAWS, self.new.dimension))))
        thin = ratio > solves / _FEWEST_SOLVES
        if thin.mean() > _MOST_THIN * tail:
            names = ", ".join(self.old.names[i] for i in self._changed)
            raise InputError(
                f"the solves do not cover this distribution of {names}: {percentage(thin.mean())} "
                f"of it lies where hardly any of the {solves} solves fell. Try a smaller change, "
                "or run a new campaign."
            )
        return min(float(1 / ratio[~thin].mean()), 1.0)
