"""From the columns of many blocks to each solve's outputs, with their units and axes."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Value, axes_of, samples
from tailwave.core.response import ROW, TIME, Axis, Response
from tailwave.core.units import convert, is_decibel
from tailwave.errors import InputError
from tailwave.readers.formats.names import is_pass, sure_axis
from tailwave.readers.formats.roles import position
from tailwave.readers.formats.series import Series, fold
from tailwave.readers.formats.text import cut_short

_PART = re.compile(r"(re|im|real|imag|arg)\((.+)\)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Curve:
    """A column of results. `solves`, of shape (rows,), says to which solve each row belongs.

    Each of its `coordinates` has a value for each row, or one for all.
    """

    result: Series
    coordinates: tuple[Series, ...]
    solves: Array


@dataclass(frozen=True)
class _Coordinate:
    axis: Axis
    marked: bool


def part_of(name: str) -> tuple[str, str]:
    """The output that a name such as re(S21) is a part of, and the part: re, im, arg or none."""
    match = _PART.fullmatch(name)
    return (match[2], match[1].lower()[:2].replace("ar", "arg")) if match else (name, "")


def by_name(curves: Iterable[Curve]) -> dict[str, list[Curve]]:
    """The curves of each result."""
    found: dict[str, list[Curve]] = {}
    for curve in curves:
        found.setdefault(curve.result.name, []).append(curve)
    return found


def values_of(curves: Sequence[Curve], unit: str | None) -> dict[int, Value]:
    """One result in `unit`, by solve. Where a solve has it over axes, a lone number is left out."""
    alike: dict[frozenset[str], list[Curve]] = {}
    for curve in curves:
        alike.setdefault(frozenset(c.axis for c in curve.coordinates if c.axis), []).append(curve)
    shapes = sorted(alike, key=len)
    if len(shapes) > 1 and not shapes[-2] < shapes[-1]:
        over = " and over ".join(", ".join(sorted(shape)) for shape in shapes[-2:])
        raise InputError(f"has '{curves[0].result.name}' over {over}. Export one of them.")
    return {solve: value for shape in shapes for solve, value in _joined(alike[shape], unit)}


def _joined(curves: list[Curve], unit: str | None) -> Iterator[tuple[int, Value]]:
    values = np.concatenate([curve.result.numbers(unit, missing=True) for curve in curves])
    solves = np.concatenate([curve.solves for curve in curves])
    # In a wide table, a curve is empty where only the others have samples.
    kept = np.concatenate([c.result.filled | (not c.result.settings) for c in curves])
    coordinates = _coordinates(curves)
    order = np.flatnonzero(kept & (solves >= 0))
    order = order[np.argsort(solves[order], kind="stable")]
    starts = np.flatnonzero(np.diff(solves[order], prepend=-1))
    if not coordinates and len(starts) == len(order):
        yield from zip(solves[order].tolist(), values[order].tolist(), strict=True)
        return
    if len(starts) < len(order):
        for coordinate in coordinates:
            _check_whole(coordinate.axis, coordinate.marked, solves)
    for rows in np.split(order, starts[1:]) if len(order) else ():
        yield int(solves[rows[0]]), _value(values, coordinates, rows)


def _coordinates(curves: list[Curve]) -> list[_Coordinate]:
    """Each coordinate over the rows of all `curves`, in one unit. It is NaN where one lacks it."""
    listed: dict[tuple[str, bool], dict[int, Series]] = {}
    for number, curve in enumerate(curves):
        for entry in curve.coordinates:
            listed.setdefault((entry.axis or entry.name, bool(entry.axis)), {})[number] = entry
    sizes, found = [len(curve.solves) for curve in curves], []
    for (name, marked), entries in listed.items():
        first, texts = next(iter(entries.values())), {"": 0}
        same = all(e.source is first.source or _equal(e, first) for e in entries.values())
        if not marked and (
            (same and len(entries) == len(curves) and len(position(first)) == 1)
            or (len(entries) < len(curves) and not is_pass(name))
        ):
            continue
        parts = []
        for number, size in enumerate(sizes):
            if (own := entries.get(number)) is None:
                at = np.array([np.inf])
            elif own.numeric or marked:
                at = (own.values if own.unit == first.unit else own.numbers(first.unit)).real
                lacking = ~np.isfinite(at) & (curves[number].solves >= 0)
                if marked and lacking.any():
                    raise own.fault(int(lacking.argmax()), "is no number. Give one in each row.")
            else:
                at = np.array([texts.setdefault(text, len(texts)) for text in own.texts()], float)
            parts.append(np.broadcast_to(at, size))
        found.append(_Coordinate(Axis(name, first.unit or "", np.concatenate(parts)), marked))
    return found


def _equal(one: Series, other: Series) -> bool:
    settings = isinstance(one.source, np.ndarray) and isinstance(other.source, np.ndarray)
    return settings and one.unit == other.unit and np.array_equal(one.source, other.source)  # type: ignore[arg-type]


def _check_whole(axis: Axis, marked: bool, solves: Array) -> None:
    """Refuses an axis that runs through the same values again and again, and stops midway."""
    at = axis.at
    changed = int((at != at[0]).argmax())
    again = np.flatnonzero(at[changed:] == at[0]) if changed else np.zeros(0, int)
    if not marked or not len(again) or solves[changed] != solves[0]:
        return
    period = changed + int(again[0])
    # A transient may end when its energy has gone, and a path may return to where it started.
    regular = sure_axis(axis.name, axis.unit) not in (None, TIME) or len(at) > 2 * period + 1
    if regular and len(at) % period and np.array_equal(at[period:], at[:-period]):
        raise cut_short(f"its last run over {axis.name} has {len(at) % period} of {period} rows")


def _value(values: Array, coordinates: list[_Coordinate], rows: Array) -> Value:
    """The output at `rows`. A coordinate that is no axis by name becomes one if it varies."""
    passes = [c for c in coordinates if not c.marked and is_pass(c.axis.name)]
    others = [c for c in coordinates if not any(c is p for p in passes)]
    for coordinate in passes if any(c.marked for c in others) else ():
        rows = rows[~(coordinate.axis.at[rows] < coordinate.axis.at[rows].max())]
    axes = []
    for coordinate in others:
        at = coordinate.axis.at[rows]
        if coordinate.marked or (np.isfinite(at).all() and (at != at[0]).any()):
            axes.append(replace(coordinate.axis, at=at))
    if not axes and len(rows) > 1:
        axes = [Axis(ROW, "", np.arange(1.0, len(rows) + 1))]
    return samples(axes, values[rows])


def paired(
    outputs: dict[str, Value], units: dict[str, str], apart: Collection[str] = ()
) -> tuple[dict[str, Value], dict[str, str]]:
    """Joins re(X) and im(X), or X and arg(X), into a complex X, unless one is to stay `apart`."""
    parts = {part_of(name): name for name in outputs}
    kept = set(map(fold, apart))
    values, stated = dict(outputs), dict(units)
    for (base, part), second in parts.items():
        first = parts.get((base, "re" if part == "im" else ""))
        if part not in ("im", "arg") or first is None or fold(second) in kept:
            continue
        if (part == "im" and fold(first) in kept) or is_decibel(units.get(first)):
            continue
        if (joined := combine(outputs, units, first, second, polar=part == "arg")) is not None:
            del values[first], values[second]
            values[base], unit = joined, stated.pop(first, None)
            stated.pop(second, None)
            stated |= {} if unit is None else {base: unit}
    return values, stated


def combine(
    outputs: dict[str, Value], units: dict[str, str], first: str, second: str, polar: bool = False
) -> Value | None:
    """The complex output of two real ones on the same axes; None if they are not such."""
    one, other = outputs[first], outputs[second]
    a, b = (np.asarray(v.values if isinstance(v, Response) else v) for v in (one, other))
    places = [[axis.at.tobytes() for axis in axes_of(value)] for value in (one, other)]
    if (
        places[0] != places[1]
        or np.iscomplexobj(a)
        or np.iscomplexobj(b)
        or (polar and (a < 0).any())
    ):
        return None
    with np.errstate(all="ignore"):
        if polar:
            values = a * np.exp(1j * convert(b, units.get(second) or "deg", "rad"))
        else:
            unit = units.get(first)
            values = a + 1j * (convert(b, units.get(second, unit), unit) if unit else b)
    return replace(one, values=values) if isinstance(one, Response) else complex(values)
