"""The whole law of the output: its moments, and how the inputs share its variance."""

from collections.abc import Mapping

from tailwave.methods.arrays import Array
from tailwave.methods.results.estimates import Band, Estimate
from tailwave.methods.results.record import Record


class SobolIndices(Record):
    """By input. `unexplained` is the share of the variance that the chaos misses."""

    first: Mapping[str, Estimate]
    total: Mapping[str, Estimate]
    unexplained: float | None = None


class SweepMoments(Record):
    """At each `frequency`, in Hz."""

    frequency: Array
    mean: Band
    std: Band
    skewness: Band
    kurtosis: Band


class Moments(Record):
    """`nodes` are those of collocation, for each input."""

    mean: Estimate
    std: Estimate
    skewness: Estimate
    kurtosis: Estimate
    nodes: int | None = None
    sweep: SweepMoments | None = None
