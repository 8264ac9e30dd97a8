"""Units as AEDT spells them (`AEDT_UNITS` in PyAEDT)."""

import re
from contextlib import suppress

from tailwave.core.units import check_unit
from tailwave.errors import InputError

# Values are sent in these units: to AEDT "m" is a prefix, and no metre.
SENT = {
    "mm": "mm", "deg": "deg", "Hz": "Hz", "ohm": "ohm", "H": "H", "F": "F", "V": "V", "A": "A",
    "W": "W", "s": "s", "S/m": "", "": "",
}  # fmt: skip
_PREFIXES = {
    "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3,
    "meg": 1e6, "Meg": 1e6, "M": 1e6, "g": 1e9, "G": 1e9, "t": 1e12, "T": 1e12,
}  # fmt: skip
_BASES = {"Ohm": "ohm", "Sie": "S", "tesla": "T", "meter": "m"}
_UNIT = re.compile(
    rf"({'|'.join(_PREFIXES)})(V|A|W|H|F|Hz|s|ohm|{'|'.join(_BASES)}|)(?:_per_(?:m|meter)(2?))?"
)


def unprefixed(unit: str | None) -> tuple[float, str]:
    """A factor, and the unit that it converts to; empty for one that is unknown.

    AEDT picks a prefix for each report: mV in one solve, and V in the next.
    """
    if match := _UNIT.fullmatch((unit or "").removeprefix("irrad_")):
        prefix, base, power = match.groups()
        per = {None: "", "": "/m", "2": "/m^2"}[power]
        return _PREFIXES[prefix], _BASES.get(base, base) + per
    with suppress(InputError):
        return 1.0, check_unit(unit or "")
    return 1.0, ""
