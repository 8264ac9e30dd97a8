"""The bandwidth and the detectors' time constants at each frequency (CISPR 16-1-1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tailwave.campaign.receiver import Receiver
from tailwave.core.numbers import hertz
from tailwave.errors import InputError


@dataclass(frozen=True)
class TimeConstants:
    """In seconds. The quasi-peak's diode charges through `diode`, so that a step reaches 63% in the
    standard's charge time. NaN where the standard has no quasi-peak."""

    diode: float
    discharge: float
    meter: float


_CONSTANTS = {  # by the band's highest frequency: A, B, C and D, E
    150e3: TimeConstants(45e-3 / 2.97, 0.5, 0.16),
    30e6: TimeConstants(1e-3 / 3.94, 0.16, 0.16),
    1e9: TimeConstants(1e-3 / 4.07, 0.55, 0.1),
    math.inf: TimeConstants(math.nan, math.nan, 0.1),
}
_WIDTHS: dict[str, dict[float, float]] = {  # at 6 dB, by the frequency at which each begins
    "cispr16": {9e3: 200, 150e3: 9e3, 30e6: 120e3, 1e9: 1e6},
    "cispr25": {9e3: 200, 150e3: 9e3, 30e6: 120e3, 1567e6: 9e3, 1583e6: 120e3},
    "mil-std-461": {30: 10, 1e3: 100, 10e3: 1e3, 150e3: 10e3, 30e6: 100e3, 1e9: 1e6},
}


@dataclass(frozen=True)
class ReceiverBand:
    """From `low` to `high`, in Hz, a Gaussian filter of this `width` at 6 dB."""

    low: float
    high: float
    width: float
    constants: TimeConstants

    @property
    def sigma(self) -> float:
        """The standard deviation of the filter's response to a pulse, in seconds."""
        return math.sqrt(2 * math.log(2)) / (math.pi * self.width)


def bands(receiver: Receiver, low: float, high: float) -> Iterator[ReceiverBand]:
    """Those that make up the range, which may be one frequency."""
    widths = {0.0: receiver.bandwidth} if receiver.bandwidth else _WIDTHS[receiver.standard]
    if low < min(widths):
        raise InputError(
            f"{receiver.standard} begins at {hertz(min(widths))}, and has no bandwidth at "
            f"{hertz(low)}. A plain frequency is in Hz. To read so low, set bandwidth."
        )
    edges = sorted(edge for edge in {*widths, *_CONSTANTS} if low < edge < high)
    for start, stop in pairwise([low, *edges, high]):
        width = widths[max(edge for edge in widths if edge <= start)]
        yield ReceiverBand(start, stop, width, _CONSTANTS[min(e for e in _CONSTANTS if e > start)])
