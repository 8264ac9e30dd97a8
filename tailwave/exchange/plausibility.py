"""Imported solves that show a slip: a wrong unit, or a file that was cut short."""

from collections.abc import Sequence

import numpy as np

from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.units import is_decibel
from tailwave.engine.study import LoadedStudy
from tailwave.exchange.solves import usual_points
from tailwave.measurement.description import stops_short
from tailwave.readers.formats.text import cut_short

# A distribution gives a value this many standard deviations out once in a billion draws.
_IMPROBABLE = 6.0
# Within the scatter of an input, a factor of five is a slip by a power of ten.
_POWER_OF_TEN = 5.0
# A whole column this much smaller or larger than it should be is in another unit.
_OTHER_UNIT = 100.0
_FEWEST = 3


def _scores(study: LoadedStudy, x: Array) -> Array:
    """How many standard deviations out each entry of `x` (n, d) lies, as its distribution's normal
    score."""
    distributions = space_of(study.campaign).marginals
    with np.errstate(all="ignore"):
        scores = [
            distribution.score(column)
            for distribution, column in zip(distributions, x.T, strict=True)
        ]
    return np.asarray(np.abs(np.column_stack(scores)))


def _shown(study: LoadedStudy, name: str, value: float) -> str:
    entry = study.campaign.inputs.get(name)
    return f"{value:.3g} {(entry and entry.unit) or ''}".rstrip()


def misplaced(study: LoadedStudy, x: Array) -> dict[int, str]:
    """The rows of `x` (n, d) with an input that is off its distribution by a power of ten, and
    why."""
    usual, found = usual_points(study), dict[int, str]()
    sizes = np.median(np.abs(usual), axis=0)
    with np.errstate(all="ignore"):
        factor = np.abs(x) / sizes
    off = (x != 0) & (sizes > 0) & ((factor > _POWER_OF_TEN) | (factor < 1 / _POWER_OF_TEN))
    wrong = off & ~(_scores(study, x) < _IMPROBABLE)
    # A distribution about zero allows tiny values, but not a column of nothing else.
    wrong |= off & (len(x) >= _FEWEST) & (factor.max(axis=0) < 1 / _OTHER_UNIT)
    for column, name in enumerate(space_of(study.campaign).names):
        if rows := np.flatnonzero(wrong[:, column]).tolist():
            reason = (
                f"outside the range of the inputs by a power of ten: {name} is "
                f"{_shown(study, name, x[rows[0], column])}, where its distribution has about "
                f"{_shown(study, name, sizes[column])}. Check its unit"
            )
            found |= dict.fromkeys(rows, reason)
    return found


def doubts(study: LoadedStudy, x: Array, new: Sequence[Outcome]) -> list[str]:
    """Warnings on earlier solves at `x` (n, d), and on `new` outcomes beside the stored ones."""
    told = []
    scores = _scores(study, x) if len(x) else x
    for column, name in enumerate(space_of(study.campaign).names):
        # The very end of a bounded distribution has no finite score, and is no outlier.
        values, usual = x[:, column], usual_points(study)[:, column]
        beyond = np.abs(values - np.median(usual)) > _IMPROBABLE * usual.std()
        if (far := beyond & (scores[:, column] > _IMPROBABLE)).any():
            told.append(
                f"{name} is over {_IMPROBABLE:g} standard deviations outside its distribution in "
                f"{far.sum()} of the solves, as at {_shown(study, name, values[far][0])}. They "
                "train the surrogate: check its unit."
            )
    held = [outcome for outcome in study.store.outcomes.values() if outcome.error is None]
    if min(len(held), len(new)) >= _FEWEST and not is_decibel(
        study.store.heading["output"]["unit"]
    ):
        old, fresh = (np.abs(study.criterion.assess(o).stress) for o in (held, new))
        old, fresh = old[old > 0], fresh[fresh > 0]
        if len(old) and len(fresh):
            factor = float(np.median(fresh) / np.median(old))
            apart = fresh.min() > old.max() or fresh.max() < old.min()
            if apart and not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
                told.append(
                    f"these results are about {factor:.2g} times those of the campaign's other "
                    "solves. Check the unit of their column."
                )
    return told


def check_sweeps(study: LoadedStudy, new: Sequence[Outcome]) -> None:
    """Refuses a file whose last sweep is only the start of the one that all others have."""
    held = [outcome for outcome in study.store.outcomes.values() if outcome.error is None]
    if not held or not new:
        return
    compared = [held[0], held[-1], *new]
    found = next((each.spectra for each in study.criterion.assess(compared).sweeps), {})
    first, last, *grids = [
        found[row].frequency if row in found else np.empty(0) for row in range(len(compared))
    ]
    if np.array_equal(first, last):
        for grid in grids:
            if len(grid) and stops_short(grid, first):
                raise cut_short(
                    f"a sweep has the first {len(grid):,} of the {len(first):,} frequencies that "
                    "the campaign's other solves have"
                )
