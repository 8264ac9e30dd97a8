"""`kind = "table"`: the points to solve leave as a CSV file."""

import hashlib
from contextlib import suppress
from itertools import count
from pathlib import Path

from tailwave.campaign.model import points_of
from tailwave.campaign.tables import write_csv
from tailwave.loop.columns import input_cells, input_headers
from tailwave.loop.study import Recalled
from tailwave.storage.store import Store


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def end_hand_off(store: Store) -> None:
    """Removes the table, unless the user has written in it."""
    table, store.handed_off = store.handed_off, {}
    if table and store.folder is not None:
        path = store.folder / Path(table["file"]).name
        with suppress(OSError):
            if _digest(path) == table["digest"]:
                path.unlink()


def write_table(study: Recalled, keys: list[int]) -> None:
    """It never overwrites a file, which may hold results that are yet to be imported."""
    store, inputs = study.store, study.campaign.inputs
    assert store.folder is not None
    if store.handed_off.get("keys") == keys and (store.folder / store.handed_off["file"]).exists():
        return
    end_hand_off(store)
    stem = f"round-{store.round_of(keys[-1]) + 1}"
    names = (f"{stem}-{copy}.csv" if copy > 1 else f"{stem}.csv" for copy in count(1))
    path = store.folder / next(name for name in names if not (store.folder / name).exists())
    write_csv(
        path,
        input_headers(inputs),
        (input_cells(inputs, point) for point in points_of(study.campaign, store.x()[keys])),
    )
    store.handed_off = {"file": path.name, "keys": keys, "digest": _digest(path)}
    store.result = None
    store.save()
