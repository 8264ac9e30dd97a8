"""NEC's thin-wire limits (Burke and Poggio, 1981, part III), beyond which it solves regardless."""

import math
from itertools import groupby

from tailwave.solvers.models import LIGHT
from tailwave.solvers.nec.deck import Deck, frequencies


def broken_limits(deck: Deck) -> tuple[str, ...]:
    swept = [f for card in deck.named("FR") for f in frequencies(card) if f > 0] or [LIGHT]
    shortest, longest = LIGHT / max(swept), LIGHT / min(swept)
    extended = any(card.integers[0] != -1 for card in deck.named("EK"))
    slender = 0.5 if extended else 2
    tags: dict[str, dict[int, None]] = {}
    for tag, length, radius in _segments(deck):
        limits = {
            "segments longer than 0.1 wavelength": length > 0.1 * shortest,
            # The manual's 0.001 is for single precision.
            "segments shorter than 1e-6 wavelength": length < 1e-6 * longest,
            f"segments shorter than {slender} radii": length < slender * radius,
            "a radius over 1/30 wavelength": radius > shortest / 30,
        }
        for limit in filter(limits.get, limits):
            tags.setdefault(limit, {})[tag] = None
    # Cards between two GW cards may move the first, so only those in a run are compared.
    for _, run in groupby(deck.cards, key=lambda card: card.name):
        wires: set[frozenset[tuple[float, ...]]] = set()
        for card in (card for card in run if card.name == "GW"):
            if (ends := frozenset((card.reals[:3], card.reals[3:6]))) in wires:
                tags.setdefault("two wires in one place", {})[card.integers[0]] = None
            wires.add(ends)
    return tuple(
        f"NEC's thin-wire limits are broken: {limit} (tag {', '.join(map(str, list(found)[:5]))})"
        for limit, found in tags.items()
    )


def _segments(deck: Deck) -> list[tuple[int, float, float]]:
    """Tag, length and radius. They come from the cards, since nec2c prints them to 0.1 mm."""
    found: list[tuple[int, float, float]] = []
    count = 1
    for card in deck.cards:
        f = card.reals
        if card.name in ("GW", "GA", "GH") and card.integers[1] > 0:
            tag, count = card.integers
            if card.name == "GW":
                length, radius = math.dist(f[:3], f[3:6]), f[6]
            elif card.name == "GA":
                length, radius = abs(f[0] * math.radians(f[2] - f[1])), f[3]
            else:
                turns = f[1] / f[0] if f[0] else 0
                length, radius = math.hypot(f[1], turns * math.pi * (f[2] + (f[4] or f[2]))), f[6]
            found.append((tag, length / count, radius))
        elif card.name == "GC" and found and f[0] > 0:
            tag, mean, _ = found.pop()
            first = mean * count / sum(f[0] ** n for n in range(count))
            found += [(tag, first, f[1]), (tag, first * f[0] ** (count - 1), f[2])]
        elif card.name == "GS":
            found = [(tag, length * f[0], radius * f[0]) for tag, length, radius in found]
    return found
