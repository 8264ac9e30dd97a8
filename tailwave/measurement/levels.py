"""From an output's values, in the solver's unit, to levels in the unit of the answer."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.units import convert, decibels_per_decade, in_decibels, is_decibel
from tailwave.errors import InputError

POWER_RATIO = "W/W"
"""The unit of a linear gain: a plain number, whose decibels are 10·log10."""
_PARTS = {
    "magnitude": np.abs,
    "real": np.real,
    "imag": np.imag,
    "phase": lambda values: np.angle(values, deg=True),
}
# Names of values in decibels: HFSS's dB(S(2,1)) and dBm(P), SPICE's vdb(out), COMSOL's emw.S21dB.
_DB_FUNCTION = re.compile(r"(?i)(?:^|[\s.(-])[vi]?db(?:[12]0)?(?:normalize)?(m|w)?\(|\.S\d+dB$")
_DB_ABOVE = re.compile(r"(?:^|\s)dB\(([uµm]?[VAW](?:/m)?)\)$")
_PREFIXED = re.compile(r"^dB[uµμm](?=[VA])")
_DB_SUFFIX = re.compile(
    r"(?:(?:^|[\s_(\[-])(?i:db)|(?<=[a-zA-Z\d])dB)(i|m|W|[uµm]?[VA](?:/m)?)?\W?$"
)
# An antenna's gain as HFSS, CST and FEKO name it. A bare "gain" may be an amplifier's, in volts.
_ANTENNA_GAIN = re.compile(
    r"(?i)(?:reali[sz]ed|peak|system|antenna|power)[ _]?gain|directivity|efficiency|abs\(g?rlz"
    r"|\b(?:gain|dir)[ _(]?(?:total|theta|phi|[lr]hcp|l3[xy]|copolar|crosspolar)|abs\((?:gain|dir)"
)

# A bare dB is taken above one of these, as SPICE shows the response to a source of 1 V.
_BARE = ("", "V", "A", "dBV", "dBA")


def is_power_ratio(name: str) -> bool:
    """Whether an output of this name, with no unit, is a ratio of powers."""
    return _ANTENNA_GAIN.search(name) is not None


@lru_cache(maxsize=1024)
def decibels_in(name: str, asked: bool = False) -> str | None:
    """The decibels that a name spells. A mere suffix only keeps them from being `asked` twice."""
    if (above := _DB_ABOVE.search(name)) is not None:
        return f"dB{above[1]}"
    if called := _DB_FUNCTION.search(name):
        return {"m": "dBm", "w": "dBW"}.get((called[1] or "").lower(), "dB")
    ending = _DB_SUFFIX.search(name) if asked else None
    return f"dB{ending[1] or ''}" if ending else None


@dataclass(frozen=True)
class Scale:
    """Turns values in `source`, which may be unknown, into levels in `unit`."""

    output: Output
    source: str | None
    unit: str | None
    power_ratio: bool
    in_decibels: bool
    """Whether the solver's own values are decibels."""

    @property
    def per_decade(self) -> int:
        """The decibels of a factor of ten in the values."""
        with suppress(InputError):  # The unit of an output that states none is a free label.
            if not (self.power_ratio and self.unit == "dB"):
                return decibels_per_decade(self.unit or "")
        return 10 if self.power_ratio else 20

    @property
    def takes_decibels(self) -> bool:
        """Whether the levels are logarithms of the values."""
        if self.source is None:
            return self.output.db
        return is_decibel(self.unit) and not is_decibel(self.source)

    def __call__(self, values: Array) -> Array:
        """The wanted part of real or complex `values`, of any shape, as levels."""
        part = self.output.part or ("magnitude" if np.iscomplexobj(values) else None)
        if part in ("phase", "imag") and self.in_decibels:
            raise InputError(f"output.part: values in decibels have no {part}. Remove part.")
        # Decibels are a magnitude already, and their sign is no phase.
        if part and (np.iscomplexobj(values) or part != "magnitude" or not is_decibel(self.source)):
            values = _PARTS[part](values)  # type: ignore[operator]
        bare = self.unit == "dB" and self.source in _BARE
        if bare and is_decibel(self.source):
            return values
        if self.takes_decibels and (self.source is None or bare):
            with np.errstate(divide="ignore"):
                levels: Array = self.per_decade * np.log10(np.abs(values))
            return levels
        if self.source is None or self.unit is None:
            return values
        try:
            return convert(values, self.source, self.unit)
        except InputError as error:
            raise InputError(f"output.unit: the solver gives '{self.source}'. {error}") from None


def scale_of(output: Output, name: str, stated: str | None, usual: str | None = None) -> Scale:
    """The scale of the output `name`, which one solve gives in `stated` and others in `usual`."""
    power_ratio = POWER_RATIO in (stated, usual) or is_power_ratio(name)
    stated, usual = ("" if unit == POWER_RATIO else unit for unit in (stated, usual))
    source = stated
    if not stated and (spelled := decibels_in(name, output.db)):
        # dB(V(out)) does not say above what, so a unit in [output] does.
        told = spelled == "dB" and output.unit and (output.db or is_decibel(output.unit))
        source = in_decibels(output.unit) if told else spelled
        if told and _DB_FUNCTION.search(name) and _PREFIXED.match(source) and not {*"*+"} & {*name}:
            # Solvers take the decibels of SI values, so these are dBV and not yet dBuV.
            source = _PREFIXED.sub("dB", source)
    logarithmic = is_decibel(source)
    if output.part == "phase":
        source = usual = "deg"
    if source is None and usual and output.unit is None:
        source = usual
    unit = output.unit if output.unit is not None else usual or source
    unit = in_decibels(unit) if output.db else unit
    return Scale(output, source, unit, power_ratio, logarithmic)


def unit_in_name(output: Output, name: str) -> str | None:
    """What `name` tells of the unit, to be kept where an output goes on under another name."""
    if output.db and output.unit is None and not decibels_in(name, True) and is_power_ratio(name):
        return POWER_RATIO
    return scale_of(output.model_copy(update={"part": None}), name, None).source
