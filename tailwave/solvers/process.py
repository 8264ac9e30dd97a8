"""Runs a program with no shell, and leaves none of its processes behind."""

import atexit
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil

from tailwave.core.outcome import SolveError
from tailwave.solvers.reaper import Reaper, kill_group, kill_tree

LOG = "solve.log"
"""The file, in a solve's folder, that takes what its programs print."""

_LOG_LINES, _LOG_BYTES = 20, 4000
"""The end of a log that is stored with a failure: a screenful."""

_lock = threading.Lock()
_running: set[int] = set()
_reaper: Reaper | None = None


def run(
    arguments: Sequence[str],
    folder: Path,
    timeout: float | None,
    where: Path | None = None,
    spent: float = 0.0,
    own_temp: bool = True,
) -> None:
    """Raises SolveError unless the program exits with 0 in time.

    It runs in `where` within the solve's `folder`, and the solve has `spent` some of its seconds.
    """
    name = Path(arguments[0]).name
    # Scripts that write to a fixed place under the temporary folder would collide.
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP") if own_temp else (), str(folder))
    _update_reaper()
    with (folder / LOG).open("ab") as log:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=where or folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                env=os.environ | temporary | {"PWD": str(where or folder)},
            )
        except OSError as error:
            raise SolveError(f"{name} could not be started: {error.strerror}") from None
    late = threading.Event()

    def expire() -> None:
        late.set()
        kill_tree(process.pid)

    # Popen.wait polls when it has a timeout, which would double the time of a quick solve.
    timer = threading.Timer(min((timeout or 0) - spent, threading.TIMEOUT_MAX), expire)
    try:
        with guarded(process.pid):
            if timeout:
                timer.start()
            status = process.wait()
    finally:
        timer.cancel()
        process.wait()
    if status and late.is_set():
        raise SolveError(f"timed out after {timeout:g} s")
    if status < 0:
        raise SolveError(f"{name} was ended by signal {-status} ({signal.strsignal(-status)})")
    if status:
        raise SolveError(f"{name} exited with status {status}")


@contextmanager
def guarded(pid: int) -> Iterator[None]:
    """Ends whatever is left of a process tree after the block, or when this process dies."""
    root = psutil.Process(pid)
    _running.add(pid)
    try:
        _update_reaper()
        yield
    finally:
        # Once the root has ended, its number may be another process's.
        (kill_tree if root.is_running() else kill_group)(pid)
        _running.discard(pid)
        _update_reaper()


def last_lines(path: Path) -> str:
    """The end of a log, without its blank lines. Empty if there is no such file."""
    try:
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - _LOG_BYTES))
            lines = stream.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    return "\n".join([line.rstrip() for line in lines if line.strip()][-_LOG_LINES:])


def _update_reaper() -> None:
    """Tells this process's reaper which programs are running, and starts one if need be."""
    global _reaper
    with _lock:
        if _reaper is None or not _reaper.alive:
            _stop_reaper()
            _reaper = Reaper()
        _reaper.on_exit(kill=_running)


@atexit.register
def _stop_reaper() -> None:
    if _reaper is not None:
        _reaper.stop()


def _forget_parent() -> None:
    """A forked copy must not hold the pipe open for a worker that has died."""
    global _lock
    _lock = threading.Lock()
    _running.clear()
    if _reaper is not None:
        _reaper.disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_parent)
