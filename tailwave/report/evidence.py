"""What the solves themselves show, beyond the result: the worst cases and the sweeps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.campaign.analyses import ANALYSES
from tailwave.campaign.model import Campaign, points_of
from tailwave.core.arrays import Array
from tailwave.core.points import Point
from tailwave.core.records.campaign import CampaignResult
from tailwave.engine import setup
from tailwave.engine.study import LoadedStudy, load_study
from tailwave.measurement.selection import sweeps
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

    document: dict[str, Any]
    store: Store

    @cached_property
    def result(self) -> CampaignResult:
        return ANALYSES[self.document["kind"]].result.of(self.document)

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
    def levels(self) -> Array:
        """The output by key; NaN for a point that failed, waits, is coarse or repeats another."""
        store, y = self.store, np.full(self.store.starts[-1], np.nan)
        outcomes = {key: each for key, each in store.outcomes.items() if not store.is_coarse(key)}
        y[list(outcomes)] = setup.levels(self.campaign, self._study.units, [*outcomes.values()])
        return y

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
        ranked, output = self._worst_first, self.campaign.output
        if not ranked or setup.has_margin(self.campaign) or self.campaign.limit:
            return None
        keys = sorted({*ranked[:100], *ranked[:: len(ranked) // _MOST_SWEEPS + 1], ranked[-1]})
        outcomes = [self.store.outcomes[key] for key in keys]
        worst = sweeps([self.store.outcomes[ranked[0]]], output)
        if worst is None or len(frequency := worst[0]) < 2:
            return None
        if common := sweeps(outcomes, output):
            table = common[1]
        else:
            # An adaptive sweep has its own frequencies in each solve.
            each = filter(None, (sweeps([outcome], output) for outcome in outcomes))
            table = np.array([np.interp(frequency, f, y[0], np.nan, np.nan) for f, y in each])
        table = np.where(np.isfinite(table), table, np.nan)
        low, high = np.fmin.reduce(table), np.fmax.reduce(table)
        return SweepSpread(frequency, low, high, worst[1][0], table[:_EXAMPLES], len(table))
