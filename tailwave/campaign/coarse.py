"""`[coarse]`: a cheap model beside the real one."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from tailwave.campaign.effects import Effect
from tailwave.campaign.inputs import Input, Value
from tailwave.campaign.schema import Schema
from tailwave.errors import suggest

_FEWEST, _MOST = 20, 10_000  # for any surrogate of it, and beyond what one could use


class CoarseSection(Schema):
    """A coarser mesh, or a circuit model. The answer is about the real model all the same."""

    inputs: dict[str, Value] = Field(default_factory=dict)
    """The fixed inputs that differ, each in its declared unit."""
    solver: dict[str, Any] = Field(default_factory=dict)
    """Keys that replace those of `[solver]`. With another `kind`, they replace all of it."""
    budget: Annotated[int, Effect.EFFORT] = Field(ge=_FEWEST, le=_MOST)
    """Coarse solves. `analysis.budget` counts the real ones."""

    def check(self, inputs: Mapping[str, Input]) -> None:
        """Raises ValueError if it does not suit the campaign's `inputs`."""
        fixed = {name: entry.value for name, entry in inputs.items() if entry.fixed}
        for name, value in self.inputs.items():
            if name not in fixed:
                cure = f"Fix its real value in [inputs]. {suggest(name, fixed) if fixed else ''}"
                raise ValueError(f"coarse.inputs: '{name}' is not a fixed input. {cure}".strip())
            if isinstance(value, str) != isinstance(fixed[name], str):
                wanted = "a text" if isinstance(fixed[name], str) else "a number with no unit"
                raise ValueError(f"coarse.inputs.{name}: should be {wanted}, as in [inputs].")
        if not self.solver and self.inputs.items() <= fixed.items():
            raise ValueError(
                "coarse: this is the real model again. Give inputs or solver keys that differ."
            )
