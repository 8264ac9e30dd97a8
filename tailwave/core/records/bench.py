"""The units tested to failure, and what their fusion with the stress adds."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Band, Estimate, Range
from tailwave.core.records.record import Record


class FamilyFit(Record):
    parameters: Mapping[str, float]
    log_likelihood: float
    bic: float
    weight: float
    anderson_darling: float
    p_value: float
    level_5: Estimate


class FailingShare(Band):
    """The share of units that fail under each `level`."""

    level: Array


class Turnbull(Record):
    """The nonparametric curve: it rises to each `probability` between `from_` and `to`."""

    from_: Array
    to: Array
    probability: Array


class BenchByFrequency(Record):
    """The thresholds at each tested `frequency`, in Hz, and each unit's `passed` and `failed`.

    Against sweeps, `share` is that of the failures nearest to each frequency. `between` is that
    of those far from any, and `beyond` that of those outside the tested range.
    """

    frequency: Array
    median: Band
    level_5: Band
    spread_db: Array
    correlation: float
    passed: Array
    failed: Array
    share: Array | None = None
    between: float | None = None
    beyond: float | None = None


class BenchFit(Record):
    """The susceptibility, with its levels in the `unit` of the bench."""

    family: str | None
    log_likelihood: float | None
    unit: str | None
    units_tested: int | None
    level_5: Estimate
    claim: str | None
    families: Mapping[str, FamilyFit]
    band: FailingShare
    turnbull: Turnbull | None
    warnings: tuple[str, ...]
    reading: str | None = None
    by_frequency: BenchByFrequency | None = None


class Uncertainty(Record):
    """The failure probability's range from the bench alone, the solves alone, and with more."""

    dominant: str
    bench: Range
    solves: Range
    ten_more_units: Range | None
    twice_the_solves: Range
    advice: str


class MarginCurve(Band):
    """The failure probability under each gain on the stress, in `db`."""

    db: Array


class BenchMargin(Estimate):
    """The dB by which the stress may rise before the failure probability passes `target`."""

    target: float
    curve: MarginCurve
