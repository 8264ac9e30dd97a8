"""NEC's thin-wire limits (Burke and Poggio, 1981, part III), beyond which it solves regardless."""

from tailwave.solvers.models import LIGHT
from tailwave.solvers.nec.deck import Deck, swept_by

_SAME_PLACE = 9
"""Decimals of a metre to which two wires must agree."""
_MOST_TAGS = 5
"""That a message lists."""


def broken_limits(deck: Deck) -> tuple[str, ...]:
    """A reason for each limit that some wire breaks at some frequency."""
    swept = swept_by(deck.cards)
    shortest, longest = LIGHT / max(swept), LIGHT / min(swept)
    extended = any(card.integers[0] != -1 for card in deck.named("EK"))
    slender = 0.5 if extended else 2
    tags: dict[str, dict[str, None]] = {}
    places = set()
    for wire in deck.wires:
        lengths = wire.lengths
        ends = frozenset(map(tuple, wire.points[[0, -1]].round(_SAME_PLACE).tolist()))
        place = (ends, *wire.points.mean(axis=0).round(_SAME_PLACE).tolist())
        limits = {
            "segments longer than 0.1 wavelength": lengths.max() > 0.1 * shortest,
            # The manual's 0.001 is for single precision.
            "segments shorter than 1e-6 wavelength": lengths.min() < 1e-6 * longest,
            f"segments shorter than {slender} radii": (lengths < slender * wire.radii).any(),
            "a radius over 1/30 wavelength": wire.radii.max() > shortest / 30,
            "two wires in one place": place in places,
        }
        places.add(place)
        for limit in filter(limits.get, limits):
            tags.setdefault(limit, {})[str(wire.tag)] = None
    return tuple(
        f"NEC's thin-wire limits are broken: {limit} (tag {', '.join(list(found)[:_MOST_TAGS])})"
        for limit, found in tags.items()
    )
