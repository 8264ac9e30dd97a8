"""One line of a NEC deck, as people write it and as nec2c needs it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tailwave.errors import InputError
from tailwave.solvers.nec.symbols import FUNCTIONS, NUMBER, UNITS, value_of

GEOMETRY = {"GA", "GC", "GE", "GH", "GM", "GR", "GS", "GW", "GX", "SC", "SM", "SP"}
REQUESTS = {"XQ", "RP", "NE", "NH"}
FEED_LINE = {"Z0", "ZO"}
"""xnec2c's record of the feed line's impedance, in both its spellings."""
DEFAULT_FREQUENCY = 299.8e6
"""Of a deck with no FR card, in Hz."""

_CONTROL = {"CP", "EK", "EX", "FR", "GD", "GN", "KH", "LD", "NT", "PQ", "TL"}
_REFUSED = {
    "NX": "starts a second structure. Give each structure its own deck",
    "GF": "reads a Green's function file, which nec2c cannot. Put that structure's cards here",
    "IS": "is NEC-4's insulated wire, which nec2c lacks. LD 7 comes close",
}
_LONGEST_LINE = 130
"""nec2c cuts a line at 132 characters."""
_LARGEST_INTEGER = 1e9
"""nec2c's integers have 32 bits."""
_MOST_FREQUENCIES = 100_000
"""Of one FR card. More is a slip, which would fill the memory before the first solve."""

_OPERATOR = re.compile(r" ?([*/^]) ?| ([-+]) ")
_CALL = re.compile(rf"\b({'|'.join(FUNCTIONS)}) \(")
_TOUCHING = re.compile(r"(\.\d+(?:e[-+]\d+)?)(?=-\d*\.\d)")
_PLAIN = re.compile(rf"[-+]?{NUMBER}")


@dataclass(frozen=True)
class Card:
    name: str
    integers: tuple[int, ...] = (0,) * 4
    reals: tuple[float, ...] = ()

    def __str__(self) -> str:
        """With as many digits as fit the line."""
        for digits in range(17, 6, -1):
            fields = [*map(str, self.integers), *(f"{real:.{digits}g}" for real in self.reals)]
            if len(line := " ".join([self.name, *fields])) <= _LONGEST_LINE:
                break
        return line


def frequencies(card: Card) -> list[float]:
    """Of an FR card, in Hz."""
    (first, step), steps = card.reals[:2], range(max(card.integers[1], 1))
    return [1e6 * (first * step**n if card.integers[0] else first + n * step) for n in steps]


def read_card(line: str, symbols: Mapping[str, float], segments: Callable[[int], int]) -> Card:
    """The card on a `line` in lower case. `segments` counts those that have a tag."""
    name = _name(line)
    whole, size = (2, 9) if name in GEOMETRY else (0, 10) if name in FEED_LINE else (4, 10)
    fields = _fields(name, line[2:], whole, size, symbols)
    numbers: list[float] = []
    for field in fields:
        numbers.append(value_of(field.removesuffix("%"), symbols))
        if field.endswith("%"):
            tag = numbers[1:2] if name == "LD" else numbers[-2:-1]
            numbers[-1] = _segment_at(numbers[-1], segments(round(tag[0])) if tag else 0)
    numbers += [0.0] * (size - len(numbers))
    for field, number in zip(fields[:whole], numbers, strict=False):
        fraction = number != round(number) and re.fullmatch(NUMBER, field)
        if fraction or abs(number) > _LARGEST_INTEGER:
            raise InputError(
                f"the first {whole} fields of {name} are whole numbers, and one is {field}. "
                "For a count that follows an input, write {{ round(…) }}."
            )
    card = Card(name, tuple(map(round, numbers[:whole])), tuple(numbers[whole:]))
    if name == "FR":
        _check_sweep(card)
    return card


def _name(line: str) -> str:
    name = line[:2].upper()
    if name in _REFUSED:
        raise InputError(f"{name} {_REFUSED[name]}.")
    if name not in GEOMETRY | REQUESTS | FEED_LINE | _CONTROL:
        if re.match(r"[a-z]{2}(?![a-z])", line):
            raise InputError(f"{name} is no card of NEC-2, so nec2c cannot solve this deck.")
        raise InputError(f"'{line[:40]}' is not a card. Start a comment with CM.")
    return name


def _fields(name: str, text: str, whole: int, size: int, symbols: Mapping[str, float]) -> list[str]:
    """At most `size` fields, of which the first `whole` are integers."""
    text = _CALL.sub(r"\1(", _OPERATOR.sub(r"\1\2", re.sub(" +", " ", text)))
    words = text.split()
    commas = any(re.fullmatch(r"-?\d+,\d+(e[-+]?\d+)?", word) for word in words[whole:])
    if commas and "." not in text and "," not in "".join(words[:whole]):
        raise InputError("it seems to have decimal commas. Write 0.5 for 0,5.")
    # In fixed columns a minus sign may touch the number before it. 4nec2 would subtract.
    parts = _split(text if symbols else _TOUCHING.sub(r"\1 ", text))
    complete = name == "GW" and len(parts) == size
    fields: list[str] = []
    for gap, field in parts:
        # As in "135 ft". A unit by itself is a field too, as in GS 0 0 ft.
        unit = gap == " " and field in UNITS and field not in symbols and not complete
        if unit and len(fields) > whole and _PLAIN.fullmatch(fields[-1]):
            fields[-1] += field
        else:
            fields.append(field)
    if fields[size:] and _PLAIN.fullmatch(fields[size]) and value_of(fields[size], {}):
        raise InputError(f"a {name} card has {size} fields, and this one has {len(fields)}.")
    return fields[:size]


def _split(text: str) -> list[tuple[str, str]]:
    """Each field, after the separators that lead to it. Within brackets, nothing separates."""
    parts: list[tuple[str, list[str]]] = []
    gap, depth = " ", 0
    for separator, piece in re.findall(r"([\s,;]+)|([()]|[^\s,;()]+)", text):
        if separator and depth <= 0:
            gap = separator
            continue
        if gap:
            parts.append((gap, []))
        parts[-1][1].append(separator or piece)
        gap, depth = "", depth + (piece == "(") - (piece == ")")
    return [(gap, "".join(pieces)) for gap, pieces in parts]


def _segment_at(percent: float, count: int) -> int:
    """4nec2 places a source or a load at a percentage of its wire."""
    if not (count and 0 <= percent <= 100):
        raise InputError(f"{percent:g}% is on no wire of this deck. Give a segment's number.")
    return min(int(percent / 100 * count) + 1, count)


def _check_sweep(card: Card) -> None:
    if card.integers[1] > _MOST_FREQUENCIES:
        raise InputError(f"FR has over {_MOST_FREQUENCIES} frequencies. Ask for fewer.")
    try:
        usable = all(0 < f < math.inf for f in frequencies(card))
    except OverflowError:
        usable = False
    if not usable:
        raise InputError("FR has a frequency that is not above 0. Its fifth field is one in MHz.")
