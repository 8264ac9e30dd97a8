"""Names and units in a header, as people type them."""

import re
import unicodedata
from functools import lru_cache

from tailwave.core.amplitudes import split_amplitude
from tailwave.core.units import check_unit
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
# These do not end a header without brackets, as in `rise_ns`, which is a name.
_RARER = "nA mA/m kV/cm V/cm mW/cm^2 m nm uF mF F pH mH H ps ns us ms s kohm Ω kΩ uW"
_SPELLINGS = _BY_LOWER_CASE | {unit.lower(): unit for unit in _RARER.split() if len(unit) > 1}
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NO_UNIT = ("", "-", "1", "a.u.", "normalised", "normalized")


def _lowered(unit: str) -> str:
    return re.sub("[µμ]", "u", unit.lower())


def _common(unit: str) -> str | None:
    return _BY_LOWER_CASE.get(_lowered(split_amplitude(unit)[0]))


def spell_unit(typed: str) -> str | None:
    """The unit that is meant, where its letter case was lost. An InputError if there is none."""
    plain, kind = split_amplitude(typed)
    if kind:
        spelled = spell_unit(plain)
        return check_unit(typed if spelled == plain else f"{spelled} {kind}")
    if _common(joined := typed.replace(" ", "")):
        typed = joined
    if typed.lower() in _NO_UNIT:
        return None
    if typed in ("MA", "MV", "MW", "MV/M", "MOHM"):
        base = "ohm" if typed == "MOHM" else typed[1]
        raise InputError(
            f"'{typed}' may be milli or mega. Write m{base} for milli, or mega{base} for mega."
        )
    lost = typed.islower() or typed.isupper() or typed.istitle() or typed.lower().startswith("db")
    common = _SPELLINGS.get(_lowered(typed)) if lost else None
    # A micro sign is kept as it was typed.
    return check_unit(typed if common in (None, re.sub("[µμ]", "u", typed)) else str(common))


@lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """The unit that a text is, if it is one of the trade's. Many a word is a unit to Pint."""
    plain = split_amplitude(text)[0]
    inner = re.sub(r"^db\((.*)\)$", r"db\1", _lowered(plain))
    if inner not in _SPELLINGS and plain not in (*_RARER.split(), "Mohm", "MΩ", "mΩ", "mohm"):
        return None
    try:
        return spell_unit(text)
    except InputError:
        return text


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit as typed: "length (mm)", "f [MHz]", "level / V" or "level_mA"."""
    if len(header) > 200:
        return header, ""
    header = header.translate(FULL_WIDTH)
    plain, kind = split_amplitude(header)
    if kind and header.startswith(f"{plain} ") and plain.count("(") == plain.count(")"):
        name, unit = split_header(plain)
        if unit:
            return name, f"{unit} {kind}"
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        unit = (match[2] or match[3] or "").strip()
        return match[1], re.sub("^(?:in|en) ", "", unit, flags=re.IGNORECASE)
    if (match := _TRAILING.fullmatch(header)) and _common(match[2]):
        return match[1], match[2]
    return header, ""


def key(name: str) -> str:
    """What is left of a name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" #:*'\"")
