"""`[analysis]`: what every kind of analysis has, and what the loop asks of it."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import field_validator, model_validator

from tailwave.campaign.effects import Effect
from tailwave.campaign.schema import Schema
from tailwave.campaign.subject import Subject
from tailwave.core.interval import Precision
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.units import is_decibel, quantity
from tailwave.errors import InputError, suggest
from tailwave.methods.goal import Goal
from tailwave.methods.rounds import Method

SMALLEST_BUDGET = 20
"""Fewer solves give no method an interval worth printing."""
_REPLICATES = range(50, 100_001)
"""Fewer distributions leave the ends of their spread to chance, and more only take time."""

ANALYSES: dict[str, type["Analysis"]] = {}
"""By kind. A subclass that gives `kind` a default enters itself."""


class Analysis(Schema):
    """What is asked, and the solves that it may cost."""

    kind: Annotated[str, Effect.ROUNDS]
    method: Annotated[str | None, Effect.ROUNDS] = None
    budget: Annotated[int, Effect.EFFORT]
    """Solves, never exceeded."""
    precision: Annotated[float | str | None, Effect.EFFORT] = None
    """Stop at this half-width: a percentage, or a number in the unit of the answer."""
    relearn: Annotated[int | None, Effect.EFFORT] = None
    """Bootstrap distributions that tell how much a table's size matters: 300 by default, 0 for
    none."""

    methods: ClassVar[Mapping[str, str | Method]]
    """Each is a `step`, or its module under tailwave.methods. The first is the default."""
    method_keys: ClassVar[Mapping[str, str]] = {}
    """The keys that one method alone reads, each with that method."""
    result: ClassVar[type[CampaignResult]] = CampaignResult
    """A subclass, if it has sections of its own."""
    estimates: ClassVar[str]
    """What the history of the rounds follows, as the label of an axis."""
    in_stress_unit: ClassVar[bool] = False
    """Whether that is a level of the stress, and not a probability or a share."""
    logarithmic: ClassVar[bool] = False
    """Whether that spans decades."""
    varies_design: ClassVar[bool] = False
    """Whether its solves are of many designs, and so of no one distribution of the inputs."""
    by_frequency: ClassVar[bool] = False
    """Whether its methods get each solve's sweep beside its stress."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if not cls.model_fields["kind"].is_required():
            ANALYSES[cls.model_fields["kind"].default] = cls

    def check(self, campaign: Subject) -> None:
        """Raises ValueError if the rest of the campaign does not suit, before any solve."""

    def forewarnings(self, campaign: Subject) -> list[str]:
        """What the user should know before the budget is spent."""
        return []

    def goal(self, threshold: Goal | None, bench: Goal | None) -> Goal | None:
        """What is wanted of the tail, given the campaign's ways to fail."""
        return None

    @property
    def solves_nominal(self) -> bool:
        """Whether one solve of the budget goes to the nominal design."""
        return False

    @property
    def takes_coarse(self) -> bool:
        """Whether a `[coarse]` model can help it."""
        return False

    def _refuse_bench(self, campaign: Subject) -> None:
        if campaign.susceptibility is not None:
            raise ValueError(
                f'analysis: kind = "{self.kind}" uses no [susceptibility]. Remove it, or use '
                'kind = "failure".'
            )

    def _require_budget(
        self, campaign: Subject, least: Callable[[int], int], whole: bool = False
    ) -> None:
        """`least` gives the method's fewest solves from the number of uncertain inputs.

        Each mode of a random field counts as one, unless the method takes a field as a `whole`.
        """
        inputs = len(campaign._uncertain if whole else campaign._columns)
        counted = " (a field counts by its modes)" * (inputs > len(campaign._uncertain))
        if self.budget < least(inputs):
            raise ValueError(
                f'analysis: method = "{self.method_name}" needs at least {least(inputs)} solves '
                f"for these {inputs} inputs{counted}, and the budget is {self.budget}. Raise it, "
                "or remove method to take the default."
            )

    def heading(self) -> dict[str, Any]:
        """The settings that it repeats in its result."""
        return {}

    @classmethod
    def sentences(cls, result: CampaignResult) -> list[str]:
        """The answer in words, for sections that the summary does not know."""
        return []

    @field_validator("budget")
    @classmethod
    def _enough(cls, budget: int) -> int:
        if budget < SMALLEST_BUDGET:
            raise ValueError(f"{budget} solves are too few. Raise it to {SMALLEST_BUDGET} or more.")
        return budget

    @field_validator("relearn")
    @classmethod
    def _enough_replicates(cls, distributions: int | None) -> int | None:
        if distributions and distributions not in _REPLICATES:
            raise ValueError(
                f"must lie between {_REPLICATES[0]} and {_REPLICATES[-1]}, not {distributions}. "
                "For none, write 0."
            )
        return distributions

    @model_validator(mode="after")
    def _method_fits(self) -> Self:
        if self.method_name not in self.methods:
            raise ValueError(
                f"method '{self.method}' does not answer kind = \"{self.kind}\". "
                + suggest(self.method_name, self.methods)
            )
        for key, method in self.method_keys.items():
            if getattr(self, key) is not None and self.method_name != method:
                raise ValueError(belongs_to_method(key, method))
        return self

    if not TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any:
            """A key of another kind of analysis reads as its default."""
            for other in ANALYSES.values():
                if key in other.model_fields:
                    return other.model_fields[key].default
            return super().__getattr__(key)

    @property
    def method_name(self) -> str:
        return self.method or next(iter(self.methods))

    @property
    def step(self) -> Method:
        """The chosen method."""
        found = self.methods[self.method_name]
        return import_module(f"tailwave.methods.{found}").step if isinstance(found, str) else found

    def options_for(self, campaign: Subject) -> dict[str, Any]:
        """For `Problem.options`: the keys that it adds, and `relearn`, where they have a value."""
        general = Analysis.model_fields.keys() - {"relearn"}
        return {key: value for key, value in self if key not in general and value is not None}

    def wanted_precision(self, unit: str | None) -> Precision | None:
        """`unit` is that of the stress."""
        if self.precision is None:
            return None
        text, unit = str(self.precision).strip(), unit if self.in_stress_unit else None
        relative = text.endswith("%")
        value = quantity(text[:-1], None) / 100 if relative else _half_width(text, unit)
        if value <= 0:
            raise InputError(f'must be above 0, not {self.precision!r}. Write it like "5%".')
        return Precision(value, relative)


def belongs_to_method(key: str, method: str) -> str:
    return f'{key} belongs to method = "{method}". Set that, or remove it.'


def _half_width(text: str, unit: str | None) -> float:
    """A difference of levels: "0.5 dB" is 0.5 in any decibel unit, and has no linear value."""
    if text.endswith("dB") and is_decibel(unit):
        return quantity(text.removesuffix("dB"), None)
    if "dB" in text or (is_decibel(unit) and text[-1:].isalpha()):
        raise InputError(f"'{text}' is no half-width in {unit}. Give a percentage or a number.")
    return quantity(text, unit)
