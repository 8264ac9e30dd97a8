"""From an output's values, in the solver's unit, to levels in the unit of the answer."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.units import (
    POWER_RATIO,
    convert,
    decibels_in,
    decibels_per_decade,
    in_decibels,
    is_decibel,
    measures,
)
from tailwave.core.units.names import is_power_ratio, solver_decibels
from tailwave.errors import InputError

_PARTS = {
    "magnitude": np.abs,
    "real": np.real,
    "imag": np.imag,
    "phase": lambda values: np.angle(values, deg=True),
}
# A bare dB is taken above one of these, as SPICE shows the response to a source of 1 V.
_BARE = ("", "V", "A", "dBV", "dBA")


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
    if spelled := (stated or decibels_in(name, output.db)):
        # A bare dB does not say above what, so a unit in [output] does.
        told = spelled == "dB" and output.unit and (output.db or is_decibel(output.unit))
        told = told and not (stated and measures(output.unit, "dB"))
        source = solver_decibels(name, in_decibels(output.unit)) if told else spelled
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
