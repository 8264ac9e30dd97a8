"""What a Dask future runs."""

import pickle
import sys
import time
from pathlib import Path
from typing import Any

from distributed import get_worker

from tailwave.core.outcome import Outcome
from tailwave.solvers.solver import SUSPICIOUS_RUN, Solver

BATCH_SECONDS = 0.02
"""Solves so quick that a future would cost more than they do share one, for about this long."""

_CACHED = 8
"""Solvers that a worker remembers. A user's own scheduler may serve several campaigns at once."""
_solvers: dict[str, Solver] = {}


def pack(solver: Solver) -> bytes:
    """The solver for `solve_batch`, with the paths from which its modules are imported."""
    return pickle.dumps((sys.path, pickle.dumps(solver)))


def solve_batch(token: str, packed: bytes | None, points: bytes, folder: Path) -> bytes | None:
    """The pickled outcomes of the first few `points`, and the seconds that they took.

    None asks for the packed solver, which this worker does not yet have. Dask would search
    through plain arguments and results item by item, hence the pickles.
    """
    solver = _solvers.get(token)
    if solver is None:
        if packed is None:
            return None
        paths, pickled = pickle.loads(packed)
        # A user's function may import the modules beside their script.
        sys.path += [path for path in paths if path not in sys.path]
        solver = _solvers[token] = pickle.loads(pickled)
        for old in list(_solvers)[:-_CACHED]:
            _solvers.pop(old, None)
    waiting = pickle.loads(points)
    outcomes: list[Outcome] = []
    start = time.perf_counter()
    for first in range(0, len(waiting), solver.batch):
        outcomes += solver.solve(waiting[first : first + solver.batch], folder)
        # A slow solve among quick ones must reach the store before the next begins.
        if time.perf_counter() - start > 2 * BATCH_SECONDS:
            break
        if len(last := outcomes[-SUSPICIOUS_RUN:]) == SUSPICIOUS_RUN and all(o.error for o in last):
            break  # The driver may want to look into that.
    return pickle.dumps((outcomes, time.perf_counter() - start))


def solve_and_post(name: str, token: str, *batch: Any) -> bytes | None:
    """As `solve_batch`, and the reply also goes out under `name` as an event on the topic `token`.
    To fetch a future's result takes two more round trips, and a third of the driver's time."""
    reply = solve_batch(token, *batch)
    get_worker().log_event(token, (name, reply))
    return reply
