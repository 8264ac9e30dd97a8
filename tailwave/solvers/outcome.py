"""What one solve gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailwave.methods.arrays import Array


@dataclass(frozen=True)
class Sweep:
    """Real or complex `values` against increasing `frequency`, in Hz."""

    frequency: Array
    values: Array


Value = float | complex | Sweep

UNNAMED = "output"
"""The name of a solver's only output, when it gives it none."""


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


class SolveError(Exception):
    """Ends one solve, with the reason that is recorded. Without a `log`, the program's is taken."""

    def __init__(self, reason: str, log: str = "") -> None:
        super().__init__(reason)
        self.log = log


def sweep(frequency: Any, values: Any) -> Sweep:
    """A Sweep from any two sequences, sorted by frequency."""
    f = np.asarray(frequency, dtype=float)
    v = np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)
    if f.ndim != 1 or f.shape != v.shape or not f.size or not np.isfinite(f).all():
        raise SolveError(
            f"a sweep needs one value for each frequency, and has {v.size} values "
            f"for {np.isfinite(f).sum()} frequencies"
        )
    order = np.argsort(f, kind="stable")
    return Sweep(f[order], v[order])
