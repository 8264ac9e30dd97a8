"""The solves' sweeps, as the methods see them and as the answer shows them."""

from tailwave.loop.excess import Excess
from tailwave.loop.study import Recalled
from tailwave.methods.rounds import Answer


def with_sweeps(study: Recalled, answer: Answer) -> Answer:
    """Adds the share that fails a limit, and says where the sweeps do not cover it."""
    if not study.campaign.limit:
        return answer
    rule, outcomes = Excess(study.campaign, study.units), list(study.store.outcomes.values())
    warnings = [text for judged in rule.judged for text in judged.uncovered(outcomes)]
    if study.problem.probabilities and answer.stress is not None:
        answer = answer.adding(rule.threshold.sections(rule.threshold.intervals(answer.stress)))
    return answer.adding({}, warnings)
