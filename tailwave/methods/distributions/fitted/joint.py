"""The copula of the inputs of one table, fitted to their ranks alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from tailwave.core.arrays import Array
from tailwave.methods.distributions.archimedean import Archimedean
from tailwave.methods.distributions.copulas import Chained, Copula, Gaussian, Group, Groups
from tailwave.methods.distributions.generators import GENERATORS
from tailwave.methods.distributions.vine import Vine, fit_vine, refit_vine

# The range of θ: from as good as independent to a Kendall's τ of about 0.98.
_THETA = {"clayton": (0.002, 98.0), "frank": (0.01, 198.0), "gumbel": (1.001, 50.0)}
_RIVAL = 30.0  # a family this far behind in BIC hardly ever wins on a resampled table
# The least eigenvalue of a correlation matrix: one that was measured, and one of chance links.
_LEAST_MEASURED, _LEAST_CHANCE = 1e-4, 0.05
_THETA_TOLERANCE = 3e-3  # in log θ, far under its standard error


@dataclass(frozen=True)
class CopulaBlock:
    """A copula over some `columns` of a table. `rivals` are the families that came near it."""

    columns: list[int]
    family: str
    parameters: dict[str, Any]
    rivals: tuple[str, ...] = ()

    @property
    def copula(self) -> Copula:
        given = self.parameters
        if self.family == "vine":
            return Vine(given["vine"])
        if self.family == "gaussian":
            return Gaussian(np.array(given["correlation"]))
        return Archimedean(GENERATORS[self.family](given["theta"]), np.array(given["signs"]))


@dataclass(frozen=True)
class FittedJoint:
    """`rows` are a table's complete rows, whose columns are the inputs at `positions`."""

    positions: list[int]
    rows: Array
    choice: str
    blocks: tuple[CopulaBlock, ...]

    @property
    def groups(self) -> list[Group]:
        return [([self.positions[i] for i in b.columns], b.copula) for b in self.blocks]

    @cached_property
    def _scores(self) -> Array:
        return rank_scores(self.rows)

    def resampled(self, rng: np.random.Generator) -> Group:
        """The copula fitted to a bootstrap sample of the rows.

        The blocks stay, since a chance link would merge two and lose their families. But a table
        cannot prove them independent, so they are given the sample's correlation.
        """
        z = rank_scores(rng.choice(self.rows, len(self.rows)))
        if self.choice == "vine":
            return self.positions, refit_vine(Vine(self.blocks[0].parameters["vine"]), z)
        blocks = [_block(z, block.columns, block.rivals, self._scores) for block in self.blocks]
        within = Groups(tuple((block.columns, block.copula) for block in blocks))
        if blocks and len(blocks[0].columns) == len(self.positions):
            return self.positions, within
        between = rank_correlation(within.uncouple(z))
        for block in blocks:
            between[np.ix_(block.columns, block.columns)] = np.eye(len(block.columns))
        return self.positions, Chained(Gaussian(_definite(between, _LEAST_CHANCE)), within)


def rank_scores(rows: Array) -> Array:
    """Φ⁻¹(rank/(n + 1)) in each column of `rows` (n, d)."""
    return np.asarray(ndtri(stats.rankdata(rows, axis=0) / (len(rows) + 1)))


def rank_correlation(z: Array) -> Array:
    """The correlation of normal scores; 0 for a constant column."""
    centred = z - z.mean(axis=0)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-9)
    matrix: Array = unit.T @ unit
    np.fill_diagonal(matrix, 1)
    return matrix


def linked(z: Array) -> Array:
    """The pairs whose correlation is worth its parameter, by a BIC that counts the pairs tried."""
    n, d = z.shape
    gain = -n * np.log(np.maximum(1 - rank_correlation(z) ** 2, 1e-12))
    return np.asarray(gain > math.log(n * d * (d - 1) / 2))


def _definite(matrix: Array, least: float) -> Array:
    """Shrunk to a `least` eigenvalue: few rows, or repeated ones, can leave it singular."""
    shrink = max(least - np.linalg.eigvalsh(matrix)[0], 0) / (1 - least)
    return np.asarray((matrix + shrink * np.eye(len(matrix))) / (1 + shrink))


def _gaussian(z: Array) -> tuple[float, dict[str, Any]]:
    """The BIC and the parameters of a Gaussian copula of the scores `z` (n, d)."""
    (n, d), matrix = z.shape, _definite(rank_correlation(z), _LEAST_MEASURED)
    bic = d * (d - 1) / 2 * math.log(n) - 2 * Gaussian(matrix).log_density(z).sum()
    return bic, {"correlation": matrix.tolist()}


def _archimedean(family: str, z: Array, signs: Array) -> tuple[float, dict[str, Any]]:
    """The BIC and the parameters, by maximum pseudo-likelihood (Genest and others, 1995)."""

    def search(signs: Array) -> tuple[float, dict[str, Any]]:
        found = optimize.minimize_scalar(
            lambda t: -Archimedean(GENERATORS[family](math.exp(t)), signs).log_density(z).sum(),
            bounds=np.log(_THETA[family]),
            options={"xatol": _THETA_TOLERANCE},
        )
        parameters = {"theta": math.exp(found.x), "signs": signs.tolist()}
        return 2 * found.fun + math.log(len(z)), parameters

    # Where some inputs fall as others rise, either side can be the one that is turned round.
    return min(map(search, [signs] if signs.min() > 0 else [signs, -signs]), key=lambda f: f[0])


def _block(z: Array, columns: list[int], families: tuple[str, ...], measured: Array) -> CopulaBlock:
    """The `measured` scores say which columns fall as the others rise."""
    part, leading = z[:, columns], np.linalg.eigh(rank_correlation(measured[:, columns]))[1][:, -1]
    signs = np.where(leading * leading[0] < 0, -1.0, 1.0)
    fits = {
        f: _gaussian(part) if f == "gaussian" else _archimedean(f, part, signs) for f in families
    }
    best = min(fits, key=lambda family: fits[family][0])
    rivals = tuple(family for family in fits if fits[family][0] < fits[best][0] + _RIVAL)
    return CopulaBlock(columns, best, fits[best][1], rivals)


def fit_joint(positions: list[int], rows: Array, choice: str) -> FittedJoint:
    """`auto` gives each set of linked columns the family of least BIC."""
    z, every = rank_scores(rows), list(range(len(positions)))
    if choice == "vine":
        blocks = [CopulaBlock(every, "vine", {"vine": fit_vine(z).text})]
    elif choice != "auto":
        blocks = [_block(z, every, (choice,), z)]
    else:
        count, labels = connected_components(linked(z))
        sets = (np.flatnonzero(labels == label).tolist() for label in range(count))
        families = ("gaussian", *GENERATORS)
        blocks = [_block(z, columns, families, z) for columns in sets if len(columns) > 1]
    return FittedJoint(positions, rows, choice, tuple(blocks))
