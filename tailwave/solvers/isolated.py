"""Runs Python code of a solve in a process of its own, which a timeout can end."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.points import Point
from tailwave.solvers import process
from tailwave.solvers.solver import failure

_REQUEST, _REPLY = "request.pickle", "reply.pickle"


@dataclass(frozen=True)
class Isolated:
    run: Callable[[Point, Path], Outcome]
    timeout: float | None

    def __call__(self, point: Point, folder: Path) -> Outcome:
        paths = [str(Path(entry).absolute()) for entry in sys.path]
        (folder / _REQUEST).write_bytes(pickle.dumps(paths) + pickle.dumps((self.run, dict(point))))
        try:
            command = [sys.executable, "-P", "-u", "-m", __name__]
            process.run(command, folder, self.timeout, own_temp=False)
        except SolveError:
            # A process that hangs or crashes on its way out has still finished its solve.
            if not (folder / _REPLY).exists():
                raise
        if not (folder / _REPLY).exists():
            raise SolveError("the process ended before it gave a result")
        outcome: Outcome = pickle.loads((folder / _REPLY).read_bytes())
        return outcome


def _serve(folder: Path) -> None:
    try:
        with (folder / _REQUEST).open("rb") as request:
            sys.path[:] = pickle.load(request)
            run, point = pickle.load(request)
        outcome = run(point, folder)
    except Exception as error:
        outcome = failure(error)
    draft = folder / f"{_REPLY}.part"
    draft.write_bytes(pickle.dumps(outcome))
    draft.replace(folder / _REPLY)


if __name__ == "__main__":
    _serve(Path.cwd())
