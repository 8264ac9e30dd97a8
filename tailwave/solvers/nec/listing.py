"""Reads the output file of nec2c."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tailwave.core.outcome import SolveError
from tailwave.solvers.nec.cards import DEFAULT_FREQUENCY, frequencies
from tailwave.solvers.nec.deck import Deck
from tailwave.solvers.nec.dialects import Segment

Place = tuple[float, ...]
"""Theta and phi in degrees, or x, y and z in metres."""

_HEADING = re.compile(r"^ *(?:-{5,} ([A-Z][A-Z ]+) -{5,} *$|DATA CARD No: *\d+ (\w\w))", re.M)
_ROW = re.compile(r"^ *-?\d.*$", re.M)
# Wide numbers touch in nec2c's fixed columns.
_NUMBER = re.compile(r"(?i)-?(?:\d+(?:\.\d+)?(?:E[-+]\d+)?|\bnan\b|\binf\b)")
_FAULT = re.compile(r"ERROR|FAULT|NO SEGMENT|CHECK DATA|MUST NOT|NOT ALLOWED|IMPROPER|nec2c:")
_END = "TOTAL RUN TIME"
_ISOTROPIC = 59.9585
"""Twice the impedance of free space over 4π, so that gain = |rE|² / (this · power)."""
_GAIN_ROUNDING = 0.006
"""The gain is printed to 0.01 dB, and the field that it comes from to five digits."""


@dataclass
class Excitation:
    """One excitation at one frequency.

    `currents` flow in the wires. `supplied` are those of the sources, which also feed any line or
    network on their segment. `fields` has the values of each kind, by their place.
    """

    frequency: float
    currents: dict[Segment, complex] = field(default_factory=dict)
    supplied: dict[Segment, complex] = field(default_factory=dict)
    impedances: dict[Segment, complex] = field(default_factory=dict)
    power: float = 0.0
    fields: dict[str, dict[Place, float]] = field(default_factory=dict)


def fault_in(text: str) -> str | None:
    """nec2c's own words for what went wrong."""
    lines = text.splitlines()
    rows = [row for row, line in enumerate(lines) if _FAULT.search(line)]
    return " ".join(" ".join(lines[rows[0] : rows[0] + 3]).split()) if rows else None


def cases_in(text: str, deck: Deck) -> list[Excitation]:
    """In order, and once each: NEC solves a case again for each further request.

    Raises SolveError for a listing that is not whole.
    """
    if _END not in text:
        raise SolveError("nec2c's listing was cut short, as by a full disk")
    try:
        return list(_cases(text, deck))
    except (ValueError, LookupError, ArithmeticError, RuntimeError):
        raise SolveError("nec2c's listing is damaged: a table is not whole") from None


def _cases(text: str, deck: Deck) -> Iterator[Excitation]:
    seen: dict[tuple[object, ...], Excitation] = {}
    case = Excitation(DEFAULT_FREQUENCY)
    sources: list[list[float]] = []
    ports: list[list[float]] = []
    wave = ""
    for frequency, heading, body in _sections(text, deck):
        if heading == "ANTENNA INPUT PARAMETERS":
            sources = _rows(body)
        elif heading == "STRUCTURE EXCITATION DATA AT NETWORK CONNECTION POINTS":
            ports = _rows(body)
        elif heading == "EXCITATION":
            sources, wave = [], body.strip()
        elif heading == "CURRENTS AND LOCATION":
            solved = _case(frequency, body, sources, ports, deck)
            case = seen.setdefault((frequency, wave, *solved.currents.values()), solved)
            if case is solved:
                yield case
        else:
            for name, place, value in _fields(heading, body, case.power):
                values = case.fields.setdefault(name, {})
                values[place] = max(value, values.get(place, value))


def _sections(text: str, deck: Deck) -> Iterator[tuple[float, str, str]]:
    """Frequencies come from the FR cards, since they are printed to five digits only."""
    sweeps = map(frequencies, deck.named("FR"))
    coming: Iterator[float] = iter(())
    frequency = DEFAULT_FREQUENCY
    parts = _HEADING.split(text)
    for heading, card, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        if card == "FR":
            coming = iter(next(sweeps))
        elif heading == "FREQUENCY":
            frequency = next(coming, frequency)
        elif heading:
            yield frequency, heading, body


def _rows(body: str) -> list[list[float]]:
    return [list(map(float, _NUMBER.findall(row))) for row in _ROW.findall(body)]


def _case(
    frequency: float, body: str, sources: list[list[float]], ports: list[list[float]], deck: Deck
) -> Excitation:
    """A row of `sources` or `ports` has the tag, the number, then V, I, Z and Y, and the power."""
    case = Excitation(frequency, power=sum(row[-1] for row in sources))
    feeds = {source.tag for source in deck.current_sources}
    counts: Counter[int] = Counter()
    names: dict[int, list[Segment]] = {}
    for row in map(str.split, _ROW.findall(body)):
        number, tag = int(row[0]), int(row[1])
        counts[tag] += 1
        names[number] = [] if tag in feeds else [(0, number), (tag, counts[tag] if tag else number)]
        case.currents |= dict.fromkeys(names[number], complex(float(row[-4]), float(row[-3])))
    for source in sources:
        case.supplied |= dict.fromkeys(names[int(source[1])], complex(source[4], source[5]))
        case.impedances |= dict.fromkeys(names[int(source[1])], complex(source[6], source[7]))
    volts = {name: complex(port[2], port[3]) for port in ports for name in names[int(port[1])]}
    for forced in deck.current_sources:
        case.supplied[forced.place] = forced.amperes
        if forced.amperes:
            case.impedances[forced.place] = volts[forced.place] / forced.amperes
    return case


def _fields(heading: str, body: str, power: float) -> Iterator[tuple[str, Place, float]]:
    if heading in ("NEAR ELECTRIC FIELDS", "NEAR MAGNETIC FIELDS"):
        name = "near_e" if "ELECTRIC" in heading else "near_h"
        for x, y, z, *parts in _rows(body):
            yield name, (x, y, z), math.hypot(*parts[-6::2])
    elif heading == "RADIATION PATTERNS":
        ranged = "RANGE:" in body
        for row in _rows(body):
            direction, strength, printed = (row[0], row[1]), math.hypot(row[-4], row[-2]), row[4]
            if ranged:
                yield "far_field", direction, strength
            if power > 0:
                finer = 10 * math.log10(strength**2 / (_ISOTROPIC * power) or 1e-100)
                yield "gain", direction, finer if abs(finer - printed) < _GAIN_ROUNDING else printed
