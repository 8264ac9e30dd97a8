"""From a campaign to what its method is asked, and to the keys of a result that say so."""

from dataclasses import replace
from typing import Any

from tailwave.campaign.subject import space_of
from tailwave.core.arrays import plain
from tailwave.measurement.assessment import Assessment
from tailwave.measurement.criteria import Criterion
from tailwave.measurement.criteria.criterion import citing
from tailwave.methods.goal import BenchFailure
from tailwave.methods.rounds import Problem
from tailwave.solvers.intrusive import intrusive_options


def problem_of(criterion: Criterion) -> Problem:
    campaign, unit, bench = criterion.campaign, criterion.quantity.unit, criterion.susceptibility
    analysis = campaign.analysis
    with citing(campaign, "analysis.precision"):
        precision = analysis.wanted_precision(unit)
    return Problem(
        space_of(campaign),
        analysis.budget,
        campaign.seed,
        analysis.goal(criterion.threshold, BenchFailure(bench) if bench else None),
        precision,
        bench,
        analysis.options_for(campaign) | intrusive_options(campaign, unit),
    )


def meeting(problem: Problem, criterion: Criterion, real: Assessment) -> Problem:
    """With the sweeps of the `real` model in its bench, if it has one."""
    if (bench := criterion.meeting(real)) is None:
        return problem
    goal = BenchFailure(bench) if isinstance(problem.goal, BenchFailure) else problem.goal
    return replace(problem, susceptibility=bench, goal=goal)


def heading(criterion: Criterion) -> dict[str, Any]:
    campaign, analysis = criterion.campaign, criterion.campaign.analysis
    stated = {
        "name": campaign.name,
        "kind": analysis.kind,
        "method": analysis.method_name,
        "seed": campaign.seed,
        "budget": analysis.budget,
        "output": criterion.quantity,
        "units": {name: campaign.inputs[name].unit for name in space_of(campaign).inputs},
        **({"limits": criterion.stated} if criterion.stated else {}),
        **analysis.heading(),
    }
    return dict(plain(stated))
