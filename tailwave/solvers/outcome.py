"""What one solve gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tailwave.methods.arrays import Array


@dataclass(frozen=True)
class Sweep:
    """Real or complex `values` against increasing `frequency`, in Hz."""

    frequency: Array
    values: Array


Value = float | complex | Sweep


@dataclass(frozen=True)
class Outcome:
    """A failed solve has an `error`, the `folder` that it ran in and the end of its `log`.

    `units` has the outputs whose unit the solver states. `suspect` lists the reasons to doubt a
    solve that finished.
    """

    outputs: Mapping[str, Value] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    error: str | None = None
    suspect: tuple[str, ...] = ()
    folder: str = ""
    log: str = ""
    seconds: float = 0.0
    attempts: int = 1
