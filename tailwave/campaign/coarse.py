"""`[coarse]`: a cheap model beside the real one."""

from typing import TYPE_CHECKING, Any

from pydantic import Field

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.inputs import Value
from tailwave.campaign.schema import Schema
from tailwave.errors import suggest

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_FEWEST, _MOST = 20, 10_000  # for any surrogate of it, and beyond what one could use


class CoarseSection(Schema):
    """A coarser mesh, or a circuit model. The answer is about the real model all the same."""

    inputs: dict[str, Value] = Field(default_factory=dict)
    """The fixed inputs that differ, each in its declared unit."""
    solver: dict[str, Any] = Field(default_factory=dict)
    """Keys that replace those of `[solver]`. With another `kind`, they replace all of it."""
    budget: int = Field(ge=_FEWEST, le=_MOST)
    """Coarse solves. `analysis.budget` counts the real ones."""

    def check(self, campaign: "Campaign") -> None:
        """Raises ValueError if the rest of the campaign does not suit."""
        analysis = campaign.analysis
        if not (
            isinstance(analysis, TailAnalysis)
            and analysis.method_name == "adaptive"
            and not analysis.varies_design
        ):
            raise ValueError(
                'coarse: serves kind = "quantile" or "failure", with the default method. Use '
                "those, or remove [coarse]."
            )
        fixed = {name: entry.value for name, entry in campaign.inputs.items() if entry.fixed}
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

    def campaign(self, real: "Campaign") -> "Campaign":
        """The `real` campaign, with the coarse model in its place."""
        inputs = {
            name: entry.model_copy(update={"value": self.inputs.get(name, entry.value)})
            for name, entry in real.inputs.items()
        }
        alike = self.solver.get("kind") in (None, real.solver.get("kind"))
        solver = {**real.solver, **self.solver} if alike else self.solver
        return real.model_copy(update={"inputs": inputs, "solver": solver, "coarse": None})
