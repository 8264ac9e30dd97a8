"""The input laws that were learned from tables, and what the tables' size leaves uncertain."""

from collections.abc import Mapping
from typing import Any

from tailwave.methods.arrays import Array
from tailwave.methods.results.estimates import Estimate
from tailwave.methods.results.record import Record


class LearnedInput(Record):
    distribution: str
    parameters: Mapping[str, Any]
    rows: int


class LearnedCopula(Record):
    """`tau` has Kendall's rank correlation of each pair of `inputs`."""

    inputs: tuple[str, ...]
    family: str
    rows: int
    tau: Array


class Blame(Record):
    """The Sobol indices of one part of the learned law."""

    first: Estimate
    total: Estimate


class TableUncertainty(Record):
    """The answer's `spread` over relearned laws, and the solves' own interval with `exact_laws`.

    `overall` counts both, and is the answer's interval. An older result lacks `exact_laws`.
    """

    spread: Estimate
    overall: Estimate
    exact_laws: Estimate | None = None
    laws: int
    effective_size: float
    marginals: Mapping[str, Blame]
    copula: Blame | None
    advice: str


class LearnedLaws(Record):
    inputs: Mapping[str, LearnedInput]
    copulas: tuple[LearnedCopula, ...]
    uncertainty: TableUncertainty | None
