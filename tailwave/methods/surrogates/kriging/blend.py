"""The default surrogate: a warped and a universal kriging, weighted by their held-out errors.

The first follows ridges, kinks and jumps. The second needs fewer solves where the response is
nearly a polynomial or a resonance. Where they do about as well, their mean does better than both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, training
from tailwave.methods.surrogates.blend import Blend, Prediction
from tailwave.methods.surrogates.kriging.poles import restore_universal, search_universal
from tailwave.methods.surrogates.kriging.selection import fit_kriging, restore_kriging
from tailwave.methods.surrogates.kriging.universal import UniversalKriging
from tailwave.methods.surrogates.kriging.warped import WarpedKriging
from tailwave.methods.surrogates.protocol import Search, State, Surrogate

_SHARPNESS = 3.0  # the weights' odds are the ratio of the errors to this power
_NEGLIGIBLE = 0.15  # a lesser weight is not worth the time of its predictions
_FAR_BEHIND = 1.0  # in log error: a kriging so much worse is not worth a wide search
OPTIMISM_PENALTY = 1.5  # times inputs over solves: the log error that the warped search hides
_FRESH = 0.5  # the say of solves that no search has seen, against that of the later half of all


def _universal_share(lead: float) -> float:
    share = float(expit(_SHARPNESS * lead))
    return share if _NEGLIGIBLE < share < 1 - _NEGLIGIBLE else round(share)


@dataclass(frozen=True)
class KrigingPair(Blend):
    """`lead` is the logarithm of the warped kriging's error over the universal one's. Both were
    fitted to the same outputs, so the gap between their means adds to the variance."""

    first: WarpedKriging
    second: UniversalKriging
    lead: float

    @classmethod
    def of(cls, warped: WarpedKriging, universal: UniversalKriging, lead: float) -> Self:
        return cls(warped, universal, 1 - _universal_share(lead), lead)

    @property
    def _guide(self) -> Surrogate:
        return self.second if self.share < 0.5 else self.first

    def _mean(self, first: Array, second: Array) -> Array:
        return np.asarray(first + _universal_share(self.lead) * (second - first))

    def _mixed(self, first: Prediction, second: Prediction) -> Prediction:
        low, mean, high = (self._converted(second[0] + side * second[1]) for side in (-1, 0, 1))
        share, gap = self.share, first[0] - mean
        std = (1 - share) * (high - low) / 2 + share * first[1]
        return mean + share * gap, np.sqrt(std**2 + share * (1 - share) * gap**2)

    def state(self) -> dict[str, Array]:
        return super().state() | {"lead": np.array([self.lead])}


def _measured_lead(warped: WarpedKriging, universal: UniversalKriging, start: int) -> float:
    """On the solves from `start` on. Errors count by their square root, so that neither one huge
    nor one lucky error decides."""
    t, converted = universal.latent(universal.y), warped.output(warped.held_out()[0])
    # A negative power has a ceiling, which maps to infinity.
    means = np.clip(
        [universal.latent(converted), universal.held_out()[0]], t.min() - 2, t.max() + 2
    )
    errors = np.sqrt(np.abs(means - t))[:, start:].mean(axis=1) + 1e-6
    return 2 * math.log(errors[0] / errors[1])


def fit_stress(
    problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search
) -> KrigingPair:
    """The `Trainer` of a surrogate of the stress itself."""
    x, y = training(problem, rounds)
    warped, universal = restore_kriging(earlier, x, y), restore_universal(earlier, x, y)
    last = None
    if warped and universal:
        last = KrigingPair.of(warped, universal, float(earlier["lead"][0]))
    if last and search == "none":
        return last
    (n, d), behind = x.shape, last is not None and last.lead > _FAR_BEHIND
    universal = search_universal(x, y, last.second if last else None, search == "wide")
    warped = fit_kriging(x, y, earlier, "local" if behind else search)
    lead = _measured_lead(warped, universal, n // 2) + OPTIMISM_PENALTY * d / n
    if last and last.first.searched < n:
        lead += _FRESH * (_measured_lead(last.first, last.second, last.first.searched) - lead)
    return KrigingPair.of(warped, universal, lead)
