"""Waveforms as oscilloscopes save them in text: some lines of settings, titles, and the samples."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.response import TIME
from tailwave.core.units import convert, known_unit
from tailwave.core.units.grammar import NUMBER
from tailwave.errors import InputError
from tailwave.readers.formats.series import Block, Series, Sheet
from tailwave.readers.formats.text import TitledNumbers, check_last_number
from tailwave.readers.text import MOST_BYTES, decode

LARGEST = 5 * MOST_BYTES
"""In bytes: a record of ten million samples is over the limit of other files."""
_HEAD_BYTES, _HEAD_LINES = 20_000, 60
_NUMBER = re.compile(NUMBER)
_WORDS = {"second": "s", "volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A"}
_NO_UNIT = {"", "value", "u", "unknown", "?"}
_ROUNDED = 0.6  # of a step: times that are this near to even ones are even, and printed rounded
_OVER_RANGE = 1e30  # instruments write 9.9e37
CLIPPED = "is over the oscilloscope's range. Record it again, with more volts to a division."
_PEAK_DETECT = "holds the extremes of a peak detection, and no samples. Record it in sample mode."


@dataclass(frozen=True)
class ScopeLayout:
    """The samples begin after `skipped` lines. `names` and `units` are of each column, and one of
    times is named `TIME`. With an `origin`, those are counts of the `step`."""

    maker: str
    names: Sequence[str]
    units: Sequence[str]
    skipped: int
    separator: str
    step: float | None = None
    origin: float | None = None
    beside: list[str] = field(default_factory=list)
    """The first rows of samples, without the settings that stand beside them."""


def _number(cell: str) -> float | None:
    return float(cell) if _NUMBER.fullmatch(cell := cell.replace(",", ".")) else None


def _unit(word: str) -> str | None:
    bare = word.strip("()[] ")
    if bare.lower() in _NO_UNIT:
        return None
    if known_unit(unit := _WORDS.get(bare.lower(), bare)):
        return unit
    raise InputError(f"'{word[:40]}' is no unit. Write one such as V or mV in its place.")


def _settings(rows: list[list[str]]) -> dict[str, list[str]]:
    """By name, the value for each channel. Siglent writes `CH1:V CH2:V` in one cell."""
    found: dict[str, list[str]] = {}
    for name, *cells in rows:
        values = (v for c in cells if c != name for v in re.split(r"\s*\b(?:CH|C)\d:\s*", c))
        found.setdefault(name.lower(), []).extend(filter(None, values))
    return found


def _stated(settings: dict[str, list[str]], channels: int) -> tuple[list[str], float | None]:
    """Each channel's unit, and the step."""
    if any(word.lower() != "s" for word in settings.get("horizontal units", ())):
        raise InputError("does not run over seconds. Save the channel itself, and not its FFT.")
    if any(
        "env" in each.lower()
        for each in settings.get("point format", []) + settings.get("pt fmt", [])
    ):
        raise InputError(_PEAK_DETECT)
    units, step = settings.get("vertical units", []), settings.get("sample interval", [""])
    if len(set(units)) > 1 and len(units) != channels:
        raise InputError("does not say which channel has which unit. Save one channel alone.")
    return (units or [""]) * (1 if len(units) == channels else channels), _number("".join(step[:1]))


def _five_columns(rows: list[list[str]], separator: str) -> ScopeLayout:
    """Older Tektronix: settings in three columns, then time and value; so for each channel."""
    starts = [n for n, cell in enumerate(rows[0]) if cell == "Record Length"]
    names, units, step = list[str](), list[str](), None
    for count, n in enumerate(starts, 1):
        settings = _settings([row[n : n + 2] for row in rows if row[n:]])
        (unit, *_), step = _stated(settings, 1)
        names += [TIME, (settings.get("source") or [f"CH{count}"])[0]]
        units += ["s", unit]
    beside = [separator.join(c for n in starts for c in row[n + 3 : n + 5]) for row in rows]
    return ScopeLayout("Tektronix", names, units, 0, separator, step, beside=beside)


