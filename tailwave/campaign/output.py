"""`[output]`: which of a solver's outputs is the stress."""

from typing import Literal

from tailwave.campaign.section import Section


class Output(Section):
    """Picks one of the solver's outputs, and reduces it to a number."""

    name: str | None = None
    """Picks among several outputs; for a single one, a free label."""
    unit: str | None = None
    """The unit of the answer. An output whose unit the solver states is converted to it."""
    part: Literal["magnitude", "real", "imag", "phase"] | None = None
    """Of a complex output; its magnitude by default. The phase is in degrees."""
    reduce: Literal["max", "min"] = "max"
    """Of a sweep: its largest or its smallest value."""
    band: tuple[float | str, float | str] | None = None
    """The frequencies of a sweep that count, in Hz or with a unit: ["5 MHz", "6 MHz"]."""
    db: bool = False
    """Takes 20·log10 of the magnitude."""
