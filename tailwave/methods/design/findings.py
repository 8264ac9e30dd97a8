"""What the surrogate says around the chosen design. None of it has an interval."""

import math
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.design import Lever, TradeOff
from tailwave.errors import InputError
from tailwave.methods.design.forecast import DesignForecast
from tailwave.methods.design.optimum import cost_of, improve

_AIMS = ((3, 10, 30), (1 / 3, 1 / 10))
"""Multiples of the chosen design's aim, outwards from it, at which the least cost is sought."""
_MOST_AIM = 0.5
_LEVER_STEP = 0.1
"""Of a range. A list moves by one level."""


def trade_off(forecast: DesignForecast, theta: Array) -> TradeOff | None:
    """The least cost at several failure probabilities, by rising cost."""
    designs = forecast.joint.designs
    if designs.cost is None:
        return None
    found = {cost_of(designs, theta): forecast.failure(theta)}
    for aims in _AIMS:
        start = theta
        for aim in aims:
            if aim * forecast.p < _MOST_AIM:
                other = replace(forecast, p=aim * forecast.p)
                start = improve(other, [start], nodes=2).theta
                found.setdefault(cost_of(designs, start), other.failure(start))
    costs = sorted(found)
    return TradeOff(cost=np.array(costs), failure=np.array([found[cost] for cost in costs]))


def levers(forecast: DesignForecast, theta: Array) -> tuple[Lever, ...]:
    """One step of each variable in its better direction, the one that helps most first."""
    designs, found = forecast.joint.designs, []
    before, cost = forecast.failure(theta), cost_of(designs, theta)
    for place, variable in enumerate(designs.variables):
        steps = []
        for sign in (-1, 1):
            moved = theta.copy()
            share = min(max(variable.share(theta[place]) + sign * _LEVER_STEP, 0), 1)
            beside = [level for level in variable.levels if sign * (level - theta[place]) > 0]
            moved[place] = variable.nearest(variable.at(share))
            if variable.levels:
                moved[place] = beside[0 if sign > 0 else -1] if beside else theta[place]
            try:
                if forecast.depths(moved)[1] <= 0:
                    steps.append((forecast.failure(moved), moved))
            except InputError:
                continue
        failure, moved = min(steps, key=lambda pair: pair[0], default=(before, theta))
        if failure < before:
            extra = cost_of(designs, moved) - cost if designs.cost else math.nan
            value = variable.shown(float(moved[place]))
            found.append(
                Lever(variable=variable.name, to=value, factor=failure / before, cost=extra)
            )
    return tuple(sorted(found, key=lambda lever: lever.factor))
