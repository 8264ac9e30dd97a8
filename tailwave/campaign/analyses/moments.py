"""`kind = "moments"`: the mean, the spread and the shape of the output's distribution."""

import math
from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from tailwave.campaign.analyses.analysis import Analysis
from tailwave.campaign.effects import Effect
from tailwave.campaign.subject import Subject, dependent_inputs, discrete_levels
from tailwave.methods.registry import METHODS

_NODES = range(2, 13)
"""One node has no spread, and the Gauss rule of a distribution loses its digits beyond a dozen."""
_HIGHEST_DEGREE = 10
"""Beyond it, the matrix of a lognormal field is too ill-conditioned to step in time."""


class MomentsAnalysis(Analysis):
    kind: str = "moments"
    nodes: Annotated[int | None, Effect.EFFORT] = None
    """The Gauss nodes of `collocation` for each input: by default, what the budget allows."""
    degree: Annotated[int | None, Effect.EFFORT] = Field(None, ge=1, le=_HIGHEST_DEGREE)
    """The total degree of `galerkin`: 3 by default."""

    methods: ClassVar[dict[str, str]] = {**METHODS["moments"], "galerkin": "moments.galerkin"}
    method_keys: ClassVar[dict[str, str]] = {"nodes": "collocation", "degree": "galerkin"}
    estimates = "Mean"
    in_stress_unit = True
    by_frequency = True

    @field_validator("nodes")
    @classmethod
    def _possible_nodes(cls, nodes: int | None) -> int | None:
        if nodes is not None and nodes not in _NODES:
            raise ValueError(
                f"must lie between {_NODES[0]} and {_NODES[-1]}, not {nodes}. "
                "Remove it to fill the budget."
            )
        return nodes

    def check(self, campaign: Subject) -> None:
        self._refuse_bench(campaign)
        if self.method_name != "collocation":
            return
        levels, nodes = discrete_levels(campaign), self.nodes or _NODES[0]
        if levels and dependent_inputs(campaign):
            raise ValueError(
                'analysis: method = "collocation" takes dependent inputs or discrete ones '
                f'({", ".join(levels)}), but not both. Use method = "chaos".'
            )
        grid = math.prod(levels.values())
        self._require_budget(campaign, lambda inputs: int(nodes ** (inputs - len(levels)) * grid))
