"""Reads a NEC deck as people write it, and writes it as nec2c needs it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.errors import InputError
from tailwave.solvers.nec.cards import (
    DEFAULT_FREQUENCY,
    FEED_LINE,
    REQUESTS,
    Card,
    frequencies,
    read_card,
)
from tailwave.solvers.nec.dialects import CurrentSource, translated
from tailwave.solvers.nec.geometry import Structure, Wire, scales_some
from tailwave.solvers.nec.symbols import Definition, Symbols

_DROPPED = ("pt", "pl", "wg")
"""These switch off or divert the printing that results are read from, or write a file."""
_COMMENT = re.compile(r"(?i)^\s*C[ME].*|['!].*|#(?!\d).*")
_LONGEST_CARD = 2000
"""Characters, without the comment: far more than any deck has, and quick to search through."""
_CONTACT = 1e-3
"""NEC takes an end for touching the ground within this share of its segment's length."""


@dataclass(frozen=True)
class Deck:
    """`cards` are plain NEC-2, translated from those that were `written`.

    `wires` are the user's, `symbols` has each definition of each SY variable, and `feed_line` is
    the impedance on xnec2c's Z0 card.
    """

    cards: tuple[Card, ...]
    written: tuple[Card, ...]
    wires: tuple[Wire, ...]
    symbols: Mapping[str, Sequence[Definition]]
    current_sources: tuple[CurrentSource, ...]
    feed_line: float | None

    def named(self, *names: str) -> list[Card]:
        return [card for card in self.cards if card.name in names]

    def __str__(self) -> str:
        return "\n".join(["CE", *map(str, self.cards), "EN", ""])


def swept_by(cards: Sequence[Card]) -> list[float]:
    """All the frequencies of a deck, in Hz and in its order."""
    swept = [f for card in cards if card.name == "FR" for f in frequencies(card)]
    return swept or [DEFAULT_FREQUENCY]


def without_comments(text: str) -> str:
    """The lines keep their numbers. Whatever follows the EN card is a comment too."""
    lines = [_COMMENT.sub("", line).strip(" \t\x1a\xa0\ufeff") for line in text.splitlines()]
    ends = [row for row, line in enumerate(lines) if line[:2].upper() == "EN"]
    return "\n".join(lines[: min(ends, default=len(lines))])


def parse(name: str, text: str, overrides: Mapping[str, float]) -> Deck:
    """`text` has no comments, and `overrides` replace SY variables by their lower-case names."""
    symbols, structure, feed_line = Symbols(overrides), Structure(), None
    written: list[Card] = []
    cards: list[Card] = []
    for row, line in enumerate(text.lower().splitlines(), 1):
        try:
            if len(line) > _LONGEST_CARD:
                raise InputError(f"it has over {_LONGEST_CARD} characters, and is no card.")
            if line.startswith("sy"):
                symbols.define(line[2:])
            elif line and not line.startswith(_DROPPED):
                symbols.use(line[2:])
                card = read_card(line, symbols.values, structure.count)
                if card.name in FEED_LINE:
                    feed_line = card.reals[0] if card.reals[0] > 0 else None
                    continue
                structure.take(card)
                written.append(card)
                if scales_some(card):
                    cards = _written_out(cards, structure)
                else:
                    cards.append(card)
        except InputError as error:
            raise InputError(f"{name}, line {row}: {error}") from None
    try:
        _check(cards, structure.wires)
        cards, sources = translated(cards, structure.wires, swept_by(cards))
        if vast := [card.name for card in cards if not all(map(math.isfinite, card.reals))]:
            raise InputError(f"its numbers are too large for a {vast[0]} card.")
    except OverflowError:
        raise InputError(f"{name}: its sizes or wavelengths are too large.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    plain, wires = tuple(_complete(cards)), tuple(structure.wires)
    return Deck(plain, tuple(written), wires, symbols.definitions, sources, feed_line)


def _written_out(cards: Sequence[Card], structure: Structure) -> list[Card]:
    """The geometry so far as GW cards alone, since NEC-2 has no card that scales a part of it."""
    if any(card.name[0] != "G" or card.name in ("GE", "GN", "GD") for card in cards):
        raise InputError("GS scales a range of tags, and may then follow only the cards of wires.")
    return [card for wire in structure.wires for card in wire.cards()]


def _check(cards: Sequence[Card], wires: Sequence[Wire]) -> None:
    """Refuses a structure that nec2c would hang on, or solve wrongly with no complaint."""
    if not wires and any(card.name == "EX" and card.integers[0] == 6 for card in cards):
        raise InputError("EX 6 has no wire to drive.")
    if "GE" not in [card.name for card in cards]:
        raise InputError("it has no GE card, which ends the geometry.")
    grounded = has_ground(cards)
    for wire in wires:
        with np.errstate(all="ignore"):
            lengths, z = wire.lengths, wire.points[:, 2]
        if not (np.isfinite(lengths).all() and lengths.all()):
            raise InputError(f"the wire with the tag {wire.tag} has a segment of no usable length.")
        if not grounded:
            continue
        low, high = np.minimum(z[1:], z[:-1]), np.maximum(z[1:], z[:-1])
        if (low < -_CONTACT * lengths).any() or (high <= _CONTACT * lengths).any():
            raise InputError(
                f"the wire with the tag {wire.tag} lies in or under the ground of the GN card, "
                f"down to z = {z.min():g} m. NEC-2 cannot model a buried wire. Raise it."
            )


def has_ground(cards: Sequence[Card]) -> bool:
    """Whether any case is solved over a ground."""
    ground = False
    for card in cards:
        if card.name == "GN":
            ground = card.integers[0] >= 0
        elif card.name in REQUESTS and ground:
            break
    return ground


def _complete(cards: Sequence[Card]) -> Iterator[Card]:
    """Makes sure that the last case is solved, and that each request covers the whole sweep.

    NEC answers a second request at the last frequency only, and holds back NE and NH over a sweep.
    """
    sweep, unsolved = None, True
    for card in [*cards, Card("XQ")]:
        if card.name in ("NE", "NH") and min(card.integers[1:]) < 1:
            card = Card("XQ")  # xnec2c writes both into every deck, with no points.
        elif card.name == "RP" and card.integers[3] % 10 == 2:
            # That would print the average gain in place of the pattern.
            card = replace(card, integers=(*card.integers[:3], card.integers[3] - 1))
        if card.name not in REQUESTS:
            if card.name == "FR":
                sweep = card if card.integers[1] > 1 else None
            unsolved = True
            yield card
        elif unsolved or card.name != "XQ" or card.integers[0]:
            yield from [sweep, card] if sweep else [card]
            if sweep and card.name in ("NE", "NH"):
                yield Card("XQ")
            unsolved = False
