"""The whole distribution of the output: its moments, and how the inputs share its variance."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Band, Estimate
from tailwave.core.records.record import Record


class PairIndex(Estimate):
    """The share of the variance that two `inputs` make together, beyond what each makes alone."""

    inputs: tuple[str, ...]


class SobolIndices(Record):
    """By input. `unexplained` is the share of the variance that the chaos misses."""

    first: Mapping[str, Estimate]
    total: Mapping[str, Estimate]
    pairs: tuple[PairIndex, ...] | None = None
    """Largest first."""
    unexplained: float | None = None


class SweepMoments(Record):
    """At each `frequency`, in Hz."""

    frequency: Array
    mean: Band
    std: Band
    skewness: Band
    kurtosis: Band


class Galerkin(Record):
    """What the coupled system of so many `terms` gives alone, before any solve corrects it."""

    degree: int
    terms: int
    mean: float
    std: float


class Moments(Record):
    """`nodes` are those of collocation, for each input."""

    mean: Estimate
    std: Estimate
    skewness: Estimate
    kurtosis: Estimate
    nodes: int | None = None
    galerkin: Galerkin | None = None
    sweep: SweepMoments | None = None
