"""The default surrogate: a warped and a universal kriging, weighted by their held-out errors.

The first follows ridges, kinks and jumps. The second needs fewer solves where the response is
nearly a polynomial or a resonance. Where they do about as well, their mean does better than both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, training
from tailwave.methods.surrogates.kriging.poles import restore_universal, search_universal
from tailwave.methods.surrogates.kriging.selection import fit_kriging, restore_kriging
from tailwave.methods.surrogates.kriging.universal import UniversalKriging
from tailwave.methods.surrogates.kriging.warped import WarpedKriging
from tailwave.methods.surrogates.protocol import Search, State, Surrogate

_SHARPNESS = 3.0  # the weights' odds are the ratio of the errors to this power
_NEGLIGIBLE = 0.15  # a lesser weight is not worth the time of its predictions
_FAR_BEHIND = 1.0  # in log error: a kriging so much worse is not worth a wide search
OPTIMISM_PENALTY = (
    1.5  # times inputs over solves: the log error that the warped kriging's search hides
)
_FRESH = 0.5  # the say of solves that no search has seen, against that of the later half of all


@dataclass(frozen=True)
class Blend(Surrogate):
    """`lead` is the logarithm of the `warped` kriging's error over the `universal` one's. Where
    both count, the latent scale is the warped one's."""

    warped: WarpedKriging
    universal: UniversalKriging
    lead: float

    @cached_property
    def _share(self) -> float:
        """The universal kriging's weight."""
        share = float(expit(_SHARPNESS * self.lead))
        return share if _NEGLIGIBLE < share < 1 - _NEGLIGIBLE else round(share)

    @property
    def _alone(self) -> Surrogate | None:
        return {0.0: self.warped, 1.0: self.universal}.get(self._share)

    @property
    def _heavier(self) -> Surrogate:
        return self.universal if self._share > 0.5 else self.warped

    def _converted(self, t: Array) -> Array:
        """From the universal kriging's scale to the warped one's."""
        return self.warped.latent(self.universal.output(t))

    def _mixed(
        self, first: tuple[Array, Array], second: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        """From the universal and the warped predictions. Their gap adds to the variance."""
        low, mean, high = (self._converted(first[0] + side * first[1]) for side in (-1, 0, 1))
        share, gap = 1 - self._share, second[0] - mean
        std = (1 - share) * (high - low) / 2 + share * second[1]
        return mean + share * gap, np.sqrt(std**2 + share * (1 - share) * gap**2)

    def mean(self, features: Array) -> Array:
        if self._alone:
            return self._alone.mean(features)
        first = self.warped.mean(features)
        second = self._converted(self.universal.mean(features))
        return np.asarray(first + self._share * (second - first))

    def predict(self, features: Array) -> tuple[Array, Array]:
        if self._alone:
            return self._alone.predict(features)
        return self._mixed(self.universal.predict(features), self.warped.predict(features))

    def held_out(self) -> tuple[Array, Array]:
        if self._alone:
            return self._alone.held_out()
        return self._mixed(self.universal.held_out(), self.warped.held_out())

    def latent(self, y: Array | float) -> Array:
        return (self._alone or self.warped).latent(y)

    def output(self, t: Array | float) -> Array:
        return (self._alone or self.warped).output(t)

    def branches(self, features: Array) -> tuple[Array, Array, Array] | None:
        return self._alone.branches(features) if self._alone else None

    def covariance(self, features: Array) -> Array:
        return self._heavier.covariance(features)

    @property
    def noise(self) -> float:
        return self._heavier.noise

    def with_solves(self, x: Array, y: Array) -> "Blend":
        """`condition`, on features (n, d) and outputs (n,) that begin with those searched on."""
        return Blend(self.warped.with_solves(x, y), self.universal.with_solves(x, y), self.lead)

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> "Blend":
        return self.with_solves(*training(problem, rounds))

    def state(self) -> dict[str, Array]:
        return self.warped.state() | self.universal.state() | {"lead": np.array([self.lead])}

    def measured_lead(self, first: int) -> float:
        """On the solves from the `first` on. Errors count by their square root, so that neither
        one huge nor one lucky error decides."""
        t = self.universal.latent(self.universal.y)
        first_mean = self.universal.latent(self.warped.output(self.warped.held_out()[0]))
        # A negative power has a ceiling, which maps to infinity.
        means = np.clip([first_mean, self.universal.held_out()[0]], t.min() - 2, t.max() + 2)
        warped, universal = np.sqrt(np.abs(means - t))[:, first:].mean(axis=1) + 1e-6
        return 2 * math.log(warped / universal)


def _restored(state: State, x: Array, y: Array) -> Blend | None:
    warped, universal = restore_kriging(state, x, y), restore_universal(state, x, y)
    return Blend(warped, universal, float(state["lead"][0])) if warped and universal else None


def fit_blend(x: Array, y: Array, earlier: State, search: Search) -> Blend:
    """Of the outputs `y` (n,), none NaN, at the features `x` (n, d). `earlier` and `search` are as
    for `Fit`, and the solves of the earlier fit must come first."""
    last, (n, d) = _restored(earlier, x, y), x.shape
    if last and search == "none":
        return last
    universal = search_universal(x, y, last.universal if last else None, search == "wide")
    behind = last is not None and last.lead > _FAR_BEHIND
    found = Blend(fit_kriging(x, y, earlier, "local" if behind else search), universal, 0.0)
    lead = found.measured_lead(n // 2) + OPTIMISM_PENALTY * d / n
    if last and last.warped.searched < n:
        lead += _FRESH * (last.measured_lead(last.warped.searched) - lead)
    return replace(found, lead=lead)


def fit_stress(problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search) -> Blend:
    """The `Fit` of a surrogate of the stress itself."""
    return fit_blend(*training(problem, rounds), earlier, search)
