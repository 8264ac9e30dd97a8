"""From everything that a solve gave to the one number that `[output]` asks for."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tailwave.campaign.output import Output, band_of
from tailwave.campaign.units import convert, is_decibel
from tailwave.errors import InputError, suggest
from tailwave.methods.arrays import Array
from tailwave.solvers.outcome import Outcome, Sweep, Value

# Solvers print rounded frequencies, and the ends of a band must still count.
_BAND_SLACK = 1e-6
_PARTS = {
    "magnitude": np.abs,
    "real": np.real,
    "imag": np.imag,
    "phase": lambda values: np.angle(values, deg=True),
}


def select(outcomes: Sequence[Outcome], output: Output) -> Array:
    """A number per outcome, NaN where there is none. An InputError if `output` fits no outcome."""
    y = np.full(len(outcomes), np.nan)
    # Plain numbers are converted together, since a cheap model may give a million of them.
    plain: dict[tuple[str | None, bool], dict[int, float | complex]] = {}
    misfit, fitted = None, False
    for row, outcome in enumerate(outcomes):
        if outcome.error is not None:
            continue
        try:
            value, stated = _pick(outcome, output)
            if isinstance(value, Sweep):
                levels = _levels(_in_band(value, output).values, stated, output)
                y[row] = levels.max() if output.reduce == "max" else levels.min()
            else:
                plain.setdefault((stated, isinstance(value, complex)), {})[row] = value
            fitted = True
        except InputError as error:
            misfit = error
    if misfit and not fitted:
        raise misfit
    for (stated, _), numbers in plain.items():
        y[list(numbers)] = _levels(np.array(list(numbers.values())), stated, output)
    return np.where(np.isfinite(y), y, np.nan)


def sweeps(outcomes: Sequence[Outcome], output: Output) -> tuple[Array, Array] | None:
    """The frequencies and a row per outcome; None unless all give sweeps on one grid."""
    rows: dict[int, Array] = {}
    grid = None
    for row in np.flatnonzero(np.isfinite(select(outcomes, output))).tolist():
        value, stated = _pick(outcomes[row], output)
        if not isinstance(value, Sweep):
            return None
        kept = _in_band(value, output)
        grid = kept.frequency if grid is None else grid
        if grid.shape != kept.frequency.shape or not np.allclose(grid, kept.frequency, _BAND_SLACK):
            return None
        rows[row] = _levels(kept.values, stated, output)
    if grid is None:
        return None
    table = np.full((len(outcomes), len(grid)), np.nan)
    table[list(rows)] = list(rows.values())
    return grid, table


def unit_of(output: Output, units: Mapping[str, str]) -> str | None:
    """The unit of the selected numbers, given the `units` that the solver states."""
    only = next(iter(units.values())) if len(units) == 1 else None
    return _unit(units.get(output.name or "", only), output) or None


def label_of(output: Output, names: Collection[str]) -> str:
    return output.name or next(iter(names), "output")


def check_output(output: Output, units: Mapping[str, str]) -> None:
    """Refuses, before any solve, an `output` that cannot fit outputs of these `units`."""
    _levels(np.ones(1), units[_name(output, units)], output)


def not_finite(outcome: Outcome, output: Output) -> str | None:
    """Why the chosen output is no number. A wrong `[output]` is not the solve's fault."""
    try:
        value, _ = _pick(outcome, output)
        if isinstance(value, float) and math.isfinite(value):
            return None
        values = np.atleast_1d(
            _in_band(value, output).values if isinstance(value, Sweep) else value
        )
    except InputError:
        return None
    bad = values[~np.isfinite(values)]
    return f"the solver gave {bad[0]} for '{_name(output, outcome.outputs)}'" if len(bad) else None


def _name(output: Output, names: Collection[str]) -> str:
    if len(names) == 1:
        return next(iter(names))
    if output.name is None:
        raise InputError(
            f"output.name: is missing, and the solver gives several outputs. {suggest('', names)}"
        )
    if output.name not in names:
        raise InputError(
            f"output.name: the solver gives no '{output.name}'. {suggest(output.name, names)}"
        )
    return output.name


def _pick(outcome: Outcome, output: Output) -> tuple[Value, str | None]:
    name = _name(output, outcome.outputs)
    value = outcome.outputs[name]
    if output.band is not None and not isinstance(value, Sweep):
        raise InputError(f"output.band: '{name}' is one number and no sweep. Remove band.")
    return value, outcome.units.get(name)


def _in_band(sweep: Sweep, output: Output) -> Sweep:
    if (band := band_of(output)) is None:
        return sweep
    f = sweep.frequency
    inside = (f >= band[0] * (1 - _BAND_SLACK)) & (f <= band[1] * (1 + _BAND_SLACK))
    if not inside.any():
        raise InputError(
            f"output.band: the sweep has no frequency from {band[0]:g} to {band[1]:g} Hz. "
            f'It runs from {f[0]:g} to {f[-1]:g} Hz. Write the ends like "5 MHz".'
        )
    return Sweep(f[inside], sweep.values[inside])


def _unit(stated: str | None, output: Output) -> str | None:
    unit = "deg" if output.part == "phase" else stated
    if output.unit is not None:
        unit = output.unit
    return f"dB{unit or ''}" if output.db and not is_decibel(unit) else unit


def _levels(values: Array, stated: str | None, output: Output) -> Array:
    """The wanted part of `values`, in the unit of the answer."""
    if part := output.part or ("magnitude" if np.iscomplexobj(values) else None):
        values = _PARTS[part](values)  # type: ignore[operator]
    unit = _unit(stated, output)
    if part == "phase":
        stated = "deg"
    if stated is None or unit is None:
        return convert(values, "", "dB") if output.db else values
    try:
        return convert(values, stated, unit)
    except InputError as error:
        raise InputError(f"output.unit: the solver gives '{stated}'. {error}") from None
