"""A small process that cleans up after its owner, however the owner ends.

It runs one command. When the command ends, or the owner's end of the pipe closes (which SIGKILL
does too), it kills every descendant and carries out the owner's will: the last line of JSON that
came down the pipe, with a command to `run` and folders to `remove`.
"""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

# -P keeps a user's own random.py or signal.py from hiding the real one.
PYTHON = (sys.executable, "-P", "-m")
UNOWNED = "--unowned"
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class Kept:
    """The owner's handle on a keeper and its command."""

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

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def bequeath(self, run: Sequence[str] = (), remove: Sequence[Path] = ()) -> None:
        will = json.dumps({"run": list(run), "remove": [str(path) for path in remove]})
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.write(will.encode() + b"\n")

    def release(self) -> None:
        """Starts the clean-up."""
        assert self._process.stdin is not None
        if not self._process.stdin.closed:
            # A fork of the owner may hold the pipe open, so an empty line also says goodbye.
            with suppress(OSError):
                self._process.stdin.write(b"\n")
            self._process.stdin.close()

    def stop(self) -> None:
        self.release()
        self._process.wait()


def _environment(given: Mapping[str, str]) -> dict[str, str]:
    """The child must find this very copy of the package, installed or not."""
    root = Path(__file__).parents[2]
    paths = [given.get("PYTHONPATH"), None if root.name.endswith("-packages") else str(root)]
    return {**given, "PYTHONPATH": os.pathsep.join(filter(None, paths)), "PYTHONUNBUFFERED": "1"}


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _listen(will: dict[str, Any], over: threading.Event) -> None:
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        while (line := pipe.readline()).endswith(b"}\n"):
            will.update(json.loads(line))
    over.set()


def _kill_descendants(known: set[psutil.Process]) -> None:
    while doomed := [*psutil.Process().children(recursive=True), *known]:
        # Parents come first, or a worker could report its solver's death as a failed solve.
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        known = set()
        if psutil.wait_procs(doomed, timeout=10)[1]:
            return  # Stuck in the kernel, or not ours to kill.


def _keep(command: list[str], owned: bool) -> int:
    over = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: over.set())
    tie = None
    if sys.platform == "linux":
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)
        tie = partial(_prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)
    child = None
    if command:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=tie)
    will: dict[str, Any] = {"run": [], "remove": []}
    if owned:
        threading.Thread(target=_listen, args=(will, over), daemon=True).start()
    known: set[psutil.Process] = set()
    status = None
    while status is None and not over.wait(0.2):
        if sys.platform != "linux":
            # Only Linux hands orphans to us. Elsewhere they must be noted while they have a parent.
            known = {p for p in known if p.is_running()}
            known.update(psutil.Process().children(recursive=True))
            status = child.poll() if child else None
        elif child:
            pid, code = os.waitpid(-1, os.WNOHANG)
            while pid not in (0, child.pid):
                pid, code = os.waitpid(-1, os.WNOHANG)
            status = os.waitstatus_to_exitcode(code) if pid else None
    _kill_descendants(known)
    if will["run"]:
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(will["run"], timeout=120, check=False)
    for folder in will["remove"]:
        shutil.rmtree(folder, ignore_errors=True)
    if status:
        with suppress(OSError):
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            print(f"The process ended with {how}.", flush=True)
    return 1 if status else 0


if __name__ == "__main__":
    unowned = sys.argv[1:2] == [UNOWNED]
    os._exit(_keep(sys.argv[1 + unowned :], owned=not unowned))
