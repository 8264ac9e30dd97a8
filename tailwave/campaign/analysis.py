"""`[analysis]`: the question and what it may cost."""

from typing import Any, Literal, Self

from pydantic import field_serializer, field_validator, model_validator

from tailwave.campaign.section import Section
from tailwave.campaign.units import is_decibel, quantity
from tailwave.errors import InputError, suggest
from tailwave.methods.interval import Precision
from tailwave.methods.registry import METHODS
from tailwave.methods.surrogates import check_surrogate, name_of

SMALLEST_BUDGET = 20
_QUESTION = {"kind", "method", "budget", "probability", "threshold", "fails", "precision"}


class Analysis(Section):
    """The question, and the solves that it may cost."""

    kind: str = "quantile"
    method: str | None = None
    budget: int
    """Solves, never exceeded."""
    probability: float | list[float] | None = None
    """Of a quantile: 0.99 is the level exceeded one time in a hundred. A list gives several."""
    threshold: float | str | dict[str, float | str] | None = None
    """The limit of a failure analysis, or a table with a limit for each of several outputs."""
    fails: Literal["above", "below"] | dict[str, Literal["above", "below"]] = "above"
    precision: float | str | None = None
    """Stop at this half-width: a percentage, or a number in the unit of the answer."""
    surrogate: Any = None
    """The control of `kcs`: kriging, chaos-kriging, chaos, svr, network, or a Python regressor."""
    relearn: int | None = None
    """Laws relearned to tell how much a table's size matters: 300 by default, 0 for none."""
    curvature: Literal["hessian", "points"] | None = None
    """How `sorm` measures the boundary: by default the Hessian, or points for a noisy solver."""
    nodes: int | None = None
    """The Gauss nodes of `collocation` for each input: by default, what the budget allows."""

    @field_validator("nodes")
    @classmethod
    def _possible_nodes(cls, nodes: int | None) -> int | None:
        if nodes is not None and not 2 <= nodes <= 12:
            raise ValueError(
                f"must lie between 2 and 12, not {nodes}. Remove it to fill the budget."
            )
        return nodes

    @field_validator("relearn")
    @classmethod
    def _enough_laws(cls, laws: int | None) -> int | None:
        if laws and not 50 <= laws <= 100_000:
            raise ValueError(f"must lie between 50 and 100000, not {laws}. For none, write 0.")
        return laws

    @field_serializer("surrogate", when_used="json-unless-none")
    def _surrogate_name(self, surrogate: Any) -> str:
        return name_of(surrogate)

    @model_validator(mode="after")
    def _surrogate_fits(self) -> Self:
        if self.surrogate is not None:
            check_surrogate(self.surrogate)
            if self.method_name != "kcs":
                raise ValueError('surrogate belongs to method = "kcs". Set that, or remove it.')
        return self

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in METHODS:
            raise ValueError(f"unknown kind '{kind}'. {suggest(kind, METHODS)}")
        return kind

    @field_validator("budget")
    @classmethod
    def _enough(cls, budget: int) -> int:
        if budget < SMALLEST_BUDGET:
            raise ValueError(f"{budget} solves are too few. Raise it to {SMALLEST_BUDGET} or more.")
        return budget

    @field_validator("probability")
    @classmethod
    def _proper(cls, given: float | list[float] | None) -> float | list[float] | None:
        listed = given if isinstance(given, list) else [given]
        if given is not None and not (listed and all(p and 0 < p < 1 for p in listed)):
            raise ValueError(f"must lie between 0 and 1, not {given}. For 99%, write 0.99.")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        methods = METHODS[self.kind]
        if self.method_name not in methods:
            raise ValueError(
                f"method '{self.method}' does not answer kind = \"{self.kind}\". "
                + suggest(self.method_name, methods)
            )
        if self.kind == "quantile" and self.probability is None:
            raise ValueError("probability is missing. Add probability = 0.99, for instance.")
        for key, kind in (("probability", "quantile"), ("threshold", "failure")):
            if getattr(self, key) is not None and self.kind != kind:
                raise ValueError(f'{key} belongs to kind = "{kind}". Remove it, or change kind.')
        for key, method in (("curvature", "sorm"), ("nodes", "collocation")):
            if getattr(self, key) is not None and self.method_name != method:
                raise ValueError(f'{key} belongs to method = "{method}". Set that, or remove it.')
        if isinstance(self.fails, dict) and not (
            isinstance(self.threshold, dict) and set(self.fails) <= set(self.threshold)
        ):
            raise ValueError("fails names an output that threshold does not. Give it a limit.")
        return self

    @property
    def method_name(self) -> str:
        return self.method or next(iter(METHODS[self.kind]))

    @property
    def probabilities(self) -> tuple[float, ...]:
        if self.probability is None:
            return ()
        return (
            tuple(self.probability) if isinstance(self.probability, list) else (self.probability,)
        )

    @property
    def options(self) -> dict[str, Any]:
        """The keys that only some methods read."""
        return {key: value for key, value in self if key not in _QUESTION and value is not None}

    def wanted_precision(self, unit: str | None) -> Precision | None:
        """`unit` is that of the answer."""
        if self.precision is None:
            return None
        text = str(self.precision).strip()
        relative = text.endswith("%")
        value = quantity(text[:-1], None) / 100 if relative else _half_width(text, unit)
        if value <= 0:
            raise InputError(f'must be above 0, not {self.precision!r}. Write it like "5%".')
        return Precision(value, relative)


def _half_width(text: str, unit: str | None) -> float:
    """A difference of levels: "0.5 dB" is 0.5 in any decibel unit, and has no linear value."""
    if text.endswith("dB") and is_decibel(unit):
        return quantity(text.removesuffix("dB"), None)
    if "dB" in text or (is_decibel(unit) and text[-1:].isalpha()):
        raise InputError(f"'{text}' is no half-width in {unit}. Give a percentage or a number.")
    return quantity(text, unit)
