"""Which of a solve's outputs `[output]` means, and its levels in the unit of the answer."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.output import Output
from tailwave.core.response import Response
from tailwave.core.units import convert, is_decibel
from tailwave.errors import suggest
from tailwave.measurement.doubts import of_levels
from tailwave.measurement.levels import Scale, scale_of
from tailwave.measurement.transform import MisfitError, Transform, Units


def chosen_name(output: Output, names: Collection[str]) -> str:
    """Which of `names` is meant. A lone output answers to any name."""
    if len(names) == 1:
        return next(iter(names))
    if output.name is None:
        raise MisfitError(
            f"output.name: is missing, and the solver gives several outputs. {suggest('', names)}"
        )
    if output.name not in names:
        raise MisfitError(
            f"output.name: the solver gives no '{output.name}'. {suggest(output.name, names)}"
        )
    return output.name


def scale(output: Output, units: Units) -> Scale:
    """Turns values in the chosen output's unit over the campaign into levels."""
    name = next(iter(units)) if len(units) == 1 else output.name or ""
    return scale_of(output, name, units.get(name) or None)


class ToLevels(Transform):
    """To the part and the unit that `output` asks for, whichever unit each solve states."""

    def __init__(self, output: Output, units: Units, campaign: Campaign | None = None) -> None:
        self._output, self._units, self._usual = output, units, dict(units)
        self._bare = output.unit is None and campaign is not None and _has_bare_level(campaign)
        self._scales: dict[tuple[str, str | None], Scale] = {}

    def unit(self, given: str | None) -> str | None:
        return scale(self._output, self._units).unit or None

    def __call__(self, response: Response) -> Response:
        name, stated, values = response.name, response.unit, response.values
        # Where the campaign knows no unit, the first that is stated holds.
        usual = self._usual[name] = self._usual.get(name) or stated or ""
        if (to_levels := self._scales.get((name, stated))) is None:
            to_levels = scale_of(self._output, name, stated, usual or None)
            self._scales[name, stated] = to_levels
        levels, phasors = to_levels(values), None
        magnitudes = self._output.part in (None, "magnitude") and not is_decibel(usual)
        if magnitudes and np.iscomplexobj(values):
            phasors = convert(values, stated or usual, usual)
        assumed = (*response.assumed, *of_levels(response, to_levels))
        if self._bare and stated and stated != usual:
            assumed += (
                f"The solves give '{name}' in several units, and a threshold with no unit is "
                f"taken in {to_levels.unit}, as the first has it. Set [output] unit.",
            )
        unit = to_levels.unit
        return replace(response, values=levels, unit=unit, phasors=phasors, assumed=assumed)


def _has_bare_level(campaign: Campaign) -> bool:
    given = getattr(campaign.analysis, "threshold", None)
    levels = given.values() if isinstance(given, dict) else [given]
    return any(isinstance(level, int | float) for level in levels)
