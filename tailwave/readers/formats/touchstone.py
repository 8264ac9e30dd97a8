"""Touchstone files, through scikit-rf."""

import io
import re
import warnings
from collections.abc import Collection
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.response import FREQUENCY
from tailwave.errors import InputError, suggest
from tailwave.readers.formats.cst import parameters
from tailwave.readers.formats.series import Block, Series, Sheet, setting
from tailwave.readers.formats.text import check_last_number, cut_short

SUFFIX = re.compile(r"\.(?:[syzgh]\d{1,3}p|ts)", re.IGNORECASE)
PARAMETER = re.compile(r"(S[dcs]{2}|[SYZ])(?:(\d)(\d)|\((\d+), ?(\d+)\))", re.IGNORECASE)
MISSING = "Touchstone files need scikit-rf. Run: pip install 'tailwave[touchstone]'"
_VERSION_2 = re.compile(r"^[ \t]*\[Version\]", re.MULTILINE | re.IGNORECASE)
_OPTIONS = re.compile(r"^[ \t]*#[^\n!]*", re.MULTILINE)
_PORTS = re.compile(r"^[ \t]*\[Number of Ports\][ \t]*(\d{1,99})", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"^[ \t]*\[Number of Frequencies\]\s*(\d{1,9})", re.MULTILINE | re.IGNORECASE)
_VARIABLE = re.compile(r"^![ \t]*(\$?\w+) = (\S+)[ \t]*$|^![ \t]*(Parameters = \{.*)", re.MULTILINE)
_INFORMATION = re.compile(r"(?ims)^[ \t]*\[Begin Information\].*?(?:\[End Information\]|\Z)")
_MIXED = re.compile(r"(?im)^[ \t]*\[Mixed-Mode Order\]((?:\s+[DCS]\d{1,4}(?:,\d{1,4})?)*)")
_UNITS = {"S": "", "Z": "ohm", "Y": "S"}
# The power of the reference resistance that restores each entry (Touchstone 2.0, "Option line").
_NORMALISED: dict[str, Any] = {"Z": 1, "Y": -1, "H": [[1, 0], [0, -1]], "G": [[-1, 0], [0, 1]]}


def recognises(path: Path, head: str) -> bool:
    """Version 1 tells its number of ports by its suffix alone."""
    return bool(SUFFIX.fullmatch(path.suffix) or _VERSION_2.search(head))


def read(path: Path, text: str, wanted: Collection[str], reference: float | None = None) -> Sheet:
    """The S, Y and Z parameters among `wanted`, or else every S-parameter."""
    if not find_spec("skrf"):
        raise InputError(MISSING)
    check_last_number(text)
    asked = [match for match in map(PARAMETER.fullmatch, wanted) if match]
    text = _INFORMATION.sub("", text)
    # scikit-rf would move the ports of mixed modes to places of its own.
    if mixed := _MIXED.search(text):
        text = text.replace(mixed[0], "")
        if reference or any(match[1].upper() in "YZ" for match in asked):
            raise InputError("holds mixed-mode parameters, which give no Y, Z or other reference.")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            network = _network(path, text)
            if reference:
                network.renormalize(reference)
            kinds = {match[1][0].upper() for match in asked} or {"S"}
            matrices = {kind: getattr(network, kind.lower()) for kind in kinds}
    except InputError:
        raise
    except Exception as error:  # scikit-rf raises many types on a damaged file.
        raise InputError(f"is not a Touchstone file, or was cut short ({error}).") from None
    if (count := _COUNT.search(text)) and len(network.f) < int(count[1]):
        raise cut_short(f"has {len(network.f):,} of its {count[1]} frequencies")
    ports = range(1, network.nports + 1)
    entries = [(m[1].upper(), int(m[2] or m[4]), int(m[3] or m[5]), m[0]) for m in asked]
    columns = [Series(FREQUENCY, "Hz", network.f, axis=FREQUENCY)]
    if mixed:
        columns += _mixed(mixed[1].lower().split(), matrices["S"], entries)
    else:
        for kind, i, j, name in entries or [("S", i, j, "") for i, j in product(ports, ports)]:
            if kind not in _UNITS:
                raise InputError(f"has no {name}, as it states no [Mixed-Mode Order].")
            if i not in ports or j not in ports:
                raise InputError(f"has no {name}, as its ports are 1 to {network.nports}.")
            values = matrices[kind][:, i - 1, j - 1]
            columns.append(Series(_label(kind, i, j), _UNITS[kind], values, name))
    settings = [
        entry
        for name, value, line in _VARIABLE.findall(text, 0, 100_000)
        for entry in (parameters(line) if line else [setting(name, value)])
    ]
    block = Block(tuple(columns), range(1, len(network.f) + 1), tuple(settings))
    return Sheet("Touchstone file", [block])


