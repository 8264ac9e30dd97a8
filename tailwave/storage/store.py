"""A campaign's rounds and solves, in memory and in its folder.

A solve is appended to the journal as it arrives. `save` folds the journal into a copy of
campaign.h5 and renames that over the old one, so a kill at any instant leaves a whole store.
Large responses and the receiver's scans have files of their own, which are written first.
"""

import hashlib
import json
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.points import Points
from tailwave.core.response import Response
from tailwave.errors import InputError, TailwaveError
from tailwave.methods.rounds import IMPORTED, Round
from tailwave.storage import layout
from tailwave.storage.journal import JOURNAL, Journal, read_journal
from tailwave.storage.lock import driver_lock
from tailwave.storage.scans import write_scan
from tailwave.storage.signals import SignalFiles

FORMAT = 3
STORE = "campaign.h5"
_DOCUMENTS = (
    "campaign", "heading", "identity", "changes", "sources", "checks", "handed_off",
    "notes", "result",
)  # fmt: skip


@dataclass(eq=False, repr=False)
class Store:
    """With no `folder`, it lives in memory, and its large responses in a temporary folder.

    A solve's key is the number of its row, counted from 0 across all rounds.
    """

    folder: Path | None = None
    campaign: dict[str, Any] = field(default_factory=dict)
    heading: dict[str, Any] = field(default_factory=dict)
    """The keys of a result that state the setup."""
    identity: dict[str, Any] = field(default_factory=dict)
    """What must not change while the solves are kept."""
    changes: list[str] = field(default_factory=list)
    """The changes of identity that the user declared harmless."""
    sources: dict[str, Any] = field(default_factory=dict)
    """What the campaign's tables held, so that the store needs none of its files."""
    checks: dict[str, Any] = field(default_factory=dict)
    """The verdict that followed each round, by the round's number."""
    handed_off: dict[str, Any] = field(default_factory=dict)
    """The table of points that the campaign waits for, if any."""
    notes: dict[str, Any] = field(default_factory=dict)
    result: dict[str, Any] | None = None
    """results.json, while it describes everything in the store."""
    rounds: list[Round] = field(default_factory=list, init=False)
    outcomes: dict[int, Outcome] = field(default_factory=dict, init=False)
    starts: list[int] = field(default_factory=lambda: [0], init=False)
    """The first key of each round, and of the next."""
    origins: list[int] = field(default_factory=list, init=False)
    """For each key, the first key with the same point. Only that one is solved."""

    _first_keys: dict[bytes, int] = field(default_factory=dict, init=False)
    _journal: Journal | None = field(default=None, init=False)
    _saved: dict[str, str] = field(default_factory=dict, init=False)
    _unsaved_rounds: set[int] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        self._signals = SignalFiles(self.folder)

    def keys(self, index: int) -> range:
        return range(self.starts[index], self.starts[index + 1])

    def round_of(self, key: int) -> int:
        return bisect_right(self.starts, key) - 1

    def is_coarse(self, key: int) -> bool:
        return self.rounds[self.round_of(key)].coarse

    def own_keys(self) -> list[int]:
        """The distinct points that the method drew, less those that were imported before."""
        return [
            key
            for index, drawn in enumerate(self.rounds)
            if drawn.kind != IMPORTED
            for key in self.keys(index)
            if self.origins[key] == key
        ]

    @property
    def spent(self) -> int:
        """Of the budget."""
        return sum(len(drawn.x) for drawn in self.rounds if drawn.charged)

    def x(self) -> Array:
        """The points of all rounds, by key."""
        return np.concatenate([drawn.x for drawn in self.rounds])

    def points(self) -> Points:
        """As `x`, with their design values and their fidelity."""
        return Points.joined([drawn.points for drawn in self.rounds])

    def add_round(self, drawn: Round) -> None:
        """`save` before recording its solves."""
        self._unsaved_rounds.add(len(self.rounds))
        self._append(drawn)
        self.result = None

    def _append(self, drawn: Round) -> None:
        hashed = enumerate(drawn.points.hash_keys(), self.starts[-1])
        self.origins += [self._first_keys.setdefault(hash_key, key) for key, hash_key in hashed]
        self.rounds.append(drawn)
        self.starts.append(self.starts[-1] + len(drawn.x))

    def _is_open(self, key: int) -> bool:
        """A good solve is never replaced."""
        return (held := self.outcomes.get(key)) is None or held.error is not None

    def _hold(self, key: int, outcome: Outcome) -> None:
        if self._is_open(key):
            self._unsaved_rounds.add(self.round_of(key))
            self.result = None
            self.outcomes[key] = outcome

    def _setup(self, key: int) -> str:
        """Differs for the file of another point or solver that has been left in the folder."""
        index = self.round_of(key)
        (point,) = self.rounds[index].points[[key - self.starts[index]]].hash_keys()
        identity = json.dumps(self.identity, sort_keys=True)
        return hashlib.sha256(identity.encode() + point).hexdigest()

    def put(self, key: int, outcome: Outcome, alone: bool = False) -> None:
        """Holds a solve for the next `save`, unless the point has a good one. If it stands `alone`,
        and not in a table that is taken whole, its file counts after a kill."""
        if not self._is_open(key):
            return
        if outcome.large():
            outcome = self._signals.write(key, outcome, self._setup(key) if alone else "")
        for value in outcome.outputs.values():
            if isinstance(value, Response) and self.folder is not None:
                for identity in value.memo:
                    write_scan(self.folder, value, identity)
        self._hold(key, outcome)

    def record(self, key: int, outcome: Outcome) -> None:
        """As `put`, and the solve is on disk on return."""
        self.put(key, outcome, alone=True)
        if self._journal is not None:
            self._journal.append(key, self.outcomes[key])

    def save(self) -> None:
        """Writes campaign.h5, if this is the driver's store and anything has changed."""
        if self.folder is None or self._journal is None:
            return
        texts = {name: json.dumps(getattr(self, name)) for name in _DOCUMENTS}
        if self._unsaved_rounds or texts != self._saved:
            self._write(self.folder / STORE, texts)
            self._saved, self._unsaved_rounds = texts, set()
        self._journal.clear()

    def settle(self) -> "Store":
        """Folds the journal after an interrupt, which may have cut a change in memory short."""
        assert self.folder is not None
        journal, self._journal = self._journal, None
        on_disk = read_store(self.folder)
        on_disk._journal = journal
        on_disk.save()
        return on_disk

    def _write(self, path: Path, texts: dict[str, str]) -> None:
        with layout.writing(path, fresh := not path.exists()) as file:
            # Each format only adds to the one before, so this is all of a migration.
            file.attrs["format"] = FORMAT
            if fresh:
                self._saved, self._unsaved_rounds = {}, set(range(len(self.rounds)))
            for name, text in texts.items():
                if text != self._saved.get(name):
                    layout.write_text(file, name, text)
            rounds = file.require_group("rounds")
            for index in sorted(self._unsaved_rounds):
                name, held = str(index + 1), self.outcomes
                if name not in rounds:
                    layout.write_round(rounds.create_group(name), self.rounds[index])
                keys = enumerate(self.keys(index))
                if solves := {row: held[key] for row, key in keys if key in held}:
                    layout.write_solves(rounds[name], solves)


