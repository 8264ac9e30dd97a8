"""Files that are complete or absent."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from tailwave.errors import TailwaveError


def cannot_write(path: Path, error: OSError) -> TailwaveError:
    return TailwaveError(
        f"{path} cannot be written ({error.strerror}). Free some space or correct the "
        "permissions, then run the same command again: the stored solves are safe."
    )


def sync_folder(folder: Path) -> None:
    """Makes a new name outlast a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _rename(source: Path, target: Path) -> None:
    # Windows refuses while a reader has the target open.
    for _ in range(100 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.1)
    source.replace(target)


def write_atomically(path: Path, content: bytes) -> None:
    # One fixed name, so that what a kill leaves behind is overwritten the next time.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _rename(partial, path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise cannot_write(path, error) from None
    sync_folder(path.parent)
