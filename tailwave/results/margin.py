"""How far the stress stays from its threshold."""

from tailwave.campaign.analyses.failure import USUAL_TARGET, FailureAnalysis
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.engine.study import LoadedStudy
from tailwave.methods.goal import Threshold
from tailwave.methods.rounds import Answer


def with_headroom(study: LoadedStudy, answer: Answer) -> Answer:
    """Adds the distance to the threshold from the level that only the target's share passes."""
    analysis, goal = study.campaign.analysis, study.problem.goal
    if not (isinstance(analysis, FailureAnalysis) and isinstance(goal, Threshold)):
        return answer
    if answer.stress is None or study.campaign.limit:
        return answer
    target, sign = analysis.target or USUAL_TARGET, 1 if goal.above else -1
    level = answer.stress.quantile(1 - target if goal.above else target)
    low, high = sorted(sign * (goal.level - end) for end in (level.low, level.high))
    # The solves were aimed at the probability, and it may count a table's size too, so the side of
    # 0 on which the interval lies is the probability's to say.
    failure = Failure.of(answer.sections["failure"])
    low = max(low, 0.0) if failure.high <= target else min(low, 0.0)
    high = min(high, 0.0) if failure.low > target else max(high, 0.0)
    estimate = min(max(sign * (goal.level - level.estimate), low), high)
    found = Quantile(probability=1 - target, estimate=estimate, low=low, high=high)
    return answer.adding({"headroom": found})
