"""The surrogates side by side, on solves that each had not seen."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import KFold, cross_val_predict

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.goal import Level
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.surrogates import make

FOLDS = 5
_FEWEST, _MOST = 30, 1500  # solves: six to a fold at least, and no kriging of minutes
_FEWEST_IN_TAIL = 10  # so that one solve moves the correlation by no more than 0.1


def compare(names: Sequence[str], x: Array, y: Array, level: Level, seed: int) -> dict[str, Any]:
    """By cross-validation on the features `x`, best first. Every solve counts alike.

    The tail is the solves beyond `level`, but no fewer than ten of them and no more than half.
    """
    if len(y) < _FEWEST or not np.ptp(y):
        raise InputError(
            f"a comparison needs {_FEWEST} good solves that do not all give one value, and there "
            f"are {len(y)} solves. Raise the budget."
        )
    some = np.random.default_rng(seed).permutation(len(y))[:_MOST]
    x, y = x[some], y[some]
    count = int(np.clip(level.beyond(y).sum(), _FEWEST_IN_TAIL, len(y) // 2))
    level = Level(float(np.sort(y)[-count if level.above else count - 1]), level.above)
    rows = []
    for name in names:
        start = time.process_time()
        predicted = cross_val_predict(make(name, seed), x, y, cv=KFold(FOLDS))
        found = tail_agreement(level, predicted, y, np.ones(len(y)))
        measures = {
            key: found[key] for key in ("tail_correlation", "tail_error", "tail_difference")
        }
        rows.append({"name": name, **measures, "seconds": (time.process_time() - start) / FOLDS})
    rows.sort(key=lambda row: (-round(row["tail_correlation"], 9), row["tail_error"]))
    return {"solves": len(y), "tail_solves": count, "folds": FOLDS, "surrogates": rows}
