"""The limit lines of standards, which builtin.toml lists."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from tailwave.campaign.limits.line import Line, line_through


@dataclass(frozen=True)
class BuiltIn:
    """`breakpoints` are pairs of Hz and `unit`. `checked` names the public texts that agree on
    them."""

    title: str
    source: str
    detector: str
    distance: str
    unit: str
    breakpoints: list[list[float]]
    checked: list[str]

    @property
    def line(self) -> Line:
        frequency, level = np.array(self.breakpoints, dtype=float).T
        return line_through(frequency, level, self.unit, upper=True, linear=False)


@cache
def built_ins() -> dict[str, BuiltIn]:
    """By name. A family's keys hold for each of its lines that does not have its own."""
    data = tomllib.loads(files(__package__).joinpath("builtin.toml").read_text("utf-8"))
    found = {}
    for family in data["family"]:
        for name, own in family.pop("lines").items():
            keys = family | own
            found[name] = BuiltIn(**keys | {"checked": [data["texts"][t] for t in keys["checked"]]})
    return found
