"""A multi-fidelity surrogate that builds on the coarse model, as far as that predicts real solves.

Only real solves enter the interval, so a useless coarse model costs width, and never bias.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.plan import COARSE_SHARE
from tailwave.methods.coarse.shifted import Shifted
from tailwave.methods.rounds import Problem, Solved, fingerprint, stacked, training
from tailwave.methods.surrogates.blend import Blend, share_of
from tailwave.methods.surrogates.kriging.blend import OPTIMISM_PENALTY
from tailwave.methods.surrogates.kriging.poles import penalised, search_universal
from tailwave.methods.surrogates.kriging.scale import Base, Warp
from tailwave.methods.surrogates.kriging.universal import (
    Remainder,
    UniversalKriging,
    active_directions,
)
from tailwave.methods.surrogates.protocol import Search, State, Surrogate, Trainer
from tailwave.methods.sweeps.fitted import by_rank

FEWEST_SOLVES = 10
"""Coarse solves that must have succeeded."""
_OWN = "coarse_"  # before the keys of the coarse surrogate's state
# Keys of a round's state, as they were released.
_TREND, _REMAINDER, _FINGERPRINT = "leaning_trend", "leaning_rest", "mark"
_SHIFTS = np.linspace(-2, 2, 33)  # in deviations: a sharp peak has no slope to follow from afar
_DIRECTIONS = 2
_PASSES = 3
_EARNED = 3.0  # the log evidence that the coarse model must add: odds of 20 to 1


@dataclass(frozen=True)
class MultiFidelityKriging(UniversalKriging):
    """Its `state` is what was `stored` of it."""

    stored: State | None = None

    def state(self) -> dict[str, Array]:
        return dict(self.stored or {})


def coarse_surrogate(problem: Problem, fit: Trainer, earlier: State) -> tuple[Surrogate, State]:
    """That of the coarse solves, and the state that brings it back without a search."""
    assert problem.coarse is not None
    rounds, outputs = problem.coarse.rounds, fingerprint(problem.coarse.rounds)
    held = {key.removeprefix(_OWN): earlier[key] for key in earlier if key.startswith(_OWN)}
    if not np.array_equal(held.get(_FINGERPRINT, []), outputs):
        start = rounds[-1].round.state
        held = fit(problem, rounds, start, "local" if start else "wide").state()
        held[_FINGERPRINT] = outputs
    return fit(problem, rounds, held, "none"), {_OWN + key: value for key, value in held.items()}


def _start(cheap: Surrogate, known: Array, x: Array, y: Array, base: Base) -> MultiFidelityKriging:
    """With the coarse model as it is, but on the scale of the real solves. `known`
    are the coarse outputs, which may have another unit."""
    own, scale = Warp.of(known, base), Warp.of(y, base)
    reach = np.array([known.min(), known.max()]) + np.ptp(known) * np.array([-1, 1])
    if own.sign:
        reach = np.sort(own.sign * np.array([np.abs(known).min() / 10, np.abs(known).max() * 10]))

    def based(t: Array) -> Array:
        return own.based(cheap.output(t).clip(*reach))

    at_solves = based(cheap.mean(x))
    centre, spread = at_solves.mean(), at_solves.std() + 1e-3

    def doubt(features: Array) -> Array:
        mean, std = cheap.predict(features)
        return np.asarray(((based(mean + std) - based(mean - std)) / (2 * spread)) ** 2)

    d = x.shape[1]
    trend = Shifted(lambda z: (based(cheap.mean(z)) - centre) / spread, doubt, Shifted.unmoved(d))
    return MultiFidelityKriging(scale, trend, Remainder.first_guess(d), x, y)


def _aligned(kriging: MultiFidelityKriging) -> MultiFidelityKriging:
    """Shifted along the coarse model's sharpest directions, to where it best matches the solves."""
    trend, x, v = kriging.trend, kriging.x, kriging.latent(kriging.y)
    d = x.shape[1]
    ways = active_directions(trend.value, x)[:_DIRECTIONS]
    shifts = np.vstack([np.outer(_SHIFTS, way) for way in ways])
    tried = trend.value((x + shifts[:, None]).reshape(-1, d)).reshape(len(shifts), -1)
    misfit = len(v) * np.log((tried - v).var(axis=1) + 1e-12)
    theta = trend.theta.copy()
    theta[2 : 2 + d] = shifts[np.argmin(misfit + np.sum(shifts**2, axis=1))]
    return replace(kriging, trend=trend.moved(theta))


def _error(surrogate: Surrogate, y: Array, weight: Array) -> float:
    """The held-out error in the outputs, by its square root so that no one solve decides."""
    errors = np.abs(surrogate.output(surrogate.held_out()[0]) - y).clip(0, np.ptp(y))
    return float(np.average(np.sqrt(np.nan_to_num(errors, nan=np.ptp(y))), weights=weight) ** 2)


def multi_fidelity(real: Trainer, coarse: Trainer) -> Trainer:
    """From the `Trainer` for each model's solves alone."""

    def fit(
        problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search
    ) -> Surrogate:
        assert problem.coarse is not None
        (x, y), known = training(problem, rounds), stacked(problem.coarse.rounds)[1]
        known = known[~np.isnan(known)]
        unused = search == "none" and _TREND not in earlier
        if unused or len(known) < FEWEST_SOLVES or not (np.ptp(known) and np.ptp(y)):
            return real(problem, rounds, earlier, search)
        cheap, stored = coarse_surrogate(problem, coarse, earlier)

        def restored() -> MultiFidelityKriging:
            theta, base = earlier[_TREND][:-1], Base(int(earlier[_TREND][-1]))
            return _start(cheap, known, x, y, base).restored(theta, earlier[_REMAINDER])

        if search == "none":
            stored = {**stored, **{key: earlier[key] for key in (_TREND, _REMAINDER, COARSE_SHARE)}}
            found, share = restored(), float(earlier[COARSE_SHARE][0])
            alone = real(problem, rounds, earlier, search) if share < 1 else None
        else:
            starts = [_aligned(_start(cheap, known, x, y, base)) for base in Base]
            starts += [restored()] if _TREND in earlier else []
            found = min((each.searched(_PASSES) for each in starts), key=lambda each: each.cost)
            found, alone = found.calibrated(), real(problem, rounds, earlier, search)
            weight = by_rank(y if problem.above else -y)
            hidden = math.exp(OPTIMISM_PENALTY * x.shape[1] / len(y))
            share = share_of(_error(found, y, weight), hidden * _error(alone, y, weight))
            share *= found.cost < penalised(search_universal(x, y, None, wide=True)) - _EARNED
            trend, rest = UniversalKriging.state(found).values()
            stored = {**stored, _TREND: trend, _REMAINDER: rest, COARSE_SHARE: np.array([share])}
        found = replace(found, stored=stored)
        if alone is None or share == 1:
            return found
        return Blend(found, alone, share) if share else alone

    return fit
