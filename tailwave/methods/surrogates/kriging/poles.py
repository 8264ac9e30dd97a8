"""Resonances and nulls, as a trend.

Near a resonance, a response is a smooth factor over D(x), a complex function that is itself smooth
and nearly vanishes: detuning + j/Q. Its logarithm then has the term −log|D(x)|, and that of a null
+log|D(x)|. A stationary kriging needs hundreds of solves to follow such a peak, where D needs tens.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.scale import Base, Warp
from tailwave.methods.surrogates.kriging.universal import (
    Remainder,
    UniversalKriging,
    active_directions,
)
from tailwave.methods.surrogates.kriging.warped import SEARCH_POINTS, part
from tailwave.methods.surrogates.protocol import State

_DECIBELS = 20 / math.log(10)  # in a neper: on a linear scale, the output is taken to be in dB
_MOST_INPUTS = 24  # beyond it, a pole has more parameters than a small campaign could settle
_MOST_POLES = 3
_SOLVES_PER_POLE = 3  # for each input
_FIRST_WIDTH = 0.3  # a wide peak draws the search from afar, and then narrows
_WORTH = 5.0  # of log evidence, for a pole: the best of several false ones gains up to this
# Prior deviations. D is scaled so that its real part changes by 1 over a deviation of the inputs.
_ORDER, _OFFSET, _DIRECTION, _CURVATURE, _WIDTH, _WIDTH_SLOPE = 0.15, 2.0, 0.4, 0.06, 0.5, 0.03


@cache
def _pairs(d: int) -> tuple[Array, Array]:
    return np.triu_indices(d)


def _size(d: int) -> int:
    """The parameters of one pole."""
    return 3 + 2 * d + d * (d + 1) // 2


def _parts(row: Array, d: int) -> tuple[float, float, float, Array, Array, Array]:
    """Of a term −order·log|D|, with D = offset + b·x/|b| + xᵀQx + j(width + c·x): the order, the
    offset, the width, b, c, and the upper triangle of Q."""
    return row[0], row[1], row[2], row[3 : 3 + d], row[3 + d : 3 + 2 * d], row[3 + 2 * d :]


@dataclass(frozen=True)
class Poles:
    """A `Trend`. `theta` has the `_parts` of each pole in turn, and `neper` is a neper in v."""

    theta: Array
    prior: tuple[Array, Array]
    neper: float

    @classmethod
    def around(cls, theta: Array, d: int, neper: float) -> "Poles":
        """With a prior that keeps each pole's kind and rough direction. Inputs bend D in
        proportion to their part in it."""
        rows, (first, second) = theta.reshape(-1, _size(d)).copy(), _pairs(d)
        centres, sizes = np.zeros_like(rows), np.empty_like(rows)
        for row, centre, size in zip(rows, centres, sizes, strict=True):
            direction = _parts(row, d)[3]
            direction /= np.linalg.norm(direction)
            centre[0], centre[3 : 3 + d] = np.sign(row[0]), direction
            share = np.sqrt(np.abs(direction) + 0.01)
            each = np.repeat([_DIRECTION, _WIDTH_SLOPE], d)
            bends = _CURVATURE * share[first] * share[second]
            size[:] = _ORDER, _OFFSET, _WIDTH, *each, *bends
        return cls(rows.ravel(), (centres.ravel(), sizes.ravel()), neper)

    def moved(self, theta: Array) -> "Poles":
        return Poles(theta, self.prior, self.neper)

    def _terms(self, x: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Each pole's parameters, and the real and imaginary parts of its D."""
        d = x.shape[1]
        for row in self.theta.reshape(-1, _size(d)):
            _, offset, width, b, c, upper = _parts(row, d)
            curvature = np.zeros((d, d))
            curvature[_pairs(d)] = upper
            slope = x @ curvature + b / math.sqrt(b @ b)
            yield row, offset + np.einsum("ij,ij->i", slope, x), width + x @ c

    def value(self, x: Array) -> Array:
        total = np.zeros(len(x))
        for row, real, imaginary in self._terms(x):
            total -= row[0] * self.neper / 2 * np.log(real**2 + imaginary**2 + 1e-12)
        return total

    def jacobian(self, x: Array) -> Array:
        d, columns = x.shape[1], [np.empty((len(x), 0))]
        for row, real, imaginary in self._terms(x):
            square, b = (real**2 + imaginary**2 + 1e-12)[:, None], _parts(row, d)[3]
            by_real, by_imaginary = (-row[0] * side[:, None] / square for side in (real, imaginary))
            turn = (x - np.outer(x @ b, b / (b @ b))) / math.sqrt(b @ b)
            columns += [-np.log(square) / 2, by_real, by_imaginary, by_real * turn]
            columns += [by_imaginary * x, by_real * x[:, _pairs(d)[0]] * x[:, _pairs(d)[1]]]
        return np.asarray(self.neper * np.concatenate(columns, axis=1))

    def variance(self, x: Array) -> float:
        return 0.0


