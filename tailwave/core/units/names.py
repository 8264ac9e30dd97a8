"""What a header, or the name of an output, says of its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from tailwave.core.units.amplitudes import split_amplitude
from tailwave.core.units.spelling import is_common, known_unit, solver_unit, spell_unit

POWER_RATIO = "W/W"
"""The unit of a linear gain: a plain number, whose decibels are 10·log10."""
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}

_LONGEST = 200
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", re.DOTALL)
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(\S+)")
_ENDS_IN_DECIBELS = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)(dB ?\([^()]+\))")
# Names of values in decibels: HFSS's dB(S(2,1)) and dBm(P), SPICE's vdb(out), COMSOL's emw.S21dB.
_DB_FUNCTION = re.compile(r"(?i)(?:^|[\s.(-])[vi]?db(?:[12]0)?(?:normalize)?(m|w)?\(|\.S\d+dB$")
_DB_ABOVE = re.compile(r"(?:^|\s)dB\(([uµm]?[VAW](?:/m)?)\)$")
_DB_SUFFIX = re.compile(
    r"(?:(?:^|[\s_(\[-])(?i:db)|(?<=[a-zA-Z\d])dB)(i|m|W|[uµm]?[VA](?:/m)?)?\W?$"
)
# An antenna's gain as HFSS, CST and FEKO name it. A bare "gain" may be an amplifier's, in volts.
_ANTENNA_GAIN = re.compile(
    r"(?i)(?:reali[sz]ed|peak|system|antenna|power)[ _]?gain|directivity|efficiency|abs\(g?rlz"
    r"|\b(?:gain|dir)[ _(]?(?:total|theta|phi|[lr]hcp|l3[xy]|copolar|crosspolar)|abs\((?:gain|dir)"
)
_SCATTERING = re.compile(
    r"(?i)(?:(?:mag|abs|re|im|real|imag)\()?(?:\w+\.)?St?(?:\(.+\)|\d+,?\d+)\)?"
)
_PROBE = re.compile(r"(?:(db|mag|abs|real|imag)\()?(v|i[a-z]?)(db|m|r|i)?\([^()]*\)(?(1)\))")


@dataclass(frozen=True)
class Header:
    """`typed` stands in the place of the unit, and may be none. A solver may put a `tail` last."""

    name: str
    typed: str = ""
    tail: str = ""
    by_solver: bool = False

    @property
    def unit(self) -> str | None:
        """An InputError if a person has typed what is no unit."""
        return solver_unit(self.typed) if self.by_solver else spell_unit(self.typed)


def split_header(header: str, layout: re.Pattern[str] | None = None) -> Header:
    """Of a person's "length (mm)", "f [MHz]", "level / V", "level_mA" or "level dB(µV)".

    A solver has a `layout` of its own, whose groups are the name, the unit and any tail.
    """
    if layout:
        found = layout.fullmatch(header)
        name, typed, tail = [*found.groups(""), ""][:3] if found else (header, "", "")
        return Header(name, typed, tail, by_solver=True)
    if len(header) > _LONGEST:
        return Header(header)
    header = header.translate(FULL_WIDTH)
    plain, kind = split_amplitude(header)
    before_kind = kind and header.startswith(f"{plain} ") and plain.count("(") == plain.count(")")
    if before_kind and (inner := split_header(plain)).typed:
        return Header(inner.name, f"{inner.typed} {kind}")
    if (match := _ENDS_IN_DECIBELS.fullmatch(header)) and known_unit(match[2]):
        return Header(match[1], match[2])
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        return Header(match[1], re.sub("(?i)^(?:in|en) ", "", (match[2] or match[3] or "").strip()))
    if (match := _TRAILING.fullmatch(header)) and is_common(match[2]):
        return Header(match[1], match[2])
    return Header(header)


@lru_cache(maxsize=1024)
def decibels_in(name: str, asked: bool = False) -> str | None:
    """The decibels that a name spells. A mere suffix only keeps them from being `asked` twice."""
    if (above := _DB_ABOVE.search(name)) is not None:
        return f"dB{above[1]}"
    if called := _DB_FUNCTION.search(name):
        return {"m": "dBm", "w": "dBW"}.get((called[1] or "").lower(), "dB")
    ending = _DB_SUFFIX.search(name) if asked else None
    return f"dB{ending[1] or ''}" if ending else None


def solver_decibels(name: str, unit: str) -> str:
    """Solvers take the decibels of SI values, so dB(V(out)) is in dBV where `unit` is dBuV."""
    unscaled = _DB_FUNCTION.search(name) and not {*"*+"} & {*name}
    return re.sub(r"^dB[uµμm](?=[VA])", "dB", unit) if unscaled else unit


def is_power_ratio(name: str) -> bool:
    """Whether an output of this name, with no unit, is a ratio of powers."""
    return _ANTENNA_GAIN.search(name) is not None


def ratio_unit(name: str) -> str | None:
    """The unit of an S-parameter or a gain that a solver writes with none, in linear scale."""
    if "db" in name.lower():
        return None
    return "" if _SCATTERING.fullmatch(name) else POWER_RATIO if is_power_ratio(name) else None


def probe_unit(name: str) -> str | None:
    """The unit of SPICE's vector for a voltage or a current, such as v(out) or vdb(out)."""
    lowered = name.lower()
    match = _PROBE.fullmatch(re.sub(r"^i(db|m|r|i)\(", r"ix\1(", lowered))
    if not match or lowered.startswith("ip("):
        return None
    return "dB" * ("db" in (match[1], match[3])) + ("V" if match[2] == "v" else "A")
