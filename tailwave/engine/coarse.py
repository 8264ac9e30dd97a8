"""The solves of `[coarse]` in the loop."""

from dataclasses import replace

from tailwave.core.outcome import Outcome
from tailwave.measurement.transform import Units
from tailwave.storage.store import Store


def as_real(outcome: Outcome, real: Units) -> Outcome:
    """A coarse solve with only the outputs that the `real` model has. A lone one takes its name."""
    names = {name: name for name in outcome.outputs if name in real}
    if len(outcome.outputs) == len(real) == 1:
        names = dict(zip(outcome.outputs, real, strict=True))
    if outcome.outputs and not names:
        fault = f"the coarse model gives {', '.join(outcome.outputs)}, and the real one"
        return replace(outcome, outputs={}, error=f"{fault} {', '.join(real)}. Name them alike")
    outputs = {new: outcome.outputs[old] for old, new in names.items()}
    units = {new: outcome.units[old] for old, new in names.items() if old in outcome.units}
    return replace(outcome, outputs=outputs, units=units)


def has_worked(store: Store) -> bool:
    """Whether any coarse solve has succeeded."""
    return any(o.error is None and store.is_coarse(key) for key, o in store.outcomes.items())
