"""What the solves' sweeps add to the answer of a quantile or a failure campaign."""

from dataclasses import replace

import numpy as np

from tailwave.campaign.analyses.failure import USUAL_TARGET, Failing
from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.model import fitted_of, limit_tables
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.estimates import Quantile
from tailwave.engine.nominal import nominal_keys
from tailwave.engine.study import LoadedStudy
from tailwave.measurement.excess import Excess
from tailwave.measurement.traces import traces_of
from tailwave.methods.distributions.fitted.attribution import with_table_uncertainty
from tailwave.methods.goal import Quantiles
from tailwave.methods.rounds import Answer
from tailwave.methods.sweeps.traces import evenly

_MOST_SOLVES = 5000  # whose sweeps are held in memory at once
_FEWEST_SOLVES = 3


def _held(study: LoadedStudy) -> float:
    """The share of units that the envelope and the margin hold."""
    analysis = study.campaign.analysis
    target = analysis.target if isinstance(analysis, Failing) else None
    return (*study.problem.probabilities, 1 - (target or USUAL_TARGET))[0]


def _real_solves(study: LoadedStudy) -> tuple[Array, list[Outcome]]:
    """The keys and the outcomes of the real model's solves, or of an even choice of them."""
    store, unsolved = study.store, Outcome(error="not solved")
    real = [index for index, drawn in enumerate(store.rounds) if not drawn.coarse]
    keys = np.array([key for index in real for key in store.keys(index)], dtype=int)
    keys = np.setdiff1d(keys, nominal_keys(store))
    keys = keys[evenly(len(keys), _MOST_SOLVES)]
    return keys, [store.outcomes.get(store.origins[key], unsolved) for key in keys]


def with_limit(study: LoadedStudy, answer: Answer) -> Answer:
    """Adds the share that fails a limit beside quantiles, and what the sweeps leave unjudged."""
    if not study.campaign.limit:
        return answer
    rule, outcomes = Excess(study.campaign, study.units), _real_solves(study)[1]
    warnings = [text for each in limit_tables(study.campaign).values() for text in each["cautions"]]
    warnings += [text for judged in rule.judged for text in judged.uncovered(outcomes)]
    if study.problem.probabilities and answer.stress is not None:
        answer = answer.adding(rule.threshold.sections(rule.threshold.intervals(answer.stress)))
    return answer.adding({}, list(dict.fromkeys(warnings)))


def _margin(study: LoadedStudy, answer: Answer) -> Quantile | None:
    """The quantile of the excess with its sign turned, and the size of measured tables counted."""
    if "quantile" not in answer.sections:
        if answer.stress is None:
            return None
        goal = Quantiles((_held(study),))
        answer = Answer(goal.sections(goal.intervals(answer.stress)), stress=answer.stress)
        answer = with_table_uncertainty(
            replace(study.problem, goal=goal), fitted_of(study.campaign), answer
        )
    excess = Quantile.of(answer.sections["quantile"])
    return replace(excess, estimate=-excess.estimate, low=-excess.high, high=-excess.low)


def with_sweeps(study: LoadedStudy, answer: Answer) -> Answer:
    """Adds the `sweep` section, if the stress rests on a sweep."""
    campaign, store, problem = study.campaign, study.store, study.problem
    if not isinstance(campaign.analysis, TailAnalysis) or campaign.analysis.varies_design:
        return answer
    keys, outcomes = _real_solves(study)
    found = traces_of(campaign, study.units, outcomes, 0)
    whole = np.all([~np.isnan(trace.levels).any(axis=1) for trace, _ in found], axis=0)
    if np.sum(whole) < _FEWEST_SOLVES:
        return answer
    from tailwave.methods.sweeps.answer import SolvedSweeps, sweep_answers

    traces, thresholds = zip(*found, strict=True)
    random = np.array([store.rounds[store.round_of(key)].kind == "random" for key in keys])
    solves = SolvedSweeps(problem, store.x()[keys], random, whole, answer.stress)
    margin = _margin(study, answer) if campaign.limit else None
    each = sweep_answers(solves, traces, thresholds, _held(study))
    each = [replace(one, margin=margin) for one in each]
    return answer.adding({"sweep": each[0]} | ({"sweeps": each} if len(each) > 1 else {}))
