"""The answer at each frequency, where the stress rests on a sweep."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.core.arrays import Array
from tailwave.core.records.estimates import Quantile
from tailwave.core.records.sweep import Envelope, SweepAnswer
from tailwave.core.units import decibels_per_decade, is_decibel
from tailwave.measurement.assessment import JudgedSweep
from tailwave.measurement.traces import traces_of
from tailwave.methods.sweeps.traces import evenly
from tailwave.results.margin import share_held
from tailwave.results.section import Addition, Basis, Section

_MOST_SOLVES = 5000  # whose sweeps are put on one grid
_FEWEST_SOLVES = 3


def _placed(each: list[SweepAnswer]) -> Addition:
    return Addition(each[0], others={"sweeps": each} if len(each) > 1 else {})


def _sweeps(basis: Basis) -> Addition:
    study, store, analysis = basis.study, basis.study.store, basis.study.campaign.analysis
    if not isinstance(analysis, TailAnalysis) or analysis.varies_design:
        return Addition()
    keys = study.real_keys()
    keys = keys[evenly(len(keys), _MOST_SOLVES)]
    found = traces_of(basis.assessment.take(keys))
    whole = np.all([~np.isnan(trace.levels).any(axis=1) for trace, _ in found], axis=0)
    if np.sum(whole) < _FEWEST_SOLVES:
        return Addition()
    from tailwave.methods.sweeps.answer import SolvedSweeps, sweep_answers

    traces, thresholds = zip(*found, strict=True)
    random = np.array([store.rounds[store.round_of(key)].kind == "random" for key in keys])
    solves = SolvedSweeps(study.problem, store.x()[keys], random, whole, basis.stress)
    return _placed(sweep_answers(solves, traces, thresholds, share_held(study)))


def _reach(basis: Basis, judged: JudgedSweep, sweep: SweepAnswer) -> Array | None:
    """The levels (2, ...) that the quantile of the stress lets this side of the sweep reach, by its
    estimate and by its worse bound. None if the stress is not the worst of it."""
    sections, threshold, sign = basis.answer.sections, judged.threshold, 1 if judged.above else -1
    if (margin := sweep.margin or sections.get("headroom")) is None:
        if "quantile" not in sections or judged.lines or not basis.assessment.explain:
            return None
        level = Quantile.of(sections["quantile"])
        return np.array([level.estimate, level.high if judged.above else level.low])
    beyond = -sign * np.array([margin.estimate, margin.low])
    if judged.lines:
        return np.asarray(beyond[:, None] + judged.limit(sweep.frequency))
    if threshold is None or threshold.above != judged.above:
        return None
    if basis.assessment.explain or basis.study.criterion.quantity.unit:
        return np.asarray(threshold.level + beyond)
    # Among outputs of several kinds, the margin is a fraction of each threshold.
    if not is_decibel(judged.unit):
        return np.asarray(threshold.level + beyond * (abs(threshold.level) or 1.0))
    with np.errstate(divide="ignore"):
        decades = np.log10(np.maximum(1 + beyond, 0))
    return np.asarray(threshold.level + decibels_per_decade(str(judged.unit)) * decades)


def _within(sweep: SweepAnswer, above: bool, reach: Array) -> SweepAnswer:
    """With its envelope on that side, and the median inside it, held to the `reach`."""
    side = "envelope" if above or sweep.lower_envelope is None else "lower_envelope"
    old: Envelope = getattr(sweep, side)
    hold = np.fmin if above else np.fmax
    inner, outer = ("low", "high") if above else ("high", "low")
    estimate = hold(old.estimate, reach[0])
    ends = {inner: hold(old[inner], estimate), outer: hold(old[outer], reach[1])}
    changed: dict[str, Any] = {side: replace(old, estimate=estimate, **ends)}
    if (old.probability >= 0.5) == above:
        changed["median"] = hold(sweep.median, estimate)
    return replace(sweep, **changed)


def _bounded(basis: Basis) -> Addition:
    """No unit's level lies beyond its worst, so no envelope lies beyond that quantile of the
    stress. The quantile's interval rests on random solves, so the envelope gives way."""
    sections = basis.answer.sections
    found = {each.output: each for each in sections.get("sweeps") or [sections["sweep"]]}
    for judged in basis.assessment.sweeps:
        if (
            judged.name in found
            and (reach := _reach(basis, judged, found[judged.name])) is not None
        ):
            found[judged.name] = _within(found[judged.name], judged.above, reach)
    return _placed(list(found.values()))


SWEEP = Section("sweep", SweepAnswer, _sweeps)
BOUNDED = Section("sweep", SweepAnswer, _bounded, needs=("sweep",))
