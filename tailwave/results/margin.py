"""How the stress stands against its threshold: the share that fails, and the margin."""

from dataclasses import replace

from tailwave.campaign.analyses.failure import USUAL_TARGET
from tailwave.campaign.subject import fitted_of
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.engine.nominal import nominal_keys
from tailwave.engine.study import LoadedStudy
from tailwave.methods.distributions.fitted.attribution import with_table_uncertainty
from tailwave.methods.goal import Quantiles, Threshold
from tailwave.methods.rounds import Answer
from tailwave.results.section import Addition, Basis, Section


def share_held(study: LoadedStudy) -> float:
    """The share of the units that the margin and the envelope are of."""
    target = getattr(study.campaign.analysis, "target", None) or USUAL_TARGET
    return (*study.problem.probabilities, 1 - target)[0]


def _failure(basis: Basis) -> Addition:
    """Beside quantiles. An analysis of failure has it already."""
    if "failure" in basis.answer.sections or not (basis.threshold and basis.stress):
        return Addition()
    return Addition(basis.threshold.sections(basis.threshold.intervals(basis.stress))["failure"])


def _level(basis: Basis, probability: float) -> Quantile:
    """With the size of measured tables counted."""
    answer, study = basis.answer, basis.study
    if "quantile" not in answer.sections:
        assert basis.stress
        goal = Quantiles((probability,))
        answer = Answer(goal.sections(goal.intervals(basis.stress)), stress=basis.stress)
        problem = replace(study.problem, goal=goal)
        answer = with_table_uncertainty(problem, fitted_of(study.campaign), answer)
    return Quantile.of(answer.sections["quantile"])


def _margin(basis: Basis) -> Addition:
    """From the level that the share held stays clear of, to the threshold."""
    threshold, held, sections = basis.threshold, share_held(basis.study), basis.answer.sections
    assert threshold
    level = _level(basis, held if threshold.above else round(1 - held, 15))
    sign = 1 if threshold.above else -1
    estimate, *ends = (sign * (threshold.level - level[key]) for key in ("estimate", "low", "high"))
    low, high = sorted(ends)
    if isinstance(basis.study.problem.goal, Threshold):
        # The solves were aimed at the probability, so the side of 0 is the probability's to say.
        failure, target = Failure.of(sections["failure"]), round(1 - held, 15)
        low = max(low, 0.0) if failure.high <= target else min(low, 0.0)
        high = min(high, 0.0) if failure.low > target else max(high, 0.0)
        estimate = min(max(estimate, low), high)
    margin = replace(level, probability=held, estimate=estimate, low=low, high=high)
    if basis.study.criterion.stated:
        return Addition(margin)
    # The margin to a limit line has its place in the section of each sweep.
    sweeps = [replace(each, margin=margin) for each in sections.get("sweeps", ())]
    placed = {"sweep": replace(sections["sweep"], margin=margin)} if "sweep" in sections else {}
    return Addition(others=placed | ({"sweeps": sweeps} if sweeps else {}))


def _nominal(basis: Basis) -> Addition:
    return Addition(*basis.assessment.stress[nominal_keys(basis.study.store)].tolist())


FAILURE = Section("failure", Failure, _failure)
MARGIN = Section("headroom", Quantile, _margin, needs=("stress", "threshold"))
NOMINAL = Section("nominal", float, _nominal)
