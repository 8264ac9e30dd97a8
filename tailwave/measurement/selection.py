"""From everything that a solve gave to what `[output]` asks for. Units are converted here alone.

`units` are the outputs' units over the whole campaign. A solve that states another is converted
to them. Where they are not given, those of the first outcome hold.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, axes_of
from tailwave.core.response import FREQUENCY, Response
from tailwave.core.units import convert, is_decibel
from tailwave.errors import InputError, suggest
from tailwave.measurement.levels import Scale, scale_of
from tailwave.measurement.window import SLACK, window

Units = Mapping[str, str]


@dataclass(frozen=True)
class Spectrum:
    """One solve's chosen output against frequency. Each array has shape (frequencies,).

    `frequency` increases, in Hz. `levels` are in the unit of the answer. `values` are the complex
    numbers behind them, if the solver gives such, in the output's unit over the campaign.
    """

    frequency: Array
    levels: Array
    values: Array | None


class _Scales(dict[tuple[str, str | None], Scale]):
    """The scale for each name and stated unit that the outcomes have."""

    def __init__(self, output: Output, units: Units | None) -> None:
        self.output, self.usual = output, dict(units or {})

    def __missing__(self, key: tuple[str, str | None]) -> Scale:
        name, stated = key
        usual = self.usual[name] = self.usual.get(name) or stated or ""
        return self.setdefault(key, scale_of(self.output, name, stated, usual or None))


def select(outcomes: Sequence[Outcome], output: Output, units: Units | None = None) -> Array:
    """A level per outcome, NaN where there is none. An InputError if `output` fits no outcome."""
    y = np.full(len(outcomes), np.nan)
    scales, whole = _Scales(output, units), output.band is None and output.at is None
    # Plain numbers are converted together, since a cheap model may give a million of them.
    plain: dict[tuple[str, str | None, bool], dict[int, float | complex]] = {}
    swept: list[tuple[int, Scale, Array]] = []
    misfit = None
    for row, outcome in enumerate(outcomes):
        if outcome.error is not None:
            continue
        try:
            name = chosen_name(output, outcome.outputs)
            value, stated = outcome.outputs[name], outcome.units.get(name)
            if whole and not isinstance(value, Response):
                plain.setdefault((name, stated, isinstance(value, complex)), {})[row] = value
            else:
                swept.append((row, scales[name, stated], window(value, output, name).values))
        except InputError as error:
            misfit = error
    if misfit and not (plain or swept):
        raise misfit
    for row, to_levels, values in swept:
        levels = to_levels(values)
        y[row] = levels.max() if output.reduce == "max" else levels.min()
    for (name, stated, _), numbers in plain.items():
        y[list(numbers)] = scales[name, stated](np.array(list(numbers.values())))
    return np.where(np.isfinite(y), y, np.nan)


def spectra(
    outcomes: Sequence[Outcome], output: Output, units: Units | None = None
) -> list[Spectrum | None]:
    """Each outcome's chosen output at its own frequencies, inside `output.band`.

    Other axes are reduced at each frequency as `output.reduce` says. An entry is None where the
    solve failed, lacks the output or has no frequency. A level is −inf for a zero in decibels.
    """
    scales = _Scales(output, units)
    return [_spectrum(outcome, scales) for outcome in outcomes]


def _spectrum(outcome: Outcome, scales: _Scales) -> Spectrum | None:
    if outcome.error is not None:
        return None
    try:
        name = chosen_name(scales.output, outcome.outputs)
        kept = window(outcome.outputs[name], scales.output, name)
    except InputError:
        return None
    frequency = next((axis.at for axis in axes_of(kept) if axis.name == FREQUENCY), None)
    if frequency is None:
        return None
    stated, values = outcome.units.get(name), kept.values
    levels = scales[name, stated](values)
    if not kept.is_sweep:
        order = np.lexsort((-levels if scales.output.reduce == "max" else levels, frequency))
        best = order[np.unique(frequency[order], return_index=True)[1]]
        frequency, levels, values = frequency[best], levels[best], values[best]
    usual = scales.usual[name]
    if not np.iscomplexobj(values) or is_decibel(usual):
        return Spectrum(frequency, levels, None)
    return Spectrum(frequency, levels, convert(values, stated or usual, usual))


def sweeps(
    outcomes: Sequence[Outcome], output: Output, units: Units | None = None
) -> tuple[Array, Array] | None:
    """The frequencies and a row of levels per outcome; None unless all give sweeps on one grid."""
    good = np.flatnonzero(np.isfinite(select(outcomes, output, units))).tolist()
    scales, rows, grid = _Scales(output, units), [], None
    for row in good:
        if (found := _spectrum(outcomes[row], scales)) is None:
            return None
        grid = found.frequency if grid is None else grid
        if grid.shape != found.frequency.shape or not np.allclose(grid, found.frequency, SLACK):
            return None
        rows.append(found.levels)
    if grid is None:
        return None
    table = np.full((len(outcomes), len(grid)), np.nan)
    table[good] = rows
    return grid, table


def in_units(outcome: Outcome, units: Units) -> Outcome:
    """`outcome` with each output in its unit over the campaign, where that is of its dimension."""
    outputs, stated = dict(outcome.outputs), dict(outcome.units)
    for name, value in outcome.outputs.items():
        if (unit := stated.get(name)) and (usual := units.get(name)) and unit != usual:
            with suppress(InputError):
                if isinstance(value, Response):
                    outputs[name] = replace(value, values=convert(value.values, unit, usual))
                else:
                    outputs[name] = convert(np.array([value]), unit, usual).item()
                stated[name] = usual
    return replace(outcome, outputs=outputs, units=stated)


def scale(output: Output, units: Units) -> Scale:
    """Turns values in the chosen output's unit over the campaign, as a Spectrum's, into levels."""
    name = next(iter(units)) if len(units) == 1 else output.name or ""
    return scale_of(output, name, units.get(name) or None)


def unit_of(output: Output, units: Units) -> str | None:
    """The unit of the selected levels."""
    return scale(output, units).unit or None


def label_of(output: Output, names: Collection[str]) -> str:
    """What a result calls the chosen output."""
    return output.name or next(iter(names), "output")


def check_output(output: Output, units: Units) -> None:
    """Refuses, before any solve, an `output` that cannot fit outputs of these `units`."""
    name = chosen_name(output, units)
    scale_of(output, name, units[name])(np.ones(1))


def not_finite(outcome: Outcome, output: Output) -> str | None:
    """Why the chosen output is no number. A wrong `[output]` is not the solve's fault."""
    try:
        name = chosen_name(output, outcome.outputs)
        value = outcome.outputs[name]
        if isinstance(value, float) and math.isfinite(value):
            return None
        if swept := isinstance(value, Response):
            values = window(value, output, name).values
        else:
            values = np.array([value])
    except InputError:
        return None
    bad = ~np.isfinite(values)
    if swept and is_decibel(scale_of(Output(), name, outcome.units.get(name)).source):
        # A null of a pattern is −inf dB, and no fault unless it is the answer.
        bad &= ~(values == -np.inf) | (output.reduce == "min") | bad.all()
    return f"the solver gave {values[bad][0]} for '{name}'" if bad.any() else None


def chosen_name(output: Output, names: Collection[str]) -> str:
    """Which of `names` is meant. A lone output answers to any name."""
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
