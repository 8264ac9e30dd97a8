"""What the scheduler and the workers agree on."""

import os
from pathlib import Path

from distributed.security import Security

from tailwave.solvers.reaper import PYTHON

DASK_CONFIG: dict[str, object] = {
    # A solver may hold the interpreter lock for hours. A machine that has gone is still noticed,
    # by TCP keep-alive, which the kernel answers.
    "distributed.scheduler.worker-ttl": None,
    "distributed.admin.tick.limit": "3650d",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # Nothing is served without the credentials.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # The driver places every solve, so these would only cost time.
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.low-level-log-length": 0,
}
LOOPBACK = "127.0.0.1"
JOB_START = "TAILWAVE_JOB_START"
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def worker_command(address: str, name: str, credentials: Path) -> list[str]:
    """Starts the worker `name` for the scheduler at `address`."""
    return [*PYTHON, "tailwave.cluster.worker", address, name, str(credentials)]


def write_credentials(path: Path) -> None:
    """A new key and its certificate, for this user's eyes only."""
    fresh = Security.temporary()
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(fresh.tls_worker_key + fresh.tls_worker_cert)


def security(credentials: Path) -> Security:
    """TLS that admits only those who can read `credentials`."""
    files = {
        f"tls_{role}_{part}": str(credentials)
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(require_encryption=True, tls_ca_file=str(credentials), **files)
