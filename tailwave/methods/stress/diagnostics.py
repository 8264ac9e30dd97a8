"""How well a surrogate stands in for the solver in the tail."""

import math
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.goal import Level
from tailwave.methods.pool import weighted_quantile

_SHOWN = 1000


def tail_agreement(level: Level, predicted: Array, solved: Array, weight: Array) -> dict[str, Any]:
    """From random solves that the surrogate had not seen (Houret, thesis, 2019).

    With Y the solver, Z the surrogate and p the probability of the tail of each, the correlation
    is (P(Y in its tail | Z in its tail) − p)/(1 − p). The error is the median of |Z/Y − 1| over
    the solves in the tail, and the difference that of |Z − Y|, which suits an output in dB.
    """
    good = ~np.isnan(solved)
    predicted, solved, weight = predicted[good], solved[good], weight[good] / weight[good].sum()
    tail = level.beyond(solved)
    p, correlation, error = weight[tail].sum(), math.nan, math.nan
    if tail.any() and not tail.all():
        cut = weighted_quantile(predicted, weight, p * (1 - 1e-9), level.above)
        chosen = Level(float(cut), level.above).beyond(predicted)
        correlation = (weight[tail & chosen].sum() / weight[chosen].sum() - p) / (1 - p)
    if (sized := tail & (solved != 0)).any():
        error = float(np.median(np.abs(predicted[sized] / solved[sized] - 1)))
    difference = np.median(np.abs(predicted - solved)[tail]) if tail.any() else math.nan
    shown = slice(None, None, len(solved) // _SHOWN + 1)
    return {
        "tail_correlation": correlation,
        "tail_error": error,
        "tail_difference": difference,
        "predicted": predicted[shown],
        "solved": solved[shown],
    }
