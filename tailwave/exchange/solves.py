"""A user's file of solves made elsewhere, as points and outcomes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tailwave.campaign.inputs import Input
from tailwave.campaign.output import for_lines
from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, Value, axes_of, samples
from tailwave.core.response import Response
from tailwave.core.units import convert, measures
from tailwave.engine.study import LoadedStudy
from tailwave.errors import InputError
from tailwave.exchange.export import BOOKKEEPING, SELECTED
from tailwave.exchange.outputs import asked_outputs, base_of, named_results, stored_unit
from tailwave.exchange.points import SolveNumbers, check_fixed, locate, points
from tailwave.exchange.tidying import UNSOLVED, Tidying
from tailwave.measurement.description import accounted
from tailwave.measurement.doubts import DROPPED, Keys, of_column
from tailwave.measurement.finite import not_finite
from tailwave.readers.formats import citing, read_sheet
from tailwave.readers.formats.curves import Curve, paired, values_of
from tailwave.readers.formats.roles import Roles, codes, inferred_roles, marked_roles
from tailwave.readers.formats.series import Block, Series, Sheet, find
from tailwave.readers.formats.single import Found
from tailwave.readers.tables.statuses import Status

_NO_OUTPUTS = {*BOOKKEEPING, SELECTED}
_DRAWS = 1000
_FILE = "The imported file"
_FLAGS = Keys("--column to `import`", "--unit to `import`")


@dataclass(frozen=True)
class ImportedSolves:
    """Each solve's first row in the file, its point, and how far rounding may have moved that.

    `x` has the uncertain inputs as the solver gets them, and then the fixed ones that a design
    search varies. An outcome is None where the row has no result yet.
    """

    rows: list[int]
    x: Array
    rounding: Array
    outcomes: list[Outcome | None]
    headers: list[str]
    """Of the columns that were read as outputs."""
    format: str
    cautions: list[str]
    apart: list[int]
    """The rows of the other model: coarse ones where the real one's are wanted, or the reverse."""


@dataclass(frozen=True)
class Choice:
    """The `column` of the campaign's output and the `unit` of its numbers, if the user says."""

    column: str | None = None
    unit: str | None = None


def usual_points(study: LoadedStudy) -> Array:
    """A fixed sample of the uncertain inputs, of shape (draws, inputs)."""
    space = space_of(study.campaign)
    return space.values(np.random.default_rng(0).standard_normal((_DRAWS, space.dimension)))


def varied_inputs(study: LoadedStudy) -> dict[str, Input]:
    """The inputs that tell solves apart: the uncertain ones, and those of a design search."""
    inputs = study.campaign.inputs
    designed = dict.fromkeys(name for drawn in study.store.rounds for name in drawn.points.design)
    names = (*space_of(study.campaign).inputs, *designed)
    return {part: inputs[name] for name in names for part in inputs[name].parts(name)}


@dataclass(frozen=True)
class _Part:
    """The results of a block that share the `place` of their inputs."""

    block: Block
    place: Mapping[str, Series]
    coordinates: tuple[Series, ...]
    results: list[Series]
    roles: Roles


def _parts(study: LoadedStudy, sheet: Sheet, block: Block, wanted: set[str]) -> Iterator[_Part]:
    """Sorts the columns of `block`. Those that are `wanted` are results."""
    spelled = study.campaign.solver.get("names", {})
    varied = {name: spelled.get(name, name) for name in varied_inputs(study)}
    given = study.campaign.inputs
    fixed = {n: spelled.get(n, n) for n, entry in given.items() if entry.fixed and n not in varied}
    shared = locate(block, varied)
    rest = [c for c in block.columns if c not in shared.values()]
    settings = tuple(s for s in block.settings if s not in shared.values())
    shared |= locate(replace(block, columns=tuple(rest), settings=settings), fixed, fixed=True)
    rest = [c for c in rest if c not in shared.values()]
    kept = [
        c
        for c in rest
        if c.name in wanted or c.name.casefold().removeprefix("solve ") not in _NO_OUTPUTS
    ]
    if block.marked:
        roles = marked_roles(kept)
    else:
        columns = [shared[n] for n in varied if n in shared and shared[n] in block.columns]
        exact = [np.asarray(c.values if c.numeric else c.texts()) for c in columns]
        solves = codes(np.zeros(len(block.rows)), *exact)
        roles = inferred_roles(kept, solves, wanted, sheet.plain, points=True)
    coordinates = (*roles.coordinates, *(s for s in settings if s not in shared.values()))
    missing = {name: called for name, called in (varied | fixed).items() if name not in shared}
    bare = [result for result in roles.results if not (result.settings and missing)]
    placed = [result for result in roles.results if result.settings and missing]
    own = [(result, locate(Block((), (), result.settings), missing)) for result in placed]
    bare += [result for result, place in own if not place]
    if bare or not own:
        yield _Part(block, shared, coordinates, bare, roles)
    for result, place in own:
        if place:
            others = tuple(s for s in result.settings if s not in place.values())
            named = replace(result, settings=others or (Series("", None, np.zeros(1)),))
            yield _Part(block, shared | place, coordinates, [named], roles)


