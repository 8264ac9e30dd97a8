"""A field solver's outputs over directions or points, beside their largest values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tailwave.campaign.model import Campaign
from tailwave.campaign.site import SITE_FIELD
from tailwave.solvers.settings import refuse
from tailwave.solvers.solver import Solver

_MOST_UNASKED = 2_000
"""Samples of a pattern that `[output]` does not name: with their axes, about 64 kB a solve."""


@dataclass(frozen=True)
class FieldSolver(Solver):
    """By output, `distances` has the least and the most that may be meant by its distance, in m."""

    distances: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    swept: tuple[float, float] = (0, float("inf"))
    """Its lowest and its highest frequency."""


def field_solver(
    campaign: Campaign,
    solver: Solver,
    distances: Mapping[str, tuple[float, float]],
    swept: Sequence[float],
) -> FieldSolver:
    """With what the campaign's `[site]` adds. An empty one would not show in the identity."""
    keys = vars(solver)
    if site := campaign.site:
        distances = {**distances, SITE_FIELD: (site.distance, site.distance)}
        keys = keys | {"hash_keys": {**solver.hash_keys, "test site": "1"}}
    return FieldSolver(**keys, distances=distances, swept=(min(swept), max(swept)))


def is_stored(name: str, size: int, asked: str | None) -> bool:
    """A whole sphere at each frequency would add megabytes to each solve, so it must be `asked`."""
    return size <= _MOST_UNASKED or name == asked


def check_largest(campaign: Campaign, patterns: Mapping[str, str]) -> None:
    """Explains an `[output]` that looks for a direction in a largest value, a key of `patterns`."""
    name, axes = campaign.output.name or "", set(map(str.casefold, campaign.output.at or ()))
    if name in patterns and axes - {"frequency"}:
        fault = f"'{name}' is the largest anywhere. To choose where, take '{patterns[name]}'."
        raise refuse(campaign, "output.at", fault)
