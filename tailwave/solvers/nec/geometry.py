"""The wires that a deck's geometry cards make (Burke and Poggio, 1981, part III), in its order.

nec2c builds its own from the cards. These serve to check them, and to translate what it lacks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.solvers.nec.cards import Card

_MOST_SEGMENTS = 100_000
"""NEC's matrix would take 160 GB."""


@dataclass(frozen=True)
class Wire:
    """n segments between `points`, of shape (n + 1, 3), with `radii`, of shape (n,), in metres.

    It is `uniform` if one GW card describes it.
    """

    tag: int
    points: Array
    radii: Array
    uniform: bool = False

    @property
    def lengths(self) -> Array:
        return np.asarray(np.linalg.norm(np.diff(self.points, axis=0), axis=1))

    def cards(self) -> Iterator[Card]:
        """GW cards that make this wire where it now is."""
        count = len(self.radii) if self.uniform else 1
        for first in range(0, len(self.radii), count):
            ends = (*self.points[first], *self.points[first + count])
            yield Card("GW", (self.tag, count), (*ends, self.radii[first]))


def scales_some(card: Card) -> bool:
    """Whether it is xnec2c's GS, which scales only a range of tags. nec2c would scale all."""
    return card.name == "GS" and 0 < card.integers[0] <= card.integers[1]


class Structure:
    """Takes the geometry cards one by one. Surface patches are left out."""

    def __init__(self) -> None:
        self.wires: list[Wire] = []
        self._segments = 0

    def count(self, tag: int) -> int:
        """Of the segments that have `tag`."""
        return sum(len(wire.radii) for wire in self.wires if wire.tag == tag)

    def take(self, card: Card) -> None:
        """Raises InputError for a card that nec2c would hang on, or misread in silence."""
        with np.errstate(all="ignore"):
            if card.name in ("GW", "GA", "GH") and card.integers[1] > 0:
                self._reserve(card.integers[1])
                self.wires.append(_wire(card))
            elif card.name == "GC" and self.wires:
                self.wires[-1] = _tapered(self.wires[-1], *card.reals[:3])
            elif card.name == "GS":
                self._scale(card)
            elif card.name == "GM":
                self._move(card)
            elif card.name == "GR":
                step, count = card.integers
                self._copy(0, count - 1, step, _rotation(0, 0, 360 / max(count, 1)))
            elif card.name == "GX":
                step, planes = card.integers
                for axis in (2, 1, 0):
                    if planes // 10 ** (2 - axis) % 10:
                        self._copy(0, 1, step, np.diag(np.where(np.arange(3) == axis, -1, 1)))
                        step *= 2

    def _reserve(self, segments: int) -> None:
        self._segments += segments
        if self._segments > _MOST_SEGMENTS:
            raise InputError(f"the structure has over {_MOST_SEGMENTS} segments. Use fewer.")

    def _scale(self, card: Card) -> None:
        (first, last), factor = card.integers, card.reals[0]
        if factor <= 0:
            raise InputError("GS has no factor above 0. For feet, write GS 0 0 0.3048.")
        self.wires = [
            replace(wire, points=factor * wire.points, radii=factor * wire.radii)
            if not scales_some(card) or first <= wire.tag <= last
            else wire
            for wire in self.wires
        ]

    def _move(self, card: Card) -> None:
        (step, copies), tags = card.integers, [wire.tag for wire in self.wires]
        tag, fraction = divmod(card.reals[6], 1)
        # Some programs read 001.005 as the tags 1 to 5. NEC-2 takes all that follows tag 1.
        if 0 < round(1000 * fraction) < max(tags, default=0):
            raise InputError(
                f"GM has the range of tags {card.reals[6]:g}, which NEC-2 lacks. Put the card "
                "straight after the last of those wires, and give the first tag alone."
            )
        first = tags.index(round(tag)) if tag > 0 and tag in tags else 0
        turn, shift = _rotation(*card.reals[:3]), np.array(card.reals[3:6])
        if copies > 0:
            self._copy(first, copies, step, turn, shift)
        else:
            self.wires[first:] = _moved(self.wires[first:], step, turn, shift)

    def _copy(
        self, first: int, copies: int, step: int, turn: Array, shift: Array | float = 0.0
    ) -> None:
        """Adds copies of the wires from `first` on, each made from the one before."""
        block = self.wires[first:]
        self._reserve(max(copies, 0) * sum(len(wire.radii) for wire in block))
        for _ in range(copies if block else 0):
            block = _moved(block, step, turn, shift)
            self.wires += block


def _moved(wires: list[Wire], step: int, turn: Array, shift: Array | float) -> list[Wire]:
    return [
        replace(wire, tag=wire.tag and wire.tag + step, points=wire.points @ turn.T + shift)
        for wire in wires
    ]


def _rotation(*degrees: float) -> Array:
    """About x, then y, then z."""
    (cx, cy, cz), (sx, sy, sz) = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    about_x = np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    about_y = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
    about_z = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    return np.asarray(about_z @ about_y @ about_x)


def _wire(card: Card) -> Wire:
    """Of a straight wire (GW), an arc (GA) or a helix (GH)."""
    (tag, count), f = card.integers, card.reals
    along = np.arange(count + 1) / count
    if card.name == "GW":
        points, radius = np.outer(1 - along, f[:3]) + np.outer(along, f[3:6]), f[6]
        empty = f[:3] == f[3:6]
    elif card.name == "GA":
        angle = np.radians(f[1] + along * (f[2] - f[1]))
        points, radius = f[0] * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)]), f[3]
        empty = not f[0] or f[1] == f[2]
    else:
        spacing, length, a1, b1, a2, b2, radius = f
        b1, b2 = (b1 or a1, b1 or a1) if a1 == a2 else (b1, b2 or a2)
        z = abs(length) * along
        x = (a1 + along * (a2 - a1)) * np.cos(2 * math.pi * z / spacing)
        y = (b1 + along * (b2 - b1)) * np.sin(2 * math.pi * z / spacing)
        points = np.column_stack([x, y, z] if length > 0 else [y, x, z])
        empty = not (spacing and length)
    if empty:
        raise InputError(
            f"the wire of this {card.name} card has no length, on which nec2c would hang."
        )
    return Wire(tag, points, np.full(count, radius), uniform=card.name == "GW")


def _tapered(wire: Wire, ratio: float, first: float, last: float) -> Wire:
    """GC: each segment is `ratio` times as long as the last, and the radii go geometrically too."""
    if min(ratio, first, last) <= 0:
        raise InputError("GC needs a ratio of lengths and two radii, all above 0.")
    count = len(wire.radii)
    along = np.concatenate([[0], np.cumsum(ratio ** np.arange(count, dtype=float))])
    points = wire.points[0] + np.outer(along / along[-1], wire.points[-1] - wire.points[0])
    return Wire(wire.tag, points, np.geomspace(first, last, count))
