"""`kind = "table"`: the points to solve leave as a file."""

from itertools import count

from tailwave.campaign.subject import arguments_of
from tailwave.engine.stages import end_hand_off, pending
from tailwave.engine.study import ActiveStudy, LoadedStudy
from tailwave.exchange.columns import header, input_cells
from tailwave.readers.formats.points import LAYOUTS
from tailwave.readers.tables import write_csv
from tailwave.solvers.files import checksum
from tailwave.storage.atomic import write_atomically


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


def hand_off(study: ActiveStudy) -> None:
    """Writes the pending points as a table, and leaves the campaign waiting for their results."""
    keys, store = sorted(pending(study)), study.store
    write_table(study, [key for key in keys if store.is_coarse(key) == store.is_coarse(keys[0])])
