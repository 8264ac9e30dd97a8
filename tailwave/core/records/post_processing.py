"""What `tailwave what-if` and `tailwave compare` find."""

from collections.abc import Mapping
from typing import Any

from tailwave.core.records.campaign import Quantity
from tailwave.core.records.estimates import Failure, Proviso, Quantile
from tailwave.core.records.record import Record


class TailEstimates(Record):
    quantile: Quantile | None = None
    quantiles: tuple[Quantile, ...] | None = None
    failure: Failure | None = None


class WhatIf(TailEstimates):
    """The answer with the `changes` to the inputs, under which the solves are worth
    `effective_solves`."""

    changes: Mapping[str, Mapping[str, Any]]
    output: Quantity
    before: TailEstimates
    effective_solves: float
    warnings: tuple[str, ...]
    provisos: tuple[Proviso, ...] = ()


class SurrogateScore(Record):
    """As in `Agreement`, with the `seconds` that a fit takes."""

    name: str
    tail_correlation: float
    tail_error: float
    tail_difference: float
    seconds: float


class SurrogateComparison(Record):
    """By cross-validation, best first. `unit` is that of the stress."""

    solves: int
    tail_solves: int
    folds: int
    surrogates: tuple[SurrogateScore, ...]
    unit: str | None
