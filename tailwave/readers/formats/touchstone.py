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

from tailwave.core.response import FREQUENCY
from tailwave.errors import InputError
from tailwave.readers.formats.cst import parameters
from tailwave.readers.formats.series import Block, Series, Sheet, setting
from tailwave.readers.formats.text import check_last_number, cut_short

SUFFIX = re.compile(r"\.(?:[syzgh]\d{1,3}p|ts)", re.IGNORECASE)
PARAMETER = re.compile(r"([SYZ])(?:(\d)(\d)|\((\d+), ?(\d+)\))", re.IGNORECASE)
MISSING = "Touchstone files need scikit-rf. Run: pip install 'tailwave[touchstone]'"
_VERSION_2 = re.compile(r"^[ \t]*\[Version\]", re.MULTILINE | re.IGNORECASE)
_OPTIONS = re.compile(r"^[ \t]*#[^\n!]*", re.MULTILINE)
_PORTS = re.compile(r"^[ \t]*\[Number of Ports\][ \t]*(\d{1,99})", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"^[ \t]*\[Number of Frequencies\]\s*(\d{1,9})", re.MULTILINE | re.IGNORECASE)
_VARIABLE = re.compile(r"^![ \t]*(\$?\w+) = (\S+)[ \t]*$|^![ \t]*(Parameters = \{.*)", re.MULTILINE)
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
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            network = _network(path, text)
            if reference:
                network.renormalize(reference)
            kinds = {match[1].upper() for match in asked} or {"S"}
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
    for kind, i, j, name in entries or [("S", i, j, "") for i, j in product(ports, ports)]:
        if i not in ports or j not in ports:
            raise InputError(f"has no {name}, as its ports are 1 to {network.nports}.")
        label = f"{kind}{i}{j}" if max(i, j) < 10 else f"{kind}({i},{j})"
        columns.append(Series(label, _UNITS[kind], matrices[kind][:, i - 1, j - 1], name))
    settings = [
        entry
        for name, value, line in _VARIABLE.findall(text, 0, 100_000)
        for entry in (parameters(line) if line else [setting(name, value)])
    ]
    block = Block(tuple(columns), range(1, len(network.f) + 1), tuple(settings))
    return Sheet("Touchstone file", [block])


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
