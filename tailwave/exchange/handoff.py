"""`kind = "table"`: the points to solve leave as a file."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from tailwave.campaign.model import arguments_of
from tailwave.engine.study import LoadedStudy
from tailwave.exchange.columns import header, input_cells
from tailwave.readers.formats.points import LAYOUTS
from tailwave.readers.tables import write_csv
from tailwave.solvers.files import checksum
from tailwave.storage.atomic import write_atomically
from tailwave.storage.store import Store


def end_hand_off(store: Store) -> None:
    """Removes the table, unless the user has written in it."""
    table, store.handed_off = store.handed_off, {}
    if table and store.folder is not None:
        path = store.folder / Path(table["file"]).name
        with suppress(OSError):
            if checksum(path) == table["digest"]:
                path.unlink()


def write_table(study: LoadedStudy, keys: list[int]) -> None:
    """Writes the points of `keys`. It never overwrites a file, which may hold results."""
    store, inputs, solver = study.store, study.campaign.inputs, study.campaign.solver
    assert store.folder is not None
    form = {key: solver[key] for key in ("layout", "names") if key in solver}
    held = store.handed_off
    same = held.get("keys") == keys and held.get("form", {}) == form
    if same and (store.folder / held["file"]).exists():
        return
    end_hand_off(store)
    suffix, lines = LAYOUTS.get(form.get("layout", ""), (".csv", None))
    stem = f"round-{store.round_of(keys[-1]) + 1}"
    names = (f"{stem}-{copy}{suffix}" if copy > 1 else stem + suffix for copy in count(1))
    path = store.folder / next(name for name in names if not (store.folder / name).exists())
    called = form.get("names", {})
    parameters = [(called.get(p, p), e.unit) for name, e in inputs.items() for p in e.parts(name)]
    points = arguments_of(study.campaign, store.points()[keys])
    rows = [input_cells(inputs, point) for point in points]
    if lines is None:
        write_csv(path, [header(*parameter) for parameter in parameters], rows)
    else:
        write_atomically(path, "".join(f"{line}\r\n" for line in lines(parameters, rows)).encode())
    store.handed_off = {"file": path.name, "keys": keys, "digest": checksum(path), "form": form}
    store.result = None
    store.save()
