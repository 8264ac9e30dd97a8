"""Whether a field and a line are for one distance, and for one measure of a sine."""

import math
from collections.abc import Iterator, Sequence

from tailwave.campaign.limits.corrections import corrections_of
from tailwave.campaign.limits.line import Line
from tailwave.campaign.model import Campaign
from tailwave.campaign.site import SITE_FIELD
from tailwave.errors import InputError

Reach = tuple[float, float]
"""The least and the most that may be meant by a field's distance, in metres."""
_SAME = 0.02  # 0.17 dB, so that 10 ft is 3 m
_PEAK = ("nec", "hfss")
_RMS = -10 * math.log10(2)


def _steps(campaign: Campaign, name: str) -> list[tuple[float, float]]:
    return [each.distance for each in corrections_of(campaign.correction, name) if each.distance]


def _differs(reach: Reach | None, wanted: float) -> bool:
    return reach is not None and not reach[0] * (1 - _SAME) <= wanted <= reach[1] * (1 + _SAME)


def check_distance(
    campaign: Campaign, name: str, reach: Reach | None, lines: Sequence[Line]
) -> None:
    """The output `name` is solved at `reach`, if that is known. Its corrections move it."""
    steps = _steps(campaign, name)
    for start, end in steps:
        if reach and _differs(reach, start):
            raise InputError(
                f"correction: distance starts at {start:g} m, and '{name}' is at {reach[0]:.3g} m "
                "by then. Start it there."
            )
        reach = end, end
    for wanted in filter(None, (line.distance for line in lines)):
        if reach and _differs(reach, wanted):
            site = f"Set site.distance to {wanted:g} m" if name == SITE_FIELD else "Solve there"
            raise InputError(
                f"limit: the line is for {wanted:g} m, and '{name}' is "
                f"{'corrected to' if steps else 'at'} {reach[0]:.3g} m. {site}, or add "
                f'[[correction]] with distance = ["{reach[0]:.3g} m", "{wanted:g} m"].'
            )


def remarks(campaign: Campaign, name: str, lines: Sequence[Line], swept: bool) -> Iterator[str]:
    """What the output `name` is taken to be. It is `swept` if no receiver has read it."""
    distances = [start for start, _ in _steps(campaign, name)[:1]]
    distances = distances or sorted({line.distance for line in lines if line.distance})
    if distances and name != SITE_FIELD:
        at = " and ".join(f"{each:g} m" for each in distances)
        yield f"'{name}' is taken to be the field at {at}."
    values = [each.value or 0 for each in corrections_of(campaign.correction, name)]
    cured, kind = any(abs(value - _RMS) < 0.02 for value in values), campaign.solver.get("kind")
    if swept and kind in _PEAK and not cured and any(line.detector for line in lines):
        yield (
            f"{kind} gives peak amplitudes of the sources as they are stated, and a detector reads "
            'rms. Unless you stated them as rms, add [[correction]] with value = "-3.01 dB".'
        )
