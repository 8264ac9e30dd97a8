"""The transform from a signal over time to what one of the receiver's detectors reads."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.campaign.output import Output
from tailwave.campaign.receiver import Detector, Receiver
from tailwave.core.arrays import Array, maxima
from tailwave.core.outcome import Outcome
from tailwave.core.response import TIME, Response
from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.measurement.receiver.scan import ReceiverReading, scan
from tailwave.measurement.receiver.waveform import Waveform
from tailwave.measurement.transform import MisfitError, Transform

_VERSION = 2  # raised whenever the same signal would read otherwise, so that no old scan is used
_BINS = 1200  # over log frequency: a campaign keeps each detector's highest reading in each
_MOST_MAXIMA = 2048  # and the highest maxima, since harmonics may lie closer than the bins
_DEEPEST = 1e-9  # of the highest reading: under that there is only rounding
_NO_FREQUENCY = 10.0  # Hz: a sweep that ends lower is a signal over seconds whose axis had no name


def _thinned(reading: ReceiverReading, steps: Array) -> ReceiverReading:
    """No bin reaches across one of the lines' `steps`, so no excess is lost."""
    f, detectors = reading.frequency, (reading.peak, reading.quasi_peak, reading.average)
    bins = np.searchsorted(np.union1d(np.geomspace(f[0], f[-1], _BINS), steps), f)
    kept = np.isin(f, [f[0], *steps, f[-1]])
    tops = maxima(reading.peak)
    kept[tops[np.argsort(-reading.peak[tops])[:_MOST_MAXIMA]]] = True
    for levels in detectors:
        order = np.lexsort((-levels, bins))
        kept[order[np.unique(bins[order], return_index=True)[1]]] = True
    peak, quasi_peak, average = (levels[kept] for levels in detectors)
    return replace(reading, frequency=f[kept], peak=peak, quasi_peak=quasi_peak, average=average)


@dataclass(frozen=True)
class Scanner:
    """A campaign's `receiver`, which also tunes to the `steps` and the ends of its lines."""

    receiver: Receiver
    steps: tuple[float, ...] = ()
    declared: bool = False
    """Whether the campaign has a `[receiver]`, and so expects a signal over time."""

    @cached_property
    def identity(self) -> str:
        """Equal for two that give the same scan of every signal."""
        keys = self.receiver.model_dump_json(exclude={"detector"}, exclude_defaults=True)
        return hashlib.sha256(repr((_VERSION, keys, self.steps)).encode()).hexdigest()[:16]

    def takes(self, response: Response) -> bool:
        unnamed = self.declared and response.is_sweep and response.axes[0].last < _NO_FREQUENCY
        return unnamed or response.runs_over(TIME)

    def signals(self, outcome: Outcome, outputs: Iterable[Output]) -> list[Response]:
        """Those of a good solve that it takes, of the `outputs` that a criterion reads."""
        names = {outcome.called(output.name) for output in outputs if outcome.error is None}
        read = (value for name, value in outcome.outputs.items() if name in names)
        return [value for value in read if isinstance(value, Response) and self.takes(value)]

    def scan(self, response: Response) -> ReceiverReading | str:
        """Or why it cannot be read. It is made once for each response."""
        if self.identity not in response.memo:
            try:
                response.memo[self.identity] = self._scan(response.loaded())
            except InputError as error:
                response.memo[self.identity] = str(error)
        found: ReceiverReading | str = response.memo[self.identity]
        return found

    def _scan(self, response: Response) -> ReceiverReading:
        if varied := [a.name for a in response.axes if np.ptp(a.at) and a.name != TIME][
            response.is_sweep :
        ]:
            raise InputError(f"it also runs over {varied[0]}. Give one signal for each output.")
        time = next((axis for axis in response.axes if axis.name == TIME), response.axes[0])
        found = scan(Waveform.of(time.at, response.values), self.receiver, self.steps)
        if not self.receiver.frequencies:
            return _thinned(found, np.array(self.steps))
        order = np.unique(found.frequency, return_index=True)[1]
        columns = ("frequency", "peak", "quasi_peak", "average")
        return replace(found, **{name: getattr(found, name)[order] for name in columns})


@dataclass(frozen=True)
class Detect(Transform):
    """Any other response passes as it is. `labelled` is the unit that `[output]` gives it."""

    scanner: Scanner
    detector: Detector
    labelled: str | None = None

    def __call__(self, response: Response) -> Response:
        if not self.scanner.takes(response):
            return response
        if is_decibel(unit := response.unit or self.labelled):
            raise InputError(
                f"'{response.name}' runs over time, so it is linear and cannot be in {unit}. Give "
                'its own unit, such as [output] unit = "V". The readings are converted.'
            )
        if isinstance(found := self.scanner.scan(response), str):
            raise MisfitError(f"the receiver cannot read '{response.name}': {found}")
        levels = getattr(found, self.detector.replace("-", "_"))
        sweep = Response.sweep(found.frequency, np.maximum(levels, _DEEPEST * found.peak.max()))
        read = " ".join([f"A receiver reads '{response.name}' over time.", *found.found])
        return replace(
            sweep,
            unit=response.unit,
            name=response.name,
            detector=self.detector,
            read=(*response.read, read),
            assumed=(*response.assumed, *(f"'{response.name}': {text}" for text in found.provisos)),
        )
