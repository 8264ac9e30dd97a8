"""`[site]` for NEC: a second deck, which asks for the near field where the antenna goes."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from tailwave.campaign.site import Site
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError
from tailwave.errors import InputError
from tailwave.solvers.nec.cards import DEFAULT_FREQUENCY, REQUESTS, Card, frequencies
from tailwave.solvers.nec.deck import Deck, has_ground
from tailwave.solvers.site import SiteSearch, lift_of

_FIELD = re.compile(r"^ *(?:-?\d+\.\d{4} +){3}((?:\S+E\S+ +\S+ *){3})$", re.M)
_PATCH = re.compile(r"^ *\d+((?: +-?\d+\.\d+){3})(?: +-?\d+\.\d+){10} *$", re.M)


def nominal_lift(site: Site, deck: Deck) -> float:
    """How far every solve's model is raised. An InputError if the deck does not suit the site."""
    if any(card.integers[0] not in (0, 5) for card in deck.named("EX")):
        raise InputError("is for a structure that its own sources drive. Use EX 0, 5 or 6.")
    if has_ground(deck.cards) and (site.table is not None or site.ground is False):
        raise InputError("the deck has its own ground. Remove its GN card, or table and ground.")
    if has_ground(deck.cards) or (deck.named("GE")[0].integers[0] and site.table is None):
        return 0.0
    return lift_of(site, min((float(w.points[:, 2].min()) for w in deck.wires), default=0.0))


def _cards(deck: Deck, search: SiteSearch, asked: list[float]) -> Iterator[Card]:
    """Each case's requests give way to the site's. `asked` gets their frequencies."""
    site, swept, done = search.site, [DEFAULT_FREQUENCY], set[float]()
    x, y = site.centre or (0.0, 0.0)
    for card in deck.cards:
        if card.name == "GE" and not search.own:
            yield Card("GM", (0, 0), (0, 0, 0, 0, 0, search.lift, 0))
            yield Card("GE", (int(search.adds_ground), 0))
            yield Card("GN", (1 if search.adds_ground else -1, 0, 0, 0))
        elif card.name == "FR":
            swept = frequencies(card)
            yield card
        elif card.name in REQUESTS:
            for f in (f for f in swept if f not in done):
                azimuths, heights = search.grid(f)
                step = np.ptp(heights) / max(len(heights) - 1, 1)
                yield from [Card("FR", (0, 1, 0, 0), (f / 1e6,)), Card("PT", (-1, 0, 0, 0))]
                for at in complex(x, y) + site.distance * np.exp(1j * azimuths):
                    place = round(at.real, 6), round(at.imag, 6), heights[0]
                    yield Card("NE", (0, 1, 1, len(heights)), (*place, 0, 0, step))
                asked.append(f)
            done.update(swept)
        elif search.own or card.name not in ("GN", "GD"):
            done.clear()
            yield card


def on_site(
    site: Site, lift: float, deck: Deck, listing: str, run: Callable[[str], str], scale: float
) -> Outcome:
    """`listing` is the deck's own, which places its patches, and `run` gives another deck's."""
    patches = _PATCH.findall(listing.partition("SURFACE PATCH DATA")[2].partition("DATA CARD")[0])
    centres = np.array([row.split() for row in patches], float).reshape(-1, 3)
    points = np.vstack([centres, *(wire.points for wire in deck.wires)])
    points += (*np.negative(site.centre or (0, 0)), lift)
    radius, z = float(np.hypot(*points.T[:2]).max()), points[:, 2]
    search = SiteSearch(site, radius, z.min(), z.max(), lift, has_ground(deck.cards))
    asked: list[float] = []
    text = run("\n".join(["CE", *map(str, _cards(deck, search, asked)), "EN", ""]))
    numbers = np.array(" ".join(_FIELD.findall(text)).split(), float)
    phasors = (numbers[::2] * np.exp(1j * np.radians(numbers[1::2]))).reshape(-1, 3)
    grids = [search.grid(f) for f in asked]
    ends = np.cumsum([len(azimuths) * len(heights) for azimuths, heights in grids])
    if len(phasors) != ends[-1]:
        raise SolveError("nec2c's listing lacks some of the fields at the site's antenna")
    fields: list[Array] = []
    for (azimuths, _), rows in zip(grids, np.split(phasors, ends[:-1]), strict=True):
        Ex, Ey, Ez = rows.T.reshape(3, len(azimuths), -1)
        turn = azimuths[:, None]
        fields.append(scale * np.array([Ey * np.cos(turn) - Ex * np.sin(turn), Ez]))
    return search.outcome(asked, fields)


def distances_in(deck: Deck) -> dict[str, tuple[float, float]]:
    """Of each field, the least and the most that may be meant by its distance, in metres.

    That of a near field may be measured from the structure's nearest part or from its farthest.
    """
    found = {}
    if ranges := [card.reals[4] for card in deck.named("RP") if card.reals[4]]:
        found["far_field"] = found["far_field_pattern"] = min(ranges), min(ranges)
    for name, cards in (("near_e", deck.named("NE")), ("near_h", deck.named("NH"))):
        if cards and deck.wires:
            ends = np.vstack([wire.points for wire in deck.wires])
            places = np.vstack([_places(card) for card in cards])
            least = min(np.hypot(*(places - end).T[:2]).min() for end in ends)
            reach = [np.linalg.norm(places - end, axis=1) for end in ends[:: len(ends) // 50 + 1]]
            found[name] = float(least), float(np.max(reach, axis=0).min())
            found[f"{name}_map"] = float(least), float(np.max(reach))
    return found


def _places(card: Card) -> Array:
    """(n, 3): the points of an NE or NH card."""
    steps = zip(card.integers[1:], card.reals[:3], card.reals[3:6], strict=True)
    a, b, c = (g.ravel() for g in np.meshgrid(*(at + by * np.arange(n) for n, at, by in steps)))
    if card.integers[0]:
        phi, theta = np.radians(b), np.radians(c)
        a, b, c = (
            a * np.sin(theta) * np.cos(phi),
            a * np.sin(theta) * np.sin(phi),
            a * np.cos(theta),
        )
    return np.column_stack([a, b, c])
