"""What a solve's outputs are, and how `[output]` reduces them, in words."""

from collections.abc import Sequence

import numpy as np

from tailwave.campaign.limits.line import SLACK
from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, Value, axes_of
from tailwave.core.response import FREQUENCY, Axis, Response
from tailwave.errors import InputError
from tailwave.measurement.levels import scale_of
from tailwave.measurement.selection import chosen_name
from tailwave.measurement.window import Window
from tailwave.readers.account import account
from tailwave.readers.formats.series import Sheet
from tailwave.readers.formats.single import Found

_ACCOUNTED = 3
_PREFIXES = dict(
    zip(range(-15, 13, 3), ("f", "p", "n", "µ", "m", "", "k", "M", "G", "T"), strict=True)
)


def _at(value: float, unit: str) -> str:
    power = int(3 * np.floor(np.log10(abs(value)) / 3 + 1e-9)) if value else 0
    if unit in ("Hz", "s", "m") and power in _PREFIXES:
        return f"{value / 10.0**power:.6g} {_PREFIXES[power]}{unit}"
    return f"{value:.6g} {unit}".rstrip()


def _span(axis: Axis) -> str:
    low, high, count = axis.at.min(), axis.at.max(), len(np.unique(axis.at))
    if count == 1:
        return f"{axis.name} ({_at(low, axis.unit)})"
    return f"{axis.name} ({count:,} from {_at(low, axis.unit)} to {_at(high, axis.unit)})"


def _over(value: Value) -> str:
    *others, last = map(_span, axes_of(value))
    return f"{', '.join(others)} and {last}" if others else last


def describe(name: str, value: Value, unit: str | None) -> str:
    """Such as "S21: complex, with no unit, over frequency (201 from 1 MHz to 1 GHz)"."""
    numbers = value.values if isinstance(value, Response) else value
    unit = scale_of(Output(), name, unit).source
    kind = "complex" if np.iscomplexobj(numbers) else "real"
    shape = f"over {_over(value)}" if axes_of(value) else "one number"
    return f"{name}: {kind}, {f'in {unit}' if unit else 'with no unit'}, {shape}"


def accounted(file: str, found: Sequence[Found], sheet: Sheet | None = None) -> str:
    """How the first few outputs that were `found` in `file` are understood, in one line."""
    told = []
    for each in found[:_ACCOUNTED]:
        response = Outcome({each.name: each.value}).response(each.name)
        swept = response.frequency if response.runs_over(FREQUENCY) else None
        unit = scale_of(Output(), each.name, each.unit).source
        left_out = each.column.left_out if each.column else ()
        told.append(account(file, each.title, unit, response.values, swept, left_out))
    return " ".join([*told, *(sheet.cautions if sheet else ())])


def reduction(outcome: Outcome, output: Output) -> list[str]:
    """Sentences on how `output` makes one level of `outcome`; none if it takes it as it is."""
    try:
        name = chosen_name(output, outcome.outputs)
        value = outcome.outputs[name]
        kept = Window(output)(outcome.response(name)) if axes_of(value) else None
    except InputError:
        return []
    scale, told = scale_of(output, name, outcome.units.get(name)), []
    if kept is not None and len(kept.values) > 1:
        part: str = output.part or ("magnitude" if np.iscomplexobj(kept.values) else "value")
        part += " part" * (part in ("real", "imag"))
        extreme = "largest" if output.reduce == "max" else "smallest"
        told.append(f"The stress is the {extreme} {part} of {name} over {_over(kept)}.")
        signed = part == "value" and output.reduce == "max" and not scale.takes_decibels
        swings = signed and 0 < kept.values.max() < -kept.values.min()
        if swings and not (scale.source or "").startswith("dB"):
            told.append('It swings further below zero than above: part = "magnitude" counts both.')
    if scale.takes_decibels:
        told.append(f"Its decibels are {scale.per_decade}·log10 of the magnitude.")
    return told


def stops_short(frequency: Array, whole: Array) -> bool:
    """Whether `frequency` is the start of the grid `whole`, and lacks its end."""
    count = len(frequency)
    return count < len(whole) and np.allclose(frequency, whole[:count], SLACK, 0)
