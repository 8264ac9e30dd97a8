"""`[site]`: the test site on which a lab looks for the worst radiated field."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tailwave.campaign.schema import Schema, given_in

SITE_FIELD = "site_field"
"""The output that has the worst field at each frequency."""
SITE_PLACE = ("site_azimuth", "site_height", "site_polarisation")
"""Those that tell where it was. The polarisation is 0 degrees if horizontal and 90 if vertical."""

Length = Annotated[float, given_in("m")]
Height = Annotated[NonNegativeFloat, given_in("m")]


class Site(Schema):
    """The worst field over the turntable, the antenna's height and both polarisations."""

    distance: Annotated[PositiveFloat, given_in("m")] = 3.0
    """From the turntable's axis to the antenna."""
    heights: tuple[Height, Height] = (1.0, 4.0)
    """The antenna's lowest and highest, above the floor."""
    turntable: Annotated[float, Field(ge=0.1, le=360), given_in("deg")] | None = None
    """Its step, from the x axis. Left out, it turns smoothly."""
    centre: tuple[Length, Length] | None = None
    """The x and y of the turntable's axis in a NEC deck; by default its z axis."""
    ground: bool | None = None
    """Whether a model with no ground gets a metal floor. Left out, it does, with a proviso."""
    table: Height | None = None
    """The height of z = 0 above the floor, for a model with no ground."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.heights[0] > self.heights[1]:
            raise ValueError("heights must run from the lower to the higher. Swap them.")
        return self
