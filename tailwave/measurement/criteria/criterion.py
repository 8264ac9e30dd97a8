"""What every criterion tells, and how it takes the outputs that it judges."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailwave.campaign.limits.builtin import standard_of
from tailwave.campaign.limits.corrections import corrected_outputs
from tailwave.campaign.limits.line import Line
from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import source_of
from tailwave.campaign.output import Output, band_of
from tailwave.campaign.receiver import Receiver
from tailwave.campaign.subject import correction_tables, limit_tables
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import OutputThreshold, Quantity
from tailwave.errors import InputError, suggest
from tailwave.measurement.assessment import Assessment, Span
from tailwave.measurement.criteria.fields import Reach, check_distance
from tailwave.measurement.levels import scale_of
from tailwave.measurement.receiver.detect import Scanner
from tailwave.measurement.selection import chosen_name
from tailwave.measurement.transform import Refuted, Units
from tailwave.methods.goal import Threshold
from tailwave.methods.susceptibility.susceptibility import Susceptibility


@contextmanager
def citing(campaign: Campaign, key: str = "") -> Iterator[None]:
    """Puts the campaign's file and the `key` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(": ".join(filter(None, [source_of(campaign), key, str(error)]))) from None


@dataclass(eq=False)
class Criterion(ABC):
    """Turns the outcomes of a campaign's solves into an assessment."""

    campaign: Campaign
    units: Units
    stored: bool = False
    """Whether its campaign is only read, and no longer run."""

    @property
    @abstractmethod
    def quantity(self) -> Quantity:
        """The name and the unit of the stress."""

    @property
    @abstractmethod
    def outputs(self) -> list[Output]:
        """What it asks of the solver."""

    @abstractmethod
    def _assess(self, outcomes: Sequence[Outcome]) -> Assessment: ...

    def assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        """An InputError if it fits none of the solves that worked."""
        found = self._assess(outcomes)
        if not self.stored and (refuted := [t for t in found.assumed if isinstance(t, Refuted)]):
            with citing(self.campaign, "output.unit"):
                raise InputError(refuted[0])
        noted = [o for o in outcomes if (o.read or o.assumed or o.suspect) and o.error is None]
        assumed = dict.fromkeys([*(text for o in noted for text in o.assumed), *found.assumed])
        read = next((outcome.read for outcome in noted if outcome.read), ())
        suspect = any(outcome.suspect for outcome in noted)
        return replace(
            found, read=(*read, *dict.fromkeys(found.read)), assumed=tuple(assumed), suspect=suspect
        )

    @property
    def scanner(self) -> Scanner | None:
        """What reads a signal over time, if anything does."""
        return self._scanner(()) if self.campaign.receiver else None

    def _scanner(self, steps: Sequence[float]) -> Scanner:
        """Its band is by default from the first of the lines' `steps` to the last."""
        receiver, band = self.campaign.receiver or Receiver(), band_of(self.campaign.output)
        standard = standard_of(limit.upper for limit in self.campaign.limit or ())
        if standard and "standard" not in receiver.model_fields_set:
            receiver = receiver.model_copy(update={"standard": standard})
        if steps:
            band = max(min(steps), (band or (0,))[0]), min(max(steps), (band or (np.inf,))[-1])
        if band and not (receiver.band or receiver.frequencies):
            receiver = receiver.model_copy(update={"band": band})
        return Scanner(receiver, tuple(sorted({*steps})), self.campaign.receiver is not None)

    @property
    def judged(self) -> list[Span]:
        """The only frequencies that count, if not all do."""
        return []

    @property
    def read(self) -> list[str]:
        """How each of its own files was understood."""
        return [each["read"] for each in self._tables if "read" in each]

    @property
    def assumed(self) -> list[str]:
        """What their reader could not be sure of."""
        return [text for each in self._tables for text in each["cautions"]]

    @property
    def _tables(self) -> list[Mapping[str, Any]]:
        return [*limit_tables(self.campaign).values(), *correction_tables(self.campaign).values()]

    @property
    def threshold(self) -> Threshold | None:
        """The stress that counts as a failure, if one does for all units."""
        return None

    @property
    def susceptibility(self) -> Susceptibility | None:
        """The stress at which units fail, where each has its own."""
        return None

    @property
    def stated(self) -> list[OutputThreshold]:
        """The thresholds, as a result repeats them."""
        return []

    @property
    def subject(self) -> str:
        """What is judged, whatever its unit. Only campaigns of one subject can be compared."""
        output, first = self.campaign.output, next(iter(self.units), "output")
        names = ", ".join(sorted({each.name or first for each in self.outputs}))
        part = "" if output.part in (None, "magnitude") else f"the {output.part} part of "
        return f"{'the least of ' * (output.reduce == 'min')}{part}'{names}'"

    def check(self) -> None:
        """Refuses what no solve can mend. A stored campaign is not asked, and so always opens."""
        outputs = self.outputs
        with citing(self.campaign):
            for output in outputs if self.units else ():
                name = chosen_name(output, self.units)
                scale_of(output, name, self.units[name])(np.ones(1))
        names = [output.name or next(iter(self.units), "output") for output in outputs]
        with citing(self.campaign, "correction.output"):
            for correction in self.campaign.correction or ():
                if idle := [name for name in corrected_outputs(correction) if name not in names]:
                    raise InputError(f"'{idle[0]}' is not judged. {suggest(idle[0], names)}")

    def check_distances(self, distances: Mapping[str, Reach], swept: Span) -> None:
        """As `check`, given those of the solver's fields and the frequencies that it solves."""
        for output in self.outputs:
            name, band = output.name or next(iter(self.units), "output"), band_of(output) or swept
            low, high = max(band[0], swept[0]), min(band[1], swept[1])
            met = [x for x in self._lines(name) if x.span[0] <= high and x.span[1] >= low]
            # A line that only touches the end of the sweep is the next range's.
            inside = [x for x in met if x.span[0] < high and x.span[1] > low]
            with citing(self.campaign):
                check_distance(self.campaign, name, distances.get(name), inside or met)

    def _lines(self, name: str) -> Sequence[Line]:
        return ()

    def reduction(self, outcome: Outcome) -> list[str]:
        """Sentences on how this solve becomes one number, where that is not plain."""
        return []

    def meeting(self, assessment: Assessment) -> Susceptibility | None:
        """The `susceptibility`, given the real model's solves."""
        return self.susceptibility

    def answered(self, met: Susceptibility | None) -> Quantity:
        """The `quantity` as the answer names it, once the bench has `met` the solves."""
        return self.quantity

    def _output(self, name: str | None) -> Output:
        """`[output]`, for the solver's output of this name."""
        chosen = self.campaign.output
        if name is None or name == chosen.name:
            return chosen
        # The unit of [output] belongs to the output that it names, or else to all that state none.
        unit = None if chosen.name or self.units.get(name) else chosen.unit
        return chosen.model_copy(update={"name": name, "unit": unit})
