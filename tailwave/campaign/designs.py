"""From `[design]` to the designs that the search chooses among. It refuses what no solve can
mend."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from tailwave.campaign.design import MOST_VARIABLES, DesignVariable, design_labels
from tailwave.campaign.inputs import Input
from tailwave.campaign.schema import validate
from tailwave.campaign.subject import Subject, space_with
from tailwave.core.arithmetic import evaluate, names_in
from tailwave.core.arrays import Array
from tailwave.core.units import quantity
from tailwave.errors import InputError, suggest
from tailwave.methods.design.designs import Designs, Variable
from tailwave.methods.distributions.marginals import Marginal

_DISTRIBUTION_KEYS = (
    "nominal", "tolerance", "mean", "std", "low", "high", "mode", "location", "scale", "shape",
    "alpha", "beta", "mu", "sigma",
)  # fmt: skip
_DOTTED = re.compile(r"(?<![\w.])[^\W\d]\w*\.[^\W\d]\w*")
_JOINER = "ǀ"
"""Stands for the dot of INPUT.KEY in arithmetic, whose names are of letters alone."""
_REMEMBERED = 4096
"""Distributions. An optimiser's slopes change one input at a time, and SciPy makes a distribution
slowly."""


def _is_percentage(given: Any) -> bool:
    return isinstance(given, str) and given.strip().endswith("%")


def _number(given: Any, unit: str | None) -> float:
    """A percentage counts as a fraction."""
    if _is_percentage(given):
        return quantity(given.strip()[:-1].lstrip("±"), None) / 100
    return quantity(given, unit)


def _as_listed(levels: Mapping[float, Any], percent: bool, value: float) -> float | int | str:
    listed: float | int | str = levels.get(value, f"{100 * value:.12g}%" if percent else value)
    return listed


def _key_of(campaign: Subject, name: str) -> tuple[str, str]:
    owner, _, key = name.rpartition(".")
    if not owner:
        raise InputError(f'write it as INPUT.KEY, like "{name}.nominal" or "{name}.value".')
    if owner not in campaign.inputs:
        raise InputError(f"'{owner}' is not an input. {suggest(owner, campaign.inputs)}")
    entry = campaign.inputs[owner]
    if entry.data is not None or entry.field:
        what = "fitted to a table" if entry.data else "a random field"
        raise InputError(
            f"{owner} is {what}, which a search cannot vary. Declare a plain distribution."
        )
    own = (
        ["value"]
        if entry.fixed
        else [k for k in _DISTRIBUTION_KEYS if getattr(entry, k) is not None]
    )
    if key not in own and (entry.fixed or entry.values or key not in ("low", "high")):
        raise InputError(f"{owner} has no '{key}' to vary. {suggest(key, own)}")
    return owner, key


def _variable(campaign: Subject, name: str, given: DesignVariable) -> Variable:
    owner, key = _key_of(campaign, name)
    written: Sequence[Any] = given.values or [given.low, given.high]
    if key == "value" and (labels := design_labels(campaign.design, owner)):
        if not isinstance(campaign.inputs[owner].value, str):
            raise InputError(f"{owner} is a number, so list plain numbers, in its own unit.")
        numbers, percent = [float(labels.index(label)) for label in labels], False
    else:
        if isinstance(campaign.inputs[owner].value, str):
            raise InputError(f"{owner} is a text, so list the texts to choose among.")
        percent = _is_percentage(written[0])
        if percent and key not in ("tolerance", "std"):
            raise InputError("only a tolerance or a std can be a percentage. Give numbers.")
        if any(_is_percentage(value) != percent for value in written):
            raise InputError("it mixes percentages and numbers. Keep to one of them.")
        numbers = [_number(value, campaign.inputs[owner].unit) for value in written]
    if given.values is None and not numbers[0] < numbers[1]:
        raise InputError(
            f"the range from {given.low} to {given.high} is empty. Put low below high."
        )
    if len(set(numbers)) < len(numbers):
        raise InputError("a value is listed twice. Remove one.")
    # A level such as "2 nF" is shown as the number that [inputs] takes.
    kept = {
        number: value
        for number, value in zip(numbers, given.values or (), strict=False)
        if percent or key == "value" or not isinstance(value, str)
    }
    levels = tuple(sorted(numbers)) if given.values else ()
    shown = partial(_as_listed, kept, percent)
    return Variable(owner, key, min(numbers), max(numbers), levels, shown)


def _changed_input(entry: Input, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The entry of `[inputs]` with these keys in place of its own."""
    return entry.model_dump(exclude_none=True) | dict(keys)


