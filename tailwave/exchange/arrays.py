"""A campaign's solves and its surrogate as arrays, for use from Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailwave.campaign.inputs import Input
from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import UNSOLVED, axes_of
from tailwave.core.response import FREQUENCY
from tailwave.engine.study import LoadedStudy
from tailwave.errors import InputError, suggest
from tailwave.exchange.columns import header, input_headers
from tailwave.measurement.channel import Channel
from tailwave.methods.distributions.fields import RandomField


def stored_sweeps(study: LoadedStudy, name: str | None) -> tuple[Array, Array]:
    """See `Result.sweeps`."""
    store, chosen, names = study.store, study.campaign.output, list(study.units)
    if name is not None and name not in names and (len(names) != 1 or name != chosen.name):
        raise InputError(f"the solver gives no '{name}'. {suggest(name, names)}")
    name = name or chosen.name
    if name is None and len(names) > 1:
        raise InputError(f"the solver gives several outputs: name one. {suggest('', names)}")
    at = chosen.at if name == chosen.name else None
    as_solved = type(chosen)(name=name, reduce=chosen.reduce, at=at)
    outcomes = [store.outcomes.get(origin, UNSOLVED) for origin in store.origins]
    channel = Channel(as_solved, study.units)
    given = (v for o in outcomes for n, v in o.outputs.items() if n == name or len(o.outputs) == 1)
    swept = any(axis.name == FREQUENCY for value in given for axis in axes_of(value))
    found = channel.read(outcomes).spectra(channel.largest) if swept else {}
    if not found:
        raise InputError(f"no solve gave {repr(name) if name else 'its output'} as a sweep.")
    shape = len(outcomes), max(len(s.frequency) for s in found.values())
    is_complex = any(s.phasors is not None for s in found.values())
    frequency, values = (
        np.full(shape, np.nan),
        np.full(shape, np.nan, complex if is_complex else float),
    )
    for key, s in found.items():
        frequency[key, : len(s.frequency)] = s.frequency
        values[key, : len(s.frequency)] = s.values if s.phasors is None else s.phasors
    grids = frequency[list(found)]
    return grids[0] if (grids == grids[0]).all() else frequency, values


def _column(name: str, entry: Input, given: Any) -> Array:
    """As the store holds an input: numbers, or the positions of names."""
    if entry.labels is None:
        try:
            return np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"{name}: give numbers, in the input's own unit.") from None
    labels = [str(label) for label in entry.labels]
    words = [str(word) for word in np.atleast_1d(given)]
    if wrong := [word for word in words if word not in labels]:
        raise InputError(f"{name}: has no value '{wrong[0]}'. {suggest(wrong[0], labels)}")
    return np.array([labels.index(word) for word in words], dtype=float)


def _amplitudes(name: str, field: RandomField, values: Array) -> Array:
    """(n, terms) from the `values` of a random field at one point, or at n."""
    points = len(field.positions)
    if values.ndim > 2 or values.shape[-1] != points:
        raise InputError(f"{name} is a field: give {points} values a point, not {values.shape}.")
    xi = field.amplitudes(np.atleast_2d(values), 0.0)
    if np.isnan(xi).any():
        raise InputError(
            f"{name}: the field cannot take that shape, so no solve tells what it does. It may be "
            "too rough for its covariance or its terms, or in another unit."
        )
    return xi


def points_from(campaign: Campaign, given: Any) -> Array:
    """(n, d) points from a dict of values by input, or from a frame such as `to_pandas` gives."""
    if campaign.analysis.varies_design:
        raise InputError(
            "the solves of a design search are of many designs. Put the chosen one in [inputs], "
            'and run that with kind = "failure".'
        )
    inputs, space = campaign.inputs, space_of(campaign)
    if hasattr(given, "columns"):
        titles = {
            t: name for name, entry in inputs.items() for t in (header(name, entry.unit), name)
        }
        fields = {name: input_headers({name: inputs[name]}) for name in space.fields}
        given = {titles[title]: given[title] for title in given.columns if title in titles} | {
            name: given[own] for name, own in fields.items() if set(own) <= set(given.columns)
        }
    if not isinstance(given, Mapping):
        raise InputError(
            f'give the values by input, like {{"{next(iter(space.inputs))}": [1, 2], …}}.'
        )
    for name, values in given.items():
        if name not in inputs:
            raise InputError(f"'{name}' is not an input. {suggest(str(name), inputs)}")
        if inputs[name].fixed and np.any(np.asarray(values) != inputs[name].value):
            raise InputError(
                f"{name} was fixed at {inputs[name].value}, so no solve tells what it does."
            )
    if missing := [name for name in space.inputs if name not in given]:
        raise InputError(f"no values for {', '.join(missing)}. Give every uncertain input.")
    columns = []
    for name in space.inputs:
        values, field = _column(name, inputs[name], given[name]), space.fields.get(name)
        columns += list(_amplitudes(name, field, values).T) if field else [values]
    if len({c.shape for c in columns} - {(1,)}) > 1 or any(c.ndim > 1 for c in columns):
        shapes = ", ".join(f"{n} {c.shape}" for n, c in zip(space.names, columns, strict=True))
        raise InputError(f"the inputs need one value, or equally many, and have: {shapes}.")
    for name, distribution, column in zip(space.names, space.marginals, columns, strict=True):
        with np.errstate(all="ignore"):
            outside = column[~(distribution.log_density(column) > -np.inf)]
        if len(outside):
            raise InputError(
                f"{name} = {outside[0]:g} lies outside its distribution, where no solve was made. "
                f"Give it in {inputs[name].unit or 'the unit of the campaign'}."
            )
    return np.column_stack(np.broadcast_arrays(*columns))
