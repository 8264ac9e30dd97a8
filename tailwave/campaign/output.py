"""`[output]`: which of a solver's outputs is the stress."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import PrivateAttr, model_validator

from tailwave.campaign.effects import Effect
from tailwave.campaign.schema import Schema
from tailwave.core.units import is_decibel, quantity


class Output(Schema):
    """Picks one of the solver's outputs, and reduces it to a number."""

    name: str | None = None
    """Picks among several outputs; for a single one, a free label."""
    unit: str | None = None
    """The unit of the answer. An output whose unit the solver states is converted to it.
    Where it states none, or a bare dB, this says what its numbers are in."""
    part: Literal["magnitude", "real", "imag", "phase"] | None = None
    """Of a complex output; its magnitude by default. The phase is in degrees."""
    reduce: Literal["max", "min"] = "max"
    """Over frequency, time, angle or position: the largest or the smallest value."""
    band: Annotated[tuple[float | str, float | str] | None, Effect.CRITERION] = None
    """The frequencies of a sweep that count, in Hz or with a unit: ["5 MHz", "6 MHz"]."""
    at: Annotated[
        dict[str, float | str | tuple[float | str, float | str]] | None, Effect.CRITERION
    ] = None
    """What counts on other axes, as a value or a range: { Phi = 0, time = ["2 ns", "9 ns"] }."""
    db: bool = False
    """Gives decibels: 10·log10 of a power or an antenna's gain, and else 20·log10."""

    _unasked: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (hertz := self._hertz) and hertz[0] > hertz[1]:
            raise ValueError(f"band {list(self.band or ())} runs backwards. Swap its ends.")
        if self.part == "phase" and (self.db or is_decibel(self.unit)):
            raise ValueError("a phase has no value in decibels. Remove part, or the decibels.")
        return self

    @cached_property
    def _hertz(self) -> tuple[float, float] | None:
        if self.band is None:
            return None
        return quantity(self.band[0], "Hz"), quantity(self.band[1], "Hz")


def for_lines(output: Output) -> Output:
    """In decibels, which a limit line needs whether or not the user has asked for them."""
    copy = output.model_copy(update={"db": True})
    copy._unasked = not asks_decibels(output)
    return copy


def asks_decibels(output: Output) -> bool:
    """Whether the user has written `db = true`, and so said that the values are linear."""
    return output.db and not output._unasked


def band_of(output: Output) -> tuple[float, float] | None:
    """The ends of the band, in Hz."""
    return output._hertz
