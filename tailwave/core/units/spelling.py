"""From a unit as a person or a solver spells it to one that the grammar reads, and back."""

import re
from contextlib import suppress
from functools import lru_cache

from tailwave.core.units.amplitudes import split_amplitude
from tailwave.core.units.grammar import check_unit, in_symbols, is_unit
from tailwave.errors import InputError

_COMMON = (
    "A mA uA kA V mV uV kV W mW kW V/m mV/m kV/m A/m W/m^2 Hz kHz MHz GHz ohm mm cm um mil pF nF "
    "nH uH deg rad dB dBm dBW dBA dBV dBmA dBmV dBuA dBuV dBV/m dBuV/m dBuA/m"
)
_IN_WORDS = {"amps": "A", "volts": "V", "watts": "W"}
_BY_LOWER_CASE = {unit.lower(): unit for unit in _COMMON.split()} | _IN_WORDS
# These do not end a header without brackets, as in `rise_ns`, which is a name.
_RARER = "nA mA/m kV/cm V/cm mW/cm^2 m nm uF mF F pH mH H ps ns us ms s kohm Ω kΩ uW uV/m uA/m"
_SPELLINGS = _BY_LOWER_CASE | {unit.lower(): unit for unit in _RARER.split() if len(unit) > 1}
# Whatever else is put together from the trade's units, in its proper letter case.
_COMPOSED = re.compile(
    r"(?:dB ?\(?)?(?:[pnum]?[VAWT]|k[VAW]|MV(?=/)|[pnum][FHS]|[mkM]?(?:ohms?|Ohms?|Ω))"
    r"(?:/(?:c?m(?:\^?2|²)?|√?[kM]?Hz))*\)?(?<!^T)|dB(?:[ic]|sm|[mc]/[kM]?Hz)"
)
_NO_UNIT = ("", "-", "1", "a.u.", "normalised", "normalized")
# In a table that anyone may have written, these may be names: Id(m2) is a transistor's current.
_OF_SOLVERS = {
    r"^(?:deg\.|[Dd]egrees|°)$": "deg",
    "^cel$": "degC",
    "^kel$": "K",
    r"^dBm\^2$": "dBsm",
    "meter": "m",
    "m2": "m^2",
    "^g(?=[VAWHFS]|[Oo]hm|tesla)": "G",
    "^t(?=[VAWHFS]|[Oo]hm|tesla)": "T",
}
_ASCII = str.maketrans({"µ": "u", "μ": "u", "Ω": "ohm", "\u2126": "ohm", "°": "deg", " ": ""})
_TO_AEDT = {"m": "meter", "degC": "cel", "K": "kel", "S": "sie", "mS": "mSie", "T": "tesla"}
_TO_AEDT |= {"kohm": "kOhm", "mohm": "mOhm", "Mohm": "megohm", "inch": "in", "S/m": "", "%": ""}
_TO_AEDT |= {f"{unit}/m": f"{unit}_per_meter" for unit in ("V", "mV", "kV", "A", "mA")}


def _with_u(unit: str) -> str:
    return re.sub("[µμ]", "u", unit)


def is_common(text: str) -> bool:
    """Whether it is so usual a unit that it needs no brackets to be taken for one."""
    return _with_u(split_amplitude(text)[0].lower()) in _BY_LOWER_CASE


def spell_unit(typed: str) -> str | None:
    """The unit that a person means, who may not mind letter case. An InputError if none."""
    plain, kind = split_amplitude(typed)
    if kind:
        spelled = spell_unit(plain)
        return check_unit(typed if spelled == plain else f"{spelled} {kind}")
    if is_common(joined := typed.replace(" ", "")):
        typed = joined
    if typed.lower() in _NO_UNIT:
        return None
    if typed in ("MA", "MV", "MW", "MV/M", "MOHM"):
        base = "ohm" if typed == "MOHM" else typed[1]
        raise InputError(
            f"'{typed}' may be milli or mega. Write m{base} for milli, or mega{base} for mega."
        )
    caseless = typed.islower() or typed.isupper() or typed.istitle() or typed[:2].lower() == "db"
    common = _SPELLINGS.get(_with_u(typed.lower())) if caseless else None
    # A micro sign is kept as it was typed.
    return in_symbols(check_unit(typed if common in (None, _with_u(typed)) else str(common)))


@lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """The unit that a text is, if it is one of the trade's. Many a word is a unit to Pint."""
    plain = split_amplitude(text)[0]
    inner = re.sub(r"^db\((.*)\)$", r"db\1", _with_u(plain.lower()))
    if not (inner in _SPELLINGS or plain in _RARER.split() or _COMPOSED.fullmatch(_with_u(plain))):
        return None
    with suppress(InputError):
        return spell_unit(text)
    return text


@lru_cache(maxsize=1024)
def solver_unit(typed: str) -> str | None:
    """The unit that a solver means. One that is unknown stays, so it is never taken for another."""
    unit = in_symbols("".join(typed.split())[:40])
    if unit in ("", "1"):
        return "" if unit else None
    for words, symbol in _OF_SOLVERS.items():
        unit = re.sub(words, symbol, unit)
    with suppress(InputError):
        return unit if is_unit(unit) else spell_unit(unit)
    return typed.strip()[:40]


def for_solver(unit: str, aedt: bool = False) -> str:
    """In ASCII, or as AEDT spells it (`AEDT_UNITS` in PyAEDT), to which "m" is no metre."""
    unit = unit.translate(_ASCII)
    return _TO_AEDT.get(unit, unit) if aedt else unit
