"""The distributions that were fitted to tables, and what the tables' size leaves uncertain."""

from collections.abc import Mapping
from typing import Any

from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Estimate
from tailwave.core.records.record import Record


class FittedInput(Record):
    distribution: str
    parameters: Mapping[str, Any]
    rows: int


class FittedCopula(Record):
    """`tau` has Kendall's rank correlation of each pair of `inputs`."""

    inputs: tuple[str, ...]
    family: str
    rows: int
    tau: Array


class Attribution(Record):
    """The Sobol indices of one part of the fitted distribution."""

    first: Estimate
    total: Estimate


class TableUncertainty(Record):
    """The answer's `spread` over bootstrap fits, which number `laws`.

    `exact_laws` is the solves' own interval, and an older result lacks it. `overall` counts both,
    and is the answer's interval.
    """

    spread: Estimate
    overall: Estimate
    exact_laws: Estimate | None = None
    laws: int
    effective_size: float
    marginals: Mapping[str, Attribution]
    copula: Attribution | None
    advice: str


class FittedDistributions(Record):
    inputs: Mapping[str, FittedInput]
    copulas: tuple[FittedCopula, ...]
    uncertainty: TableUncertainty | None
