"""Every solve as a row of a table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from tailwave.campaign.model import arguments_of
from tailwave.core.outcome import Outcome
from tailwave.core.response import Response
from tailwave.engine import setup
from tailwave.engine.study import LoadedStudy
from tailwave.exchange.columns import cells, header, input_cells, input_headers
from tailwave.measurement.selection import in_units
from tailwave.readers.tables import write_csv

BOOKKEEPING = ("round", "kind", "weight", "status", "reason", "seconds")
SELECTED = "selected"
_UNSOLVED = Outcome(error="")
# A spreadsheet has 16,384 columns, and a complex sample takes two.
_MOST_SAMPLES = 8000


def _status(outcome: Outcome) -> tuple[str, str, float | None]:
    if outcome is _UNSOLVED:
        return "pending", "", None
    if outcome.error is not None:
        return "failed", outcome.error, outcome.seconds
    return "suspect" if outcome.suspect else "done", "; ".join(outcome.suspect), outcome.seconds


def too_wide(study: LoadedStudy) -> set[str]:
    """The outputs over time, angle or position whose samples no spreadsheet has the columns for."""
    grids: dict[str, dict[bytes, int]] = {}
    for outcome in study.store.outcomes.values():
        for name, value in outcome.outputs.items():
            if isinstance(value, Response) and not value.is_sweep:
                grid = b"".join(axis.at.tobytes() for axis in value.axes)
                grids.setdefault(name, {})[grid] = len(value.values)
    most = _MOST_SAMPLES // max(len(grids), 1)
    return {name for name, sizes in grids.items() if sum(sizes.values()) > most}


def _shown(outcome: Outcome, units: Mapping[str, str], wide: set[str]) -> Outcome:
    """A column has one unit, whichever each solve stated."""
    if not (wide and outcome.outputs) and outcome.units.items() <= units.items():
        return outcome
    kept = {name: value for name, value in outcome.outputs.items() if name not in wide}
    return in_units(replace(outcome, outputs=kept), units)


def solves_table(study: LoadedStudy) -> tuple[list[str], Iterator[list[object]]]:
    """The titles, and a row for each point that was drawn or imported."""
    store, campaign = study.store, study.campaign
    outcomes = [store.outcomes.get(origin, _UNSOLVED) for origin in store.origins]
    y = setup.levels(campaign, study.units, outcomes).tolist()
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
