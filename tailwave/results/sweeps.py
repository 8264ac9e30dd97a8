"""The answer at each frequency, where the stress rests on a sweep."""

import numpy as np

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.core.records.sweep import SweepAnswer
from tailwave.measurement.traces import traces_of
from tailwave.methods.sweeps.traces import evenly
from tailwave.results.margin import share_held
from tailwave.results.section import Addition, Basis, Section

_MOST_SOLVES = 5000  # whose sweeps are put on one grid
_FEWEST_SOLVES = 3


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
    each = sweep_answers(solves, traces, thresholds, share_held(study))
    return Addition(each[0], others={"sweeps": each} if len(each) > 1 else {})


SWEEP = Section("sweep", SweepAnswer, _sweeps)
