"""What the solves themselves show, beyond the result: the worst cases and the sweeps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import points_of
from tailwave.core.arrays import Array
from tailwave.core.points import Point
from tailwave.core.records.campaign import CampaignResult
from tailwave.engine.study import LoadedStudy, load_study
from tailwave.measurement.assessment import Assessment
from tailwave.storage.store import Store

_CASES, _EXAMPLES, _MOST_SWEEPS = 5, 8, 2000


@dataclass(frozen=True)
class WorstCase:
    round: int
    level: float
    point: Point
    suspect: bool


@dataclass(frozen=True)
class SweepSpread:
    frequency: Array
    low: Array
    high: Array
    worst: Array
    examples: Array
    solves: int


@dataclass(frozen=True)
class Evidence:
    """A result with its store. Each part is worked out when it is first asked for."""

    result: CampaignResult
    store: Store

    @cached_property
    def _study(self) -> LoadedStudy:
        return load_study(self.store)

    @property
    def campaign(self) -> Campaign:
        return self._study.campaign

    @property
    def above(self) -> bool:
        """Whether the larger output is the worse."""
        return self._study.problem.above

    @cached_property
    def _assessment(self) -> Assessment:
        store = self.store
        first = np.arange(len(store.origins)) == store.origins
        return self._study.assessment().only(first & ~store.points().coarse)

    @property
    def levels(self) -> Array:
        """The stress by key; NaN for a point that failed, waits, is coarse or repeats another."""
        return self._assessment.stress

    @cached_property
    def _worst_first(self) -> list[int]:
        if self.campaign.analysis.varies_design:
            return []  # The worst solves are those of designs that were not chosen.
        keys = np.flatnonzero(~np.isnan(self.levels))
        badness = self.levels[keys] if self.above else -self.levels[keys]
        ranked: list[int] = keys[np.argsort(-badness, kind="stable")].tolist()
        return ranked

    def worst_cases(self) -> list[WorstCase]:
        store, keys = self.store, self._worst_first[:_CASES]
        return [
            WorstCase(store.round_of(k) + 1, self.levels[k], point, bool(store.outcomes[k].suspect))
            for k, point in zip(keys, points_of(self.campaign, store.x()[keys]), strict=True)
        ]

    def sample(self) -> Array:
        """The outputs of the rounds whose points all stand for the same probability."""
        keys = [
            self.store.origins[key]
            for index, drawn in enumerate(self.store.rounds)
            if drawn.weight is not None and drawn.kind in ("random", "hypercube")
            for key in self.store.keys(index)
        ]
        y: Array = self.levels[keys]
        return y[~np.isnan(y)]

    def envelope(self) -> SweepSpread | None:
        """Of the worst solves and an even choice of the others. None if the output is no sweep."""
        ranked, sweeps = self._worst_first, self._assessment.sweeps
        if not ranked or len(sweeps) != 1 or sweeps[0].lines:
            return None
        spectra = sweeps[0].spectra
        if (worst := spectra.get(ranked[0])) is None or len(frequency := worst.frequency) < 2:
            return None
        keys = sorted({*ranked[:100], *ranked[:: len(ranked) // _MOST_SWEEPS + 1], ranked[-1]})
        # An adaptive sweep has its own frequencies in each solve.
        shown = (spectra[key] for key in keys if key in spectra)
        table = np.array(
            [np.interp(frequency, s.frequency, s.values, np.nan, np.nan) for s in shown]
        )
        table = np.where(np.isfinite(table), table, np.nan)
        low, high = np.fmin.reduce(table), np.fmax.reduce(table)
        return SweepSpread(frequency, low, high, worst.values, table[:_EXAMPLES], len(table))
