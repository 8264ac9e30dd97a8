"""FEKO's far and near fields (.ffe, .efe, .hfe): a block for each request and frequency."""

import math
import re
from dataclasses import replace

from tailwave.core.response import FREQUENCY
from tailwave.errors import InputError
from tailwave.readers.formats.series import Block, Series, Sheet, setting, with_magnitudes
from tailwave.readers.formats.text import TitledNumbers, cut_short, sections

_SIGNATURE = re.compile(r"^##\s*File Type:|^#No\. of \S+ Samples:", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"no\. of \S+ samples")
_COORDINATES = {"theta": "deg", "phi": "deg", "theta'": "deg", "phi'": "deg"} | dict.fromkeys(
    ("x", "y", "z", "r", "radius", "rho", "u", "v", "n"), "m"
)
# The file states no units. These are the ones that FEKO's manual gives for each column.
_FAR = {"e": "V", "gain": "dBi", "directivity": "dBi", "realisedgain": "dBi", "rcs": "m^2"}
_NEAR = {"e": "V/m", "h": "A/m", "b": "T"}


def recognises(head: str) -> bool:
    """Whether a file that starts with `head` is one of these."""
    return _SIGNATURE.search(head) is not None


def read(text: str) -> Sheet:
    """Where there are several requests, each output's name starts with that of its request."""
    found = [_block(section) for section in sections(text)]
    several = len({request for request, _ in found}) > 1

    def named(request: str, column: Series) -> Series:
        if column.axis or not several:
            return column
        part, _, rest = column.name.partition("(")
        name = f"{part}({request}.{rest}" if part in ("Re", "Im") else f"{request}.{column.name}"
        return replace(column, name=name, aliases=(column.name,))

    blocks = [replace(b, columns=tuple(named(r, c) for c in b.columns)) for r, b in found]
    return Sheet("FEKO field", blocks)


def _block(section: TitledNumbers) -> tuple[str, Block]:
    lines = [title.lstrip("# \t") for title in section.titles if not title.startswith("**")]
    pairs = (line.partition(":") for line in lines if not line.startswith('"'))
    keys = {name.strip().lower(): value.strip() for name, _, value in pairs}
    names = next((line.split('"')[1::2] for line in lines if line.startswith('"')), [])
    if section.body and not names:
        raise InputError(f"line {section.line}: these numbers have no titles above them.")
    table = section.matrix(len(names))
    counts = [value for name, value in keys.items() if _COUNT.fullmatch(name)]
    if not all(count.isdecimal() and len(count) < 10 for count in counts) or len(counts) > 3:
        raise InputError(f"line {section.line}: the counts of samples above it cannot be read.")
    expected = math.prod(map(int, counts))
    # The faces of a box hold fewer points than its counts multiply to.
    if len(table) < expected and "boundary" not in keys.get("coordinate system", "").lower():
        raise cut_short(f"line {section.line}: has {len(table):,} of its {expected:,} samples")
    placed = sum(name.lower() in _COORDINATES for name in names[:3])
    columns: list[Series] = []
    for name, values in zip(names, table.T, strict=True):
        if len(columns) < placed:
            # A far field on a Cartesian grid runs over direction cosines.
            unit = _COORDINATES.get(name.lower(), "")
            columns.append(
                Series(name, "" if placed < 3 and unit == "m" else unit, values, axis=name)
            )
        else:
            part, _, rest = name.lower().replace(" ", "").replace("z", "s").partition("(")
            units = _NEAR if placed == 3 else _FAR
            columns.append(
                Series(name, units.get(rest[:1] if part in ("re", "im") else part), values)
            )
    request = keys.get("request name", "")[:100]
    block = Block(tuple(with_magnitudes(columns)), section.rows(len(table)), _settings(keys))
    return request, block


def _settings(keys: dict[str, str]) -> tuple[Series, ...]:
    found = []
    if FREQUENCY in keys:
        found.append(replace(setting(FREQUENCY, keys[FREQUENCY]), unit="Hz", axis=FREQUENCY))
    angles = keys.get("incident wave direction", "").strip("()").split(",")
    for name, angle in zip(("incident theta", "incident phi"), angles, strict=False):
        if angle:
            found.append(replace(setting(name, angle), unit="deg", axis=name))
    for name in ("configuration name", "characteristic mode index"):
        if name in keys:
            found.append(setting(name.rpartition(" ")[0], keys[name]))
    return tuple(found)
