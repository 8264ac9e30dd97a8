"""Reads the output file of nec2c."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tailwave.solvers.nec.deck import Deck, frequencies

Segment = tuple[int, int]
"""A tag and a number within it; under tag 0, a number within the whole structure."""

_HEADING = re.compile(r"^ *(?:-{5,} ([A-Z][A-Z ]+) -{5,} *$|DATA CARD No: *\d+ (\w\w))", re.M)
_ROW = re.compile(r"^ *-?\d.*$", re.M)
# Wide numbers touch in nec2c's fixed columns.
_NUMBER = re.compile(r"(?i)-?(?:\d+(?:\.\d+)?(?:E[-+]\d+)?|\bnan\b|\binf\b)")
_FAULT = re.compile(r"ERROR|FAULT|NO SEGMENT|CHECK DATA|MUST NOT|NOT ALLOWED|IMPROPER|nec2c:")
_DEFAULT_FREQUENCY = 299.8e6
# Twice the impedance of free space over 4π, so that gain = |rE|² / (this · power).
_ISOTROPIC = 59.9585


@dataclass
class Case:
    """One excitation at one frequency. `fields` are the largest of their kind."""

    frequency: float
    currents: dict[Segment, complex] = field(default_factory=dict)
    impedances: dict[Segment, complex] = field(default_factory=dict)
    power: float = 0.0
    fields: dict[str, float] = field(default_factory=dict)
    wave: str = ""


def fault_in(text: str) -> str | None:
    """nec2c's own words for what went wrong."""
    lines = text.splitlines()
    rows = [row for row, line in enumerate(lines) if _FAULT.search(line)]
    return " ".join(" ".join(lines[rows[0] : rows[0] + 3]).split()) if rows else None


def cases_in(text: str, deck: Deck) -> list[Case]:
    """In order, and once each: NEC solves a case again for each further request."""
    cases: list[Case] = []
    case = Case(_DEFAULT_FREQUENCY)
    sources: list[list[float]] = []
    wave = ""
    for frequency, heading, body in _sections(text, deck):
        if heading == "ANTENNA INPUT PARAMETERS":
            sources = _rows(body)
        elif heading == "EXCITATION":
            sources, wave = [], body.strip()
        elif heading == "CURRENTS AND LOCATION":
            case = _case(frequency, body, sources, wave)
            same = (c for c in cases if c.frequency == frequency and c.wave == wave)
            if (earlier := next((c for c in same if c.currents == case.currents), None)) is None:
                cases.append(case)
            case = earlier or case
        else:
            for name, value in _fields(heading, body, case.power):
                case.fields[name] = max(value, case.fields.get(name, value))
    return cases


def _sections(text: str, deck: Deck) -> Iterator[tuple[float, str, str]]:
    """Frequencies come from the FR cards, since they are printed to five digits only."""
    sweeps = map(frequencies, deck.named("FR"))
    coming: Iterator[float] = iter(())
    frequency = _DEFAULT_FREQUENCY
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


def _case(frequency: float, body: str, sources: list[list[float]], wave: str) -> Case:
    case = Case(frequency, power=sum(row[-1] for row in sources), wave=wave)
    counts: Counter[int] = Counter()
    segments = {}
    for row in map(str.split, _ROW.findall(body)):
        number, tag = int(row[0]), int(row[1])
        counts[tag] += 1
        segments[number] = (tag, counts[tag] if tag else number)
        current = complex(float(row[-4]), float(row[-3]))
        case.currents[segments[number]] = case.currents[0, number] = current
    for source in sources:
        number = int(source[1])
        case.impedances[segments[number]] = case.impedances[0, number] = complex(*source[6:8])
    return case


def _fields(heading: str, body: str, power: float) -> Iterator[tuple[str, float]]:
    if heading in ("NEAR ELECTRIC FIELDS", "NEAR MAGNETIC FIELDS"):
        name = "near_e" if "ELECTRIC" in heading else "near_h"
        yield from ((name, math.hypot(*row[-6::2])) for row in _rows(body))
    elif heading == "RADIATION PATTERNS":
        for row in _rows(body):
            strength, printed = math.hypot(row[-4], row[-2]), row[4]
            if "RANGE:" in body:
                yield "far_field", strength
            if power > 0:
                # The gain is printed to 0.01 dB, and the field that it comes from to five digits.
                finer = 10 * math.log10(strength**2 / (_ISOTROPIC * power) or 1e-100)
                yield "gain", finer if abs(finer - printed) < 0.006 else printed
