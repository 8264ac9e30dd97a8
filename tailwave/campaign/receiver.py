"""`[receiver]`: how a signal over time is read."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from tailwave.campaign.schema import Schema, given_in

Detector = Literal["peak", "quasi-peak", "average"]
DETECTORS: tuple[Detector, ...] = ("peak", "quasi-peak", "average")
Hertz = Annotated[PositiveFloat, given_in("Hz")]
_MOST_FREQUENCIES = 1_000_000


class Receiver(Schema):
    """The lab's receiver. A signal over time that meets a limit line is read by one anyway."""

    standard: Literal["cispr16", "cispr25", "mil-std-461"] = "cispr16"
    """Sets the bandwidth at each frequency. A built-in line brings its own."""
    bandwidth: Hertz | None = None
    """At 6 dB, in place of the standard's."""
    start: Annotated[float, given_in("s")] | None = None
    """What comes before is start-up. Left out, it is found."""
    period: Annotated[PositiveFloat, given_in("s")] | None = None
    """The record recurs at this period, and holds its last value in between. Left out, the signal
    goes on as it is, and its own period is found."""
    band: tuple[Hertz, Hertz] | None = None
    """The range to scan; by default that of the lines."""
    frequencies: list[Hertz] | None = Field(None, min_length=1, max_length=_MOST_FREQUENCIES)
    """Tunes to these alone, in place of a scan."""
    detector: Detector = "peak"
    """What is read where no limit line names a detector."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band and self.frequencies:
            raise ValueError("takes band or frequencies. Remove one.")
        if self.band and self.band[0] >= self.band[1]:
            raise ValueError("band must run from a lower frequency to a higher. Swap its ends.")
        return self
