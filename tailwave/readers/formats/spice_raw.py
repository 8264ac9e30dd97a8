"""The raw files of ngspice, LTspice, QSPICE and Xyce: ASCII or binary, with plots and steps.

A plot is lines of `key: value`, a list of variables, and its points under `Values:` or `Binary:`.
LTspice writes those lines in UTF-16, and lists the values of its steps in the log beside the file.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.response import FREQUENCY, TIME
from tailwave.core.units.names import probe_unit
from tailwave.errors import InputError
from tailwave.readers.formats.series import Block, Series, Sheet
from tailwave.readers.formats.spice_text import steps
from tailwave.readers.formats.text import MOST_TITLES, TitledNumbers, cut_short
from tailwave.readers.text import decode, read_text

_START = re.compile(r"\s*Title:.*\n(?:.*\n){0,3}Plotname:")
_ENDS = {
    encoding: re.compile(
        b"(%s|%s)(?:%s)*%s"
        % tuple(t.encode(encoding) for t in ("\nValues:", "\nBinary:", "\r", "\n"))
    )
    for encoding in ("ascii", "utf-16-le")
}
_KINDS = {"ac": "ac", "tr": "tran", "dc": "dc", "op": "op", "no": "noise", "sp": "sp"}
_UNITS = {
    "voltage": "V", "current": "A", "device_current": "A", "subckt_current": "A", "power": "W",
    "voltage-density": "V/√Hz", "current-density": "A/√Hz", "decibel": "dB", "gain": "",
    "impedance": "ohm", "admittance": "S", "frequency": "Hz", "time": "s", "s-param": "",
}  # fmt: skip
_XYCE_STEP = re.compile(r"name = (\S+) value = (\S+)")
# Words end the values of a plot: the next one's heading, or a table such as Xyce's of .SENS.
_WORDS = re.compile(rb"(?i)\n(?!nan|inf)[a-z{]")
_TABLE = re.compile(rb"\s*[A-Za-z{][^\n]*[,\t ][^\n]*\n\s*[-+\d]")


@dataclass(frozen=True)
class _Plot:
    """`variables` are each a name, a type and any further words."""

    keys: dict[str, str]
    variables: list[list[str]]
    points: int

    @property
    def flags(self) -> list[str]:
        return self.keys.get("flags", "").lower().split()

    @property
    def ltspice(self) -> bool:
        program = self.keys.get("command", "").lower()
        return "ltspice" in program or ("offset" in self.keys and "qspice" not in program)

    @property
    def kind(self) -> str:
        name = self.keys.get("plotname", "").lower()
        if self.points == 1 and "operating point" in name:  # Xyce gives it a time of 0.
            return "op"
        if self.variables[0][1] in (FREQUENCY, TIME) and not name.startswith(("no", "sp")):
            return "ac" if self.variables[0][1] == FREQUENCY else "tran"
        return _KINDS.get(name[:2], "op") if self.points > 1 else "op"


def recognises(data: bytes) -> bool:
    """Whether `data` is such a file."""
    head = data[:4000].replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf").replace(b"\r", b"")
    return _START.match(head.decode("latin-1")) is not None


def read(path: Path, data: bytes) -> Sheet:
    """Where the plots are of several analyses, each name starts with its own: ac.v(out)."""
    wide = b"\0" in data[:8]
    if wide and b"B\0i\0n\0a\0r\0y\0:\0" not in data:
        data, wide = decode(data).encode(), False
    plots = list(_plots(data, "utf-16-le" if wide else "ascii"))
    kinds, seen = Counter(plot.kind for plot, _ in plots), Counter[str]()
    main = set(kinds) - {"op"} or set(kinds)
    blocks = []
    for plot, vectors in plots:
        seen[plot.kind] += 1
        prefix = "" if {plot.kind} == main else f"{plot.kind}."
        named = " ".join(map("=".join, _XYCE_STEP.findall(plot.keys.get("plotname", ""))))
        settings = steps(named or plot.keys.get("plotname", ""))
        settings += (_step(seen[plot.kind]),) * (kinds[plot.kind] > 1)
        for block in _blocks(path, plot, vectors, prefix):
            blocks.append(replace(block, settings=block.settings or settings))
    return Sheet("SPICE raw file", blocks)


def _step(number: int) -> Series:
    return Series("step", None, np.array([float(number)]))


def _plots(data: bytes, encoding: str) -> Iterator[tuple[_Plot, list[Array]]]:
    at, lines, more = 0, 0, re.compile(rb"[^\s\0\x1a]")
    while more.search(data, at):
        if not (end := _ENDS[encoding].search(data, at)):
            if at and _TABLE.match(data, at) and data.find(b"Plotname:", at) < 0:
                return
            raise cut_short("a plot has its heading and no values")
        heading = data[at : end.start()].decode(
            "latin-1" if encoding == "ascii" else encoding, "replace"
        )
        if (lines := lines + heading.count("\n")) > MOST_TITLES:
            raise InputError(f"is over the limit of {MOST_TITLES:,} lines of titles. Split it.")
        plot = _heading(heading)
        if b"B" in end[1]:
            vectors, at = _binary(plot, data, end.end())
        else:
            at = words.start() + 1 if (words := _WORDS.search(data, end.end())) else len(data)
            vectors = _ascii(plot, data[end.end() : at].decode("latin-1"))
        yield plot, vectors


def _heading(text: str) -> _Plot:
    above, _, listed = text.replace("\r", "").partition("\nVariables:")
    pairs = (line.partition(":") for line in above.split("\n"))
    keys = {name.strip().lower(): value.strip()[:1000] for name, _, value in pairs}
    rows = [line.strip() for line in listed.split("\n") if line.strip()]
    variables = [
        [name, *rest.split()]
        for name, _, rest in (
            (words[1], "", " ".join(words[2:]))
            for words in (row.split("\t") if row.count("\t") > 1 else row.split() for row in rows)
            if len(words) > 2
        )
        if rest.strip()
    ]
    counts = [keys.get(f"no. {what}", "") for what in ("variables", "points")]
    if not all(count.isdecimal() for count in counts) or not 0 < int(counts[0]) == len(variables):
        raise InputError(
            "a plot's heading does not count its variables and points. Write it again."
        )
    if not int(counts[1]):
        raise cut_short("a plot counts no points, as while SPICE is running")
    if "unpadded" in keys.get("flags", ""):
        raise InputError("has vectors of different lengths. Remove `set nopadding`.")
    return _Plot(keys, variables, int(counts[1]))


def _binary(plot: _Plot, data: bytes, start: int) -> tuple[list[Array], int]:
    """Doubles, except that LTspice's real values are singles and QSPICE's frequency is real."""
    count, left = len(plot.variables), len(data) - start
    first = other = np.dtype("<c16" if "complex" in plot.flags else "<f8")
    if "complex" in plot.flags and "qspice" in plot.keys.get("command", "").lower():
        first = np.dtype("<f8")
    elif plot.ltspice and not {"complex", "double"} & set(plot.flags):
        other = other if left == 8 * count * plot.points else np.dtype("<f4")
    width = first.itemsize + (count - 1) * other.itemsize
    if left < width * plot.points:
        raise cut_short(f"a plot has {left // width:,} of its {plot.points:,} points")
    vectors, offset = [], 0
    for kind in [first, *[other] * (count - 1)]:
        # Fast access keeps each vector in one piece.
        place, stride = (
            (offset * plot.points, kind.itemsize) if "fastaccess" in plot.flags else (offset, width)
        )
        vector: Array = np.ndarray((plot.points,), kind, data, start + place, (stride,))
        with np.errstate(invalid="ignore"):
            vectors.append(vector.astype(float) if kind.itemsize == 4 else vector)
        offset += kind.itemsize
    return vectors, start + width * plot.points


def _ascii(plot: _Plot, text: str) -> list[Array]:
    """Each point is its number and then its values, a line for each; a complex one is `re,im`."""
    if text.rstrip(" \t")[-1:] not in ("\n", "\r"):
        raise cut_short("its last line is unfinished")
    flat = text.replace(",", "\n").replace("\t", "\n").replace(" ", "\n").replace("\r", "\n")
    try:
        numbers = TitledNumbers([], flat, 1).matrix(1).ravel().real
    except InputError:
        raise InputError("a plot's values hold something that is not a number.") from None
    count, paired = len(plot.variables), "complex" in plot.flags
    real_scale = paired and "," not in text.lstrip()[:200].partition("\n")[0]
    width = 1 + count * (1 + paired) - real_scale
    if len(numbers) < width * plot.points:
        raise cut_short(f"a plot has {len(numbers) // width:,} of its {plot.points:,} points")
    if len(numbers) > width * plot.points:
        raise InputError(f"a plot has more values than its {plot.points:,} points. Write it again.")
    table = np.ascontiguousarray(numbers.reshape(plot.points, width)[:, 1 + real_scale :])
    scale = [numbers[1::width]] if real_scale else []
    return scale + list((table.view(complex) if paired else table).T)


def _blocks(path: Path, plot: _Plot, vectors: list[Array], prefix: str) -> list[Block]:
    pairs = zip(plot.variables, vectors, strict=True)
    columns = [_vector(plot, words, values, prefix) for words, values in pairs]
    name, kind, *_ = plot.variables[0]
    scale = vectors[0].real
    if plot.points == 1 and (plot.kind == "op" or kind not in (FREQUENCY, TIME)):
        return [Block(tuple(columns[kind == TIME :]), range(1, 2))]
    if kind == TIME and plot.ltspice:
        # The sign marks a compressed point, and the time counts from the start of saving.
        offset = TitledNumbers([], plot.keys.get("offset") or "0", 1).matrix(1).real[0, 0]
        with np.errstate(all="ignore"):
            scale = np.abs(scale) + offset
    axis = kind if kind in (FREQUENCY, TIME) else name
    first = Series(name, _UNITS.get(kind), scale, axis=axis, si=kind == "param")
    # A measurement is one number, which ngspice pads with zeros to the length of the plot.
    sizes = [next((w for w in words[2:] if w.startswith("dims=")), "") for words in plot.variables]
    whole = [
        c
        for c, size in zip(columns[1:], sizes[1:], strict=True)
        if size in ("", f"dims={plot.points}") or "," in size
    ]
    lone = [
        replace(c, source=c.values[:1])
        for c, size in zip(columns[1:], sizes[1:], strict=True)
        if size == "dims=1" and plot.points > 1
    ]
    blocks = [Block((first, *whole), range(1, plot.points + 1))]
    if "stepped" in plot.flags:
        blocks = _stepped(path, blocks[0], plot.kind == "op")
    return blocks + [Block(tuple(lone), range(1, 2))] * bool(lone)


def _vector(plot: _Plot, words: list[str], values: Array, prefix: str) -> Series:
    name, kind = words[0].strip(), words[1]
    inner = name[2:-1] if name.startswith(("v(", "i(")) and name.endswith("))") else name
    unit = probe_unit(inner) if "(" in inner else None
    # Xyce types a column by its first letter. Its phases are in degrees or radians, by an option.
    phase = inner.lower().startswith(("vp(", "ip(")) and not plot.ltspice
    unit = _UNITS.get(kind) if unit is None and not phase else unit
    if plot.kind == "noise" and unit in ("V", "A"):
        unit += "/√Hz"
    # ngspice writes a real vector of a complex plot, such as vdb(out), with zeros beside it.
    derived = kind in ("decibel", "phase", "notype") or not re.fullmatch(
        r"(?i)(?:[vi]x?\()?[^()]*\)?", inner
    )
    if np.iscomplexobj(values) and derived and not values.imag.any():
        values = values.real
    source = name.removesuffix("#branch")
    aliases = (name, inner, name[2:-1], f"{'v' if source == name else 'i'}({source})")
    return Series(prefix + name, unit, values, aliases=aliases)


def _stepped(path: Path, block: Block, single: bool) -> list[Block]:
    """LTspice's steps follow each other in one plot, each from the same start of the scale."""
    scale = block.columns[0].values
    again = np.flatnonzero((scale[1:] == scale[0]) & (scale[1:] != scale[:-1])) + 1
    each = single or (scale == scale[0]).all()
    starts = list(range(len(scale))) if each else [0, *again.tolist()]
    if len(starts) > MOST_TITLES // len(block.columns):
        raise InputError(f"is over the limit of {MOST_TITLES:,} curves. Save fewer, or split it.")
    log = path.with_suffix(".log")
    lines = read_text(log).split("\n") if log.is_file() else []
    listed = [steps(line) for line in lines if line.startswith(".step ")]
    if listed and len(listed) != len(starts):
        raise InputError(
            f"has {len(starts):,} steps, and {log.name} lists {len(listed):,}. Let SPICE finish, "
            "and keep the two files of one run together."
        )
    ends = [*starts[1:], len(scale)]
    return [
        Block(
            tuple(replace(column, source=column.values[start:end]) for column in block.columns),
            block.rows[start:end],
            listed[number] if listed else (_step(number + 1),),
        )
        for number, (start, end) in enumerate(zip(starts, ends, strict=True))
    ]
