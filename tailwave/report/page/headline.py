"""What a reader sees first."""

from dataclasses import dataclass
from pathlib import Path

from tailwave.report import summary
from tailwave.report.wording import UNKNOWN, Document, bound_only, bounds, plural, share_bounds

_UNFINISHED = {
    "waiting": "There is no answer yet: the campaign waits for solves made elsewhere.",
    "stopped": "There is no answer yet: the campaign stopped before its end.",
    "running": "There is no answer yet: the campaign is still running.",
}
_MOST_CARDS = 3


@dataclass(frozen=True)
class Card:
    title: str
    value: str
    note: str


@dataclass(frozen=True)
class Headline:
    answer: str
    further: list[str]
    cards: list[Card]
    bounded: bool
    """Whether the answer has an interval."""


def _card(title: str, interval: Document, unit: str | None = None) -> Card:
    estimate, span = bounds(interval, unit)
    return Card(title, estimate, f"interval {span}" if span else "no interval")


def _cards(document: Document) -> list[Card]:
    unit, cards = document["output"]["unit"], []
    if "quantile" in document:
        for section in document.get("quantiles", [document["quantile"]])[:_MOST_CARDS]:
            cards.append(_card(f"{100 * section['probability']:.10g}% quantile", section, unit))
    if "failure" in document:
        card = _card("Failure probability", document["failure"])
        if claim := bound_only(document["failure"]):
            card = Card(card.title, claim, "no interval" if claim == UNKNOWN else "95% confidence")
        cards.append(card)
    if margin := document.get("sweep", {}).get("margin"):
        cards.append(_card(f"Margin of {100 * margin['probability']:.10g}% of units", margin, "dB"))
    # The answer of an older result does not count the table's size.
    if (doubt := document.get("learned", {}).get("uncertainty")) and "exact_laws" not in doubt:
        title = "With the table's size, roughly"
        cards.insert(0, _card(title, doubt["overall"], summary.estimate_unit(document)))
    if "moments" in document:
        cards.append(_card("Mean", document["moments"]["mean"], unit))
        cards.append(_card("Standard deviation", document["moments"]["std"], unit))
    if "sensitivity" in document:
        total = document["sensitivity"]["total"]
        for name in summary.by_total_index(document["sensitivity"])[:_MOST_CARDS]:
            share, span = share_bounds(total[name])
            cards.append(Card(f"Total index of {name}", share, f"interval {span}"))
    solves = document["solves"]
    others = [f"{solves[key]:,} {key}" for key in ("failed", "pending", "imported") if solves[key]]
    note = ", ".join([f"budget {document['budget']:,}", *others])
    return [*cards, Card("Solves done", f"{solves['done']:,}", note)]


def headline(document: Document, folder: Path | None) -> Headline:
    # The indented lines are a table, which a chapter gives in full.
    lines = [line for line in summary.answer(document) if not line.startswith(" ")]
    if document["status"] in _UNFINISHED:
        lines = [_UNFINISHED[document["status"]], *summary.progress(document, folder or Path())]
    if len(document.get("limits", ())) > 1:
        lines.append(
            "Below, the margin is the largest excess over a limit, as a fraction of that limit: "
            "0 or more fails."
        )
    first, *further = lines or [f"{plural(document['solves']['done'], 'solve')} gave no answer."]
    return Headline(first, further, _cards(document), "95%" in first)
