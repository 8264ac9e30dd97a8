"""What limits a finished campaign's answer, and what to test next."""

import math
from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.estimates import Estimate, Range
from tailwave.core.records.plan import FrequencyToTest, Plan
from tailwave.engine import stages
from tailwave.engine.study import LoadedStudy, one_thread
from tailwave.measurement.assessment import Assessment
from tailwave.methods.rounds import Problem
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.planning.bench_plan import NEXT_UNITS, plan_bench
from tailwave.methods.susceptibility.planning.frequencies import first_frequencies
from tailwave.methods.susceptibility.swept.description import failing_frequencies
from tailwave.results.post_processing import finished_study
from tailwave.results.provisos import provisos_of
from tailwave.results.sections import typed
from tailwave.storage.store import Store

_AS_GOOD_AS_0 = 1e-6  # of a probability's upper bound
_MORE_SOLVES = "Raise analysis.budget and run again into the same folder: the solves so far count."


def _alone(result: CampaignResult, answer: Estimate) -> dict[str, Estimate | Range]:
    """The interval that each source of uncertainty would leave of the `answer` by itself."""
    table = result.learned and result.learned.uncertainty
    found: dict[str, Estimate | Range] = {"solves": answer}
    if table and answer is (result.quantile or result.failure):
        found = {"solves": table.exact_laws or answer, "table": table.spread}
    if parts := result.uncertainty:
        found["solves"] = parts.solves
        if parts.ten_more_units:
            found["bench"] = parts.bench
    return found


def _width(interval: Estimate | Range, logarithmic: bool) -> float:
    if not logarithmic:
        return interval.high - interval.low
    low = max(interval.low, _AS_GOOD_AS_0 * interval.high)
    return math.log(interval.high / low) if interval.high > 0 else 0.0


def _advice(result: CampaignResult, limited_by: str) -> str:
    if limited_by == "table" and result.learned and result.learned.uncertainty:
        return result.learned.uncertainty.advice
    if limited_by == "bench":
        return "Test more units: more solves would change little."
    if result.solves.failed:
        return f"Repair the failed solves, and run with --retry-failed. {_MORE_SOLVES}"
    return _MORE_SOLVES


def _peak_shares(problem: Problem, solved: Assessment, stress: Stress) -> tuple[Array, Array]:
    """Each solve's worst frequency, and the share of the harm at stresses nearest to its own."""
    (sweep,), y, weighted = solved.sweeps, solved.stress, stress.weighted_sample()
    order = [row for row in np.argsort(y)[: np.sum(~np.isnan(y))] if row in sweep.spectra]
    worst = np.argmax if sweep.above else np.argmin
    peaks = [sweep.spectra[row].frequency[worst(sweep.spectra[row].values)] for row in order]
    if problem.susceptibility is not None:
        harm = problem.susceptibility.pessimistic(weighted.y)
    else:
        harm = problem.tail.levels(weighted.y, weighted.weight)[0].beyond(weighted.y)
    nearest = np.searchsorted((y[order][1:] + y[order][:-1]) / 2, weighted.y)
    shares = np.bincount(nearest, weighted.weight * harm, len(order))
    return np.array(peaks), shares


def _frequencies(
    study: LoadedStudy, result: CampaignResult, stress: Stress | None
) -> list[FrequencyToTest]:
    bench = study.problem.susceptibility
    if result.is_limited:
        troubles = [band for each in result.all_sweeps for band in each.trouble if band.share]
        return [
            FrequencyToTest(frequency=math.sqrt(math.prod(t.band)), band=t.band, share=t.share)
            for t in sorted(troubles, key=lambda each: -each.share)
        ]
    if stress is None:
        return []
    if bench and bench.shapes and (failing := failing_frequencies(bench.facing(stress))):
        return first_frequencies(*failing, bench.shapes.profile.hertz)
    solved = study.assessment().take(study.real_keys())
    if result.sweep and solved.explain:
        return first_frequencies(*_peak_shares(study.problem, solved, stress), None)
    return []


def plan(
    store: Store,
    units: Sequence[int] = NEXT_UNITS,
    step: float | None = None,
    width: float | None = None,
) -> Plan:
    """The arguments after the `store` are those of `plan_bench`."""
    study, result = finished_study(store), typed(store.result or {})
    answer = stages.check(study).answer
    stress, bench = answer.stress if answer else None, study.problem.susceptibility
    asked = "failure" if result.uncertainty or not result.quantile else "quantile"
    alone = _alone(result, result[asked])
    limited_by = max(alone, key=lambda name: _width(alone[name], asked == "failure"))
    if bench is not None and not bench.has_curve:
        limited_by = "bench"
    with one_thread():
        planned = plan_bench(bench, stress, units, step, width) if bench else None
        frequencies = _frequencies(study, result, stress)
    warnings, provisos = [], provisos_of(study, result)
    if planned and "table" in alone:
        warnings.append("The forecasts take the distributions that were fitted to tables as exact.")
    if planned and not planned.has_curve:
        warnings.append(
            "The bench fixes no curve yet, so the forecasts are for units that turn out like the "
            "others. The ladder looks for failures at other levels, which would tell much more."
        )
    return Plan.of(
        {
            "output": result.output,
            asked: result[asked],
            "limited_by": limited_by,
            "alone": {name: Range(low=each.low, high=each.high) for name, each in alone.items()},
            "advice": _advice(result, limited_by),
            "bench": planned,
            "frequencies": frequencies,
            "warnings": [*warnings, *(each.text for each in provisos)],
            "provisos": provisos,
        }
    )
