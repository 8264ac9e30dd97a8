"""The cards that 4nec2 and xnec2c have added, as the NEC-2 cards that mean the same."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tailwave.errors import InputError
from tailwave.solvers.models import LIGHT
from tailwave.solvers.nec.cards import REQUESTS, Card
from tailwave.solvers.nec.geometry import Wire

Segment = tuple[int, int]
"""A tag and a number within it; under tag 0, a number within the whole structure."""

_DEFAULT_Q = 100.0
"""4nec2's, for a trap whose card gives none."""
_FEED_LENGTH, _FEED_RADIUS, _FEED_DISTANCE = 1e-3, 1e-6, 100.0
"""Of the wire behind a current source, in wavelengths. It radiates under 1e-7 of a dipole's field
for each ampere, and that far away it couples to nothing."""
_NO_DRIVE = 1e-15
"""NEC takes a source of exactly 0 V for one of 1 V."""
_CIRCULAR_CLIFF = 3


@dataclass(frozen=True)
class CurrentSource:
    """4nec2's EX 6: `amperes` into the segment `place`, from a wire of our own with `tag`."""

    place: Segment
    amperes: complex
    tag: int


def translated(
    cards: Sequence[Card], wires: Sequence[Wire], swept: Sequence[float]
) -> tuple[list[Card], tuple[CurrentSource, ...]]:
    """Plain NEC-2 cards, and the current sources. `swept` are the deck's frequencies, in order."""
    plain: list[Card] = []
    for card in _mininec_ground(cards):
        kind = card.integers[0]
        if (card.name, kind) == ("LD", 6):
            plain.append(_trap(card, swept[0]))
        elif (card.name, kind) == ("LD", 7):
            plain += _insulation(card, wires)
        elif (card.name, kind) == ("EX", 4) and card.integers[2]:
            raise InputError("EX 4 on a segment is NEC-5's. For a current source, write EX 6.")
        elif kind > {"EX": 6, "LD": 7, "GN": 3}.get(card.name, kind):
            raise InputError(f"{card.name} {kind} is a type that neither NEC-2 nor 4nec2 has.")
        else:
            plain.append(card)
    return _current_sources(plain, wires, swept)


def _trap(card: Card, frequency: float) -> Card:
    """LD 6: a coil L of quality Q beside a capacitor, as a parallel load.

    At the first frequency the coil is L' = L (1 + 1/Q²) beside R = Q ω L'. 4nec2 keeps that R.
    """
    quality, inductance, capacitance = card.reals[:3]
    if quality < 0 or inductance <= 0:
        raise InputError("LD 6 is a trap, and needs its Q, an inductance and a capacitance.")
    quality = quality or _DEFAULT_Q
    inductance *= 1 + 1 / quality / quality
    resistance = quality * 2 * math.pi * frequency * inductance
    return Card("LD", (1, *card.integers[1:]), (resistance, inductance, capacitance))


def _insulation(card: Card, wires: Sequence[Wire]) -> Iterator[Card]:
    """LD 7: a sheath of permittivity ε and outer radius R on a wire of radius r.

    By 4nec2's help it is 2e-7 (ε R/r)^(1/12) (1 − 1/ε) ln(R/r) henry a metre, a load for each r.
    """
    (_, tag, first, last), (permittivity, outer) = card.integers, card.reals[:2]
    segments = [(wire.tag, float(radius)) for wire in wires for radius in wire.radii]
    covered = [(n, radius) for n, (own, radius) in enumerate(segments, 1) if tag in (0, own)]
    covered = covered[first - 1 : last or first] if first > 0 else covered
    if not covered:
        raise InputError(f"LD 7 is on no segment: check its tag, {tag}, and its segments.")
    # Neighbours of one radius share a card.
    for (_, radius), run in groupby(enumerate(covered), lambda e: (e[1][0] - e[0], e[1][1])):
        if permittivity < 1 or not 0 < radius <= outer:
            raise InputError(
                f"LD 7 needs a permittivity of 1 or more, and an outer radius in metres of at "
                f"least the wire's {radius:g}. It has {permittivity:g} and {outer:g}."
            )
        ratio, numbers = outer / radius, [number for _, (number, _) in run]
        henry = 2e-7 * (permittivity * ratio) ** (1 / 12) * (1 - 1 / permittivity) * math.log(ratio)
        yield Card("LD", (2, 0, numbers[0], numbers[-1]), (0.0, henry, 0.0))


