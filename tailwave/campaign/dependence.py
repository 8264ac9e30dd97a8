"""`[dependence]`: how the inputs vary together."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from tailwave.campaign.inputs import Input
from tailwave.campaign.schema import Schema
from tailwave.errors import InputError, suggest
from tailwave.methods.distributions.archimedean import Archimedean
from tailwave.methods.distributions.copulas import Copula, Gaussian, Group
from tailwave.methods.distributions.generators import GENERATORS, MOST_TAU, theta_of
from tailwave.methods.distributions.marginals import Marginal
from tailwave.methods.distributions.nataf import nataf


class DeclaredCopula(Schema):
    """Inputs of which every pair has the same rank correlation."""

    family: Literal["gaussian", "clayton", "frank", "gumbel"]
    """Clayton ties low values together most, Gumbel high ones, and the others both alike."""
    inputs: list[str] = Field(min_length=2)
    tau: float
    """Kendall's rank correlation. Below 0, the second of two inputs falls as the first rises."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 1e-3 <= abs(self.tau) <= MOST_TAU:
            raise ValueError(
                f"the size of tau must lie between 0.001 and {MOST_TAU}, not {self.tau:g}. "
                "Independent inputs need no copula, and inputs that move as one are one input."
            )
        if self.tau < 0 and len(self.inputs) > 2:
            raise ValueError(f"tau = {self.tau:g} is below 0, which takes exactly two inputs.")
        return self

    @property
    def copula(self) -> Copula:
        size = len(self.inputs)
        if self.family == "gaussian":
            return Gaussian(np.where(np.eye(size), 1.0, np.sin(np.pi * self.tau / 2)))
        generator = GENERATORS[self.family](theta_of(self.family, abs(self.tau)))
        return Archimedean(generator, np.r_[1.0, np.full(size - 1, np.sign(self.tau))])


class Dependence(Schema):
    """How the inputs vary together. Those named nowhere here are independent."""

    correlation: list[tuple[str, str, float]] = Field([])
    """Linear (Pearson) correlations of the values: [["a", "w", 0.5]]."""
    copulas: list[DeclaredCopula] = Field([])
    learn: Literal["auto", "independent", "gaussian", "clayton", "frank", "gumbel", "vine"] = "auto"
    """The copula to fit to the inputs that come from one table."""

    @field_validator("correlation", mode="before")
    @classmethod
    def _triples(cls, given: Any) -> Any:
        for entry in given if isinstance(given, list | tuple) else [given]:
            if not (isinstance(entry, list | tuple) and len(entry) == 3 and type(entry[0]) is str):
                raise ValueError(
                    f"{entry!r} is not two inputs and their correlation. "
                    'Write a list of such lists: [["a", "b", 0.5]].'
                )
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = set()
        for first, second, value in self.correlation:
            if first == second:
                raise ValueError(f"correlation pairs {first} with itself. Name two inputs.")
            if not -1 < value < 1:
                raise ValueError(
                    f"the correlation of {first} and {second} must lie strictly between -1 and 1, "
                    f"not {value:g}. Inputs that move as one are one input."
                )
            if frozenset((first, second)) in seen:
                raise ValueError(f"correlation lists {first} and {second} twice. Keep one.")
            seen.add(frozenset((first, second)))
        for name, count in Counter(self.named).items():
            if count > 1:
                raise ValueError(f"{name} is in a copula, so it can be named only once. Keep one.")
        return self

    @property
    def _correlated(self) -> list[str]:
        return list(dict.fromkeys(name for pair in self.correlation for name in pair[:2]))

    @property
    def named(self) -> list[str]:
        return self._correlated + [name for copula in self.copulas for name in copula.inputs]

    def check(self, inputs: Mapping[str, Input]) -> None:
        for name in self.named:
            if name not in inputs:
                raise InputError(f"dependence: '{name}' is not an input. {suggest(name, inputs)}")
            if inputs[name].fixed:
                raise InputError(
                    f"dependence: {name} is fixed. Remove it here, or give it a distribution."
                )
            if inputs[name].field:
                raise InputError(f"dependence: {name} is a field, and joins no other. Remove it.")
            if inputs[name].labels:
                raise InputError(
                    f"dependence: the values of {name} are names, which have no order. "
                    "Remove it here, or number them."
                )

    def groups(self, marginals: Mapping[str, Marginal]) -> list[Group]:
        """The declared copulas, over the positions in `marginals`."""
        names = list(marginals)
        groups: list[Group] = [
            ([names.index(name) for name in declared.inputs], declared.copula)
            for declared in self.copulas
        ]
        if joined := [name for name in names if name in self._correlated]:
            pairs = {(joined.index(a), joined.index(b)): r for a, b, r in self.correlation}
            try:
                gaussian = nataf(joined, [marginals[name] for name in joined], pairs)
            except InputError as error:
                raise InputError(f"dependence.correlation: {error}") from None
            groups.append(([names.index(name) for name in joined], gaussian))
        return groups
