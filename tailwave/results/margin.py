"""How the stress stands against its threshold: the share that fails, and the margin."""

from dataclasses import replace

import numpy as np

from tailwave.campaign.analyses.failure import USUAL_TARGET
from tailwave.campaign.subject import fitted_of
from tailwave.core.interval import Interval
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.engine.nominal import nominal_keys
from tailwave.engine.study import LoadedStudy
from tailwave.methods.adaptive.plan import EXPLORING, HYPERCUBE
from tailwave.methods.distributions.fitted.attribution import with_table_uncertainty
from tailwave.methods.goal import Level, Quantiles, Threshold
from tailwave.methods.rounds import Answer
from tailwave.methods.stress.sample import binomial_bounds
from tailwave.results.section import Addition, Basis, Section


def share_held(study: LoadedStudy) -> float:
    """The share of the units that the margin and the envelope are of."""
    target = getattr(study.campaign.analysis, "target", None) or USUAL_TARGET
    return (*study.problem.probabilities, 1 - target)[0]


def _unanimous(basis: Basis, level: Level, share: Interval) -> Interval:
    """The `share` beyond a level that all solves passed, or none. They were aimed elsewhere, so
    the method's own bound is loose.

    The hypercubes count as random solves. All solves count so as far as the method bounds the
    share beyond the outermost of them, which holds the share beyond the level.
    """
    assert basis.stress
    store, keys = basis.study.store, basis.study.real_keys()
    y = basis.assessment.stress[keys]
    good = y[~np.isnan(y)]
    if len(np.unique(beyond := level.beyond(good))) != 1:
        return share
    spread = np.isin([store.rounds[store.round_of(k)].kind for k in keys], [HYPERCUBE, EXPLORING])
    by_spread, by_all = (
        binomial_bounds(0, np.isnan(each).sum(), len(each))[1] for each in (y[spread], y)
    )
    upward = level.above != beyond[0]
    outermost = good.max() if upward else good.min()
    other = min(by_spread, max(by_all, basis.stress.exceedance(outermost, upward).high))
    low, high = (max(share.low, 1 - other), 1.0) if beyond[0] else (0.0, min(share.high, other))
    return Interval(min(max(share.estimate, low), high), low, high)


def _failure(basis: Basis) -> Addition:
    """Beside quantiles. An analysis of failure has it already."""
    if "failure" in basis.answer.sections or not ((threshold := basis.threshold) and basis.stress):
        return Addition()
    (share,) = threshold.intervals(basis.stress)
    share = _unanimous(basis, Level(threshold.level, threshold.above), share)
    return Addition(threshold.sections([share])["failure"])


def _beside(failure: Failure, margin: Quantile) -> Failure:
    """The solves were aimed at the quantile, so which side of 1 − probability the share lies on is
    the margin's to say."""
    rest = round(1 - margin.probability, 15)
    estimate, low, high = (
        share if np.isnan(clear) else min(share, rest) if clear > 0 else max(share, rest)
        for share, clear in (
            (failure.estimate, margin.estimate),
            (failure.low, margin.high),
            (failure.high, margin.low),
        )
    )
    return replace(failure, estimate=estimate, low=low, high=high)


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
    failure, aimed = (
        Failure.of(sections["failure"]),
        isinstance(basis.study.problem.goal, Threshold),
    )
    if aimed:
        # The solves were aimed at the probability, so the side of 0 is the probability's to say.
        target = round(1 - held, 15)
        low = max(low, 0.0) if failure.high <= target else min(low, 0.0)
        high = min(high, 0.0) if failure.low > target else max(high, 0.0)
        estimate = min(max(estimate, low), high)
    margin = replace(level, probability=held, estimate=estimate, low=low, high=high)
    others = {} if aimed else {"failure": _beside(failure, margin)}
    if basis.study.criterion.stated:
        return Addition(margin, others=others)
    # The margin to a limit line has its place in the section of each sweep.
    sweeps = [replace(each, margin=margin) for each in sections.get("sweeps", ())]
    placed = {"sweep": replace(sections["sweep"], margin=margin)} if "sweep" in sections else {}
    return Addition(others=others | placed | ({"sweeps": sweeps} if sweeps else {}))


def _nominal(basis: Basis) -> Addition:
    return Addition(*basis.assessment.stress[nominal_keys(basis.study.store)].tolist())


FAILURE = Section("failure", Failure, _failure)
MARGIN = Section("headroom", Quantile, _margin, needs=("stress", "threshold"))
NOMINAL = Section("nominal", float, _nominal)
