"""The copula of the inputs of one table, learned from their ranks alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from tailwave.methods.arrays import Array
from tailwave.methods.laws.archimedean import Archimedean
from tailwave.methods.laws.copulas import Gaussian, Group
from tailwave.methods.laws.generators import GENERATORS
from tailwave.methods.laws.space import Copula
from tailwave.methods.laws.vine import Vine, fit_vine, refit_vine

# The range of θ: from as good as independent to a Kendall's τ of about 0.98.
_THETA = {"clayton": (0.002, 98.0), "frank": (0.01, 198.0), "gumbel": (1.001, 50.0)}
_RIVAL = 30.0  # a family this far behind in BIC hardly ever wins on a resampled table


@dataclass(frozen=True)
class Block:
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
class Joint:
    """`rows` are a table's complete rows, whose columns are the inputs at `positions`."""

    positions: list[int]
    rows: Array
    choice: str
    blocks: tuple[Block, ...]

    @property
    def groups(self) -> list[Group]:
        return self._groups(self.blocks)

    def _groups(self, blocks: tuple[Block, ...]) -> list[Group]:
        return [([self.positions[i] for i in block.columns], block.copula) for block in blocks]

    def relearned(self, rng: np.random.Generator) -> list[Group]:
        """The copula learned from a bootstrap sample of the rows."""
        z = rank_scores(rng.choice(self.rows, len(self.rows)))
        if self.choice == "vine":
            return [(self.positions, refit_vine(Vine(self.blocks[0].parameters["vine"]), z))]
        return self._groups(_blocks(z, self.choice, self.blocks))


def rank_scores(rows: Array) -> Array:
    z: Array = ndtri(stats.rankdata(rows, axis=0) / (len(rows) + 1))
    return z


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
    links: Array = gain > math.log(n * d * (d - 1) / 2)
    return links


def _gaussian(z: Array) -> tuple[float, dict[str, Any]]:
    n, d = z.shape
    matrix = rank_correlation(z)
    # Few rows, or repeated ones, can leave the matrix singular.
    shrink = max(1e-4 - np.linalg.eigvalsh(matrix)[0], 0)
    matrix = (matrix + shrink * np.eye(d)) / (1 + shrink)
    bic = d * (d - 1) / 2 * math.log(n) - 2 * Gaussian(matrix).log_density(z).sum()
    return bic, {"correlation": matrix.tolist()}


def _archimedean(family: str, z: Array) -> tuple[float, dict[str, Any]]:
    leading = np.linalg.eigh(rank_correlation(z))[1][:, -1]
    signs = np.where(leading * leading[0] < 0, -1.0, 1.0)

    def search(signs: Array) -> tuple[float, dict[str, Any]]:
        found = optimize.minimize_scalar(
            lambda t: -Archimedean(GENERATORS[family](math.exp(t)), signs).log_density(z).sum(),
            bounds=np.log(_THETA[family]),
            options={"xatol": 3e-3},
        )
        parameters = {"theta": math.exp(found.x), "signs": signs.tolist()}
        return 2 * found.fun + math.log(len(z)), parameters

    # Where some inputs fall as others rise, either side can be the one that is turned round.
    return min(map(search, [signs] if signs.min() > 0 else [signs, -signs]), key=lambda f: f[0])


def _block(z: Array, columns: list[int], families: tuple[str, ...]) -> Block:
    part = z[:, columns]
    fits = {f: _gaussian(part) if f == "gaussian" else _archimedean(f, part) for f in families}
    best = min(fits, key=lambda family: fits[family][0])
    rivals = tuple(family for family in fits if fits[family][0] < fits[best][0] + _RIVAL)
    return Block(columns, best, fits[best][1], rivals)


def _blocks(z: Array, choice: str, before: tuple[Block, ...] = ()) -> tuple[Block, ...]:
    if choice != "auto":
        return (_block(z, list(range(z.shape[1])), (choice,)),)
    count, labels = connected_components(linked(z))
    known = {tuple(block.columns): block.rivals for block in before}
    sets = (np.flatnonzero(labels == label).tolist() for label in range(count))
    return tuple(
        _block(z, columns, known.get(tuple(columns), ("gaussian", *GENERATORS)))
        for columns in sets
        if len(columns) > 1
    )


def learn_joint(positions: list[int], rows: Array, choice: str) -> Joint:
    """`auto` gives each set of linked columns the family of least BIC."""
    z = rank_scores(rows)
    if choice == "vine":
        vine = Block(list(range(len(positions))), "vine", {"vine": fit_vine(z).text})
        return Joint(positions, rows, choice, (vine,))
    return Joint(positions, rows, choice, _blocks(z, choice))
