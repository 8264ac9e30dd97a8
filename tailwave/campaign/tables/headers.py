"""Names and units in a header, as people type them."""

import re
import unicodedata

from tailwave.campaign.units import check_unit
from tailwave.errors import InputError

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", re.DOTALL)
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(\S+)")
_COMMON = (
    "A mA uA kA V mV uV kV W mW kW V/m mV/m kV/m A/m W/m^2 Hz kHz MHz GHz ohm mm cm um mil pF nF "
    "nH uH deg rad dB dBm dBW dBA dBV dBmA dBmV dBuA dBuV dBV/m dBuV/m dBuA/m"
)
_BY_LOWER_CASE = {unit.lower(): unit for unit in _COMMON.split()} | {
    "amps": "A",
    "volts": "V",
    "watts": "W",
}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NO_UNIT = ("", "-", "1", "a.u.", "normalised", "normalized")


def _common(unit: str) -> str | None:
    return _BY_LOWER_CASE.get(re.sub("[µμ]", "u", unit.lower()))


def spell_unit(typed: str) -> str | None:
    """The unit that is meant, where its letter case was lost. An InputError if there is none."""
    if _common(joined := typed.replace(" ", "")):
        typed = joined
    if typed.lower() in _NO_UNIT:
        return None
    if typed in ("MA", "MV", "MW", "MV/M"):
        raise InputError(
            f"'{typed}' may be milli or mega. Write m{typed[1]} for milli, "
            f"or mega{typed[1]} for mega."
        )
    lost = typed.islower() or typed.isupper() or typed.istitle() or typed.lower().startswith("db")
    common = _common(typed) if lost and typed != "Mm" else None
    # A micro sign is kept as it was typed.
    return check_unit(typed if common in (None, re.sub("[µμ]", "u", typed)) else str(common))


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit as typed: "length (mm)", "f [MHz]", "level / V" or "level_mA"."""
    if len(header) > 200:
        return header, ""
    header = header.translate(_FULL_WIDTH)
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        return match[1], (match[2] or match[3] or "").strip().removeprefix("in ")
    if (match := _TRAILING.fullmatch(header)) and _common(match[2]):
        return match[1], match[2]
    return header, ""


def key(name: str) -> str:
    """What is left of a name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" #:*'\"")
