"""What a section of the result is, and what it is worked out from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tailwave.engine.study import LoadedStudy
from tailwave.measurement.assessment import Assessment
from tailwave.methods.goal import Threshold
from tailwave.methods.rounds import Answer
from tailwave.methods.stress.distribution import Stress


@dataclass(frozen=True)
class Basis:
    """The `assessment` of every point by key, and the `answer` with the sections so far."""

    study: LoadedStudy
    assessment: Assessment
    answer: Answer

    @property
    def stress(self) -> Stress | None:
        """Its distribution over the campaign's inputs, if the method has one."""
        return self.answer.stress

    @property
    def threshold(self) -> Threshold | None:
        return self.study.criterion.threshold


@dataclass(frozen=True)
class Addition:
    """The `value` of a section, or None. It may bring `others` along, or amend earlier ones."""

    value: Any = None
    warnings: Sequence[str] = ()
    others: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A `key` of the result, and the type of its `record`.

    It is left out unless all that it `needs` is there: attributes of the basis, or earlier keys.
    """

    key: str
    record: Any
    compute: Callable[[Basis], Addition]
    needs: tuple[str, ...] = ()

    def added_to(self, basis: Basis) -> Answer:
        answer = basis.answer
        if any(getattr(basis, need, answer.sections.get(need)) is None for need in self.needs):
            return answer
        found = self.compute(basis)
        own = {} if found.value is None else {self.key: found.value}
        return answer.adding({**found.others, **own}, found.warnings)