def _read(store: Store, file: h5py.File, path: Path) -> None:
    if (version := int(file.attrs["format"])) > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer tailwave; this one reads up to "
            f"format {FORMAT}. Upgrade tailwave. The folder was left untouched."
        )
    for name in _DOCUMENTS:
        store._saved[name] = layout.read_text(file, name)
        setattr(store, name, json.loads(store._saved[name]))
    for group in layout.numbered(file["rounds"]):
        start = store.starts[-1]
        store._append(layout.read_round(group))
        solves = layout.read_solves(group, store._signals.read)
        store.outcomes.update((start + row, outcome) for row, outcome in solves.items())


def read_store(folder: str | PathLike[str]) -> Store:
    """The store as it stands, also during a run. It writes nothing."""
    folder = Path(folder)
    if folder.name == STORE and folder.is_file():
        folder = folder.parent
    path = folder / STORE
    if not path.is_file():
        raise InputError(f"{folder} holds no {STORE}. Give the folder that --out named.")
    # The journal first: if it is folded meanwhile, its solves are in the file that is read next.
    store = Store(folder)
    arrived = list(read_journal(folder, store._signals.read))
    with path.open("rb") as raw:
        try:
            with h5py.File(raw, "r") as file:
                _read(store, file, path)
            if any(key >= store.starts[-1] for key, _ in arrived):
                raise ValueError(f"{JOURNAL} has solves of rounds that it lacks")
        except InputError:
            raise
        except layout.DAMAGE as error:
            raise TailwaveError(
                f"{path} is damaged, or is not a tailwave store ({error}). The folder was left "
                "untouched. Restore it from a copy, or run into a new folder."
            ) from None
    for key, outcome in arrived:
        store._hold(key, outcome)
    for key, outcome, setup in store._signals.unclaimed(store._is_open):
        if key < store.starts[-1] and setup == store._setup(key):
            store._hold(key, outcome)
    return store


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The store of the folder's one driver. It is empty where the folder has none yet."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made a folder ({error.strerror}). Choose another."
        ) from None
    with driver_lock(folder):
        exists = (folder / STORE).exists()
        if not exists and (folder / JOURNAL).exists():
            raise TailwaveError(
                f"{folder} has a {JOURNAL} but no {STORE}. Restore that file, or run into a new "
                "folder."
            )
        store = read_store(folder) if exists else Store(folder)
        journal = store._journal = Journal(folder)
        try:
            yield store
        finally:
            journal.close()
            store._journal = None
