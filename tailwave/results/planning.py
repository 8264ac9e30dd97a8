"""What limits a finished campaign's answer, and what to test next."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.records.estimates import Range
from tailwave.core.records.plan import FrequencyToTest, Plan
from tailwave.engine import stages
from tailwave.engine.study import LoadedStudy, one_thread
from tailwave.methods.distributions.fitted.widening import interval_of
from tailwave.methods.rounds import Solved, stacked
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.planning.bench_plan import NEXT_UNITS, plan_bench
from tailwave.methods.susceptibility.planning.frequencies import first_frequencies
from tailwave.methods.susceptibility.swept.description import failing_frequencies
from tailwave.methods.sweeps.traces import joined
from tailwave.results.post_processing import finished_study
from tailwave.storage.store import Store

_AS_GOOD_AS_0 = 1e-6  # of a probability's upper bound
_MORE_SOLVES = "Raise analysis.budget and run again into the same folder: the solves so far count."


def _alone(result: dict[str, Any], asked: str) -> dict[str, Interval]:
    """The interval that each source of uncertainty would leave by itself."""
    table = result.get("learned", {}).get("uncertainty") or {}
    found = {"solves": result[asked]}
    if table and (asked == "quantile" or "quantile" not in result):
        found = {"solves": table.get("exact_laws", result[asked]), "table": table["spread"]}
    if parts := result.get("uncertainty"):
        found["solves"] = parts["solves"]
        if parts["ten_more_units"]:
            found["bench"] = parts["bench"]
    return {name: interval_of({"estimate": None, **ends}) for name, ends in found.items()}


def _width(interval: Interval, logarithmic: bool) -> float:
    if not logarithmic:
        return interval.high - interval.low
    low = max(interval.low, _AS_GOOD_AS_0 * interval.high)
    return math.log(interval.high / low) if interval.high > 0 else 0.0


def _advice(result: dict[str, Any], limited_by: str) -> str:
    if limited_by == "table":
        return str(result["learned"]["uncertainty"]["advice"])
    if limited_by == "bench":
        return "Test more units: more solves would change little."
    if result["solves"]["failed"]:
        return f"Repair the failed solves, and run with --retry-failed. {_MORE_SOLVES}"
    return _MORE_SOLVES


def _peak_shares(
    study: LoadedStudy, rounds: Sequence[Solved], stress: Stress
) -> tuple[Array, Array]:
    """Each solve's worst frequency, and the share of the harm at stresses nearest to its own."""
    problem, weighted = study.problem, stress.weighted_sample()
    trace = joined([solved.traces[0] for solved in rounds])
    y = stacked(rounds)[1]
    order = np.argsort(y)[: np.sum(~np.isnan(y))]
    excess = np.fmax.reduce([sign * (trace.levels[order] - line) for sign, line in trace.sides])
    if problem.susceptibility is not None:
        harm = problem.susceptibility.pessimistic(weighted.y)
    else:
        harm = problem.tail.levels(weighted.y, weighted.weight)[0].beyond(weighted.y)
    nearest = np.searchsorted((y[order][1:] + y[order][:-1]) / 2, weighted.y)
    shares = np.bincount(nearest, weighted.weight * harm, len(order))
    return trace.frequency[np.nanargmax(excess, axis=1)], shares


def _frequencies(
    study: LoadedStudy, rounds: Sequence[Solved], stress: Stress | None
) -> list[FrequencyToTest]:
    bench, result = study.problem.susceptibility, study.store.result or {}
    if study.campaign.limit and "sweep" in result:
        troubles = [t for each in result.get("sweeps", [result["sweep"]]) for t in each["trouble"]]
        return [
            FrequencyToTest(
                frequency=math.sqrt(math.prod(each["band"])),
                band=tuple(each["band"]),
                share=each["share"],
            )
            for each in sorted(troubles, key=lambda each: -each["share"])
            if each["share"]
        ]
    if stress is None:
        return []
    if bench and bench.shapes and (failing := failing_frequencies(bench.facing(stress))):
        return first_frequencies(*failing, bench.shapes.profile.hertz)
    if all(len(solved.traces) == 1 for solved in rounds):
        return first_frequencies(*_peak_shares(study, rounds, stress), None)
    return []


def plan(
    store: Store,
    units: Sequence[int] = NEXT_UNITS,
    step: float | None = None,
    width: float | None = None,
) -> Plan:
    """The arguments after the `store` are those of `plan_bench`."""
    study, result = finished_study(store), store.result or {}
    rounds, answer = stages.solved(study), stages.check(study).answer
    stress, bench = answer.stress if answer else None, study.problem.susceptibility
    asked = "failure" if "uncertainty" in result or "quantile" not in result else "quantile"
    alone = _alone(result, asked)
    limited_by = max(alone, key=lambda name: _width(alone[name], asked == "failure"))
    if bench is not None and not bench.has_curve:
        limited_by = "bench"
    with one_thread():
        planned = plan_bench(bench, stress, units, step, width) if bench else None
        frequencies = _frequencies(study, rounds, stress)
    warnings = []
    if planned and "table" in alone:
        warnings.append("The forecasts take the distributions that were fitted to tables as exact.")
    if planned and not planned.has_curve:
        warnings.append(
            "The bench fixes no curve yet, so the forecasts are for units that turn out like the "
            "others. The ladder looks for failures at other levels, which would tell much more."
        )
    return Plan.of(
        {
            "output": result["output"],
            asked: result[asked],
            "limited_by": limited_by,
            "alone": {name: Range(low=each.low, high=each.high) for name, each in alone.items()},
            "advice": _advice(result, limited_by),
            "bench": planned,
            "frequencies": frequencies,
            "warnings": warnings,
        }
    )
