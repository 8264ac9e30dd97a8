"""What a reader sees first."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from tailwave.campaign.limits.builtin import built_ins, in_words
from tailwave.core.records.campaign import CampaignResult, SolveCounts
from tailwave.core.records.design import ChosenDesign
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.core.records.fitted import FittedDistributions
from tailwave.core.records.variance import Moments, SobolIndices
from tailwave.report import summary
from tailwave.report.evidence import Evidence
from tailwave.report.margin import margin_bounds
from tailwave.report.verdict import Verdict, verdict_of
from tailwave.report.wording import (
    UNKNOWN,
    bound_only,
    bounds,
    exact_percent,
    number,
    plural,
    share_bounds,
)

_UNFINISHED = {
    "waiting": "There is no answer yet: the campaign waits for solves made elsewhere.",
    "stopped": "There is no answer yet: the campaign stopped before its end.",
    "running": "There is no answer yet: the campaign is still running.",
}
_MOST_TILES = 3


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    note: str


@dataclass(frozen=True)
class Headline:
    answer: str
    further: list[str]
    tiles: list[Tile]
    verdict: Verdict | None
    left_out: list[str]
    """What the answer's interval does not allow for; empty if it has none."""


def _tile(title: str, estimate: str, span: str) -> Tile:
    return Tile(title, estimate, f"interval {span}" if span else "no interval")


def _table_size(result: CampaignResult, fitted: FittedDistributions) -> Iterator[Tile]:
    """The answer of an older result does not count the table's size."""
    if (doubt := fitted.uncertainty) and doubt.exact_laws is None:
        unit = summary.estimate_unit(result)
        yield _tile("With the table's size, roughly", *bounds(doubt.overall, unit))


def _margin(result: CampaignResult) -> list[Tile]:
    verdict = verdict_of(result)
    if not (verdict and (margin := verdict.margin) and isfinite(margin.estimate)):
        return []
    held = "" if margin.against == "bench" else f" of {exact_percent(margin.probability)} of units"
    return [_tile(f"Margin{held}", *margin_bounds(margin))]


def _quantiles(result: CampaignResult, _: Quantile) -> Iterator[Tile]:
    # Against a limit line, the first quantile is the margin with its sign turned.
    first = 1 if result.is_limited and _margin(result) else 0
    for each in result.all_quantiles[first:_MOST_TILES]:
        yield _tile(
            f"{exact_percent(each.probability)} quantile", *bounds(each, result.output.unit)
        )


def _nominal(result: CampaignResult, value: float) -> Iterator[Tile]:
    if isfinite(value) and result.is_limited:
        yield Tile("Margin of the nominal design", number(-value, "dB"), "one solve")
    elif isfinite(value):
        yield Tile("Nominal design", number(value, result.output.unit), "one solve")


def _cost(_: CampaignResult, design: ChosenDesign) -> Iterator[Tile]:
    if isfinite(design.cost):
        yield Tile("Cost", f"{design.cost:.5g}", "of the chosen design")


def _failure(_: CampaignResult, failure: Failure) -> Iterator[Tile]:
    title, claim = "Failure probability", bound_only(failure)
    note = "no interval" if claim == UNKNOWN else "95% confidence"
    yield Tile(title, claim, note) if claim else _tile(title, *bounds(failure))


def _moments(result: CampaignResult, moments: Moments) -> Iterator[Tile]:
    yield _tile("Mean", *bounds(moments.mean, result.output.unit))
    yield _tile("Standard deviation", *bounds(moments.std, result.output.unit))


def _indices(_: CampaignResult, indices: SobolIndices) -> Iterator[Tile]:
    for name in summary.by_total_index(indices)[:_MOST_TILES]:
        yield _tile(f"Total index of {name}", *share_bounds(indices.total[name]))


def _solves(result: CampaignResult, solves: SolveCounts) -> Iterator[Tile]:
    others = summary.other_solves(solves, "failed", "pending", "imported", "coarse")
    yield Tile("Solves done", f"{solves.done:,}", f"budget {result.budget:,}{others}")


TILES: summary.BySection[Tile] = {
    "learned": _table_size,
    "quantile": _quantiles,
    "nominal": _nominal,
    "design": _cost,
    "failure": _failure,
    "moments": _moments,
    "sensitivity": _indices,
    "solves": _solves,
}
"""Those that follow the margin's."""


def _line_named(found: Evidence) -> str:
    """The campaign's limit lines, by their titles or files where they have them."""
    detectors: dict[tuple[str, float], list[str]] = {}
    for limit in found.campaign.limit or ():
        for side in filter(None, (limit.upper, limit.lower)):
            name, own = "the campaign's limit line", []
            if isinstance(side, str):
                family = built_ins().get(side.lower())
                name = family.name if family else f"the line in {side}"
                own = [*family.parts] if family else []
            detectors.setdefault((name, limit.margin), []).extend(
                [limit.detector] if limit.detector else own
            )
    return " and ".join(
        name
        + (f" ({in_words(dict.fromkeys(own))})" if own else "")
        + (f" with a guard band of {margin:g} dB" if margin else "")
        for (name, margin), own in detectors.items()
    )


def _left_out(result: CampaignResult) -> list[str]:
    items = [
        "errors of the solver, its mesh and its model",
        "inputs that were held fixed, or whose distributions are not as given",
    ]
    if result.sweep:
        items.append("frequencies between and beyond those solved")
    if result.susceptibility and result.susceptibility.units_tested:
        items.append("errors of the bench, and units unlike those tested")
    elif result.failure:
        items.append("the uncertainty of a test lab's measurement")
    return items


def headline(found: Evidence) -> Headline:
    result, folder = found.result, found.store.folder
    # The indented lines are a table, which a chapter gives in full.
    lines = [line for line in summary.answer(result) if not line.startswith(" ")]
    if result.status in _UNFINISHED:
        lines = [_UNFINISHED[result.status], *summary.progress(result, folder or Path())]
    if len(result.limits or ()) > 1:
        how = "in dB" if result.output.unit == "dB" else "as a fraction of that limit"
        lines.append(
            f"Below, the margin is the largest excess over a limit, {how}: 0 or more fails."
        )
    first, *further = lines or [f"{plural(result.solves.done, 'solve')} gave no answer."]
    verdict = verdict_of(result, _line_named(found)) if result.failure else None
    bounded = any("95% interval" in line or "95% confidence" in line for line in lines)
    tiles = _margin(result) + summary.by_section(TILES, result)
    return Headline(first, further, tiles, verdict, _left_out(result) * bounded)
