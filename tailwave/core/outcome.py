"""What one solve gives: named values, each with its unit and its axes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailwave.core.response import FREQUENCY, LARGE, Axis, Response
from tailwave.core.units import convert
from tailwave.errors import InputError

_AXIS_UNITS = ("Hz", "s", "deg", "m")


Value = float | complex | Response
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
    read: tuple[str, ...] = ()
    """How each file of results was understood."""
    assumed: tuple[str, ...] = ()
    """What its reader could not be sure of, each with the key that settles it."""

    def response(self, name: str) -> Response:
        """The output `name` with its unit. A plain number has no axis."""
        value, unit = self.outputs[name], self.units.get(name)
        if isinstance(value, Response):
            return value.labelled(name, unit)
        return Response((), np.array([value]), unit, name)

    def called(self, name: str | None) -> str | None:
        """The output that answers to `name`, if any does. A lone one answers to all."""
        if len(self.outputs) == 1:
            return next(iter(self.outputs))
        return name if name in self.outputs else None

    def large(self) -> dict[str, Response]:
        """The outputs that the store leaves in a file."""
        outputs = self.outputs.items()
        return {name: v for name, v in outputs if isinstance(v, Response) and v.size >= LARGE}


UNSOLVED = Outcome(error="not solved")


class SolveError(Exception):
    """Ends one solve, with the reason that is recorded. Without a `log`, the program's is taken."""

    def __init__(self, reason: str, log: str = "") -> None:
        super().__init__(reason)
        self.log = log


def sweep(frequency: Any, values: Any) -> Response:
    """A sweep from any two sequences, sorted by frequency."""
    f = np.asarray(frequency, dtype=float)
    v = np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)
    if f.ndim != 1 or f.shape != v.shape or not f.size or not np.isfinite(f).all():
        raise SolveError(
            f"a sweep needs one value for each frequency, and has {v.size} values "
            f"for {np.isfinite(f).sum()} frequencies"
        )
    order = np.argsort(f, kind="stable")
    return Response.sweep(f[order], v[order])


def samples(axes: Sequence[Axis], values: Any) -> Value:
    """`values` over `axes`: or a number if there is no axis.

    Coordinates are converted to Hz, s, deg or m, so that they compare between solves.
    """
    v = np.asarray(values, dtype=complex if np.iscomplexobj(values) else float).ravel()
    if not axes and v.size == 1:
        number: float | complex = v.item()
        return number
    held = tuple(map(_in_base_unit, axes))
    if len(held) == 1 and held[0].name == FREQUENCY:
        return sweep(held[0].at, v)
    for axis in held:
        if axis.at.shape != v.shape or not v.size or not np.isfinite(axis.at).all():
            raise SolveError(
                f"an output needs one value for each {axis.name}, and has {v.size} values for "
                f"{np.isfinite(axis.at).sum()} of those"
            )
    if not held:
        raise SolveError(f"an output has {v.size} values, and no axis that they run over")
    return Response(held, v)


def gridded(axes: Sequence[Axis], values: Any) -> Value:
    """As `samples`, where `values` may also have a dimension for each axis, in their order."""
    if any(np.asarray(axis.at).dtype.kind not in "biuf" for axis in axes):
        raise SolveError(f"{' and '.join(axis.name for axis in axes)} must be real numbers")
    sizes = tuple(np.size(axis.at) for axis in axes)
    shape = tuple(size for size in np.shape(values) if size != 1)
    if len(axes) > 1 and shape == tuple(size for size in sizes if size != 1):
        grid = np.meshgrid(*(np.ravel(axis.at) for axis in axes), indexing="ij")
        axes = [Axis(axis.name, axis.unit, at) for axis, at in zip(axes, grid, strict=True)]
    return samples(axes, values)


def _in_base_unit(axis: Axis) -> Axis:
    at = np.asarray(axis.at, dtype=float).ravel()
    if axis.name == FREQUENCY:
        return Axis(FREQUENCY, "Hz", convert(at, axis.unit or "Hz", "Hz"))
    for unit in _AXIS_UNITS if axis.unit else ():
        with suppress(InputError):
            return Axis(axis.name, unit, convert(at, axis.unit, unit))
    return Axis(axis.name, axis.unit, at)


def axes_of(value: Value) -> tuple[Axis, ...]:
    """What `value` runs over; nothing for a number."""
    return value.axes if isinstance(value, Response) else ()
