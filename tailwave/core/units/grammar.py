"""What a unit means, where its letter case can be trusted.

Pint does the linear ones. Here `mil` is a thousandth of an inch, an angle is not a plain ratio,
and "dB" before a unit is 20·log10 of an amplitude, or 10·log10 of a power.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from tailwave.core.units.amplitudes import split_amplitude
from tailwave.errors import InputError

PREFIXES = {
    "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "": 0, "k": 3,
    "meg": 6, "M": 6, "G": 9, "T": 12,
}  # fmt: skip
"""The power of ten of each. Of those that are the same, the last is the usual one."""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

# Ways to write a unit where only letters and underscores are allowed, or case is not told apart.
_WRITTEN_OUT = {
    r"^irrad_": "",
    r"_per_|(?<=[VA])_(?=m$)": "/",
    r"(?<=/)m(?:eter)?2$": "m^2",
    r"(?<=/)meter$": "m",
    r"[Ss]ie\b": "S",
    r"\b[Mm]eg(?=(?:[VAWHFSΩs]|Hz|[Oo]hms?|tesla)\b)": "M",
}
_DECIBEL = re.compile(r"dB\s*\(?(.*?)\)?")
# The reference of the decibel units that do not spell it out, and decibels per decade.
_REFERENCES = {"": ("1", 20), "i": ("1", 10), "c": ("1", 10), "m": ("mW", 10), "sm": ("m^2", 10)}
# Powers, their densities in area, frequency and angle, squared amplitudes, and cross sections.
_POWERS = ("W", "W/m^2", "W/m^3", "W/Hz", "W/m^2/Hz", "W/sr", "V^2/Hz", "A^2/Hz", "V^2", "m^2")
_ROOT_HERTZ = re.compile(r"(?:√|sqrt|rt)\s*\(?([kMG]?Hz)\)?")
# Pint evaluates arithmetic, so a unit is held to names, quotients and small powers.
_FACTOR = r"(?:1|[^\W\d]+|[%°])(?:(?:\^|\*\*)(?:-?\d|0\.5))?"
_LINEAR = re.compile(rf"(?:{_FACTOR}(?:\s*[*/· ]\s*{_FACTOR})*)?")
_LONGEST = 100  # characters: the patterns take more than linear time


@dataclass(frozen=True)
class ParsedUnit:
    """Root value = scale · linear value + offset; `per_decade` is 0 for a linear unit."""

    base: str
    scale: float
    offset: float
    per_decade: int
    si: float
    """The linear unit in SI, which has kilograms where the root units have grams."""


def prefix_factor(prefix: str, spice: bool = False) -> float:
    """To SPICE, letter case says nothing: M is milli, and an unknown letter is no prefix."""
    if spice:
        prefix = {"g": "G", "t": "T", "c": ""}.get(prefix.lower(), prefix.lower())
    return float(f"1e{PREFIXES.get(prefix, 0)}")


def in_symbols(unit: str) -> str:
    """Such as MV/m for megV_per_meter, and dBuV/m for dBuV_m."""
    for words, symbol in _WRITTEN_OUT.items():
        unit = re.sub(words, symbol, unit)
    return unit


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    return registry


def _for_pint(name: str) -> str:
    name = re.sub(r"\bmils?\b", "thou", name.replace("μ", "µ").replace("\u2126", "Ω"))
    return re.sub(r"(?i)ohms?\b", "ohm", name)


@cache
def parse(name: str) -> ParsedUnit:
    """An InputError if it is no unit."""
    if len(name) > _LONGEST:
        raise InputError(f"'{name[:20]}…' is too long for a unit.")
    linear, per_decade = in_symbols(split_amplitude(name)[0].strip()), 0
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
        zero, one = (registry.Quantity(v, _for_pint(linear)).to_root_units() for v in (0.0, 1.0))
        si = one.to_base_units().magnitude
    except Exception:  # Pint's parser raises many types.
        raise unknown from None
    base = str(sorted(one.unit_items()))
    if decibel and not per_decade:
        per_decade = _per_decade(linear, base)
    return ParsedUnit(base, one.magnitude - zero.magnitude, zero.magnitude, per_decade, si)


def _per_decade(name: str, base: str) -> int:
    return 10 if "W" in name or any(base == parse(power).base for power in _POWERS) else 20


def check_unit(name: str) -> str:
    parse(name)
    return name


def is_unit(name: str) -> bool:
    try:
        return bool(check_unit(name))
    except InputError:
        return False


def is_decibel(name: str | None) -> bool:
    return name is not None and _DECIBEL.fullmatch(name.strip()) is not None


def decibels_per_decade(name: str) -> int:
    """10 for a power and 20 for an amplitude, whether the unit is linear or in dB."""
    return parse(name).per_decade or _per_decade(name, parse(name).base)


def in_decibels(name: str | None) -> str:
    """The decibel unit whose reference is one `name`: dBV for V. One in decibels stays."""
    if name is not None and is_decibel(name):
        return name
    return "dB(m)" if name == "m" else f"dB{name or ''}"