def _label(kind: str, i: int, j: int) -> str:
    return f"{kind}{i}{j}" if max(i, j) < 10 else f"{kind}({i},{j})"


def _mixed(order: list[str], s: Array, asked: list[tuple[str, int, int, str]]) -> list[Series]:
    """Entries such as Sdd21, by an `order` such as d1,2 c1,2. Pairs count by their lower port."""
    if len(order) != s.shape[1]:
        raise InputError(f"its [Mixed-Mode Order] does not list {s.shape[1]} modes. Correct it.")
    pins = [sorted(map(int, mode[1:].split(","))) for mode in order]
    pairs = sorted({each[0] for each in pins})
    modes = [(mode[0], pairs.index(each[0]) + 1) for mode, each in zip(order, pins, strict=True)]
    entries = {
        _label(f"S{a}{b}", i, j): s[:, row, column]
        for (row, (a, i)), (column, (b, j)) in product(enumerate(modes), repeat=2)
    }
    # Where a mode stands in the place of its own port, a plain S11 can only be the file's entry.
    placed = [n for n, each in enumerate(pins, 1) if n == each[-(order[n - 1][0] == "c")]]
    found = []
    for kind, i, j, name in asked:
        if (label := _label(kind.capitalize(), i, j)) in entries:
            found.append(Series(label, "", entries[label], name))
        elif kind == "S" and i in placed and j in placed:
            own = list(entries)[(i - 1) * len(order) + j - 1]
            doubt = f"is taken for the mixed-mode {own}. To confirm it, write that as `parameter`."
            found.append(Series(label, "", entries[own], name, doubt=doubt))
        else:
            cure = suggest(name, list(entries)[:50])
            raise InputError(f"holds mixed-mode parameters, so `parameter` is no {name}. {cure}")
    return found or [Series(label, "", values) for label, values in entries.items()]


def _network(path: Path, text: str) -> Any:
    import skrf

    suffix = path.suffix if SUFFIX.fullmatch(path.suffix) else ".ts"
    declared = _PORTS.search(text)
    ports = int(declared[1] if declared else suffix[2:-1] or 1)
    if ports**2 > len(text):
        raise cut_short(f"it has too few numbers for {ports} ports")
    options = _OPTIONS.search(text)
    kind = re.search(r"(?i)(?<![^\s#])[YZHG](?!\S)", options[0]) if options else None
    normalised = kind is not None and not _VERSION_2.search(text)
    if options and kind and normalised:
        # scikit-rf multiplies every kind by the resistance, so it is given the bare numbers.
        at = options.start() + kind.start()
        text = f"{text[:at]}S{text[at + 1 :]}"
    # Network(path) would try the file as a pickle first.
    network, stream = skrf.Network(), io.StringIO(text)
    stream.name = f"result{suffix}"
    network.read_touchstone(stream)
    if not len(network.f):
        raise cut_short("it has no frequencies")
    if options and kind and normalised:
        given = re.search(r"(?i)\sR\s+(\S+)", options[0])
        resistance, letter = float(given[1]) if given else 50.0, kind[0].upper()
        matrix = network.s * resistance ** np.array(_NORMALISED[letter], dtype=float)
        network.s = getattr(skrf.network, f"{letter.lower()}2s")(matrix, network.z0)
    return network
