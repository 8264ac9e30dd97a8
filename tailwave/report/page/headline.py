"""What a reader sees first."""

from dataclasses import dataclass
from pathlib import Path

from tailwave.campaign.limits.builtin import built_ins
from tailwave.report import limits, summary
from tailwave.report.evidence import Evidence
from tailwave.report.verdict import Verdict, verdict_of
from tailwave.report.wording import (
    UNKNOWN,
    Document,
    bound_only,
    bounds,
    number,
    plural,
    share_bounds,
)

_UNFINISHED = {
    "waiting": "There is no answer yet: the campaign waits for solves made elsewhere.",
    "stopped": "There is no answer yet: the campaign stopped before its end.",
    "running": "There is no answer yet: the campaign is still running.",
}
_MOST_CARDS = 3


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    note: str


@dataclass(frozen=True)
class Headline:
    answer: str
    further: list[str]
    cards: list[Tile]
    verdict: Verdict | None
    left_out: list[str]
    """What the answer's interval does not allow for; empty if it has none."""


def _card(title: str, interval: Document, unit: str | None = None) -> Tile:
    estimate, span = bounds(interval, unit)
    return Tile(title, estimate, f"interval {span}" if span else "no interval")


def _nominal(document: Document) -> list[Tile]:
    if (value := document.get("nominal")) is None:
        return []
    if limits.is_limited(document):
        return [Tile("Margin of the nominal design", number(-value, "dB"), "one solve")]
    return [Tile("Nominal design", number(value, document["output"]["unit"]), "one solve")]


def _margin(verdict: Verdict | None) -> list[Tile]:
    if not (verdict and (margin := verdict.margin)) or margin["estimate"] is None:
        return []
    if "probability" not in margin:
        estimate, low, high = summary.rounded_margin(margin).values()
        ends = ["open" if end is None else f"{end:.1f}" for end in (low, high)]
        return [Tile("Margin", f"{estimate:.1f} dB", f"interval {' to '.join(ends)} dB")]
    return [_card(f"Margin of {100 * margin['probability']:.10g}% of units", margin, verdict.unit)]


def _cards(document: Document, verdict: Verdict | None) -> list[Tile]:
    unit, cards = document["output"]["unit"], _margin(verdict)
    if "quantile" in document:
        # Against a limit line, the first quantile is the margin with its sign turned.
        shown = document.get("quantiles", [document["quantile"]])[:_MOST_CARDS]
        for section in shown[bool(cards) and limits.is_limited(document) :]:
            cards.append(_card(f"{100 * section['probability']:.10g}% quantile", section, unit))
    cards += _nominal(document)
    if (cost := document.get("design", {}).get("cost")) is not None:
        cards.append(Tile("Cost", f"{cost:.5g}", "of the chosen design"))
    if "failure" in document:
        card = _card("Failure probability", document["failure"])
        if claim := bound_only(document["failure"]):
            card = Tile(card.title, claim, "no interval" if claim == UNKNOWN else "95% confidence")
        cards.append(card)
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
            cards.append(Tile(f"Total index of {name}", share, f"interval {span}"))
    solves = document["solves"]
    kinds = "failed", "pending", "imported", "coarse"
    others = [f"{solves[key]:,} {key}" for key in kinds if solves.get(key)]
    note = ", ".join([f"budget {document['budget']:,}", *others])
    return [*cards, Tile("Solves done", f"{solves['done']:,}", note)]


def _line_named(found: Evidence) -> str:
    """The campaign's limit lines, by their titles or files where they have them."""
    given = [side for limit in found.campaign.limit or () for side in (limit.upper, limit.lower)]
    lines = [built_ins().get(side.lower(), side) for side in given if isinstance(side, str)]
    names = [
        f"the line in {line}" if isinstance(line, str) else f"{line.title} ({line.detector})"
        for line in lines
    ]
    names += ["the campaign's limit line"] * any(isinstance(side, list) for side in given)
    return " and ".join(dict.fromkeys(names))


def _left_out(found: Evidence) -> list[str]:
    document = found.document
    items = [
        "errors of the solver, its mesh and its model",
        "inputs that were held fixed, or whose distributions are not as given",
    ]
    if "sweep" in document:
        items.append("frequencies between and beyond those solved")
    if document.get("susceptibility", {}).get("units_tested"):
        items.append("errors of the bench, and units unlike those tested")
    elif "failure" in document:
        items.append("the uncertainty of a test lab's measurement")
    return items


def headline(found: Evidence) -> Headline:
    document, folder = found.document, found.store.folder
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
    verdict = verdict_of(document, _line_named(found)) if "failure" in document else None
    bounded = any("95% interval" in line or "95% confidence" in line for line in lines)
    return Headline(first, further, _cards(document, verdict), verdict, _left_out(found) * bounded)
