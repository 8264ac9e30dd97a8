"""From a campaign's `[analysis]` and `[output]` to what a method is asked, and what it is told."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tailwave.campaign.model import Campaign, source_of, space_of
from tailwave.campaign.output import Output
from tailwave.campaign.units import quantity
from tailwave.errors import InputError, suggest
from tailwave.methods.arrays import Array
from tailwave.methods.rounds import Problem
from tailwave.solvers.outcome import Outcome
from tailwave.solvers.selection import label_of, select, unit_of

Units = Mapping[str, str]
"""The solver's outputs, each with the unit that it states, which may be empty."""


@contextmanager
def _blaming(campaign: Campaign, key: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(": ".join(filter(None, [source_of(campaign), key, str(error)]))) from None


def _limits(campaign: Campaign, units: Units) -> list[tuple[Output, float, bool]]:
    """Each output that has a limit, the limit in its unit, and whether it fails above it."""
    given, fails, chosen = campaign.analysis.threshold, campaign.analysis.fails, campaign.output
    if given is None:
        return []
    limits = []
    for name, limit in given.items() if isinstance(given, dict) else [(chosen.name, given)]:
        output = chosen.model_copy(
            update={} if name == chosen.name else {"name": name, "unit": None}
        )
        side = fails.get(name or "", "above") if isinstance(fails, dict) else fails
        with _blaming(campaign, "analysis.threshold"):
            limits.append((output, quantity(limit, unit_of(output, units)), side == "above"))
    return limits


def has_margin(campaign: Campaign) -> bool:
    """Whether the method sees one margin in place of several outputs with a limit each."""
    return isinstance(campaign.analysis.threshold, dict)


def problem_of(campaign: Campaign, units: Units) -> Problem:
    analysis, unit = campaign.analysis, unit_of(campaign.output, units)
    limits = _limits(campaign, units)
    threshold, above = limits[0][1:] if limits else (None, True)
    if has_margin(campaign):
        threshold, above = 0.0, True
    with _blaming(campaign, "analysis.precision"):
        in_unit = analysis.kind in ("quantile", "moments")
        precision = analysis.wanted_precision(unit if in_unit else None)
    susceptibility = None
    if campaign.susceptibility is not None:
        from tailwave.campaign.bench import susceptibility_of

        susceptibility = susceptibility_of(campaign, unit)
    return Problem(
        space_of(campaign),
        analysis.budget,
        campaign.seed,
        analysis.kind,
        analysis.probabilities,
        threshold,
        above,
        precision,
        susceptibility,
        analysis.options,
    )


def _select(outcomes: Sequence[Outcome], output: Output) -> Array:
    """A lone output answers to any name, but not to that of another output of the same solver."""
    y = select(outcomes, output)
    others = {n for o in outcomes if output.name in o.outputs for n in o.outputs} - {output.name}
    if others:
        y[[outcome.outputs.keys() <= others for outcome in outcomes]] = np.nan
    return y


def levels(campaign: Campaign, units: Units, outcomes: Sequence[Outcome]) -> Array:
    """The number that the method sees of each solve; NaN where there is none.

    Of several limits, it is the largest excess over a limit, as a fraction of that limit.
    """
    if not has_margin(campaign):
        with _blaming(campaign):
            return _select(outcomes, campaign.output)
    names = {name: None for outcome in outcomes for name in outcome.outputs}
    margins = []
    for output, limit, above in _limits(campaign, units):
        with _blaming(campaign, "analysis.threshold"):
            if names and output.name not in names:
                cure = suggest(str(output.name), names)
                raise InputError(f"the solver gives no '{output.name}'. {cure}")
            excess = (_select(outcomes, output) - limit) / (abs(limit) or 1.0)
        margins.append(excess if above else -excess)
    largest: Array = np.max(margins, axis=0)
    return largest


def digest(campaign: Campaign) -> str:
    """Differs between campaigns whose estimates are of different things."""
    asked = campaign.analysis.model_dump(include={"kind", "probability", "threshold", "fails"})
    text = json.dumps([asked, campaign.output.model_dump(exclude_defaults=True)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def heading(campaign: Campaign, units: Units) -> dict[str, Any]:
    """The keys of a result that state the question."""
    analysis, output = campaign.analysis, campaign.output
    stated: dict[str, Any] = {
        "name": campaign.name,
        "kind": analysis.kind,
        "method": analysis.method_name,
        "seed": campaign.seed,
        "budget": analysis.budget,
        "output": {"name": label_of(output, units), "unit": unit_of(output, units)},
        "units": {name: campaign.inputs[name].unit for name in space_of(campaign).names},
    }
    if has_margin(campaign):
        stated["output"] = {"name": "margin", "unit": None}
    if limits := _limits(campaign, units):
        stated["limits"] = [
            {
                "output": label_of(limited, units),
                "threshold": limit,
                "unit": unit_of(limited, units),
                "fails": "above" if above else "below",
            }
            for limited, limit, above in limits
        ]
    return stated