def _mininec_ground(cards: Sequence[Card]) -> Iterator[Card]:
    """GN 3: perfect for the currents, and real for the pattern.

    That is a perfect ground whose cliff, with the real medium beyond, has a radius of 0.
    """
    active = False
    for card in cards:
        if card.name == "GN":
            active = card.integers[0] == 3
        if not active or card.name not in ("GN", "GD", "RP", "XQ"):
            yield card
        elif card.name == "GN" and not (card.integers[1] or any(card.reals[2:])):
            yield from [Card("GN", (1, 0, 0, 0)), Card("GD", reals=card.reals[:2])]
        elif card.name == "RP" and card.integers[0] == 0:
            yield replace(card, integers=(_CIRCULAR_CLIFF, *card.integers[1:]))
        elif card.name == "XQ" and not card.integers[0]:
            yield card
        else:
            raise InputError(
                "GN 3, 4nec2's MININEC ground, can be solved only as one medium with no radials, "
                f"and with patterns by RP 0. This deck has {card}. Use GN 2."
            )


def _current_sources(
    cards: list[Card], wires: Sequence[Wire], swept: Sequence[float]
) -> tuple[list[Card], tuple[CurrentSource, ...]]:
    """EX 6, by a gyrator: a network with Y12 = j S turns jI volts at one port into I at the other.

    Each voltage source stands on a short wire far above the structure.
    """
    forced = [card for card in cards if card.name == "EX" and card.integers[0] == 6]
    if not forced:
        return cards, ()
    networks = [card for card in cards if card.name in ("NT", "TL")]
    # NEC forgets the sources, or the networks, when it meets a further group of them.
    groups = [kind for kind, _ in groupby(cards, lambda c: {"TL": "NT"}.get(c.name, c.name))]
    solved = min((n for n, kind in enumerate(groups) if kind in REQUESTS), default=len(groups))
    if max(map(groups.count, ("EX", "NT"))) > 1 or {"EX", "NT"} & set(groups[solved:]):
        raise InputError(
            "with EX 6, the EX cards must stand together before the first request, and so must "
            "the NT and TL cards. Give each case its own deck."
        )
    shortest, longest = LIGHT / max(swept), LIGHT / min(swept)
    size = max((float(np.abs(wire.points).max()) for wire in wires), default=0.0)
    height, last_tag = math.ceil(size + _FEED_DISTANCE * longest), max(w.tag for w in wires)
    sources, feeds, drives = [], [], {}
    for n, card in enumerate(forced, 1):
        tag, amperes, foot = last_tag + n, complex(*card.reals[:2]), n * height
        ends = (0, 0, foot, 0, 0, foot + _FEED_LENGTH * shortest)
        sources.append(CurrentSource((card.integers[1], card.integers[2]), amperes, tag))
        feeds.append(Card("GW", (tag, 1), (*ends, _FEED_RADIUS * shortest)))
        networks.append(Card("NT", (tag, 1, *card.integers[1:3]), (0, 0, 0, 1, 0, 0)))
        volts = 1j * (amperes or _NO_DRIVE)
        drives[card] = Card("EX", (0, tag, 1, 0), (volts.real, volts.imag))
    if len({source.place for source in sources}) < len(sources):
        raise InputError("two EX 6 cards drive one segment. Give their sum on one card.")
    plain = [drives.get(card, card) for card in cards if card.name not in ("NT", "TL")]
    end = [card.name for card in plain].index("GE")
    return [*plain[:end], *feeds, plain[end], *networks, *plain[end + 1 :]], tuple(sources)
