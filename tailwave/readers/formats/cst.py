"""CST's ASCII exports: curves, their parameter sweeps in blocks, far fields and near fields.

Each block is a line of titles over a rule of dashes. The titles have three styles:

    #"Frequency / GHz"  "S2,1 (slot=38) [Magnitude in dB]"      under #Parameters = {slot=38}
    Frequency / GHz     S2,1 (3)/abs,dB                         before 2020
    Theta [deg.]  Phi   [deg.]  Abs(E   )[V/m   ]               fields
"""

import re
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units import POWER_RATIO, in_decibels, is_decibel, solver_unit, split_header
from tailwave.core.units.names import ratio_unit
from tailwave.errors import InputError
from tailwave.readers.formats.names import likely_axis, sure_axis
from tailwave.readers.formats.series import (
    LONGEST_NAME,
    Block,
    Series,
    Sheet,
    setting,
    with_magnitudes,
)
from tailwave.readers.formats.text import TitledNumbers, cut_short, sections

_SIGNATURE = re.compile(
    r'^#Parameters ?= ?\{|^#"[^\n]*\n#-{5}'
    r"|^(?=[^\n]*(?: / |\]|/(?:abs|real|imag|arg)))[^\n#]*\n-{10,} *\n\s*[-+.\d][-+.,\deE]*[ \t]",
    re.MULTILINE,
)
_RULE = re.compile(r"#?-{5,}")
_PARTS = {"re": "re", "im": "im", "ph": "arg", "ar": "arg", "ma": "", "ab": "", "db": ""}
_PART = r"Re(?:al)?(?: Part)?|Im(?:ag(?:inary)?)?(?: Part)?|Mag(?:nitude)?|Abs|Pha(?:se)?|Arg|dB"
_BRACKETED = re.compile(rf"(.*) \[({_PART})(?:(?: in | / |, ?)(.*))?\]", re.IGNORECASE)
_SLASHED = re.compile(r"(.*)/(abs|arg|real|imag)(?:,(.*))?")
_OVER_UNIT = re.compile(r"(.*?) / (.*)")
_FIELD = re.compile(r"([^\[]*)\[(.*?)\]*")
_VARIANT = re.compile(r"(.*) \((\d+|[^()=]+=[^()]*)\)")
_COMPONENT = re.compile(r"(\w+?)(Re|Im)")


def recognises(head: str) -> bool:
    """Whether a file that starts with `head` is one of these."""
    return _SIGNATURE.search(head) is not None


def read(text: str) -> Sheet:
    """A block for each curve and parameter combination."""
    blocks = [_block(section) for section in sections(text)]
    # CST calls a curve [Magnitude] also where the plot shows decibels. Only those are negative.
    magnitudes = [c for block in blocks for c in block.columns if "magnitude" in c.aliases]
    negative = {column.name for column in magnitudes if (column.values < 0).any()}

    def settled(column: Series) -> Series:
        shown = column.name in negative and "magnitude" in column.aliases
        unit = None if column.unit == POWER_RATIO else column.unit
        return replace(column, unit=in_decibels(unit), either=False) if shown else column

    return Sheet("CST export", [replace(b, columns=tuple(map(settled, b.columns))) for b in blocks])


def parameters(line: str) -> tuple[Series, ...]:
    """The settings of a line such as `Parameters = {slot=38; wall=2}`."""
    pairs = (entry.partition("=") for entry in line.partition("{")[2].rstrip("} \t").split(";"))
    return tuple(setting(name, value.replace(",", ".")) for name, mark, value in pairs if mark)


def _block(section: TitledNumbers) -> Block:
    titles = section.titles
    if len(titles) < 2 or not _RULE.fullmatch(titles[-1]):
        if not section.body:
            raise cut_short(f"line {section.line}: no numbers follow the titles")
        raise InputError(f"line {section.line}: these numbers have no titles and rule above them.")
    if sum(_RULE.fullmatch(title) is not None for title in titles) > 1:
        raise InputError(f"line {section.line}: a curve above this one has no numbers.")
    given = next((parameters(t) for t in titles if t.startswith("#Parameters")), ())
    line = titles[-2].removeprefix("#")
    if '"' in line:
        headers, field = line.split('"')[1::2], False
    elif field := " / " not in line and "[" in line and not _SLASHED.search(line[:LONGEST_NAME]):
        headers = [f"{part.strip()}]" for part in line.split("]")[:-1]]
        headers += line.rpartition("]")[2].split()
    else:
        headers = re.split(r"\s{2,}|\t", line)
    table = section.matrix(len(headers))
    headers = [header[:LONGEST_NAME] for header in headers]
    if field:
        columns = _fields(headers, table)
    else:
        curves = [_curve(h, table[:, n], given) for n, h in enumerate(headers) if n]
        first = split_header(headers[0], _OVER_UNIT)
        axis = likely_axis(first.name, first.unit) or first.name
        columns = [Series(first.name, first.unit, table[:, 0], headers[0], axis=axis)]
        columns += [curve for curve in curves if not curve.header.startswith("Ref.Imp")]
    return Block(tuple(columns), section.rows(len(table)), given)


def _curve(header: str, values: Array, given: tuple[Series, ...]) -> Series:
    match = _BRACKETED.fullmatch(header) or _SLASHED.fullmatch(header)
    plain = split_header(header, _OVER_UNIT)
    name, word, typed = match.groups("") if match else (plain.name, "", plain.typed)
    word = word.lower()
    settings: tuple[Series, ...] = ()
    if variant := _VARIANT.fullmatch(name):
        name, known = variant[1], {entry.name for entry in given}
        pairs = (entry.rpartition("=") for entry in re.split(r"[;,] ?(?=[^\d])", variant[2]))
        settings = tuple(setting(n or "run", v) for n, _, v in pairs if n.strip() not in known)
    part = _PARTS.get(word[:2], "")
    unit = "dB" if word == "db" else solver_unit(typed)
    if typed == "linear" or unit is None:
        unit = "deg" if part == "arg" else ratio_unit(name)
    ratio = not word and unit in ("", POWER_RATIO)
    linear = (ratio or word[:2] in ("ma", "ab")) and not is_decibel(unit)
    aliases = (name, "magnitude") if linear else (name,)
    # An S-parameter in decibels would be negative, but a gain or a field need not be.
    either = not typed and (unit == POWER_RATIO or (linear and unit is None))
    name = f"{part}({name})" if part else name
    return Series(name, unit, values, header, aliases, settings, either=either)


def _fields(headers: list[str], table: Array) -> list[Series]:
    columns: list[Series] = []
    for header, values in zip(headers, table.T, strict=True):
        split = split_header(header, _FIELD)
        name, unit = "".join(split.name.rstrip("]").split()), split.unit
        leading = all(column.axis for column in columns) and len(columns) < len(headers) - 1
        placed = leading and (not columns or name in ("x", "y", "z") or sure_axis(name, unit))
        aliases = (name,)
        if component := _COMPONENT.fullmatch(name):
            name = f"{component[2].lower()}({component[1]})"
        axis = (likely_axis(name, unit) or name) if placed else None
        # A pattern in linear scale has empty brackets.
        if unit is None and name.startswith("Abs("):
            first = next((c.name for c in columns if c.name.startswith("Abs(")), name)
            unit = ratio_unit(first) or ""
        columns.append(Series(name, unit, np.asarray(values), header, aliases, axis=axis))
    return with_magnitudes(columns)
