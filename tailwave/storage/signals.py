"""Large responses, in a file for each solve. They are read when asked for, and never kept."""

import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.response import Response, StoredArray
from tailwave.errors import TailwaveError
from tailwave.storage import journal, layout

SIGNALS = "signals"
_in_use: weakref.WeakValueDictionary[tuple[Path, str], Array] = weakref.WeakValueDictionary()
"""Saves reading an array again while a caller still holds it."""


def _digest(array: Array) -> str:
    digest = hashlib.sha256(array.dtype.str.encode())
    digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:32]


def digest_of(response: Response) -> str:
    """Equal for the same samples over the same axes, whether they are in memory or in a file."""
    values = response.stored.digest if response.stored else _digest(response.values)
    axes = [(a.name, a.stored.digest if a.stored else _digest(a.at)) for a in response.axes]
    return hashlib.sha256(repr((values, axes)).encode()).hexdigest()[:32]


def _remove(folder: Path, process: int) -> None:
    if os.getpid() == process:  # A fork must leave its parent's files.
        shutil.rmtree(folder, ignore_errors=True)


class SignalFiles:
    """Those of a campaign's `folder`. With none, a temporary one lasts as long as any needs it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder.absolute() / SIGNALS

    def _path(self, file: str) -> Path:
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="tailwave-signals-"))
            weakref.finalize(self, _remove, self._folder, os.getpid())
        return self._folder / Path(file).name

    def read(self, stored: StoredArray) -> Array:
        path = self._path(stored.file)
        if (array := _in_use.get((path.parent, stored.digest))) is not None:
            return array
        try:
            with layout.reading(path) as file:
                found: Array = file["arrays"][stored.digest][...]
        except layout.DAMAGE as error:
            fault = f"is damaged, or is of another solve ({error})"
            raise TailwaveError(
                f"{path} {fault if path.exists() else 'is missing'}. It holds the samples of a "
                "finished solve, which are needed now. Restore it from a copy, or go back to the "
                "receiver and the lines that have already read it."
            ) from None
        found.flags.writeable = False
        _in_use[path.parent, stored.digest] = found
        return found

    def write(self, key: int, outcome: Outcome, setup: str) -> Outcome:
        """Gives `outcome` with its large responses left in the file. That also holds the rest of
        the solve, for `unclaimed` to find by its `setup`."""
        path, arrays, digests = self._path(f"{key}.h5"), dict[str, Array](), dict[int, str]()

        def stored(array: Array, last: float = 0.0) -> StoredArray:
            digest = digests[id(array)] = digests.get(id(array)) or _digest(array)
            arrays.setdefault(digest, array)
            return StoredArray(path.name, digest, len(array), last, self.read)

        large = {
            name: Response.on_demand(
                [(axis.name, axis.unit, stored(axis.at, axis.last)) for axis in given.axes],
                stored(given.values),
                given.memo,
            )
            for name, given in {n: r.loaded() for n, r in outcome.large().items()}.items()
        }
        light = replace(outcome, outputs={**outcome.outputs, **large})
        with layout.writing(path) as file:
            layout.write_signals(file, arrays, large, outcome.units)
            layout.write_text(file, "solve", journal.encode(key, light))
            layout.label(file, setup=setup)
        return light

    def unclaimed(self, is_open: Callable[[int], bool]) -> Iterator[tuple[int, Outcome, str]]:
        """The key, the good solve and the setup in each file that no journal got to name."""
        for path in sorted(self._folder.glob("*.h5")) if self._folder else ():
            with suppress(*layout.DAMAGE):
                if is_open(int(path.stem)):
                    with layout.reading(path) as file:
                        key, outcome = journal.decode(layout.read_text(file, "solve"), self.read)
                        setup = layout.labelled(file, "setup")
                    if key == int(path.stem) and outcome.error is None:
                        yield key, outcome, setup
