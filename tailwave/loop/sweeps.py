"""What the solves' sweeps add to the answer of a quantile or a failure campaign."""

import numpy as np

from tailwave.campaign.model import limit_tables
from tailwave.loop.excess import Excess
from tailwave.loop.study import Recalled
from tailwave.loop.traces import traces_of
from tailwave.methods.rounds import Answer
from tailwave.methods.sweeps.traces import evenly
from tailwave.solvers.outcome import Outcome

_MOST_SOLVES = 5000  # of which the sweeps are held in memory at once
_FEWEST_SOLVES = 3


def with_sweeps(study: Recalled, answer: Answer) -> Answer:
    """Adds the `sweep` section, the share that fails a limit, and what the sweeps leave unjudged."""
    campaign, store, problem = study.campaign, study.store, study.problem
    real = [index for index, drawn in enumerate(store.rounds) if not drawn.coarse]
    keys = np.array([key for index in real for key in store.keys(index)], dtype=int)
    keys = keys[evenly(len(keys), _MOST_SOLVES)]
    outcomes = [store.outcomes.get(store.origins[key], Outcome(error="not solved")) for key in keys]
    if campaign.limit:
        rule = Excess(campaign, study.units)
        warnings = [text for table in limit_tables(campaign).values() for text in table["cautions"]]
        warnings += [text for judged in rule.judged for text in judged.uncovered(outcomes)]
        answer = answer.adding({}, list(dict.fromkeys(warnings)))
        if problem.probabilities and answer.stress is not None:
            answer = answer.adding(rule.threshold.sections(rule.threshold.intervals(answer.stress)))
    if campaign.analysis.kind not in ("quantile", "failure"):
        return answer
    found = traces_of(campaign, study.units, outcomes, 0)
    whole = np.all([~np.isnan(trace.levels).any(axis=1) for trace, _ in found], axis=0)
    if np.sum(whole) < _FEWEST_SOLVES:
        return answer
    from tailwave.methods.sweeps.answer import sections

    random = np.array([store.rounds[store.round_of(key)].kind == "random" for key in keys])
    traces, thresholds = zip(*found, strict=True)
    return answer.adding(
        sections(problem, store.x()[keys], random, traces, thresholds, answer.stress)
    )
