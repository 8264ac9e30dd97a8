"""A solve's outputs as the columns of a table, and back.

A complex output is `re(NAME)` and `im(NAME)`, and a sweep has `NAME @ 5e6 Hz` for each frequency.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tailwave.campaign.inputs import Input
from tailwave.campaign.model import Point
from tailwave.solvers.outcome import Outcome, Sweep, Value

_NAME = re.compile(r"(?:(re|im)\((.+)\)|(.+?))(?: @ ([\d.]+(?:e[-+]?\d+)?) Hz)?", re.DOTALL)


class Place(NamedTuple):
    """Where a real number belongs in a solve's outputs."""

    name: str
    part: str = ""
    frequency: float | None = None

    @classmethod
    def of(cls, title: str) -> "Place":
        match = _NAME.fullmatch(title)
        assert match is not None
        return cls(match[2] or match[3], match[1] or "", float(match[4]) if match[4] else None)

    @property
    def title(self) -> str:
        name = f"{self.part}({self.name})" if self.part else self.name
        return name if self.frequency is None else f"{name} @ {self.frequency:.15g} Hz"


def header(title: str, unit: str | None) -> str:
    """As HFSS writes them: empty brackets keep those of the title from passing for a unit."""
    if title.endswith((")", "]", " Hz")):
        return f"{title} [{unit or ''}]"
    return f"{title}({unit})" if unit else title


def input_headers(inputs: Mapping[str, Input]) -> list[str]:
    """A random field has a column for each of its values."""
    return [header(part, e.unit) for name, e in inputs.items() for part in e.parts(name)]


def input_cells(inputs: Mapping[str, Input], point: Point) -> list[object]:
    """What stands under `input_headers`."""
    values = (point[name].tolist() if e.field else [point[name]] for name, e in inputs.items())
    return [cell for cells in values for cell in cells]


def cells(outcome: Outcome) -> Iterator[tuple[Place, float]]:
    for name, value in outcome.outputs.items():
        numbers = (
            zip(value.frequency.tolist(), value.values.tolist(), strict=True)
            if isinstance(value, Sweep)
            else [(None, value)]
        )
        for frequency, number in numbers:
            if isinstance(number, complex):
                yield Place(name, "re", frequency), number.real
                yield Place(name, "im", frequency), number.imag
            else:
                yield Place(name, "", frequency), number


def outputs(numbers: Mapping[Place, float]) -> dict[str, Value]:
    """The inverse of `cells`. Where a sweep is there, a lone number of that name is left out."""
    found: dict[str, dict[float | None, float | complex]] = defaultdict(dict)
    for place, number in numbers.items():
        twin = numbers.get(place._replace(part="im" if place.part == "re" else "re"))
        if not place.part or twin is None:
            found[Place(place.name, place.part).title][place.frequency] = number
        elif place.part == "re":
            found[place.name][place.frequency] = complex(number, twin)
    values: dict[str, Value] = {}
    for name, line in found.items():
        grid = sorted(frequency for frequency in line if frequency is not None)
        values[name] = (
            Sweep(np.array(grid), np.array([line[f] for f in grid])) if grid else line[None]
        )
    return values
