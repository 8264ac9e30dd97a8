"""Result files as solvers write them, told apart by their content.

A module for each format gives a `Sheet`. `curves.py` finds its axes and outputs, for a `command`
solver and for `import` alike.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from tailwave.core.outcome import SolveError
from tailwave.errors import InputError
from tailwave.readers.formats import (
    comsol,
    cst,
    feko,
    oscilloscope,
    spice_raw,
    spice_text,
    tabular,
    touchstone,
)
from tailwave.readers.formats.series import Sheet
from tailwave.readers.formats.text import check_ending
from tailwave.readers.text import decode, read_bytes

# Every format shows itself within this many characters.
_HEAD = 20_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@contextmanager
def citing(path: Path) -> Iterator[None]:
    """Makes each error of the block an InputError that starts with `path`."""
    try:
        yield
    except (InputError, SolveError) as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def read_sheet(path: Path, wanted: Collection[str] = (), tidy: tabular.Tidy | None = None) -> Sheet:
    """The file at `path`, in whichever format it has. `wanted` are names that it should hold.

    A table that people may have edited goes through `tidy` first.
    """
    with citing(path):
        data = oscilloscope.large_record(path) or read_bytes(path)
        if spice_raw.recognises(data):
            return spice_raw.read(path, data)
        if data.startswith(_WORKBOOKS):
            return tabular.read(path, None, wanted, tidy)
        text = decode(data)
        del data
        head = text[:_HEAD]
        if touchstone.recognises(path, head):
            return touchstone.read(path, text, wanted)
        for module in (feko, cst, comsol):
            if module.recognises(head):
                check_ending(text)
                sheet: Sheet = module.read(text)
                return sheet
        if layout := oscilloscope.layout_of(head):
            return oscilloscope.read(text, layout)
        if spice_text.recognises(head):
            return spice_text.read(text, wanted)
        return tabular.read(path, text, wanted, tidy)
