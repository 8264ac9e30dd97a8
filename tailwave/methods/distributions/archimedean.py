"""Archimedean copulas of any dimension, with their Rosenblatt transform.

Given k inputs at level L, the next one raises the level by r with probability
|ψ⁽ᵏ⁾(L + r)|/|ψ⁽ᵏ⁾(L)| of raising it more. The hazard H(r) is minus the logarithm of that.
`generators` names the other symbols.
"""

from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.distributions.generators import (
    TINY,
    Generator,
    hazard_of,
    log_expm1,
    score_of,
    softplus,
)

_ROWS = 8192  # A block of rows that stays in the processor's cache.
_MOST_STEPS = 200  # Newton's, of which a handful are usual
_CONVERGED = 1e-7  # of the hazard: the last step squares that
_NEAR_1 = 0.999  # above it, the logarithm of a sum needs log1p to keep its digits


@dataclass(frozen=True)
class Archimedean:
    """`signs` is −1 for an input that falls as the others rise, and 1 otherwise."""

    generator: Generator
    signs: Array

    def couple(self, u: Array) -> Array:
        blocks = np.array_split(u * self.signs, len(u) // _ROWS + 1)
        return np.asarray(np.concatenate([self._couple(block) for block in blocks]) * self.signs)

    def _couple(self, u: Array) -> Array:
        psi, z = self.generator, u.copy()
        level = psi.level(psi.load(u[:, 0]))
        for k in range(1, u.shape[1]):
            rise = self._rise(k, level, hazard_of(u[:, k]))
            z[:, k] = psi.score(log_expm1(rise) + psi.offset(level))
            level = level + rise
        return z

    def uncouple(self, z: Array) -> Array:
        psi, u = self.generator, z * self.signs
        loads = psi.load(u.T)
        level = psi.level(loads[0])
        for k in range(1, len(loads)):
            rise = softplus(loads[k] - psi.offset(level))
            u[:, k] = score_of(self._hazard(*self._shares(k, level), level, rise)[0])
            level = level + rise
        return np.asarray(u * self.signs)

    def log_density(self, z: Array) -> Array:
        psi = self.generator
        loads = psi.load(np.ascontiguousarray((z * self.signs).T))
        alone = psi.level(loads)
        level = alone[0]
        for load in loads[1:]:
            level = level + softplus(load - psi.offset(level))
        singles = self._log_derivative(1, alone.ravel()).reshape(alone.shape)
        return np.asarray(self._log_derivative(len(loads), level) - singles.sum(axis=0))

    def _log_derivative(self, k: int, level: Array) -> Array:
        b, c = self.generator.terms(k)
        logs = b[:, None] - c[:, None] * level
        total: Array = logs.max(axis=0)
        if len(c) > 1:
            total = total + np.log(np.exp(logs - total).sum(axis=0))
        alpha = self.generator.alpha
        return total - np.exp(alpha * level) if alpha else total

    def _shares(self, k: int, level: Array) -> tuple[Array, Array]:
        """Each term's share of the k-th derivative (a row each), and its c."""
        b, c = self.generator.terms(k)
        logs = b[:, None] - c[:, None] * level
        shares = np.exp(logs - logs.max(axis=0))
        return shares / shares.sum(axis=0), c

    def _hazard(self, shares: Array, c: Array, level: Array, rise: Array) -> tuple[Array, Array]:
        """H and its slope."""
        hazard, slope = c.min() * rise, np.full(len(rise), c.min())
        if len(c) > 1:
            excess = c - c.min()
            decay = -excess[:, None] * rise
            left = shares * np.exp(decay)
            total = np.maximum(left.sum(axis=0), TINY)
            logarithm, near = np.log(total), np.flatnonzero(total > _NEAR_1)
            logarithm[near] = np.log1p((shares[:, near] * np.expm1(decay[:, near])).sum(axis=0))
            hazard, slope = hazard - logarithm, slope + excess @ left / total
        if alpha := self.generator.alpha:
            after = np.exp(alpha * (level + rise))
            hazard, slope = hazard - after * np.expm1(-alpha * rise), slope + alpha * after
        return hazard, slope

    def _rise(self, k: int, level: Array, wanted: Array) -> Array:
        """Solves H(r) = `wanted`. H is concave in e^(αr): Newton's steps there never overshoot."""
        (shares, c), alpha = self._shares(k, level), self.generator.alpha
        rise, rows = np.zeros(len(level)), np.arange(len(level))
        hazard, slope = np.zeros(len(level)), c @ shares + alpha * np.exp(alpha * level)
        for _ in range(_MOST_STEPS):
            gap = np.maximum(wanted[rows] - hazard, 0)
            rise[rows] += np.log1p(alpha * gap / slope) / alpha if alpha else gap / slope
            rows = rows[gap > _CONVERGED * wanted[rows]]
            if not len(rows):
                break
            hazard, slope = self._hazard(shares[:, rows], c, level[rows], rise[rows])
        return rise
