"""The outcome of a design search."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Proviso
from tailwave.core.records.record import Record


class TradeOff(Record):
    """The surrogate's least `cost` for each `failure` probability."""

    cost: Array
    failure: Array


class Lever(Record):
    """Moving one `variable` a step, `to` this value, multiplies the failure probability by `factor`
    and adds `cost`, by the surrogate."""

    variable: str
    to: str | int | float
    factor: float
    cost: float


class ChosenDesign(Record):
    """`meets_target` is true only if the upper bound of the failure probability does, and all of
    the line was judged. It holds under its `provisos`."""

    values: Mapping[str, str | int | float]
    cost: float
    meets_target: bool
    target: float
    trade_off: TradeOff | None
    levers: tuple[Lever, ...]
    provisos: tuple[Proviso, ...] | None = None
