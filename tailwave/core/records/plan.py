"""What `tailwave plan` finds."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.campaign import Quantity
from tailwave.core.records.estimates import Failure, Proviso, Quantile, Range
from tailwave.core.records.record import Record


class Forecast(Record):
    """The intervals with `more` units, which make `units` in all.

    `width_db` is that of `level_5`, the level at which 1 unit in 20 fails. `margin` is in dB.
    """

    more: int
    units: int
    level_5: Range
    width_db: float
    failure: Range | None = None
    margin: Range | None = None


class Levels(Record):
    """A ladder in the unit of the bench, of which a unit meets `levels_per_unit` on average.

    It is `capped` if it stops early, at the highest level that the bench has reached.
    """

    frequency: float | None = None
    levels: Array
    step_db: float
    levels_per_unit: float | None = None
    capped: bool


class FrequencyToTest(Record):
    """A `band`, in Hz, that holds this `share` of the failures, and whether the bench has it."""

    frequency: float
    band: tuple[float, float]
    share: float
    tested: bool | None = None


class UnitsNeeded(Record):
    """`more` units bring the 5% level's interval to `width_db`. None means too many."""

    width_db: float
    more: int | None


class BenchPlan(Record):
    """`forecasts` start with the bench as it stands, unless its distribution was given."""

    unit: str | None
    units_tested: int
    has_curve: bool
    target: float
    forecasts: tuple[Forecast, ...]
    ladders: tuple[Levels, ...]
    needed: UnitsNeeded | None = None


class Plan(Record):
    """`alone` has the interval that each of `solves`, `bench` and `table` would leave of the
    answer, which is the `failure` if there is a bench. The widest is `limited_by`."""

    output: Quantity
    quantile: Quantile | None = None
    failure: Failure | None = None
    limited_by: str
    alone: Mapping[str, Range]
    advice: str
    bench: BenchPlan | None = None
    frequencies: tuple[FrequencyToTest, ...]
    warnings: tuple[str, ...]
    provisos: tuple[Proviso, ...] = ()
