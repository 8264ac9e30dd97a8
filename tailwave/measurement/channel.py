"""One output of the solver, through its transforms. Nothing else turns outcomes into levels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.output import Output
from tailwave.campaign.receiver import Detector
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.response import FREQUENCY, LARGE, Response
from tailwave.measurement.corrections import Correct
from tailwave.measurement.receiver.detect import Detect, Scanner
from tailwave.measurement.selection import ToLevels, chosen_name
from tailwave.measurement.transform import MisfitError, Transform, Units
from tailwave.measurement.window import Window


@dataclass(frozen=True)
class Readings:
    """Of n solves: the `highest` and the `lowest` level (n,), NaN where there is none that is
    finite, and by row the `responses` of those that have an axis. Of a large one, only the
    extremes at each frequency are there."""

    highest: Array
    lowest: Array
    responses: dict[int, Response]
    assumed: tuple[str, ...]
    read: tuple[str, ...]
    """What the transforms made of the first solve."""

    def extreme(self, largest: bool) -> Array:
        return self.highest if largest else self.lowest

    def spectra(self, largest: bool) -> dict[int, Response]:
        """By row, the worst over the other axes at each frequency. A zero is −inf in decibels."""
        return {
            row: response.worst_by_frequency(largest)
            for row, response in self.responses.items()
            if response.runs_over(FREQUENCY)
        }


def _extremes(levels: Response) -> Response:
    """The samples that can count: at each frequency the highest, the lowest and any that is NaN."""
    values = (levels := levels.loaded()).values
    if levels.is_sweep:
        return levels
    if not levels.runs_over(FREQUENCY):
        return levels.take(np.unique([values.argmin(), values.argmax()]))
    kept = np.isnan(values)
    for signed in (values, -values):
        order = np.lexsort((signed, levels.frequency))
        kept[order[np.unique(levels.frequency[order], return_index=True)[1]]] = True
    return levels.take(kept)


class Channel:
    """Without a `campaign`, its transforms are those that `output` alone calls for.

    With a `scanner`, a signal over time is read by this `detector`.
    """

    def __init__(
        self,
        output: Output,
        units: Units,
        campaign: Campaign | None = None,
        scanner: Scanner | None = None,
        detector: Detector | None = None,
    ) -> None:
        self.output, self.units, self.campaign, self.scanner = output, units, campaign, scanner
        self.detector = detector or (scanner.receiver.detector if scanner else "peak")
        self.name, self.largest = output.name or next(iter(units), "output"), output.reduce == "max"
        self._transforms = list(filter(None, (make(self) for make in TRANSFORMS)))
        self.unit: str | None = None
        for transform in self._transforms:
            self.unit = transform.unit(self.unit)
        self._done: dict[int, tuple[Outcome, Response]] = {}
        """By the id of its outcome, which is held so that no other gets that id."""

    def _through(self, response: Response) -> Response:
        return reduce(lambda given, transform: transform(given), self._transforms, response)

    def _levels(self, outcome: Outcome, name: str) -> Response:
        if id(outcome) not in self._done:
            levels = self._through(given := outcome.response(name))
            self._done[id(outcome)] = outcome, levels if given.size < LARGE else _extremes(levels)
        return self._done[id(outcome)][1]

    def read(self, outcomes: Sequence[Outcome]) -> Readings:
        """An InputError if the channel fits none of the solves that worked."""
        ends, responses = np.full((2, len(outcomes)), np.nan), {}
        # Plain numbers go through together, since a cheap model may give a million of them.
        plain: dict[tuple[str, str | None, bool], dict[int, float | complex]] = {}
        asked, misfit, through = self.output.name, None, list[Response]()
        # A lone output answers to any name, but not to that of another output of the same solver.
        others = {n for o in outcomes if asked in o.outputs for n in o.outputs} - {asked}
        for row, outcome in enumerate(outcomes):
            if outcome.error is not None or (others and outcome.outputs.keys() <= others):
                continue
            try:
                name = chosen_name(self.output, outcome.outputs)
                if isinstance(value := outcome.outputs[name], Response):
                    found = responses[row] = self._levels(outcome, name)
                    ends[:, row] = found.values.max(), found.values.min()
                else:
                    kind = name, outcome.units.get(name), isinstance(value, complex)
                    plain.setdefault(kind, {})[row] = value
            except MisfitError as error:
                misfit = error
        for (name, unit, _), numbers in plain.items():
            try:
                together = Response((), np.array([*numbers.values()]), unit, name)
                through.append(self._through(together))
                ends[:, [*numbers]] = through[-1].values
            except MisfitError as error:
                misfit = error
        through += responses.values()
        if misfit and not through:
            raise misfit
        highest, lowest = np.where(np.isfinite(ends), ends, np.nan)
        assumed = dict.fromkeys(text for each in through for text in each.assumed)
        if misfit:
            assumed[f"Some solves give no level, and count as failed: {misfit}"] = None
        return Readings(
            highest, lowest, responses, tuple(assumed), through[0].read if through else ()
        )

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        """(n,): the one level of each solve that `output` asks for."""
        return self.read(outcomes).extreme(self.largest)


TRANSFORMS: list[Callable[[Channel], Transform | None]] = [
    lambda own: Detect(own.scanner, own.detector, own.output.unit) if own.scanner else None,
    lambda own: Window(own.output),
    lambda own: ToLevels(own.output, own.units, own.campaign),
    lambda own: Correct(own.campaign, own.output, own.units, own.name) if own.campaign else None,
]
"""In their order. Each gives the transform of a channel, or None if it needs none."""
