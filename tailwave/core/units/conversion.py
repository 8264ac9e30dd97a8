"""From one unit to another."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units.amplitudes import FACTORS, UNUSUAL, amplitude_of, split_amplitude
from tailwave.core.units.grammar import NUMBER, parse
from tailwave.errors import InputError

Values = TypeVar("Values", float, Array)

_QUANTITY = re.compile(rf"\s*({NUMBER})\s*(.*?)\s*")


def convert(values: Values, source: str, target: str) -> Values:
    """`values` from one unit to another; an InputError if their dimensions differ."""
    if source == target:
        return values
    old, new = parse(source), parse(target)
    if old.base != new.base:
        raise InputError(
            f"'{source or 'a plain number'}' and '{target or 'a plain number'}' measure different "
            "things. Use units of one dimension."
        )
    had, wanted = amplitude_of(source), amplitude_of(target)
    if had and had != wanted and (wanted or had in UNUSUAL):
        raise InputError(
            f"'{source}' and '{target}' are different kinds of amplitude. Give both as one kind. "
            + FACTORS
        )
    if old.per_decade and new.per_decade:
        # A level is the same in decibels of power and of amplitude, so only its reference moves.
        shift = min(old.per_decade, new.per_decade) * math.log10(old.scale / new.scale)
        return values + round(shift, 12)
    # Fifteen digits hold every exact factor, and shed the rounding of the trip through SI.
    factor = float(f"{old.scale / new.scale:.15g}")
    with np.errstate(divide="ignore", over="ignore"):
        result: Any = 10 ** (values / old.per_decade) if old.per_decade else values
        result = result * factor + (old.offset - new.offset) / new.scale
        if new.per_decade:
            result = new.per_decade * np.log10(np.abs(result))
    converted: Values = result if isinstance(values, np.ndarray) else float(result)
    return converted


def measures(unit: str | None, other: str) -> bool:
    """Whether `unit` can be converted to `other`."""
    with suppress(InputError):
        return unit is not None and convert(1.0, unit, other) is not None
    return False


def alike(unit: str | None, others: Sequence[str]) -> bool:
    """Whether `unit` has the dimension of one of `others`, whatever their kinds of amplitude."""
    plain = split_amplitude(unit)[0] if unit else None
    return any(measures(plain, split_amplitude(other)[0]) for other in others)


def in_si(unit: str) -> float:
    """One `unit` in SI, as 1e-9 for nF. An angle, a temperature and a level stay 1."""
    parsed = parse(unit)
    if parsed.per_decade or parsed.offset or parsed.base == parse("deg").base:
        return 1.0
    return float(f"{parsed.si:.15g}")


def quantity(given: float | str, unit: str | None) -> float:
    """A number, or a text such as "5 MHz", in `unit`."""
    if not isinstance(given, str):
        return float(given)
    match = _QUANTITY.fullmatch(given)
    if not match:
        raise InputError(f"'{given}' is not a number with a unit, such as \"5 MHz\".")
    if not match[2]:
        return float(match[1])
    if unit is None:
        raise InputError(
            f"'{given}' has a unit, but what it refers to has none. Declare that unit."
        )
    return convert(float(match[1]), match[2], unit)
