"""The named outputs of a NEC solve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailwave.core.outcome import SolveError, Value, samples, sweep
from tailwave.core.response import FREQUENCY, Axis
from tailwave.solvers.nec.deck import Deck
from tailwave.solvers.nec.dialects import Segment
from tailwave.solvers.nec.listing import Excitation
from tailwave.solvers.patterns import is_stored

KINDS = ("impedance", "reflection", "vswr", "source_current", "load_current", "current")
FIELDS = {"gain": "dBi", "far_field": "V/m", "near_e": "V/m", "near_h": "A/m"}
PATTERNS = {name: name + ("_map" if "near" in name else "_pattern") for name in FIELDS}
"""For each largest value, the output that has it at every direction or point."""
MOST_NAMED_CASES = 16
"""A scan over hundreds of angles of incidence would bury the names that matter."""
_DRIVES = (0, 5, 6)
"""The types of EX that drive a segment."""


@dataclass(frozen=True)
class NecOutput:
    """`severity` ranks the cases of one frequency; without it, the largest value is the worst."""

    unit: str
    read: Callable[[Excitation], Any]
    severity: Callable[[Excitation], Any] | None = None


def _largest_current(case: Excitation) -> float:
    return max(map(abs, case.currents.values()), default=math.nan)


def quantities(deck: Deck, segments: Sequence[Segment], reference: float) -> dict[str, NecOutput]:
    """What the deck asks for. A name takes a tag and a segment where there are several."""
    found = {"max_current": NecOutput("A", _largest_current)}
    sources = [c.integers[1:3] for c in deck.written if c.name == "EX" and c.integers[0] in _DRIVES]
    for suffix, source in _suffixed(sources):
        reflection = partial(_reflection, source, reference)
        found[f"impedance{suffix}"] = NecOutput("ohm", partial(_impedance, source), reflection)
        found[f"reflection{suffix}"] = NecOutput("", reflection)
        found[f"vswr{suffix}"] = NecOutput("", partial(_vswr, source, reference))
        found[f"source_current{suffix}"] = NecOutput("A", partial(_supplied, source))
    loads = [
        (tag, first)
        for kind, tag, first, last in (card.integers for card in deck.named("LD"))
        if kind in (0, 1, 4) and first and last in (0, first)
    ]
    for suffix, load in _suffixed(loads):
        found[f"load_current{suffix}"] = NecOutput("A", partial(_current, load))
    for tag, number in segments:
        found[f"current_{tag}_{number}"] = NecOutput("A", partial(_current, (tag, number)))
    patterns = deck.named("RP") + [card for card in deck.named("XQ") if card.integers[0]]
    asked = {
        "gain": sources and patterns,
        "far_field": any(card.reals[4] for card in deck.named("RP")),
        "near_e": deck.named("NE"),
        "near_h": deck.named("NH"),
    }
    return found | {n: NecOutput(FIELDS[n], partial(_field, n)) for n in FIELDS if asked[n]}


def outputs_of(
    wanted: dict[str, NecOutput], cases: Sequence[Excitation], scale: float, asked: str | None
) -> tuple[dict[str, Value], dict[str, str]]:
    """Values and units. Where a frequency has several cases, a plain name is the worst of them.

    `scale` multiplies currents and fields, and `asked` is the name that `[output]` gives.
    """
    groups: dict[float, list[Excitation]] = {}
    for case in cases:
        groups.setdefault(case.frequency, []).append(case)
    count = max(map(len, groups.values()))
    outputs, units = {}, {}
    for name, quantity in wanted.items():
        factor = scale if quantity.unit in ("A", "V/m", "A/m") else 1.0
        picks = {name: [_worst(quantity, group) for group in groups.values()]}
        for n in range(count if 1 < count <= MOST_NAMED_CASES else 0):
            picks[f"{name}_case{n + 1}"] = [group[n] for group in groups.values() if n < len(group)]
        for label, picked in picks.items():
            read = {case.frequency: quantity.read(case) for case in picked}
            if values := {f: factor * value for f, value in read.items() if value is not None}:
                f, v = zip(*values.items(), strict=True)
                outputs[label] = sweep(f, v) if len(groups) > 1 else v[0]
                units[label] = quantity.unit
        size = sum(len(case.fields.get(name, ())) for case in cases)
        if size and is_stored(PATTERNS[name], size, asked):
            outputs[PATTERNS[name]] = _pattern(name, list(groups.values()), factor)
            units[PATTERNS[name]] = quantity.unit
    return outputs, units


def _pattern(name: str, groups: Sequence[Sequence[Excitation]], factor: float) -> Value:
    """The field `name` everywhere. Each of `groups` has the cases of one frequency."""
    frequency, number, *place, values = np.array(
        [
            (case.frequency, number, *place, factor * value)
            for group in groups
            for number, case in enumerate(group, 1)
            for place, value in case.fields.get(name, {}).items()
        ]
    ).T
    names, unit = ("xyz", "m") if "near" in name else (("theta", "phi"), "deg")
    axes = [Axis(axis, unit, at) for axis, at in zip(names, place, strict=True)]
    axes += [Axis(FREQUENCY, "Hz", frequency)] * (len(groups) > 1)
    axes += [Axis("case", "", number)] * bool(number.max() > 1)
    return samples(axes, values)


def _worst(quantity: NecOutput, cases: Sequence[Excitation]) -> Excitation:
    def rank(case: Excitation) -> float:
        value = (quantity.severity or quantity.read)(case)
        return -math.inf if value is None else abs(value) if isinstance(value, complex) else value

    return max(cases, key=rank)


def _suffixed(segments: Sequence[tuple[int, ...]]) -> list[tuple[str, Segment]]:
    distinct = dict.fromkeys(segments)
    return [(f"_{tag}_{n}" if len(distinct) > 1 else "", (tag, n)) for tag, n in distinct]


def _current(segment: Segment, case: Excitation) -> complex:
    if segment not in case.currents:
        raise SolveError(f"the structure has no segment {segment[1]} with the tag {segment[0]}")
    return case.currents[segment]


def _supplied(source: Segment, case: Excitation) -> complex:
    return case.supplied[source] if source in case.supplied else _current(source, case)


def _impedance(source: Segment, case: Excitation) -> complex | None:
    return case.impedances.get(source)


def _reflection(source: Segment, reference: float, case: Excitation) -> complex | None:
    Z = _impedance(source, case)
    return None if Z is None else (Z - reference) / (Z + reference)


def _vswr(source: Segment, reference: float, case: Excitation) -> float | None:
    if (reflection := _reflection(source, reference, case)) is None:
        return None
    return (1 + abs(reflection)) / (1 - abs(reflection)) if abs(reflection) < 1 else math.inf


def _field(name: str, case: Excitation) -> float | None:
    return max(case.fields.get(name, {}).values(), default=None)
