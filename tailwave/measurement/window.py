"""The samples of an output that count: those inside `band` and `at` of `[output]`."""

from dataclasses import dataclass, replace

import numpy as np

from tailwave.campaign.limits.line import SLACK
from tailwave.campaign.output import Output, band_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Value, axes_of
from tailwave.core.response import FREQUENCY, ROW, TIME, Axis, Response
from tailwave.core.units import quantity
from tailwave.errors import InputError, suggest
from tailwave.measurement.transform import MisfitError, Transform
from tailwave.readers.formats.series import fold


def takes_last_row(value: Value, output: Output) -> bool:
    """Rows with no axis may be a solver's passes, so the last counts unless `reduce` is set."""
    rows = [axis.name for axis in axes_of(value)] == [ROW]
    return rows and "reduce" not in output.model_fields_set and output.at is None


@dataclass(frozen=True)
class Window(Transform):
    output: Output

    def __call__(self, response: Response) -> Response:
        output, name, axes, band = self.output, response.name, response.axes, band_of(self.output)
        if not axes and band is None and output.at is None:
            return response
        frequency = next((axis for axis in axes if axis.name == FREQUENCY), None)
        if not axes:
            key = "at" if band is None else "band"
            raise MisfitError(f"output.{key}: '{name}' is one number and no sweep. Remove {key}.")
        if band is not None and frequency is None:
            over = " and ".join(axis.name for axis in axes)
            raise MisfitError(f"output.band: '{name}' runs over {over}, and not frequency. Use at.")
        inside: Array | None = None
        if band is not None and frequency is not None:
            inside = _between(frequency, *band, "output.band", 'Write the ends like "5 MHz".')
        others = [fold(axis.name) for axis in axes if axis.name not in (FREQUENCY, TIME, ROW)]
        if output.name and output.name != name and fold(output.name) in others:
            raise MisfitError(
                f"output.name: '{output.name}' was read as an axis of '{name}'. If it is a "
                "result, name it as `column` in solver.read. If it is a label, choose another."
            )
        for wanted, given in (output.at or {}).items():
            axis = next((axis for axis in axes if axis.name.casefold() == wanted.casefold()), None)
            if axis is None:
                cure = suggest(wanted, [axis.name for axis in axes])
                raise MisfitError(f"output.at: '{name}' does not run over '{wanted}'. {cure}")
            try:
                ends = given if isinstance(given, tuple) else (given, given)
                low, high = sorted(quantity(end, axis.unit or None) for end in ends)
            except InputError as error:
                raise MisfitError(f"output.at.{wanted}: {error}") from None
            found = _between(axis, low, high, f"output.at.{wanted}", "Give a range that holds one.")
            inside = found if inside is None else inside & found
        if takes_last_row(response, output):
            inside = np.arange(len(response.values)) == len(response.values) - 1
            last = (
                f"'{name}' has several rows and no column that is known as an axis, so its last "
                'row counts. For the largest, write reduce = "max" in [output], or name the '
                "column in read's axes."
            )
            response = replace(response, assumed=(*response.assumed, last))
        if inside is None:
            return response
        if not inside.any():
            raise MisfitError(f"output.at: '{name}' has no sample that meets all of it. Widen it.")
        return response.take(inside)


def within(at: Array, low: float, high: float) -> Array:
    return np.asarray((at >= low - SLACK * abs(low)) & (at <= high + SLACK * abs(high)))


def _between(axis: Axis, low: float, high: float, key: str, cure: str) -> Array:
    inside = within(axis.at, low, high)
    if not inside.any():
        unit = f" {axis.unit}".rstrip()
        raise MisfitError(
            f"{key}: the sweep has no {axis.name} from {low:g} to {high:g}{unit}. "
            f"It runs from {axis.at.min():g} to {axis.at.max():g}{unit}. {cure}"
        )
    return inside
