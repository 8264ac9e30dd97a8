"""The distributions of a what-if, from the keys that it changes in `[inputs]`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailwave.campaign.designs import chosen_inputs
from tailwave.campaign.inputs import Input
from tailwave.campaign.model import Campaign
from tailwave.campaign.schema import validate
from tailwave.campaign.subject import fitted_of, space_with
from tailwave.core.units import quantity
from tailwave.errors import InputError, suggest
from tailwave.methods.distributions.fitted.column import FittedColumn
from tailwave.methods.distributions.marginals import Continuous, Discrete, Marginal
from tailwave.methods.distributions.reweighting import Stretched
from tailwave.methods.distributions.space import Space

Changes = Mapping[str, Mapping[str, Any]]
_KEYS = [key for key in Input.model_fields if key not in ("unit", "data", "column", "field")] + [
    "spread"
]


def _factor(given: Any) -> float:
    text = str(given).strip()
    factor = quantity(text.removesuffix("%"), None) / (100 if text.endswith("%") else 1)
    if not 0 < factor < math.inf:
        raise InputError(f"spread must be above 0, not {given}. To halve it, write 0.5.")
    return factor


def _recoded(old: Input, distribution: Marginal, new: Input) -> Marginal:
    """A discrete distribution on the column that the solves have, where names stand as
    positions."""
    if not isinstance(distribution, Discrete):
        if new.fixed or new.values:
            raise InputError(
                "no solve lies on single values. Narrow the distribution, as with spread = 0.2."
            )
        return new.marginal
    values = new.values or ([] if new.value is None else [new.value])
    known = {str(old.argument(code)): code for code in distribution.values.tolist()}
    codes = [
        known.get(str(v), v if v in distribution.values.tolist() and not old.labels else None)
        for v in values
    ]
    if not values or None in codes:
        raise InputError(f"the solves have only the values {', '.join(known)}. Choose among them.")
    weights, order = np.array(new.weights or [1.0] * len(values)), np.argsort(np.array(codes))
    return Discrete(np.array(codes, dtype=float)[order], weights[order] / weights.sum())


def _screened(distribution: Marginal, keys: Mapping[str, Any]) -> Marginal:
    """A kernel distribution, cut at new bounds."""
    assert isinstance(distribution, Continuous)
    if set(keys) - {"low", "high"}:
        raise InputError(
            "a kernel distribution takes only spread, low and high, or a new distribution."
        )
    low, high = validate(Input, {"data": "", **keys}, "").bounds
    cut = Continuous(
        distribution.distribution, max(low, distribution.low), min(high, distribution.high)
    )
    if not cut.mass > 1e-9:
        raise InputError(
            "low and high cut away the whole distribution. Check their values and unit."
        )
    return cut


def _marginal(
    entry: Input, distribution: Marginal, column: FittedColumn | None, given: Mapping[str, Any]
) -> Marginal:
    for key in given:
        if key not in _KEYS:
            raise InputError(f"'{key}' cannot be changed. {suggest(key, _KEYS)}")
    keys = {key: value for key, value in given.items() if key != "spread"}
    base = entry.model_dump(exclude_none=True, exclude={"data", "column"})
    if "distribution" in keys or "value" in keys:
        base = {"unit": entry.unit}
    elif column:
        base |= {"distribution": column.distribution, **column.parameters}
    if "values" in keys:
        base.pop("weights", None)
    if keys and base.get("distribution") == "kernel":
        distribution = _screened(distribution, keys)
    elif keys:
        changed = validate(Input, base | keys, "")
        distribution, entry = _recoded(entry, distribution, changed), changed
    if "spread" not in given:
        return distribution
    if isinstance(distribution, Discrete):
        raise InputError("a discrete input has no spread to change. Change its weights.")
    return Stretched(distribution, entry.centre(distribution), _factor(given["spread"]))


def spaces_of(
    campaign: Campaign, changes: Changes, design: Mapping[str, Any]
) -> tuple[Space, Space]:
    """Before and after the `changes`, both with the values of a chosen `design`."""
    chosen = {n: validate(Input, keys, "") for n, keys in chosen_inputs(campaign, design).items()}
    designed = {name: entry.marginal for name, entry in chosen.items() if not entry.fixed}
    space, fitted = space_with(campaign, designed), fitted_of(campaign)
    distributions = {name: space.marginals[own.start] for name, own in space.inputs.items()}
    entries = changes.values() if isinstance(changes, Mapping) else ()
    if not entries or not all(isinstance(keys, Mapping) and keys for keys in entries):
        raise InputError('name each input and the keys to change, like {"R": {"spread": 0.5}}.')
    changed = {}
    for name, keys in changes.items():
        if name in campaign.inputs and name not in distributions:
            why = "no solve tells what it does"
            if name in chosen:
                why = "the solves that tried the chosen design tell of no other value"
            raise InputError(f"{name} was fixed, so {why}. Run a new campaign.")
        if name not in distributions:
            raise InputError(f"'{name}' is not an input. {suggest(name, distributions)}")
        if name in space.fields:
            raise InputError(f"{name} is a field, which cannot be reweighted. Run a new campaign.")
        column = fitted.columns.get(name) if fitted else None
        try:
            entry = chosen.get(name, campaign.inputs[name])
            changed[name] = _marginal(entry, distributions[name], column, keys)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return space, space_with(campaign, designed | changed)
