"""Asks HFSS for an expression, over all that it runs over."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import SolveError, Value, samples
from tailwave.core.response import FREQUENCY, Axis
from tailwave.core.units import amplitude_of, convert, is_decibel, measures, solver_unit
from tailwave.core.units.grammar import is_unit, prefix_factor
from tailwave.errors import suggest

_FAR, _NEAR, _FIELDS = "Far Fields", "Near Fields", "Fields"
_PARTS = "Total|Theta|Phi|X|Y|Z|LHCP|RHCP|L3X|L3Y"
_CATEGORIES = {
    _FAR: rf"\b(rE|(Realized|System)?Gain|Dir|RCS)({_PARTS})\b|\bAxialRatio",
    _NEAR: r"\bNear(E|H|Poynting)",
    _FIELDS: r"\b(Complex)?Mag_",
}
"""The quantities by which a field report is known, where no category is given."""
_SWEPT = {
    "Sphere": ("Theta", "Phi"),
    "Rectangle": ("_u", "_v"),
    "Line": ("NormalizedDistance",),
    "polyline": ("Distance",),
    "point": (),
}
"""What a report runs over in each kind of context."""
_UNPREFIXED = ("V", "A", "W", "H", "F", "Hz", "s", "ohm", "S", "T", "V/m", "A/m", "A/m^2", "W/m^2")
_MOST_SAMPLES = 20_000
"""A sphere at every degree would add 1.5 MB for each frequency to each solve."""


@dataclass(frozen=True)
class Report:
    """`whole` keeps every sample, however many."""

    solution: str
    category: str | None
    context: str | None
    whole: bool

    def read(self, app: Any, expression: str) -> tuple[Value, str]:
        """The values of `expression` with their axes, and their unit."""
        found = (name for name, words in _CATEGORIES.items() if re.search(words, expression))
        category = self.category or next(found, None)
        context, swept = self._context(app, category)
        variations = None
        if category in _CATEGORIES:
            # These replace all of PyAEDT's own, which have no angles once a context is named.
            nominal = app.available_variations.nominal_variation(dependent_params=False)
            variations = nominal | {name: ["All"] for name in ("Freq", *swept)}
        data = app.post.get_solution_data(
            expressions=expression,
            setup_sweep_name=self.solution,
            variations=variations,
            report_category=category,
            context=context,
        )
        if not data or expression not in data.expressions:
            raise SolveError(f"HFSS has no data for '{expression}' in {self.solution}")
        if unasked := {n for kind in _SWEPT.values() for n in kind if n in data.intrinsics} - {
            *swept
        }:
            raise SolveError(
                f"'{expression}' depends on {min(unasked)}, and HFSS may have given only a part. "
                'Set category to "Far Fields", "Near Fields" or "Fields", and name its context'
            )
        return self._values(data, expression)

    def _context(self, app: Any, category: str | None) -> tuple[str | None, tuple[str, ...]]:
        """The context, and what it runs over. PyAEDT would take the first of several in silence."""
        if category not in _CATEGORIES:
            return self.context, ()
        if category == _FIELDS:
            kinds = dict.fromkeys(app.modeler.line_names, "polyline")
            kinds |= dict.fromkeys(app.modeler.point_names, "point")
        else:
            start = category.split()[0] + "Field"
            setups = [setup for setup in app.field_setups if setup.type.startswith(start)]
            kinds = {setup.name: setup.type.removeprefix(start) for setup in setups}
        context = self.context or (next(iter(kinds)) if len(kinds) == 1 else "")
        if context not in kinds:
            cure = suggest(context, kinds) if kinds else "Add one to the design."
            raise SolveError(f"context: a report of {category} needs one of the design's. {cure}")
        for kind, swept in _SWEPT.items():
            if kind in kinds[context]:
                return context, swept
        raise SolveError(f"context: '{context}' is no sphere, rectangle or line. Use one of those")

    def _values(self, data: Any, expression: str) -> tuple[Value, str]:
        # A row has the design's variables, then the intrinsics, then the value.
        real, imag = (part[expression] for part in data.full_matrix_real_imag)
        if not len(real):
            raise SolveError(f"HFSS has no data for '{expression}' in {self.solution}")
        factor, unit = unprefixed(data.units_data.get(expression))
        values = factor * (real[:, -1] + 1j * imag[:, -1] if imag[:, -1].any() else real[:, -1])
        axes = []
        for name, at in zip(
            data.intrinsics, real[:, -1 - len(data.intrinsics) : -1].T, strict=True
        ):
            size, along = unprefixed(data.units_sweeps.get(name))
            if np.ptp(at):
                axes.append(Axis(FREQUENCY if name == "Freq" else name, along, size * at))
        swept = [axis for axis in axes if axis.name == FREQUENCY]
        if len(values) > _MOST_SAMPLES and len(swept) < len(axes) and not self.whole:
            kept = _extremes(values, swept[0].at if swept else np.zeros(len(values)))
            axes = [Axis(FREQUENCY, "Hz", axis.at[kept]) for axis in swept]
            axes, values = [*axes, Axis("extreme", "", np.arange(len(kept)))], values[kept]
        decibels = re.match(r"(?i)dB\w*\(", expression)
        return samples(axes, values), unit or ("dB" if decibels else "")


def unprefixed(typed: str | None) -> tuple[float, str]:
    """A factor, and the unit that it converts to; empty for one that is unknown.

    AEDT picks a prefix for each report: mV in one solve, and V in the next.
    """
    unit = solver_unit(typed or "") or ""
    if prefix := re.fullmatch("[fpnumkMgGtT]|[Mm]eg", typed or ""):  # That of a plain number.
        return prefix_factor(prefix[0], spice=prefix[0] != "M"), ""
    for base in () if is_decibel(unit) or amplitude_of(unit) else _UNPREFIXED:
        if measures(unit, base):
            return convert(1.0, unit, base), base
    return 1.0, unit if is_unit(unit) else ""


def _extremes(values: Array, frequency: Array) -> Array:
    """The rows that `[output]` can pick with no `at`: at each frequency, the ends of each part."""
    kept = set()
    for rows in (np.flatnonzero(frequency == f) for f in np.unique(frequency)):
        for part in (np.abs, np.real, np.imag, np.angle):
            kept |= {rows[pick(part(values[rows]))] for pick in (np.argmin, np.argmax)}
    return np.array(sorted(kept))
