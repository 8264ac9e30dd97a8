"""Ends the solver processes of a worker that has died, even by SIGKILL.

Each worker runs this file as a script, and writes "+PID" and "-PID" lines to it as programs start
and end. The pipe closes when the worker dies. A parent-death signal would reach direct children
only, and only on Linux.
"""

import contextlib
import os
import signal
import sys

import psutil


def end_tree(pid: int) -> None:
    """Kills a process, its descendants, and those of its group whose parents have gone."""
    if pid <= 1:  # As a group, 0 would be our own.
        return
    tree = []
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        tree = [root, *root.children(recursive=True)]
    end_group(pid)
    for process in tree:
        with contextlib.suppress(psutil.Error):
            end_group(process.pid)
            process.kill()


def end_group(leader: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _watch() -> None:
    # A scheduler that ends a job signals all its processes, and this one must be the last to go.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    running: set[int] = set()
    for line in sys.stdin:
        (running.add if line[0] == "+" else running.discard)(int(line[1:]))
    for pid in running:
        end_tree(pid)


if __name__ == "__main__":
    _watch()