def _curves(
    study: LoadedStudy, parts: list[_Part], solves: SolveNumbers, statuses: list[Status]
) -> tuple[list[Curve], dict[int, set[Status]]]:
    """Every result with the solve of each of its rows, and each solve's share of `statuses`."""
    varied, usual = varied_inputs(study), space_of(study.campaign).as_table(usual_points(study))
    sizes = np.median(np.abs(usual), axis=0).tolist()
    typical = dict(zip(varied, sizes, strict=False))
    typical |= {n: abs(float(e.value or 0.0)) for n, e in varied.items() if n not in typical}
    first = parts[0]
    others = [s.name for s in (*first.block.columns, *first.block.settings)]
    others += [s.name for result in first.results[:1] for s in result.settings]
    located = points([part.place for part in parts], varied, typical, others)
    for name, entry in study.campaign.inputs.items():
        if entry.fixed and name not in varied:
            check_fixed(list(dict.fromkeys(p.place[name] for p in parts if name in p.place)), entry)
    curves, flags = [], defaultdict(set)
    for part, (x, rounding) in zip(parts, located, strict=True):
        swept = len(x) == 1 or any(c.axis or len(c.texts()) > 1 for c in part.coordinates)
        own = solves.of(x, rounding, part.block.rows, swept)
        for solve, status in zip(own.tolist(), statuses, strict=False):
            flags[solve].add(status)
        if unsolved := [solve for solve, found in flags.items() if found & set(UNSOLVED)]:
            own = np.where(np.isin(own, unsolved), -1, own)
        curves += [Curve(r, (*part.coordinates, *r.settings), own) for r in part.results]
    return curves, flags


def _copies(outputs: dict[str, Value]) -> list[dict[str, Value]]:
    """Points that were rounded alike have every sample twice or more, and are as many solves."""
    taken: dict[str, list[Value]] = {}
    for name, value in outputs.items():
        if not isinstance(value, Response):
            return [outputs]
        sample = codes(*(axis.at for axis in axes_of(value)))
        counts = np.bincount(sample)
        if counts.min() == 1 or counts.min() != counts.max():
            return [outputs]
        taken[name] = [
            samples(
                [replace(axis, at=axis.at[rows]) for axis in axes_of(value)], value.values[rows]
            )
            for rows in np.argsort(sample, kind="stable").reshape(len(counts), -1).T
        ]
    if len({len(values) for values in taken.values()}) != 1:
        return [outputs]
    return [dict(zip(taken, values, strict=True)) for values in zip(*taken.values(), strict=True)]


def _outcome(
    study: LoadedStudy, outputs: dict[str, Value], units: dict[str, str], flags: set[Status]
) -> Outcome:
    numbers = (v.values if isinstance(v, Response) else v for v in outputs.values())
    if "failed" in flags or not any(np.isfinite(each).any() for each in numbers):
        return Outcome(error="it failed where it was solved")
    own = {name: unit for name, unit in units.items() if name in outputs}
    values, stated = paired(outputs, own, apart=asked_outputs(study) - set(study.units))
    doubts = ("it was marked suspect where it was solved",) * ("suspect" in flags)
    outcome = Outcome(values, stated, suspect=doubts)
    return replace(
        outcome, error=not_finite(outcome, study.campaign.output, study.criterion.judged)
    )


