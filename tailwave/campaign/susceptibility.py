"""`[susceptibility]`: the levels at which the equipment fails."""

from typing import Literal

from tailwave.campaign.section import Section


class SusceptibilitySection(Section):
    """The levels at which the equipment fails."""

    data: str
    family: Literal["auto", "normal", "lognormal", "weibull"] = "auto"
