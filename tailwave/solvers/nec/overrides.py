"""Inputs that replace SY variables: which definition they replace, and in what unit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import nominal_point
from tailwave.core.arrays import Array
from tailwave.core.units import convert, measures
from tailwave.errors import InputError
from tailwave.solvers.nec.deck import Deck
from tailwave.solvers.nec.geometry import scales_some
from tailwave.solvers.nec.symbols import UNITS, Definition, unit_of
from tailwave.solvers.settings import check_number, refuse

Reader = Callable[[Mapping[str, float]], Deck]
"""The nominal deck, with other values of its SY variables."""

_NEAR, _FAR = 2, 8
"""Two values within the first factor are one quantity. Beyond the second, a unit is amiss."""
_STEP = 1e-6
"""The share by which a variable is moved, to see how far the wires move with it."""
_SAME_UNIT = 0.01
"""Decks round a foot to 0.305 m."""
_NATIVE = ("m", "MHz", "ohm", "H", "F", "deg", "V", "A", "S", "S/m")
"""The units of NEC's cards."""
_LENGTHS = {name: metres for name, (metres, unit) in UNITS.items() if unit == "m"}


@dataclass(frozen=True)
class Conversion:
    """From an input in the unit `declared`, through `unit`, to the variable. Empty units: as is."""

    declared: str = ""
    unit: str = ""
    factor: float = 1.0

    def __call__(self, value: float) -> float:
        return self.factor * convert(value, self.declared, self.unit)


def conversion(campaign: Campaign, name: str, deck: Deck, read: Reader) -> Conversion:
    """How the input `name` becomes the variable of that name. Refuses it where that is in doubt."""
    if twins := [n for n in campaign.inputs if n.lower() == name.lower() and n != name]:
        fault = f"NEC cannot tell it from '{twins[0]}', since it ignores case. Rename one."
        raise refuse(campaign, f"inputs.{name}", fault)
    replaced, *later = _live(campaign, name, deck)
    found = _units(campaign, name, replaced, deck, read)
    nominal = found(float(nominal_point(campaign)[name]))
    for other in later:
        if abs(nominal - other.value) < abs(nominal - replaced.value):
            raise refuse(
                campaign,
                f"inputs.{name}",
                f"the deck defines {name} more than once, as {replaced.value:g} and then as "
                f"{other.value:g}. An input replaces the first, and is nearer the second. "
                "Give the two different names.",
            )
    return found


def _live(campaign: Campaign, name: str, deck: Deck) -> list[Definition]:
    """The definition that the input replaces, then those that are worked out from it."""
    definitions = deck.symbols[name.lower()]
    own = [d for d in definitions if not d.derived]
    used = [d for d in own if d.used] or own[-1:]
    if other := next((d for d in used if d.value != used[0].value), None):
        raise refuse(
            campaign,
            f"inputs.{name}",
            f"the deck defines {name} twice, as {used[0].text} and as {other.text}, and an input "
            "would replace both. Give the two different names.",
        )
    return [used[0], *(d for d in definitions if d.derived)]


def _units(campaign: Campaign, name: str, own: Definition, deck: Deck, read: Reader) -> Conversion:
    unit, declared = unit_of(own.text), campaign.inputs[name].unit
    check_number(campaign, name, unit)
    nominal, key = float(nominal_point(campaign)[name]), f"inputs.{name}"
    if unit and declared:
        return Conversion(declared, unit)
    apart = own.value and _apart(nominal, own.value) > _FAR
    if unit and apart:
        fault = f"is missing, and the deck has SY {name}={own.text}. Declare the input's unit."
        raise refuse(campaign, f"{key}.unit", fault)
    if declared and (found := _length(campaign, name, declared, own, deck, read)):
        return found
    for native in (each for each in _NATIVE if apart and measures(declared or None, each)):
        if _apart(convert(nominal, str(declared), native), own.value) < _FAR:
            fault = f"is about {nominal:g} {declared}, and the deck's SY {name}={own.text} is in"
            raise refuse(campaign, key, f"{fault} {native}. Give the input in {native}.")
    return Conversion()


def _length(
    campaign: Campaign, name: str, declared: str, own: Definition, deck: Deck, read: Reader
) -> Conversion | None:
    """For a length that the deck draws in another unit than the input's; otherwise None.

    The wires tell that unit: they move by one of it for each 1 of the variable, or by a half or
    by two, for a whole length or a half one.
    """
    try:
        metres = convert(1.0, declared, "m")
        step = _STEP * (abs(own.value) or 1)
        moved = _sizes(read({name.lower(): own.value + step})) - _sizes(deck)
    except (InputError, ValueError):  # It is no length, or it sets the number of segments.
        return None
    gain = float(np.abs(moved).max(initial=0)) / step
    drawn = math.prod(c.reals[0] for c in deck.written if c.name == "GS" and not scales_some(c))
    fits = (
        size
        for size in (metres, drawn, *_LENGTHS.values())
        if any(_apart(gain, share * size) < 1 + _SAME_UNIT for share in (0.5, 1, 2))
    )
    size = next(fits, metres)
    if _apart(size, metres) < 1 + _SAME_UNIT:
        return None
    nominal = float(nominal_point(campaign)[name])
    converted = _apart(nominal * metres / size, own.value)
    if converted < min(_NEAR, _apart(nominal, own.value)):
        return Conversion(declared, "m", 1 / size)
    if size != drawn:
        return None
    unit = next((n for n, each in _LENGTHS.items() if _apart(each, size) < 1 + _SAME_UNIT), None)
    why = f", by the scale of its GS card ({drawn:g})" if drawn != 1 else ""
    raise refuse(
        campaign,
        f"inputs.{name}",
        f"is about {nominal:g} {declared}, and the deck's SY {name}={own.text} is "
        f"{own.value * size:g} m{why}. "
        + (f"Give the input in {unit}." if unit else "Give it in the deck's scale, with no unit."),
    )


def _sizes(deck: Deck) -> Array:
    """Every coordinate and radius of the structure, in metres."""
    return np.concatenate([[], *(np.append(wire.points, wire.radii) for wire in deck.wires)])


def _apart(a: float, b: float) -> float:
    """The factor between two numbers; infinite unless they have one sign."""
    return max(a / b, b / a) if a * b > 0 else math.inf
