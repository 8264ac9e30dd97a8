"""Every solve as a row of a table."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tailwave.campaign.subject import arguments_of
from tailwave.core.outcome import UNSOLVED, Outcome, axes_of
from tailwave.core.response import Response
from tailwave.core.units import convert
from tailwave.engine.study import LoadedStudy
from tailwave.errors import InputError
from tailwave.exchange.columns import cells, header, input_cells, input_headers
from tailwave.readers.tables import write_csv

BOOKKEEPING = ("round", "kind", "weight", "status", "reason", "seconds")
SELECTED = "selected"
# A spreadsheet has 16,384 columns, and a complex sample takes two.
_MOST_SAMPLES = 8000


def _status(outcome: Outcome) -> tuple[str, str, float | None]:
    if outcome is UNSOLVED:
        return "pending", "", None
    if outcome.error is not None:
        return "failed", outcome.error, outcome.seconds
    return "suspect" if outcome.suspect else "done", "; ".join(outcome.suspect), outcome.seconds


def too_wide(study: LoadedStudy) -> set[str]:
    """The outputs over time, angle or position whose samples no spreadsheet has the columns for."""
    grids: dict[str, dict[bytes, int]] = {}
    scanner, large = study.criterion.scanner, set[str]()
    for outcome in study.store.outcomes.values():
        for name, value in outcome.outputs.items():
            if not isinstance(value, Response):
                continue
            if value.is_sweep and not (scanner and scanner.takes(value)):
                continue
            if value.size > _MOST_SAMPLES:
                large.add(name)
            else:
                grid = b"".join(axis.at.tobytes() for axis in value.axes)
                grids.setdefault(name, {})[grid] = len(value.values)
    most = _MOST_SAMPLES // max(len(grids), 1)
    return large | {name for name, sizes in grids.items() if sum(sizes.values()) > most}


def _shown(outcome: Outcome, units: Mapping[str, str], wide: set[str]) -> Outcome:
    """A column has one unit, whichever each solve stated."""
    if not (wide and outcome.outputs) and outcome.units.items() <= units.items():
        return outcome
    outputs = {name: value for name, value in outcome.outputs.items() if name not in wide}
    stated = dict(outcome.units)
    for name, value in outputs.items():
        if (unit := stated.get(name)) and (usual := units.get(name)) and unit != usual:
            with suppress(InputError):
                values = convert(outcome.response(name).values, unit, usual)
                outputs[name] = (
                    Response(axes, values) if (axes := axes_of(value)) else values.item()
                )
                stated[name] = usual
    return replace(outcome, outputs=outputs, units=stated)


def solves_table(study: LoadedStudy) -> tuple[list[str], Iterator[list[object]]]:
    """The titles, and a row for each point that was drawn or imported."""
    store, campaign = study.store, study.campaign
    outcomes = [store.outcomes.get(origin, UNSOLVED) for origin in store.origins]
    y = study.criterion.assess(outcomes).stress.tolist()
    wide = too_wide(study)
    outcomes = [_shown(outcome, study.units, wide) for outcome in outcomes]
    units = {place: o.units.get(place.name) for o in outcomes for place, _ in cells(o)}
    # What the method saw has a column of its own where it is not simply the one output.
    derived = len(units) > 1 or any(
        outcome.error is None and list(outcome.outputs.values()) != [level]
        for outcome, level in zip(outcomes, y, strict=True)
    )
    unit = store.heading["output"]["unit"]
    if not derived:
        units = dict.fromkeys(units, unit)
    titles = input_headers(campaign.inputs)
    titles += [
        header(place.title if derived else store.heading["output"]["name"], stated)
        for place, stated in units.items()
    ]
    titles += [header(SELECTED, unit)] * derived
    # An input may be called "weight" too.
    titles += [f"solve {name}" if name in campaign.inputs else name for name in BOOKKEEPING]

    def rows() -> Iterator[list[object]]:
        for index, drawn in enumerate(store.rounds):
            for row, point in enumerate(arguments_of(campaign, drawn.points)):
                key = store.starts[index] + row
                numbers = dict(cells(outcomes[key]))
                yield [
                    *input_cells(campaign.inputs, point),
                    *(numbers.get(place) for place in units),
                    *[y[key]] * derived,
                    index + 1,
                    f"coarse {drawn.kind}" if drawn.coarse else drawn.kind,
                    None if drawn.weight is None else drawn.weight[row],
                    *_status(outcomes[key]),
                ]

    return titles, rows()


def export(study: LoadedStudy, path: Path) -> int:
    """Writes `solves_table`, and gives the number of its rows."""
    write_csv(path, *solves_table(study))
    return study.store.starts[-1]
