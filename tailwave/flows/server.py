"""A Prefect server of our own, which touches nothing of the user's Prefect.

Nothing here imports Prefect, so that the server starts while the driver does that.
"""

import getpass
import hashlib
import os
import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tailwave.errors import TailwaveError
from tailwave.solvers.reaper import PYTHON, Reaper

LOOPBACK = "127.0.0.1"
PORT_FILE = "port"
PRIVATE = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
"""Designs are confidential, and Prefect sends analytics unless it is told not to."""
_START_SECONDS = 600
"""A server takes seconds to start, but minutes from a slow shared disk with no bytecode."""
_POLL_SECONDS = 0.1
"""Between calls to a server that is starting."""


@dataclass(frozen=True)
class Server:
    """`password` keeps other users of the machine out of a server that has no UI."""

    process: Reaper
    scratch: Path
    password: str | None

    def address(self) -> str:
        """Waits until it answers."""
        import httpx

        from tailwave.solvers.process import last_lines

        deadline = time.monotonic() + _START_SECONDS
        while self.process.alive and time.monotonic() < deadline:
            try:
                address = f"http://{LOOPBACK}:{int((self.scratch / PORT_FILE).read_text())}"
                httpx.get(f"{address}/api/health", trust_env=False).raise_for_status()
                return address
            except (OSError, ValueError, httpx.HTTPError):
                time.sleep(_POLL_SECONDS)
        raise TailwaveError(
            f"The Prefect server did not start. Is there room in {self.scratch.parent}?\n"
            + last_lines(self.scratch / "server.log")
        )


@contextmanager
def own_server(history: Path | None = None) -> Iterator[Server]:
    """Starts a server, without waiting for it. With a `history` folder it has a UI."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    password = None if history else f"tailwave:{secrets.token_hex()}"
    if password:
        env["PREFECT_SERVER_API_AUTH_STRING"] = password
    scratch = Path(tempfile.mkdtemp(prefix="tailwave-"))
    # A second reaper, since the log must outlast a server that fails.
    cleaner = Reaper()
    cleaner.on_exit(remove=[scratch])
    command = [*PYTHON, "tailwave.flows.api", str(scratch), *([str(history)] if history else [])]
    try:
        process = Reaper(command, scratch / "server.log", env)
        try:
            yield Server(process, scratch, password)
        finally:
            process.stop()
    finally:
        cleaner.stop()


def tag_of(out: Path) -> str:
    """Tells apart campaigns of one name."""
    return hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:8]


def history_of(out: Path) -> Path:
    """Where the UI remembers the runs into `out`: on a local disk, which SQLite needs."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"tailwave-ui-{user}-{tag_of(out)}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != user:
        raise TailwaveError(
            f"{folder} belongs to another user. Set TMPDIR to a folder of your own."
        )
    return folder
