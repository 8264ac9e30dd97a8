"""Chooses the few terms of a polynomial expansion that the data support.

A term is a product of one polynomial per input, and is named by their degrees. Orthogonal matching
pursuit picks terms among candidates, and each pick makes its neighbours candidates, so high degrees
are reached only where they serve (basis adaptivity: Lüthen, Marelli and Sudret, 2022).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.chaos.polynomials import Polynomials

_MOST_TERMS = 400  # the time of a fit grows as their square
_MOST_POINTS = 3000  # for choosing the terms; all points set their coefficients
_MOST_CANDIDATES = 5000  # 60 MB at the most points
_MOST_OUTPUTS = 16  # the principal components of a sweep that choose the terms
_PENALTY = 1.2  # times the gain that the best of many useless candidates has by chance
_FEW_INPUTS = 20  # up to here, every pair is a candidate from the start
# Each pass picks 2 terms and a sixth as many as there are, among 20 candidates and 4 for each pick.
_PICKS, _PICKS_PART, _SHORTLIST, _SHORTLIST_PER_PICK = 2, 6, 20, 4
# The search ends this far past its best score: the error can rise before a pair of terms lowers it.
_PATIENCE, _PATIENCE_FACTOR = 12, 1.3
_EXACT = 1e-22  # of the sum of squares: what is left is rounding
# A term that the points barely tell from the others would be large only where there is no point.
_LEAST_NOVELTY = 0.08

Term = tuple[int, ...]


def columns(families: Sequence[Polynomials], terms: Array, t: Array) -> Array:
    """(terms, n): the products of degrees `terms` (terms, d), at the points `t` (n, d)."""
    values = np.ones((len(terms), len(t)))
    for family, degrees, coordinate in zip(families, terms.T, t.T, strict=True):
        used = np.flatnonzero(degrees)
        if len(used):
            values[used] *= family.table(coordinate, degrees.max())[degrees[used]]
    return values


@dataclass(frozen=True)
class Chaos:
    """`coefficients` has a row per term, the constant first, and a column per output."""

    families: Sequence[Polynomials]
    terms: Array
    coefficients: Array

    def basis(self, t: Array) -> Array:
        """(n, terms) at the points `t` (n, d)."""
        return columns(self.families, self.terms, t).T

    def predict(self, t: Array) -> Array:
        """(n, outputs) at the points `t` (n, d)."""
        blocks = np.array_split(t, 1 + len(t) // 1024)
        return np.concatenate([self.basis(block) @ self.coefficients for block in blocks])


def _neighbours(term: Term) -> Iterator[Term]:
    """Steps of 2 get past the terms that a symmetry removes."""
    for i, degree in enumerate(term):
        for change in (1, 2, -1) if degree else (1, 2):
            yield (*term[:i], degree + change, *term[i + 1 :])


class _Candidates:
    """The terms that may be picked next, with their normalised values at the points."""

    def __init__(self, families: Sequence[Polynomials], t: Array, degree: int | None) -> None:
        self._families, self._t = families, t
        self._highest, self._degree = [f.degree for f in families], degree or math.inf
        self._seen = {(0,) * len(families)}
        self.terms: list[Term] = []
        self.values = np.empty((_MOST_CANDIDATES, len(t)), np.float32)

    def add_around(self, terms: Sequence[Term]) -> None:
        near = {other for term in terms for other in _neighbours(term)} - self._seen
        self._seen |= near
        new = [
            term
            for term in sorted(near, key=lambda term: (sum(term), term))
            if sum(term) <= self._degree and all(map(int.__le__, term, self._highest))
        ][: _MOST_CANDIDATES - len(self.terms)]
        if new:
            rows = slice(len(self.terms), len(self.terms) + len(new))
            values = columns(self._families, np.array(new), self._t)
            self.values[rows] = values / np.maximum(np.linalg.norm(values, axis=1), 1e-30)[:, None]
            self.terms += new

    def best(self, residual: Array, count: int) -> list[int]:
        """The `count` candidates that correlate most with the `residual` (n, outputs)."""
        scaled = (residual / np.abs(residual).max()).astype(np.float32)
        score = ((self.values[: len(self.terms)] @ scaled) ** 2).sum(axis=1)
        return [int(i) for i in np.argsort(-score, kind="stable")[:count]]


def _choose(families: Sequence[Polynomials], t: Array, y: Array, degree: int | None) -> Array:
    """`y` is centred. The terms kept are those of the least penalised leave-one-out error."""
    n, most = len(t), min(_MOST_TERMS, len(t) // 2)
    chosen: list[Term] = [(0,) * len(families)]
    candidates = _Candidates(families, t, degree)
    candidates.add_around(chosen)
    if len(families) <= _FEW_INPUTS:
        candidates.add_around(list(candidates.terms))
    span = np.empty((most + 1, n))
    span[0], leverage, residual = 1 / math.sqrt(n), np.full(n, 1 / n), y.copy()
    total, chance = float((y**2).sum()), 0.0
    scores = [math.log(total / (1 - 1 / n) ** 2)]
    while len(chosen) < most and (residual**2).sum() > _EXACT * total:
        start, picks = len(chosen), _PICKS + len(chosen) // _PICKS_PART
        short = candidates.best(residual, _SHORTLIST + _SHORTLIST_PER_PICK * picks)
        if not short or start > _PATIENCE_FACTOR * np.argmin(scores) + _PATIENCE:
            break
        novel = columns(families, np.array([candidates.terms[i] for i in short]), t)
        novel -= (novel @ span[:start].T) @ span[:start]
        for _ in range(min(picks, most - start)):
            size = np.einsum("ij,ij->i", novel, novel)
            usable = size > _LEAST_NOVELTY * n
            candidates.values[np.array(short)[~usable]] = 0
            if not usable.any():
                break
            gain = ((novel @ residual) ** 2).sum(axis=1) / np.where(usable, size, np.inf)
            pick = int(np.argmax(np.where(usable, gain, -1)))
            q = span[len(chosen)] = novel[pick] / math.sqrt(size[pick])
            chosen.append(candidates.terms[short[pick]])
            candidates.values[short[pick]] = 0
            novel -= np.outer(novel @ q, q)
            residual -= np.outer(q, q @ residual)
            leverage += q**2
            error = (residual**2).sum(axis=1) @ np.maximum(1 - leverage, 1e-6) ** -2
            # The best of many candidates gains about this much from chance alone.
            chance += _PENALTY * math.log(len(candidates.terms) + 1) / (n - len(chosen))
            scores.append(math.log(error + _EXACT * total) + chance)
        if len(chosen) == start and not candidates.values[: len(candidates.terms)].any():
            break
        candidates.add_around(chosen[start:])
    return np.array(chosen[: np.argmin(scores) + 1])


def fit(families: Sequence[Polynomials], t: Array, y: Array, degree: int | None = None) -> Chaos:
    """By least squares to `y` (n, outputs) at `t` (n, d).

    The outputs share their terms, whose total `degree` may be capped.
    """
    mean, spread = y.mean(axis=0), y.std(axis=0)
    varied = spread > 1e-14 * np.abs(mean)
    terms = np.zeros((1, len(families)), int)
    if varied.any():
        scaled = (y - mean)[:_MOST_POINTS, varied] / spread[varied]
        if scaled.shape[1] > _MOST_OUTPUTS:
            left, singular, _ = np.linalg.svd(scaled, full_matrices=False)
            scaled = (left * singular)[:, :_MOST_OUTPUTS]
        if scaled.std(axis=0).any():
            terms = _choose(families, t[:_MOST_POINTS], scaled - scaled.mean(axis=0), degree)
    basis = columns(families, terms, t)
    # The normal equations are safe, since no term is close to the span of the others.
    coefficients = np.linalg.solve(basis @ basis.T, basis @ (y - mean))
    coefficients[0] += mean
    return Chaos(families, terms, coefficients)
