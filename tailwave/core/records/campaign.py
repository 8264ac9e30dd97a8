"""A campaign's result: its setup, its solves and rounds, and the sections of its answer."""

from collections.abc import Mapping

from tailwave.core.arrays import Array
from tailwave.core.records.bench import BenchFit, BenchMargin, Uncertainty
from tailwave.core.records.design import ChosenDesign
from tailwave.core.records.estimates import Estimate, Failure, Margin, Proviso, Quantile
from tailwave.core.records.fitted import FittedDistributions
from tailwave.core.records.record import Record, one_or_all
from tailwave.core.records.sweep import SweepAnswer, WorstFrequency
from tailwave.core.records.tail import (
    Agreement,
    Conditional,
    CurvedDesignPoint,
    DesignPoint,
    Driver,
    Exceedance,
    Refits,
)
from tailwave.core.records.variance import Moments, SobolIndices
from tailwave.core.units import is_decibel


class Quantity(Record):
    """The stress that the answer is about."""

    name: str
    unit: str | None


class OutputThreshold(Record):
    """An output `fails` "above" or "below" its threshold."""

    output: str
    threshold: float
    unit: str | None
    fails: str


class FieldExpansion(Record):
    """A random field's `positions`, its modes that are kept, and their `share` of its variance."""

    positions: Array
    terms: int
    share: float


class SolveCounts(Record):
    done: int
    failed: int
    suspect: int
    pending: int
    imported: int
    coarse: int | None = None
    """Those of the coarse model that are done. `done`, `failed` and `suspect` leave them out."""


class SolveFault(Record):
    """A `reason` that `count` solves share, with the folder and the log of the first."""

    reason: str
    count: int
    folder: str
    log: str


class RoundReport(Estimate):
    """Why a round was drawn, and the check and the estimate that followed it."""

    round: int
    kind: str
    reason: str
    solves: int
    passed: bool | None
    verdict: str | None


class CampaignResult(Record):
    """A section is None until there is an answer, and in an analysis that does not give it.

    In a design search, the sections are those of the chosen design.
    """

    format: int
    name: str
    status: str
    kind: str
    method: str
    seed: int
    budget: int
    output: Quantity
    units: Mapping[str, str | None]
    limits: tuple[OutputThreshold, ...] | None = None
    rounds: int
    solves: SolveCounts
    solves_needed: float | None = None
    """A whole number, or NaN where it cannot be told."""
    waiting_for: str | None = None
    learned: FittedDistributions | None = None
    fields: Mapping[str, FieldExpansion] | None = None
    warnings: tuple[str, ...]
    failed_solves: tuple[SolveFault, ...]
    suspect_solves: tuple[SolveFault, ...]
    history: tuple[RoundReport, ...]
    versions: Mapping[str, str]

    failure: Failure | None = None
    nominal: float | None = None
    """The stress of the nominal design; NaN if its solve gave none."""
    sweep: SweepAnswer | None = None
    sweeps: tuple[SweepAnswer, ...] | None = None
    """All of them, where several outputs are judged."""
    worst_frequencies: tuple[WorstFrequency, ...] | None = None
    exceedance: Exceedance | None = None
    drivers: tuple[Driver, ...] | None = None
    surrogate: Agreement | None = None
    convergence: Refits | None = None
    susceptibility: BenchFit | None = None
    uncertainty: Uncertainty | None = None
    margin: BenchMargin | None = None
    headroom: Quantile | None = None
    """The margin to a threshold."""
    quantile: Quantile | None = None
    quantiles: tuple[Quantile, ...] | None = None
    """All of them, where several were asked for."""
    target: float | None = None
    design_points: tuple[DesignPoint | CurvedDesignPoint, ...] | None = None
    conditional: Conditional | None = None
    design: ChosenDesign | None = None
    sensitivity: SobolIndices | None = None
    moments: Moments | None = None
    provisos: tuple[Proviso, ...] | None = None
    read: tuple[str, ...] | None = None
    """How each of the user's files was understood."""

    @property
    def all_quantiles(self) -> tuple[Quantile, ...]:
        return one_or_all(self.quantile, self.quantiles)

    @property
    def all_sweeps(self) -> tuple[SweepAnswer, ...]:
        return one_or_all(self.sweep, self.sweeps)

    @property
    def is_limited(self) -> bool:
        """Whether the stress is the excess over a limit line."""
        return any(s.upper_limit is not None or s.lower_limit is not None for s in self.all_sweeps)


def margin_of(result: CampaignResult) -> Margin | None:
    """The one margin of a result, whichever of its three keys holds it."""
    found: Quantile | BenchMargin
    unit: str | None = "dB"
    if result.sweep and result.sweep.margin:
        found, held, against = result.sweep.margin, result.sweep.margin.probability, "limit"
    elif result.headroom:
        found, held, against = result.headroom, result.headroom.probability, "threshold"
        unit = "dB" if is_decibel(result.output.unit) else result.output.unit
    elif result.margin and not result.limits:
        found, held, against = result.margin, 1 - result.margin.target, "bench"
    else:
        return None
    ends = {key: found[key] for key in ("estimate", "low", "high", "confidence")}
    return Margin(**ends, probability=held, unit=unit, against=against)
