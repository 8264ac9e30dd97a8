"""Units as EMC engineers write them.

Pint does the linear ones. Here `mil` is a thousandth of an inch, an angle is not a plain ratio,
and "dB" before a unit is 20·log10 of an amplitude, or 10·log10 of a power.
"""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

from tailwave.core.amplitudes import FACTORS, UNUSUAL, amplitude_of, split_amplitude
from tailwave.core.arrays import Array
from tailwave.errors import InputError

Values = TypeVar("Values", float, Array)

_DECIBEL = re.compile(r"dB\s*\(?(.*?)\)?")
# The reference of the decibel units that do not spell it out, and decibels per decade.
_REFERENCES = {"": ("1", 20), "i": ("1", 10), "c": ("1", 10), "m": ("mW", 10), "sm": ("m^2", 10)}
# Powers, their densities in area, frequency and angle, squared amplitudes, and cross sections.
_POWERS = ("W", "W/m^2", "W/m^3", "W/Hz", "W/m^2/Hz", "W/sr", "V^2/Hz", "A^2/Hz", "V^2", "m^2")
_ROOT_HERTZ = re.compile(r"(?:√|sqrt|rt)\s*\(?([kMG]?Hz)\)?")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# Pint evaluates arithmetic, so a unit is held to names, quotients and small powers.
_FACTOR = r"(?:1|[^\W\d]+|[%°])(?:(?:\^|\*\*)(?:-?\d|0\.5))?"
_LINEAR = re.compile(rf"(?:{_FACTOR}(?:\s*[*/· ]\s*{_FACTOR})*)?")
_LONGEST = 100  # characters: the patterns take more than linear time


@dataclass(frozen=True)
class _Unit:
    """SI value = scale · linear value + offset; `per_decade` is 0 for a linear unit."""

    base: str
    scale: float
    offset: float
    per_decade: int


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    return registry


def _spelling(name: str) -> str:
    name = re.sub(r"\bmils?\b", "thou", name.replace("μ", "µ").replace("\u2126", "Ω"))
    return re.sub(r"(?i)ohms?\b", "ohm", name)


@cache
def _parse(name: str) -> _Unit:
    if len(name) > _LONGEST:
        raise InputError(f"'{name[:20]}…' is too long for a unit.")
    linear, per_decade = split_amplitude(name)[0].strip(), 0
    linear = _ROOT_HERTZ.sub(r"\1^0.5", linear).replace("²", "^2")
    if decibel := _DECIBEL.fullmatch(linear):
        # dBm/MHz is a density of dBm, and dB(m) is decibels above a metre.
        head, slash, rest = decibel[1].partition("/")
        spelled = head == "m" and linear.startswith("dB(") and not slash
        reference, per_decade = (head, 0) if spelled else _REFERENCES.get(head, (head, 0))
        linear = reference + slash + rest
    unknown = InputError(f"'{name}' is not a unit. Write it like mm, mil, MHz, ohm, V/m or dBuV/m.")
    if not _LINEAR.fullmatch(linear):
        raise unknown
    registry = _registry()
    try:
        zero, one = (registry.Quantity(v, _spelling(linear)).to_root_units() for v in (0.0, 1.0))
    except Exception:  # Pint's parser raises many types.
        raise unknown from None
    base = str(sorted(one.unit_items()))
    if decibel and not per_decade:
        per_decade = 10 if "W" in linear or _is_power(base) else 20
    return _Unit(base, one.magnitude - zero.magnitude, zero.magnitude, per_decade)


def _is_power(base: str) -> bool:
    return any(base == _parse(power).base for power in _POWERS)


def check_unit(name: str) -> str:
    _parse(name)
    return name


def is_decibel(name: str | None) -> bool:
    return name is not None and _DECIBEL.fullmatch(name.strip()) is not None


def decibels_per_decade(name: str) -> int:
    """10 for a power and 20 for an amplitude, whether the unit is linear or in dB."""
    unit = _parse(name)
    return unit.per_decade or (10 if "W" in name or _is_power(unit.base) else 20)


def in_decibels(name: str | None) -> str:
    """The decibel unit whose reference is one `name`: dBV for V. One in decibels stays."""
    if name is not None and is_decibel(name):
        return name
    return "dB(m)" if name == "m" else f"dB{name or ''}"


def convert(values: Values, source: str, target: str) -> Values:
    """`values` from one unit to another; an InputError if their dimensions differ."""
    if source == target:
        return values
    old, new = _parse(source), _parse(target)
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


def in_si(unit: str) -> float:
    """One `unit` in SI, as 1e-9 for nF. An angle, a temperature and a level stay 1."""
    parsed = _parse(unit)
    if parsed.per_decade or parsed.offset or parsed.base == _parse("deg").base:
        return 1.0
    one = _registry().Quantity(1.0, _spelling(split_amplitude(unit)[0]))
    return float(f"{one.to_base_units().magnitude:.15g}")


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
