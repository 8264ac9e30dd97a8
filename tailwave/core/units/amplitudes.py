"""The kinds of amplitude that a unit may state: Vrms, Vpk, Vpp, V EMF, mA peak, dBuV (emf)."""

import re

_SPELLINGS = {
    "peak-to-peak": r"p(?:ea)?k?[- ]?(?:to)?[- ]?p(?:ea)?k?|ss",
    "rms": r"r\.?m\.?s\.?|eff\.?",
    "peak": r"peak|pk|cr[eê]te|(?<=[VA])p",
    "EMF": r"e\.?m\.?f\.?|emk|open[- ]circuit",
}
_ANY = "|".join(f"({spelling})" for spelling in _SPELLINGS.values())
_SUFFIX = re.compile(rf"(.*?(?:[VAW]|/c?m|dBm|volts?)\)?)[\s_,-]*\(?(?:{_ANY})\)?(/c?m)?", re.I)
_WORD = re.compile(rf"(?<![a-z])(?!ss|eff)(?:{_ANY})(?![a-z])", re.I)

UNUSUAL = ("peak-to-peak", "EMF")
"""The kinds that nobody means by a plain volt."""
FACTORS = "For a sine, 1 Vrms is 1.414 Vpk and 2.828 Vpp; a matched load gets half of an EMF."


def _kind(groups: tuple[str | None, ...]) -> str:
    return next(kind for kind, found in zip(_SPELLINGS, groups, strict=True) if found)


def split_amplitude(unit: str) -> tuple[str, str]:
    """The plain unit, and the kind of amplitude, which is empty if the unit states none."""
    match = _SUFFIX.fullmatch(unit.strip())
    if match is None:
        return unit, ""
    return match[1] + (match[6] or ""), _kind(match.groups()[1:5])


def amplitude_of(unit: str | None) -> str:
    """The kind of amplitude that a unit states, if any."""
    return split_amplitude(unit or "")[1]


def amplitudes_in(text: str) -> set[str]:
    """The kinds of amplitude that a header or a title names in words."""
    return {_kind(match.groups()) for match in _WORD.finditer(text)}


def with_amplitude(unit: str, kind: str) -> str:
    """Such as "mV rms". A unit that states its kind, or can have none, stays as it is."""
    named = f"{unit} {kind}"
    return named if kind and not amplitude_of(unit) and amplitude_of(named) else unit
