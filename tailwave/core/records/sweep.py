"""The answer at each frequency."""

from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Band, Quantile
from tailwave.core.records.record import Record


class Envelope(Band):
    """The level that each frequency stays under with this `probability`."""

    probability: float


class Trouble(Record):
    """A `band` of frequencies, in Hz, in which units exceed the limit.

    Of the units that fail, `share` are worst here, and `involved` exceed the limit here at all.
    `drivers` are the inputs that most set those apart.
    """

    band: tuple[float, float]
    share: float
    involved: float
    drivers: tuple[str, ...]


class SweepAnswer(Record):
    """One `output` in `unit` at each `frequency`, in Hz. A limit is NaN where it does not reach.

    Under a mask, `envelope` faces its upper line and `lower_envelope` its lower one. `margin` is
    the dB by which that share of the units stays within every limit of the campaign.
    """

    output: str
    frequency: Array
    unit: str | None
    median: Array
    upper_limit: Array | None
    lower_limit: Array | None
    envelope: Envelope
    lower_envelope: Envelope | None = None
    trouble: tuple[Trouble, ...]
    margin: Quantile | None = None
    detector: str | None = None
    """That of the receiver which read a signal over time."""

    @property
    def title(self) -> str:
        return f"{self.output}, {self.detector}" if self.detector else self.output


class WorstFrequency(Record):
    """A row of a lab's final table. `level` and `limit` are in `unit`, and `margin` is in dB."""

    frequency: float
    detector: str | None
    level: float
    limit: float
    margin: float
    condition: str | None
    output: str
    unit: str | None
    azimuth: float | None = None
    """On a `[site]`, in degrees: where the solved unit nearest to `level` was worst."""
    height: float | None = None
    polarisation: str | None = None
