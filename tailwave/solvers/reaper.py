"""A small process that cleans up after its owner, however the owner ends.

The owner holds a pipe to it, which closes even on SIGKILL. The reaper then kills the command that
it was started with and all its descendants, and does the clean-up that last came down the pipe as
a line of JSON. A parent-death signal would reach direct children only, and only on Linux.
"""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

# -P keeps a user's own random.py or signal.py from hiding the real one.
PYTHON = (sys.executable, "-P", "-m")
UNOWNED = "--unowned"
"""For the reaper of a batch job, which has no pipe: it ends with its command or on a signal."""

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_POLL_SECONDS = 0.2
"""Between looks at the command: soon enough for a death, and idle otherwise."""
_KILL_SECONDS = 10
"""A process that outlasts SIGKILL for this long is stuck in the kernel, or not ours to kill."""
_COMMAND_SECONDS = 120
"""For a clean-up command such as scancel, whose controller may be slow or gone."""


class Reaper:
    """The owner's handle on a reaper, which runs `command`, if any, with its output in `log`."""

    def __init__(
        self,
        command: Sequence[str] = (),
        log: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        with open(log or os.devnull, "ab") as output:
            self._process = subprocess.Popen(
                [*PYTHON, __name__, *command],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                bufsize=0,
                env=_environment(env or os.environ),
                # Out of the terminal's reach: Ctrl-C is for the owner to act on.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        assert self._process.stdin is not None
        self._pipe = self._process.stdin

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def on_exit(
        self,
        kill: Iterable[int] = (),
        run: Sequence[Sequence[str]] = (),
        remove: Sequence[Path] = (),
    ) -> None:
        """Replaces the clean-up: process trees to kill, commands to run and folders to remove."""
        cleanup = {"kill": list(kill), "run": run, "remove": [str(path) for path in remove]}
        with suppress(OSError):
            self._pipe.write(json.dumps(cleanup).encode() + b"\n")

    def release(self) -> None:
        """Starts the clean-up, without waiting for it."""
        if not self._pipe.closed:
            # A fork of the owner may hold the pipe open, so an empty line also ends it.
            with suppress(OSError):
                self._pipe.write(b"\n")
            self._pipe.close()

    def stop(self) -> None:
        """Returns when the clean-up is done."""
        self.release()
        self._process.wait()

    def disown(self) -> None:
        """For a fork of the owner, which must neither start the clean-up nor hold it up."""
        self._pipe.close()
        self._process.poll()


def kill_tree(pid: int) -> None:
    """Kills a process, its descendants, and those of its group whose parents have gone."""
    if pid <= 1:  # As a group, 0 would be our own.
        return
    tree = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        tree = [root, *root.children(recursive=True)]
    kill_group(pid)
    # Parents come first, or a worker could report its solver's death as a failed solve.
    for process in tree:
        with suppress(psutil.Error):
            process.kill()
        kill_group(process.pid)


def kill_group(leader: int) -> None:
    """Kills the process group that `leader` leads or has led. Windows has no such groups."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _environment(given: Mapping[str, str]) -> dict[str, str]:
    """The child must find this very copy of the package, installed or not."""
    root = Path(__file__).parents[2]
    paths = [given.get("PYTHONPATH"), None if root.name.endswith("-packages") else str(root)]
    return {**given, "PYTHONPATH": os.pathsep.join(filter(None, paths)), "PYTHONUNBUFFERED": "1"}


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _listen(cleanup: dict[str, Any], over: threading.Event) -> None:
    with open(0, "rb", closefd=False) as pipe:
        while (line := pipe.readline()).endswith(b"}\n"):
            cleanup.update(json.loads(line))
    over.set()


def _supervise(command: list[str], over: threading.Event) -> int | None:
    """Runs `command` until it ends or `over` is set, then kills all that it started.

    Returns its exit status, or None if it was still running.
    """
    tie = None
    if sys.platform == "linux":
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)
        tie = partial(_prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=tie)
    known: set[psutil.Process] = set()
    status = None
    while status is None and not over.wait(_POLL_SECONDS):
        if sys.platform == "linux":
            pid, code = os.waitpid(-1, os.WNOHANG)
            while pid not in (0, child.pid):
                pid, code = os.waitpid(-1, os.WNOHANG)
            status = os.waitstatus_to_exitcode(code) if pid else None
        else:
            # Only Linux hands orphans to us. Elsewhere they must be noted while they have a parent.
            known = {process for process in known if process.is_running()}
            known.update(psutil.Process().children(recursive=True))
            status = child.poll()
    if status is None:
        kill_tree(child.pid)
    while left := [*psutil.Process().children(), *filter(psutil.Process.is_running, known)]:
        for process in left:
            kill_tree(process.pid)
        known = set()
        if psutil.wait_procs(left, timeout=_KILL_SECONDS)[1]:
            break
    return status


def _main(command: list[str], owned: bool) -> int:
    over = threading.Event()
    # A batch system signals every process of a job. With no command to end, the reaper must be the
    # last to go.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: over.set() if command else None)
    cleanup: dict[str, Any] = {"kill": [], "run": [], "remove": []}
    if owned:
        threading.Thread(target=_listen, args=(cleanup, over), daemon=True).start()
    status = None
    if command:
        status = _supervise(command, over)
    else:
        over.wait()
    for pid in cleanup["kill"]:
        kill_tree(pid)
    for line in cleanup["run"]:
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(line, stdin=subprocess.DEVNULL, timeout=_COMMAND_SECONDS, check=False)
    for folder in cleanup["remove"]:
        shutil.rmtree(folder, ignore_errors=True)
    if status:
        with suppress(OSError):
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            print(f"The process ended with {how}.", flush=True)
    return 1 if status else 0


if __name__ == "__main__":
    unowned = sys.argv[1:2] == [UNOWNED]
    os._exit(_main(sys.argv[1 + unowned :], owned=not unowned))
