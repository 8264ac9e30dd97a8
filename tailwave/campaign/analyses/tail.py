"""What the analyses of the tail share."""

from typing import Annotated, Any, ClassVar

from pydantic import field_serializer, field_validator

from tailwave.campaign.analyses.analysis import Analysis
from tailwave.campaign.effects import Effect
from tailwave.methods.surrogates import check_surrogate, name_of


class TailAnalysis(Analysis):
    """Its answer can be fused with a susceptibility, and reweighted by what-if."""

    surrogate: Annotated[Any, Effect.SOLVES] = None
    """The control of `kcs`: kriging, chaos-kriging, chaos, svr, network, or a Python regressor."""

    method_keys: ClassVar[dict[str, str]] = {"surrogate": "kcs"}

    @property
    def solves_nominal(self) -> bool:
        """The other methods are published ones, whose rounds have the sizes of their papers."""
        return self.takes_coarse

    @property
    def takes_coarse(self) -> bool:
        return self.method_name == "adaptive" and not self.varies_design

    @field_validator("surrogate")
    @classmethod
    def _known_surrogate(cls, surrogate: Any) -> Any:
        if surrogate is not None:
            check_surrogate(surrogate)
        return surrogate

    @field_serializer("surrogate", when_used="json-unless-none")
    def _surrogate_name(self, surrogate: Any) -> str:
        return name_of(surrogate)
