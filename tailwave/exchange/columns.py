"""A solve's outputs as the columns of a table, which `import` reads back.

A complex output is `re(NAME)` and `im(NAME)`. A sweep has `NAME @ 5e6 Hz` for each frequency, and
an output over other axes `NAME @ 5e6 Hz, Theta=90 deg` for each sample.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tailwave.campaign.inputs import Input
from tailwave.core.outcome import Outcome, axes_of
from tailwave.core.points import Point
from tailwave.core.response import FREQUENCY, Axis, Response


class Place(NamedTuple):
    """Where a real number belongs in a solve's outputs. `at` names its sample, if it has axes."""

    name: str
    part: str = ""
    at: str = ""

    @property
    def title(self) -> str:
        name = f"{self.part}({self.name})" if self.part else self.name
        return f"{name} @ {self.at}" if self.at else name


def header(title: str, unit: str | None) -> str:
    """As HFSS writes them: empty brackets keep those of the title from passing for a unit."""
    if title.endswith((")", "]")) or " @ " in title:
        return f"{title} [{unit or ''}]"
    return f"{title}({unit})" if unit else title


def input_headers(inputs: Mapping[str, Input]) -> list[str]:
    """A random field has a column for each of its values."""
    return [header(part, e.unit) for name, e in inputs.items() for part in e.parts(name)]


def input_cells(inputs: Mapping[str, Input], point: Point) -> list[object]:
    """What stands under `input_headers`."""
    values = (point[name].tolist() if e.field else [point[name]] for name, e in inputs.items())
    return [cell for cells in values for cell in cells]


def _labels(axis: Axis) -> list[str]:
    name = "" if axis.name == FREQUENCY else f"{axis.name}="
    return [f"{name}{at:.15g} {axis.unit}".rstrip() for at in axis.at.tolist()]


def cells(outcome: Outcome) -> Iterator[tuple[Place, float]]:
    """Each real number of the outputs, with its place."""
    for name, value in outcome.outputs.items():
        numbers = (
            zip(
                map(", ".join, zip(*map(_labels, axes_of(value)), strict=True)),
                value.values.tolist(),
                strict=True,
            )
            if isinstance(value, Response)
            else [("", value)]
        )
        for at, number in numbers:
            if isinstance(number, complex):
                yield Place(name, "re", at), number.real
                yield Place(name, "im", at), number.imag
            else:
                yield Place(name, "", at), number