def chosen_inputs(campaign: Subject, values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The entries of `[inputs]` that a design's `values`, by INPUT.KEY, change."""
    changes: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        owner, _, key = name.rpartition(".")
        changes.setdefault(owner, {})[key] = value
    return {name: _changed_input(campaign.inputs[name], keys) for name, keys in changes.items()}


class _Distributions:
    """θ to the distributions of the uncertain inputs that it changes."""

    def __init__(self, inputs: Mapping[str, Input], variables: Sequence[Variable]) -> None:
        self._inputs, self._variables = inputs, variables
        self.places: dict[str, list[int]] = {}
        for place, variable in enumerate(variables):
            if variable.key != "value":
                self.places.setdefault(variable.input, []).append(place)
        self.of = lru_cache(_REMEMBERED)(self._of)

    def _of(self, name: str, values: tuple[float, ...]) -> Marginal:
        variables = [self._variables[place] for place in self.places[name]]
        keys = {v.key: v.shown(value) for v, value in zip(variables, values, strict=True)}
        try:
            return validate(Input, _changed_input(self._inputs[name], keys), "").marginal
        except InputError as error:
            stated = ", ".join(f"{name}.{key} = {value}" for key, value in keys.items())
            raise InputError(
                f"design: with {stated}, the distribution is impossible: {error}"
            ) from None

    def __call__(self, theta: Array) -> dict[str, Marginal]:
        return {n: self.of(n, tuple(theta[places].tolist())) for n, places in self.places.items()}


def _cost(campaign: Subject, text: str, variables: Sequence[Variable]) -> Callable[[Array], float]:
    """The expression may also name the keys that the search leaves alone."""
    constants = {
        f"{name}.{key}": _number(value, entry.unit)
        for name, entry in campaign.inputs.items()
        for key in ("value", *_DISTRIBUTION_KEYS)
        if (value := getattr(entry, key)) is not None
        and not (entry.fixed and isinstance(value, str))
    }
    varied = [variable.name for variable in variables]
    known = [*dict.fromkeys([*varied, *constants])]
    for name in _DOTTED.findall(text):
        if name not in known:
            raise InputError(f"'{name}' is no key of an input. {suggest(name, known)}")
        if name.endswith(".value") and design_labels(campaign.design, name.removesuffix(".value")):
            raise InputError(f"'{name}' is a text, and takes no arithmetic.")
    joined = _DOTTED.sub(lambda match: match[0].replace(".", _JOINER), text)

    def cost(theta: Array) -> float:
        values = constants | dict(zip(varied, theta.tolist(), strict=True))
        try:
            return evaluate(joined, {name.replace(".", _JOINER): v for name, v in values.items()})
        except InputError as error:
            raise InputError(str(error).replace(_JOINER, ".")) from None

    corners = itertools.product(*((variable.low, variable.high) for variable in variables))
    for corner in corners:
        cost(np.array(corner))
    if not {name.replace(_JOINER, ".") for name in names_in(joined)} & set(varied):
        raise InputError(f"it names no variable of [design]. {suggest('', varied)}")
    return cost


def designs_of(campaign: Subject, target: float | None, minimize: str | None) -> Designs:
    """An InputError names the key at fault."""
    if not campaign.design or len(campaign.design) > MOST_VARIABLES:
        raise InputError(
            f'design: kind = "design" needs a [design] table of 1 to {MOST_VARIABLES} variables, '
            'like "C.nominal" = { low = 1, high = 22 }.'
        )
    variables = []
    for name in sorted(campaign.design):
        try:
            variables.append(_variable(campaign, name, campaign.design[name]))
        except InputError as error:
            raise InputError(f'design."{name}": {error}') from None
    distributions = _Distributions(campaign.inputs, variables)
    for name, places in distributions.places.items():
        for corner in itertools.product(*((variables[p].low, variables[p].high) for p in places)):
            distributions.of(name, corner)
    try:
        cost = None if minimize is None else _cost(campaign, minimize, variables)
    except InputError as error:
        raise InputError(f"analysis.minimize: {error}") from None
    return Designs(
        tuple(variables),
        target,
        cost,
        distributions,
        lambda t: space_with(campaign, distributions(t)),
    )
