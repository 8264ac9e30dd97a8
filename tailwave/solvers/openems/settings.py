"""The keys of `kind = "openems"`."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from tailwave.campaign.schema import Schema, given_in
from tailwave.core.arrays import Array
from tailwave.core.units import quantity
from tailwave.solvers.settings import RunSettings


class Steps(Schema):
    start: float | str
    stop: float | str
    points: int = Field(101, ge=2, le=100_000)


class OpenemsSettings(RunSettings):
    model: str | None = None
    """The XML model, as a template."""
    script: str | None = None
    """A Python or Octave script that writes the XML model, or runs openEMS itself."""
    interpreter: list[str] | str | None = None
    """What runs the script: by default this Python, or Octave for a .m file."""
    frequency: float | str | list[float | str] | Steps
    """One, a list, or { start, stop, points }."""
    per: str | None = None
    """The probe that the others and the far field are divided by, or "et" for the excitation.

    By default the wave into the driven port, or with no such port the excitation.
    """
    reference: PositiveFloat = 50.0
    """The impedance of the ports, in ohm."""
    cutoff: Annotated[PositiveFloat | None, given_in("Hz")] = None
    """The cutoff frequency of a waveguide port's TE mode, which gives its impedance."""
    far_field: Annotated[PositiveFloat | None, given_in("m")] = None
    """The radius of the sphere on which the largest far field is sought."""
    angle_step: float = Field(10.0, ge=0.5, le=45)
    """Between the directions on that sphere, in degrees."""
    threads: PositiveInt = 1
    program: str = "openEMS"

    free = RunSettings.free | {"interpreter", "threads", "program"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.model is None) == (self.script is None):
            raise ValueError('give either model = "model.xml" or script = "model.py".')
        if not len(self.hertz) or self.hertz[0] <= 0:
            raise ValueError('frequency must be above 0. Write it like "500 MHz".')
        return self

    @property
    def hertz(self) -> Array:
        f = self.frequency
        if isinstance(f, Steps):
            return np.unique(np.linspace(quantity(f.start, "Hz"), quantity(f.stop, "Hz"), f.points))
        return np.unique([quantity(each, "Hz") for each in (f if isinstance(f, list) else [f])])
