"""Reads a NEC deck as people write it, and writes it as nec2c needs it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tailwave.errors import InputError
from tailwave.solvers.nec.symbols import NUMBER, value_of

_GEOMETRY = {"GA", "GC", "GE", "GF", "GH", "GM", "GR", "GS", "GW", "GX", "SC", "SM", "SP"}
_REQUESTS = {"XQ", "RP", "NE", "NH"}
# These switch off, or divert, the printing that results are read from.
_PRINTING = {"PT", "PL"}
_LONGEST_LINE = 130
_COMMENT = re.compile(r"(?i)^\s*C[ME].*|['!].*|#(?!\d).*")
_OPERATOR = re.compile(r" *([*/^(]) *| +([-+]) +| +(?=\))")
_TOUCHING = re.compile(r"(\.\d+(?:e[-+]\d+)?)(?=-\d*\.\d)")
_FIELD = re.compile(r"(?:[^\s,;(]|\((?:[^()]|\([^()]*\))*\)|\()+")
_ASSIGNMENT = re.compile(r"([^\W\d]\w*)\s*=\s*(.+?)\s*(?:,\s*(?=\w+\s*=)|,?\s*$)")


@dataclass(frozen=True)
class Card:
    name: str
    integers: tuple[int, ...] = (0,) * 4
    reals: tuple[float, ...] = ()

    def __str__(self) -> str:
        for digits in range(17, 6, -1):
            fields = [*map(str, self.integers), *(f"{real:.{digits}g}" for real in self.reals)]
            if len(line := " ".join([self.name, *fields])) <= _LONGEST_LINE:
                break
        return line


@dataclass(frozen=True)
class Deck:
    """`symbols` has the text and the deck's own value of each SY variable."""

    cards: tuple[Card, ...]
    symbols: Mapping[str, tuple[str, float]]

    def named(self, *names: str) -> list[Card]:
        return [card for card in self.cards if card.name in names]

    def __str__(self) -> str:
        return "\n".join(["CE", *map(str, self.cards), "EN", ""])


def without_comments(text: str) -> str:
    """The lines keep their numbers. Whatever follows the EN card is a comment too."""
    lines = [_COMMENT.sub("", line).strip(" \t\x1a\xa0\ufeff") for line in text.splitlines()]
    ends = [row for row, line in enumerate(lines) if line[:2].upper() == "EN"]
    return "\n".join(lines[: min(ends, default=len(lines))])


def parse(name: str, text: str, overrides: Mapping[str, float]) -> Deck:
    """`text` has no comments, and `overrides` replace SY variables by their lower-case names."""
    cards: list[Card] = []
    symbols = {}
    values: dict[str, float] = {}
    for row, line in enumerate(text.lower().splitlines(), 1):
        try:
            if line.startswith("sy"):
                for symbol, expression in _assignments(line[2:]):
                    symbols[symbol] = (expression, value_of(expression, values))
                    values[symbol] = overrides.get(symbol, symbols[symbol][1])
            elif line:
                cards.append(_card(line, values, cards))
        except InputError as error:
            raise InputError(f"{name}, line {row}: {error}") from None
    return Deck(tuple(_complete(cards)), symbols)


def _assignments(text: str) -> list[tuple[str, str]]:
    if _ASSIGNMENT.sub("", text).strip(" \t,") or "=" not in text:
        raise InputError(f"'{text.strip()}' defines no variable. Write it like SY length=0.3.")
    return _ASSIGNMENT.findall(text)


def _card(line: str, symbols: Mapping[str, float], earlier: Sequence[Card]) -> Card:
    name, rest = line[:2].upper(), _OPERATOR.sub(r"\1\2", line[2:])
    if not (len(name) == 2 and name.isascii() and name.isalpha()):
        raise InputError(f"'{line[:40]}' is not a card. Start a comment with CM.")
    whole, size = (2, 9) if name in _GEOMETRY else (4, 10)
    # In fixed columns a minus sign may touch the number before it. 4nec2 would subtract.
    fields = _FIELD.findall(rest if symbols else _TOUCHING.sub(r"\1 ", rest))
    words = rest.split()
    commas = any(re.fullmatch(r"-?\d+,\d+(e[-+]?\d+)?", word) for word in words[whole:])
    if commas and "." not in rest and "," not in "".join(words[:whole]):
        raise InputError("it seems to have decimal commas. Write 0.5 for 0,5.")
    if (
        fields[size:]
        and re.fullmatch(rf"[-+]?{NUMBER}", fields[size])
        and value_of(fields[size], {})
    ):
        raise InputError(f"a {name} card has {size} fields, and this one has {len(fields)}.")
    numbers: list[float] = []
    for field in fields[:size]:
        numbers.append(value_of(field.removesuffix("%"), symbols))
        if field.endswith("%"):
            tag = numbers[1:2] if name == "LD" else numbers[-2:-1]
            numbers[-1] = _segment_at(numbers[-1], tag, earlier)
    numbers += [0.0] * (size - len(numbers))
    for field, number in zip(fields[:whole], numbers, strict=False):
        if abs(number) > 1e9 or (number != round(number) and re.fullmatch(NUMBER, field)):
            raise InputError(
                f"the first {whole} fields of {name} are whole numbers, and one is {field}. "
                "For a count that follows an input, write {{ round(…) }}."
            )
    card = Card(name, tuple(map(round, numbers[:whole])), tuple(numbers[whole:]))
    if name in ("EX", "LD") and card.integers[0] > 5:
        raise InputError(f"{name} {card.integers[0]} exists only in 4nec2. Use a type from 0 to 5.")
    if name == "GW" and card.reals[:3] == card.reals[3:6]:
        raise InputError("the wire has no length, on which nec2c would hang. Move one of its ends.")
    if name == "NX":
        raise InputError("NX starts a second structure. Give each structure its own deck.")
    return card


def _segment_at(percent: float, tag: list[float], earlier: Sequence[Card]) -> int:
    """4nec2 places a source or a load at a percentage of its wire."""
    wires = [card.integers for card in earlier if card.name in ("GW", "GA", "GH")]
    count = sum(segments for own, segments in wires if [own] == tag)
    if not (count and 0 <= percent <= 100):
        raise InputError(f"{percent:g}% is on no wire of this deck. Give a segment's number.")
    return min(int(percent / 100 * count) + 1, count)


def _complete(cards: Sequence[Card]) -> Iterator[Card]:
    """Makes sure that the last case is solved, and that each request covers the whole sweep.

    NEC answers a second request at the last frequency only, and holds back NE and NH over a sweep.
    """
    sweep, unsolved = None, True
    kept = [card for card in cards if card.name not in _PRINTING]
    for card in [*kept, Card("XQ")]:
        if card.name not in _REQUESTS:
            if card.name == "FR":
                sweep = card if card.integers[1] > 1 else None
            unsolved = True
            yield card
        elif unsolved or card.name != "XQ" or card.integers[0]:
            yield from [sweep, card] if sweep else [card]
            if sweep and card.name in ("NE", "NH"):
                yield Card("XQ")
            unsolved = False


def frequencies(card: Card) -> list[float]:
    """Of an FR card, in Hz."""
    (first, step), steps = card.reals[:2], range(max(card.integers[1], 1))
    return [1e6 * (first * step**n if card.integers[0] else first + n * step) for n in steps]
