"""The limit lines of standards, which builtin.toml lists."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from tailwave.campaign.limits.line import Line, line_through
from tailwave.campaign.receiver import Detector
from tailwave.errors import suggest

SUFFIXES: dict[Detector, str] = {"peak": "pk", "quasi-peak": "qp", "average": "av"}
_RECEIVERS = {"cispr25": "cispr25", "mil461": "mil-std-461"}
_STRICTEST = 5  # of the classes of CISPR 25
_Parts = dict[Detector, list[list[list[float]]]]


@dataclass(frozen=True)
class BuiltIn:
    """The lines of a `family`, or those for one of its detectors.

    `parts` are each detector's unbroken runs of breakpoints, which are pairs of Hz and `unit`.
    `checked` names the public texts that give them.
    """

    family: str
    title: str
    source: str
    unit: str
    parts: _Parts
    checked: list[str]
    distance: float | None = None
    setup: str = ""
    note: str = ""
    omits: str = ""

    @property
    def name(self) -> str:
        """As a report gives it."""
        return self.title + (f", at {self.distance:g} m" if self.distance else "")

    @property
    def lines(self) -> list[Line]:
        return [
            replace(
                line_through(frequency, level, self.unit, upper=True, linear=False),
                detector=detector,
                distance=self.distance,
            )
            for detector, parts in self.parts.items()
            for frequency, level in (np.array(part, dtype=float).T for part in parts)
        ]

    def only(self, detector: Detector) -> "BuiltIn":
        return replace(self, parts={detector: self.parts[detector]})


def _of_class(bands: list[list[Any]], steps: int) -> _Parts:
    """Of the class that is `steps` under the strictest."""
    parts: _Parts = {detector: [] for detector in SUFFIXES}
    for start, stop, *levels, step in bands:
        for detector, level in zip(SUFFIXES, levels, strict=True):
            if level != "-" and (step != "-" or not steps):
                level += steps and steps * step
                parts[detector].append([[start, level], [stop, level]])
    return parts


def _families(name: str, keys: dict[str, Any]) -> Iterator[BuiltIn]:
    if bands := keys.pop("bands", None):
        titled = keys.pop("title")
        for number in range(1, _STRICTEST + 1):
            family, title = (text.replace("{class}", str(number)) for text in (name, titled))
            yield BuiltIn(family, title, parts=_of_class(bands, _STRICTEST - number), **keys)
    else:
        parts = {detector: [keys.pop(key)] for detector, key in SUFFIXES.items() if key in keys}
        keys.setdefault("parts", parts)
        yield BuiltIn(name, **keys)


@cache
def built_ins() -> dict[str, BuiltIn]:
    """Each family by its name, and each of its lines by that with the detector's suffix."""
    data = tomllib.loads(files(__package__).joinpath("builtin.toml").read_text("utf-8"))
    found: dict[str, BuiltIn] = {}
    for group in data["group"]:
        for name, own in group.pop("families").items():
            keys = group | own
            keys["checked"] = [data["texts"][text] for text in keys["checked"]]
            if like := found.get(keys.pop("like", "")):
                keys |= {key: getattr(like, key) for key in ("parts", "unit", "distance", "setup")}
            for each in _families(name, keys):
                found[each.family] = each
                found |= {f"{each.family}-{SUFFIXES[own]}": each.only(own) for own in each.parts}
    return found


def standard_of(lines: Iterable[object]) -> str | None:
    """The receiver's standard that these lines call for, if any is built in and has its own."""
    names = [
        line.lower() for line in lines if isinstance(line, str) and line.lower() in built_ins()
    ]
    return next(
        (_RECEIVERS[own] for name in names if (own := name.split("-")[0]) in _RECEIVERS), None
    )


def in_words(names: Iterable[str], last: str = "and") -> str:
    *others, final = names
    return f"{', '.join(others)} {last} {final}" if others else final


def _words(name: str) -> list[str]:
    """Those of "EN 55032 Class B" are those of "cispr32-b"."""
    name = re.sub(r"^en[ _-]?550", "cispr", name.lower())
    return re.findall(r"[a-z]+|\d+", re.sub("^en|class|part|std", " ", name))


def nearest(name: str) -> str:
    """The cure for a `name` that is not built in, among the names with its standard's number."""
    known, words = built_ins(), _words(name)
    number = [word for word in words if word.isdigit()][:1]
    own = [key for key in known if _words(key)[1:2] == number]
    fitting = [key for key in own if set(words) <= set(_words(key))]
    if fitting := [key for key in fitting if known[key].family == key] or fitting:
        return f"Did you mean {in_words(map(repr, fitting), 'or')}?"
    close = suggest(name, own)
    return close if close.startswith("Did") else "`tailwave limits` lists the lines."