def _declared(result: Series, unit: str) -> Series:
    if (own := (result := result.declared(unit)).unit or "") != unit and not (
        measures(own, unit) and convert(2.0, own, unit) == 2.0
    ):
        raise InputError(f"'{result.title}' states a unit other than {unit}. Remove --unit.")
    return result


def _explained(
    study: LoadedStudy, outcome: Outcome, used: list[Found], file: str, sheet: Sheet
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """How the columns `used` were read, and what was assumed, as this first good solve shows."""
    found = [
        replace(each, value=outcome.outputs[each.name], unit=outcome.units.get(each.name))
        for each in used
        if each.name in outcome.outputs
    ]
    output = for_lines(study.campaign.output) if study.campaign.limit else study.campaign.output
    # Each round has a file of its own, and the doubts of all are to count as one.
    assumed = [text for each in found for text in of_column(_FILE, each, sheet, output, _FLAGS)]
    # A row that is left out is a solve that is not there, unless it is a sample of one.
    if sheet.cautions and any(
        axes_of(f.value) and not f.column.settings for f in found if f.column
    ):
        assumed.append(f"{_FILE}: {DROPPED}")
    return (accounted(file, found),), tuple(assumed)


def read_solves(study: LoadedStudy, path: Path, choice: Choice, coarse: bool) -> ImportedSolves:
    """The solves of a table or of a solver's own export, in the order of the file."""
    whole = {*study.units, *asked_outputs(study)}
    wanted = whole | {choice.column} if choice.column else whole
    campaign, spelled = study.campaign, study.campaign.solver.get("names", {})
    tidying = Tidying(
        {spelled.get(p, p): e.unit for name, e in campaign.inputs.items() for p in e.parts(name)},
        {name: study.units.get(name) or campaign.output.unit for name in wanted},
        coarse,
    )
    sheet = read_sheet(path, [*tidying.inputs, *wanted], tidying)
    with citing(path):
        if not any(len(block.rows) for block in sheet.blocks):
            raise InputError("has no rows under its header. Add the solves.")
        solves = SolveNumbers()
        parts = [part for block in sheet.blocks for part in _parts(study, sheet, block, wanted)]
        curves, flags = _curves(study, parts, solves, tidying.statuses)
        counters = [column.title for part in parts for column in part.roles.counters]
        results = named_results(study, curves, counters, choice.column)
        bases = {name: base_of(name, whole) for name in results}
        decisive = asked_outputs(study) & set(bases.values()) or set(bases.values())
        tried = {solve for solve, found in flags.items() if "failed" in found}
        outputs: dict[int, dict[str, Value]] = defaultdict(dict)
        units: dict[str, str] = {}
        used: dict[str, Found] = {}
        for name, listed in results.items():
            if bases[name] in decisive:
                if choice.unit and "arg(" not in name:
                    listed = [replace(c, result=_declared(c.result, choice.unit)) for c in listed]
                column = listed[0].result
                guessed = len(decisive) == 1 and not any(find([column], n) for n in wanted)
                rivals = parts[0].roles.rivals if guessed else ()
                used.setdefault(bases[name], Found(bases[name], np.nan, None, column, rivals))
            unit = stored_unit(study, bases[name] if "arg(" not in name else name, listed[0].result)
            units |= {} if unit is None else {name: unit}
            for solve, value in values_of(listed, unit).items():
                outputs[solve][name] = value
            for curve in listed if bases[name] in decisive else ():
                tried.update(np.unique(curve.solves[curve.result.filled]).tolist())
        found = [
            (solve, _outcome(study, each, units, flags[solve]) if solve in tried else None)
            for solve in range(len(solves.rows))
            for each in _copies(outputs[solve])
        ]
        read, assumed = next(
            (
                _explained(study, outcome, [*used.values()], path.name, sheet)
                for _, outcome in found
                if outcome and outcome.error is None
            ),
            ((), ()),
        )
    order = [solve for solve, _ in found]
    firsts = [listed[0].result for listed in results.values()]
    return ImportedSolves(
        [solves.rows[solve] for solve in order],
        np.array(solves.x)[order],
        np.array(solves.rounding)[order],
        [outcome and replace(outcome, read=read, assumed=assumed) for _, outcome in found],
        [result.name if result.settings else result.title for result in firsts],
        sheet.format,
        list(sheet.cautions),
        tidying.apart,
    )
