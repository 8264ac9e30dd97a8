"""One driver per folder. The system releases the lock when its holder dies."""

import errno
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from tailwave.errors import TailwaveError
from tailwave.storage.atomic import cannot_write

LOCK = "campaign.lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Busy(TailwaveError):
    """Another driver has the folder."""


if sys.platform == "win32":
    import msvcrt

    def _take(file: BinaryIO, shared: bool) -> None:
        # A byte beyond the text, which stays readable.
        file.seek(4096)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _take(file: BinaryIO, shared: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _holder(file: BinaryIO) -> tuple[str, str]:
    file.seek(0)
    process, _, host = file.read(512).decode(errors="replace").strip().partition(" ")
    return process, host


def _is_free(file: BinaryIO, shared: bool) -> bool:
    try:
        _take(file, shared)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            return False
        # Some cluster file systems have no locks. A holder on another host may be alive.
        process, host = _holder(file)
        alive = process.isdigit() and (
            host != socket.gethostname() or psutil.pid_exists(int(process))
        )
        return not alive
    return True


def is_driven(folder: Path) -> bool:
    try:
        with (folder / LOCK).open("rb") as file:
            return not _is_free(file, shared=True)
    except OSError:
        return False


def _acquire(path: Path) -> BinaryIO:
    process = host = "?"
    # `is_driven` holds the lock for an instant, so one refusal proves nothing.
    for _ in range(10):
        with ExitStack() as stack:
            file = stack.enter_context(path.open("a+b", buffering=0))
            if _is_free(file, shared=False):
                # The last holder may have removed this file since it was opened.
                with suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                        file.truncate(0)
                        file.write(f"{os.getpid()} {socket.gethostname()}\n".encode())
                        stack.pop_all()
                        return file
            process, host = _holder(file)
        time.sleep(0.03)
    raise Busy(
        f"{path.parent} is in use by another run (process {process} on {host}). Wait for it or "
        f"stop it. If that machine is down, delete {path}."
    )


@contextmanager
def driver_lock(folder: Path) -> Iterator[None]:
    path = folder / LOCK
    try:
        file = _acquire(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        yield
    finally:
        # Elsewhere, the name must go before the lock does. Windows removes no open file.
        if sys.platform == "win32":
            file.close()
        with suppress(OSError):
            path.unlink()
        file.close()
