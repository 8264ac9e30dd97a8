"""A field solver's outputs over directions or points, beside their largest values."""

from collections.abc import Mapping

from tailwave.campaign.model import Campaign
from tailwave.solvers.settings import refuse

_MOST_UNASKED = 2_000
"""Samples of a pattern that `[output]` does not name: with their axes, about 64 kB a solve."""


def is_stored(name: str, size: int, asked: str | None) -> bool:
    """A whole sphere at each frequency would add megabytes to each solve, so it must be `asked`."""
    return size <= _MOST_UNASKED or name == asked


def check_largest(campaign: Campaign, patterns: Mapping[str, str]) -> None:
    """Explains an `[output]` that looks for a direction in a largest value, a key of `patterns`."""
    name, axes = campaign.output.name or "", set(map(str.casefold, campaign.output.at or ()))
    if name in patterns and axes - {"frequency"}:
        fault = f"'{name}' is the largest anywhere. To choose where, take '{patterns[name]}'."
        raise refuse(campaign, "output.at", fault)