def _kriging(
    scale: Warp, theta: Array, remainder: Remainder, x: Array, y: Array
) -> UniversalKriging:
    neper = (1 if scale.sign else _DECIBELS / scale.width) / scale.spread
    poles = Poles.around(theta, x.shape[1], neper)
    return UniversalKriging(scale, poles, remainder, x, y)


def poles_of(kriging: UniversalKriging) -> int:
    return len(kriging.trend.theta) // _size(kriging.x.shape[1])


def penalised(kriging: UniversalKriging) -> float:
    """Its cost, with what each pole must be worth."""
    return kriging.cost + _WORTH * poles_of(kriging)


def _with_another(kriging: UniversalKriging) -> Iterator[UniversalKriging]:
    """A pole through the solve that stands out most, and a null through the one that dips most."""
    x, trend, d = kriging.x, kriging.trend, kriging.x.shape[1]
    assert isinstance(trend, Poles)
    left = kriging.latent(kriging.y) - trend.value(x)
    centred = x - x.mean(axis=0)
    slope = np.linalg.solve(centred.T @ centred + np.eye(d), centred.T @ left) + 1e-12
    beyond = left - x @ slope / 2
    bending = active_directions(lambda x: kriging.process.mean(kriging.remainder.embed(x)), x)[0]
    for direction in (bending, slope / np.linalg.norm(slope)):
        for order in (1, -1):
            row = np.zeros(_size(d))
            offset = -x[np.argmax(order * beyond)] @ direction
            row[: 3 + d] = order, offset, _FIRST_WIDTH, *direction
            poles = Poles.around(np.append(trend.theta, row), d, trend.neper)
            afresh = replace(kriging, trend=poles, remainder=Remainder.first_guess(d))
            yield afresh.with_best_trend()


def grown(kriging: UniversalKriging) -> UniversalKriging:
    """With as many more poles as the evidence calls for."""
    n, d = kriging.x.shape
    decibels_or_log = kriging.scale.sign or kriging.scale.base == Base.LINEAR
    most = min(n // (_SOLVES_PER_POLE * d), _MOST_POLES) * (d <= _MOST_INPUTS and decibels_or_log)
    while poles_of(kriging) < most:
        best = min(_with_another(kriging), key=penalised).with_best_remainder()
        if penalised(best) < penalised(kriging) + _WORTH:
            best = best.searched(2)
        if not penalised(best) < penalised(kriging):
            break
        kriging = best
    return kriging


def _scale(y: Array, base: Base) -> Warp:
    return Warp.of(y[part(len(y), SEARCH_POINTS)[0]], base)


def restore_universal(state: State, x: Array, y: Array) -> UniversalKriging | None:
    """The one of this `state`, conditioned on these solves; None if the state has none."""
    if "remainder" not in state or len(state["remainder"]) != x.shape[1] + 5:
        return None
    theta, base = state["trend"][:-1], Base(int(state["trend"][-1]))
    scale, guess = _scale(y[: int(state["seen"][0])], base), Remainder.first_guess(x.shape[1])
    kriging = _kriging(scale, theta, guess, x, y)
    return kriging.restored(kriging.trend.theta, state["remainder"])


def search_universal(
    x: Array, y: Array, last: UniversalKriging | None, wide: bool
) -> UniversalKriging:
    """The universal kriging of greatest evidence, for the outputs `y` (n,) at the features `x`.

    It goes on from the `last`, which is conditioned on these solves. A `wide` search also starts
    afresh on both scales.
    """
    rows, guess = part(len(y), SEARCH_POINTS)[0], Remainder.first_guess(x.shape[1])
    starts = [(base, np.zeros(0), guess) for base in Base if wide or last is None]
    if last is not None:
        if not poles_of(last):
            starts = [start for start in starts if start[0] != last.scale.base]
        starts.append((last.scale.base, last.trend.theta, last.remainder))
    found = [
        _kriging(_scale(y, base), theta, rest, x[rows], y[rows]) for base, theta, rest in starts
    ]
    if np.ptp(y[rows]):
        found = [grown(kriging.searched(1 + bool(poles_of(kriging)))) for kriging in found]
    return min(found, key=penalised).with_solves(x, y).calibrated()
