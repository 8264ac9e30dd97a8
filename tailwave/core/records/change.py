"""What `tailwave diff` finds."""

from tailwave.core.records.campaign import Quantity
from tailwave.core.records.estimates import Estimate, Proviso
from tailwave.core.records.record import Record


class Change(Estimate):
    """`after` less `before`. It is `within_noise` if its interval holds 0.

    A quantile has its `probability`, and a failure probability the `ratio` of after to before.
    A margin has its `unit`, unless it is a plain number.
    """

    probability: float | None = None
    unit: str | None = None
    within_noise: bool
    before: Estimate
    after: Estimate
    ratio: Estimate | None = None


class Comparison(Record):
    """`shared` names what makes the two answers dependent, and `differences` the keys that
    differ."""

    before: str
    after: str
    output: Quantity
    quantile: Change | None = None
    quantiles: tuple[Change, ...] | None = None
    margin: Change | None = None
    failure: Change | None = None
    mean: Change | None = None
    std: Change | None = None
    shared: tuple[str, ...]
    differences: tuple[str, ...]
    warnings: tuple[str, ...]
    provisos: tuple[Proviso, ...] = ()
