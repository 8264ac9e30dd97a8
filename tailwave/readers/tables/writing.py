"""CSV that a spreadsheet opens as data, never as formulas."""

import csv
import math
import numbers
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tailwave.errors import InputError

# A spreadsheet set to another separator also starts a cell after a semicolon, tab or line end.
_START = r"(^|[;\t\r\n])"
_FORMULA = r"""(?=[ '"]*[=+\-@＝＋－＠])"""
_UNGUARDED, _GUARDED = re.compile(_START + _FORMULA), re.compile(_START + "'" + _FORMULA)


def unguard(text: str) -> str:
    """The text that `write_csv` was given."""
    return _GUARDED.sub(r"\1", text)


def _cell(value: object) -> str:
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else repr(float(value))
    return "" if value is None else _UNGUARDED.sub(r"\1'", str(value))


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Writes the whole file or leaves the old one. None and NaN are empty cells."""
    partial = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        with partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, header))
            writer.writerows(map(_cell, row) for row in rows)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Check the folder, and close the file if it is open elsewhere."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()