def _titled(rows: list[list[str]], skipped: int, separator: str) -> ScopeLayout | None:
    """From the `rows` above the samples."""
    *above, last = ([cell for cell in row if cell] for row in rows if any(row))
    over, settings, step = above[-1] if above else [""], _settings(above), None
    if last[0] == "Sequence" and over[0] == "X" and over[-2:] == ["Start", "Increment"]:
        origin, step = map(_number, last[-2:])
        if origin is None or not step or len(last) != len(over):
            raise InputError("line 2 lacks a unit, the start or the increment. Save it again.")
        return ScopeLayout(
            "Rigol", [TIME, *over[1:-2]], ["s", *last[1:-2]], skipped, separator, step, origin
        )
    if re.fullmatch(r"in \w?s", last[0]) and all(" in " in cell for cell in last[1:]):
        names, units = ([f" {cell}".rpartition(" in ")[n].strip() for cell in last] for n in (0, 2))
        return ScopeLayout("Rohde & Schwarz", [TIME, *names[1:]], units, skipped, separator)
    timed = [cell.lower() == "time" for cell in last]
    if timed[0] and above and above[0][0].upper().startswith("LECROY"):
        if settings.get("segments", ["1"])[:1] != ["1"]:
            raise InputError("holds several segments, with gaps between. Save one sweep alone.")
        return ScopeLayout(
            "LeCroy", [TIME, *last[1:]], ["s"] + [""] * len(last[1:]), skipped, separator
        )
    if timed[0] and {"sample interval", "record length"} <= settings.keys():
        stated, step = _stated(settings, timed.count(False))
        names = [TIME if is_time else cell for is_time, cell in zip(timed, last, strict=True)]
        units = ["s" if is_time else stated.pop(0) for is_time in timed]
        return ScopeLayout("Tektronix", names, units, skipped, separator, step)
    lettered = all(re.fullmatch(r"\w+ [A-H]", cell) for cell in over[1:2])
    if re.fullmatch(r"\(\w?s\)", last[0]) and lettered and len(over) == len(last) > 1:
        return ScopeLayout("PicoScope", [TIME, *over[1:]], last, skipped, separator)
    if last[0].lower() == "second" and (
        over[0] in ("x-axis", "X", "Source") or "record length" in settings
    ):
        maker = {"x-axis": "Keysight", "X": "Rigol"}.get(over[0], "Siglent")
        names = settings.get("source", []) if maker == "Siglent" else over[1:]
        if len(names) != len(last) - 1:
            names = [f"column {n}" for n in range(2, len(last) + 1)]
        stated, step = _stated(settings, len(names))
        units = [own or word for own, word in zip(stated, last[1:], strict=False)]
        return ScopeLayout(maker, [TIME, *names], ["s", *units], skipped, separator, step)
    return None


def layout_of(head: str) -> ScopeLayout | None:
    """Of a file that starts with `head`, if an oscilloscope's is known to be like that."""
    lines = head.split("\n", _HEAD_LINES)[:-1]
    separator = next((mark for mark in ";\t" if lines and mark in lines[-1]), ",")
    rows = [[cell.strip(' "') for cell in line.split(separator)] for line in lines]
    first = rows[0] if rows else []
    if len(first) > 4 and first[0] == "Record Length" and None not in map(_number, first[3:5]):
        return _five_columns(rows, separator)
    skipped = next((n for n, row in enumerate(rows) if _number(row[0]) is not None), 0)
    return _titled(rows[:skipped], skipped, separator) if any(map(any, rows[:skipped])) else None


def large_record(path: Path) -> bytes | None:
    """All of an oscilloscope's file that is over the limit of other files."""
    with suppress(OSError):
        if path.is_file() and MOST_BYTES < path.stat().st_size <= LARGEST:
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
                return head + file.read() if layout_of(decode(head)) else None
    return None


def _samples(text: str, layout: ScopeLayout) -> TitledNumbers:
    mark, line = layout.separator, layout.skipped + 1
    body = "\n".join([*layout.beside, text.split("\n", layout.skipped + len(layout.beside))[-1]])
    body = body.replace('"', "")
    if layout.beside or layout.names.count(TIME) > 1:
        body = re.sub(f"{mark}[ {mark}]+", mark, body).replace(f"\n{mark}", "\n")
    if layout.maker == "Keysight":  # Its first and last rows may have times alone.
        first = re.search(rf"(?m)^.*{mark} *[-+\d]", body)
        start, last = first.start() if first else len(body), len(body)
        while last > start and mark not in body[
            (before := body.rfind("\n", 0, last - 1) + 1) : last
        ].rstrip(f"{mark} \n"):
            last = before
        line, body = line + body.count("\n", 0, start), body[start:last]
    if "∞" in body:
        raise InputError(f"line {line + body.count(chr(10), 0, body.index('∞'))}: {CLIPPED}")
    return TitledNumbers([], body, line)


def _even(time: Array, step: float | None) -> Array:
    """An oscilloscope samples evenly, and prints its times with too few digits to show that."""
    steps, counts = np.diff(time), np.arange(len(time))
    if len(time) > 3 and not steps[::2].any() and steps[1::2].all():
        raise InputError(_PEAK_DETECT)
    usual = float(time[-1] - time[0]) / max(len(time) - 1, 1)
    if np.abs(time - time[0] - usual * counts).max() <= _ROUNDED * usual:
        return np.asarray(time[0] + usual * counts)
    # Times that repeat move by a unit of their last digit.
    if step and not steps.all() and np.abs(time - time[0] - step * counts).max() <= steps.max():
        return np.asarray(time[0] + step * counts)
    raise InputError(
        "its times are not evenly spaced: rows are missing, or the times have too few digits. "
        "Take the file as the oscilloscope saved it."
    )


def read(text: str, layout: ScopeLayout) -> Sheet:
    check_last_number(text)
    samples = _samples(text, layout)
    table = samples.matrix(len(layout.names), layout.separator).real
    if not len(table):
        raise InputError("holds no samples. Save it again.")
    time, columns = table[:, 0], []
    for name, unit, values in zip(layout.names, layout.units, table.T, strict=True):
        if name == TIME and not np.array_equal(values, time):
            raise InputError("its times are no numbers, or differ by channel. Save one channel.")
        if name != TIME:
            columns.append(
                Series(name, _unit(unit), np.where(abs(values) < _OVER_RANGE, values, np.inf))
            )
    if layout.origin is not None and layout.step:
        time = layout.origin + layout.step * time
    seconds = _even(convert(time, _unit(layout.units[0]) or "s", "s"), layout.step)
    block = Block((Series(TIME, "s", seconds, axis=TIME), *columns), samples.rows(len(table)))
    return Sheet(f"{layout.maker} waveform", [block])
