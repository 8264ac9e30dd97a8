"""What the name of a column says: that it is an axis or a counter."""

import re
from contextlib import suppress
from functools import lru_cache

from tailwave.core.response import FREQUENCY, TIME
from tailwave.core.units import measures, split_header
from tailwave.errors import InputError
from tailwave.readers.tables.words import key

_FREQUENCY = re.compile(r"freq\.?|frequenc(?:y|ies)|frequenz|fréquence")
_TIME = re.compile(r"time|zeit|temps")
_ANGLE = re.compile(r"(?:iwave|incident )?(?:theta|phi|θ|φ)|angle|az(?:imuth)?|el(?:evation)?")
_PLACE = re.compile(
    r"[xyzr]|rho|(?:normalized ?|arc ?)?(?:distance|length)|(?:[xyz] )?(?:pos(?:ition)?|coordinate)"
    r"(?: [xyz])?|height|wavelength|lambda0?"
)
_DURATION = re.compile(r"cpu|wall|elapsed|run|solve|total|duration|seconds|minutes")
_PASS = re.compile(r"(?:mesh |adaptive )?pass(?: number)?|iter(?:ation)?")
_COUNTER = re.compile(
    r"(?:(?:[13]d|schematic|solve) ?)?"
    r"(?:run|variation|case|design ?point|dp|sample|trial|job|task|solve|sim(?:ulation)?|row|"
    r"experiment|serial|index|idx|id|no|nr|number|unnamed: \d+)?\.?"
    r"(?: ?(?:id|no|nr|num|number|index)\.?)?"
)


@lru_cache(maxsize=4096)
def sure_axis(name: str, unit: str | None) -> str | None:
    """The axis that a column of this name is, wherever it stands: frequency, time or an angle."""
    word = key(name)
    if _FREQUENCY.fullmatch(word):
        return FREQUENCY
    if _TIME.fullmatch(word) and (not unit or measures(unit, "s")):
        return TIME
    return name if _ANGLE.fullmatch(word) and (not unit or measures(unit, "deg")) else None


@lru_cache(maxsize=4096)
def likely_axis(name: str, unit: str | None) -> str | None:
    """The axis that such a column is if it stands before the results."""
    word = key(name)
    if sure := sure_axis(name, unit):
        return sure
    if measures(unit, "Hz") or (name == "f" and not unit):
        return FREQUENCY
    if (measures(unit, "s") and not _DURATION.search(word)) or (name == "t" and not unit):
        return TIME
    placed = _PLACE.fullmatch(word) and (not unit or measures(unit, "m"))
    return name if placed or measures(unit, "deg") else None


def axis_called(title: str) -> tuple[str, str]:
    """The name and unit of an axis with a title such as "time (ns)", "time_ns" or "probe/theta"."""
    header, name, unit = split_header(title), title, None
    with suppress(InputError):
        name, unit = header.name, header.unit
    if not unit and (timed := re.fullmatch(r"(.+)_([munp]?s)", name)):
        name, unit = timed[1], timed[2]
    name = name.rpartition("/")[2].rpartition(".")[2] or name
    axis = likely_axis(name, unit) or name
    return axis, unit or ("s" if axis == TIME else "")


def is_place(name: str) -> bool:
    """Whether it is a position or a length, such as "x" or "Distance"."""
    return _PLACE.fullmatch(key(name)) is not None


def is_pass(name: str) -> bool:
    """Whether it counts the passes of an adaptive solve, of which the last is the result."""
    return _PASS.fullmatch(key(name)) is not None


def is_counter(name: str) -> bool:
    """Whether it numbers the solves, as "Variation" and "3D Run ID" do."""
    return _COUNTER.fullmatch(key(name)) is not None
